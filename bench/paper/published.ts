/** The figures of McCorquodale, Colella, Balls and Baden, CAMCoS 2(1), 2007, Tables 1 to 8. */

/** m, N, and the max, fine L2 and overall L2 norms of the error. Table 4 has only the first. */
export type ErrorRow = readonly [m: number, size: number, ...norms: number[]];

export const ERRORS: Readonly<Record<number, readonly ErrorRow[]>> = {
  1: [
    [7, 2048, 2.132e-5, 1.632e-7, 1.738e-7],
    [7, 4096, 4.735e-6, 2.379e-8, 4.712e-8],
    [7, 8192, 1.13e-6, 5.72e-9, 8.419e-9],
    [15, 2048, 2.437e-5, 2.009e-7, 2.357e-7],
    [15, 4096, 4.906e-6, 2.642e-8, 3.061e-8],
    [15, 8192, 1.157e-6, 6.648e-9, 9.737e-9],
    [30, 2048, 5.022e-5, 3.798e-7, 3.848e-7],
    [30, 4096, 5.274e-6, 3.795e-8, 6.296e-8],
    [30, 8192, 1.542e-6, 7.593e-9, 1.27e-8],
  ],
  2: [
    [7, 2048, 4.28e-5, 8.449e-7, 2.608e-6],
    [7, 4096, 2.794e-5, 7.009e-7, 2.5e-6],
    [7, 8192, 1.971e-5, 6.713e-7, 2.521e-6],
  ],
  3: [
    [7, 2048, 4.498e-6, 2.431e-8, 2.471e-8],
    [7, 4096, 9.698e-7, 7.664e-9, 3.373e-8],
    [15, 2048, 7.845e-6, 7.889e-8, 1.232e-7],
    [15, 4096, 1.121e-6, 6.919e-9, 9.526e-9],
    [30, 2048, 3.681e-5, 3.38e-7, 3.381e-7],
    [30, 4096, 2.53e-6, 2.365e-8, 5.587e-8],
  ],
  4: [
    [7, 256, 3.529e-2],
    [7, 512, 4.193e-4],
    [7, 1024, 1.726e-5],
    [15, 256, 1.019e-2],
    [15, 512, 3.288e-3],
    [15, 1024, 1.446e-4],
    [30, 256, 4.556e-2],
    [30, 512, 4.167e-3],
    [30, 1024, 9.687e-4],
  ],
};

/** Table 5, by number of levels and N. Coarsest level first. */
export const POINTS: Readonly<Record<2 | 3, Readonly<Record<number, readonly number[]>>>> = {
  3: {
    2048: [2_146_689, 6_440_067, 50_923_779],
    4096: [16_974_593, 21_567_171, 405_017_091],
    8192: [135_005_697, 99_228_483, 3_230_671_875],
  },
  2: { 2048: [135_005_697, 50_923_779], 4096: [1_076_890_625, 405_017_091] },
};

export interface Timing {
  readonly size: number;
  readonly processors: number;
  /** Seconds, in the order of the table's stages. */
  readonly stages: readonly number[];
  readonly total: number;
  /** Processor microseconds for each fine point. */
  readonly grind: number;
}

/**
 * Tables 6 to 8. Boundary communication is added to the final solve that follows it, as it is here: BndM + FinM,
 * BndF + FinF and Bnd + Fin.
 */
export const TIMINGS: Readonly<Record<number, readonly Timing[]>> = {
  6: [
    {
      size: 2048,
      processors: 16,
      stages: [44.99, 12.52, 3.51, 0.33 + 0.66, 2.64 + 4.89],
      total: 69.57,
      grind: 21.86,
    },
    {
      size: 4096,
      processors: 128,
      stages: [45.51, 6.76, 10.19, 0.15 + 0.3, 4.12 + 4.75],
      total: 71.83,
      grind: 22.7,
    },
    {
      size: 8192,
      processors: 1024,
      stages: [46.01, 3.95, 13.04, 0.15 + 0.17, 4.03 + 4.78],
      total: 72.28,
      grind: 22.91,
    },
  ],
  7: [
    { size: 2048, processors: 64, stages: [11.73, 22.61, 0.26 + 1.22], total: 35.84, grind: 45.04 },
    { size: 4096, processors: 512, stages: [13.25, 47.46, 0.5 + 1.21], total: 62.44, grind: 78.93 },
  ],
  8: [
    { size: 256, processors: 4, stages: [10.53, 0.08, 2.23, 57.34], total: 70.2, grind: 16.54 },
    { size: 512, processors: 32, stages: [13.39, 0.87, 4.51, 22.93], total: 41.72, grind: 9.89 },
    { size: 1024, processors: 256, stages: [13.65, 3.06, 10.53, 19.26], total: 46.52, grind: 11.06 },
  ],
};
