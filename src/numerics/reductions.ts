export function total(parts: ArrayLike<number>): number {
  let sum = 0;
  for (let n = 0; n < parts.length; n++) sum += parts[n];
  return sum;
}

/** The largest magnitude in any of the arrays. */
export function largest(arrays: readonly Float64Array[]): number {
  let peak = 0;
  for (const values of arrays) {
    for (let n = 0; n < values.length; n++) if (Math.abs(values[n]) > peak) peak = Math.abs(values[n]);
  }
  return peak;
}
