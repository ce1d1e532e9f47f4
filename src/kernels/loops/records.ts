/**
 * Particles and their sums as they lie in memory. A record has its last two cells only if any particle is softened.
 *
 *     a record   | x | y | z | q | reach | id |
 *     its sums   | φ | Ex | Ey | Ez |
 */
export const RECORD = { charge: 3, reach: 4, id: 5, plain: 4, softened: 6 } as const;
export const SUM_CELLS: number = 4;

/** A double that is this plus a small whole number holds that number in its low half, where `loadInt` reads. */
export const INDEX_BIAS: number = 2 ** 52;
