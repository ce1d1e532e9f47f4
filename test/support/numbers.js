/** Seeded uniform numbers in [−1, 1) (mulberry32). */
export function randomSource(seed) {
  let state = seed | 0;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let t = Math.imul(state ^ (state >>> 15), state | 1);
    t ^= t + Math.imul(t ^ (t >>> 7), t | 61);
    return ((t ^ (t >>> 14)) >>> 0) / 2 ** 31 - 1;
  };
}

// Plain loops, since callbacks over millions of values would take longer than the solves.
export function noise(count, seed) {
  const [values, next] = [new Float64Array(count), randomSource(seed)];
  for (let i = 0; i < count; i++) values[i] = next();
  return values;
}

export function largest(values) {
  let most = 0;
  for (let i = 0; i < values.length; i++) most = Math.max(most, Math.abs(values[i]));
  return most;
}

/** max|actual − expected| / max|expected|. NaN if either holds one, which fails any comparison. */
export function relativeError(actual, expected) {
  if (actual.length !== expected.length)
    throw new Error(`lengths ${actual.length} and ${expected.length} differ`);
  let most = 0;
  for (let i = 0; i < actual.length; i++) most = Math.max(most, Math.abs(expected[i] - actual[i]));
  return most / largest(expected);
}
