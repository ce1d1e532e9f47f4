const MOST_ENTRIES: number = 256;

/** Tables under the numbers that they depend on. The oldest go, as a time loop may never ask for the same twice. */
export class Memo<T> {
  private readonly entries: Map<string, T> = new Map();

  get(numbers: readonly number[], build: () => T): T {
    const { entries } = this;
    const key = numbers.join();
    if (!entries.has(key)) {
      if (entries.size === MOST_ENTRIES) entries.delete(entries.keys().next().value as string);
      entries.set(key, build());
    }
    return entries.get(key) as T;
  }
}
