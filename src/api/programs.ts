import { ARRAY_PASSES } from '../runtime/array-passes.js';
import type { Program } from '../runtime/program.js';
import { REGION_MLC } from '../solvers/cells/level-solver.js';
import { CELL_TRANSFERS } from '../solvers/cells/transfers.js';
import { CONVOLUTION } from '../solvers/convolution/program.js';
import { JAMES } from '../solvers/james/program.js';
import { UNIFORM_MLC } from '../solvers/mlc/uniform.js';
import { HIERARCHY_MLC } from '../solvers/nodes/data.js';
import { PAPER_GRID } from '../solvers/paper/grid-stages.js';
import { HIERARCHY_PAPER_MLC, UNIFORM_PAPER_MLC } from '../solvers/paper/programs.js';
import { DENSITY } from '../sources/functions/program.js';

/** Every program that a worker thread can run. */
export const PROGRAMS: readonly Program[] = [
  REGION_MLC,
  CELL_TRANSFERS,
  ARRAY_PASSES,
  CONVOLUTION,
  DENSITY,
  HIERARCHY_MLC,
  HIERARCHY_PAPER_MLC,
  UNIFORM_PAPER_MLC,
  JAMES,
  PAPER_GRID,
  UNIFORM_MLC,
];
