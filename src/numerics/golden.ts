const GOLDEN: number = (Math.sqrt(5) - 1) / 2;

/** The nth of a sequence that fills [0, 1) evenly, and falls in step with no row, plane or other period. */
export function goldenFraction(n: number): number {
  return (n * GOLDEN) % 1;
}
