import type { Program } from '../parallel/program.js';
import { CONVOLUTION } from '../solvers/convolution/program.js';
import { JAMES } from '../solvers/james/program.js';

/** Every program that a worker thread can run. */
export const PROGRAMS: readonly Program[] = [CONVOLUTION, JAMES];
