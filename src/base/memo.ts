/** Tables under what they depend on. The oldest go, as a time loop may never ask for the same twice. */
export class Memo<T> {
  private readonly entries: Map<string, T> = new Map();

  constructor(private readonly mostEntries: number = 256) {}

  /** Keys are the same if their JSON is. */
  get(dependsOn: unknown, build: () => T): T {
    const { entries } = this;
    const key = JSON.stringify(dependsOn);
    if (!entries.has(key)) {
      const value = build();
      if (entries.size === this.mostEntries) entries.delete(entries.keys().next().value as string);
      entries.set(key, value);
    }
    return entries.get(key) as T;
  }
}
