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

export const noise = (count, seed) => Float64Array.from({ length: count }, randomSource(seed));

export const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

/** max|actual − expected| / max|expected|. NaN if either holds one, which fails any comparison. */
export function relativeError(actual, expected) {
  if (actual.length !== expected.length)
    throw new Error(`lengths ${actual.length} and ${expected.length} differ`);
  return largest(Float64Array.from(expected, (value, i) => value - actual[i])) / largest(expected);
}
