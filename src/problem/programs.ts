import { CHORES } from '../parallel/chores.js';
import type { Program } from '../parallel/program.js';
import { REGION_MLC } from '../solvers/cells/level-solver.js';
import { CELL_TRANSFERS } from '../solvers/cells/transfers.js';
import { CONVOLUTION } from '../solvers/convolution/program.js';
import { HIERARCHY_MLC } from '../solvers/hierarchy/data.js';
import { JAMES } from '../solvers/james/program.js';
import { UNIFORM_MLC } from '../solvers/mlc/uniform.js';
import { PAPER_GRID } from '../solvers/paper/grid-stages.js';
import { DENSITY } from './refinement/program.js';

/** Every program that a worker thread can run. */
export const PROGRAMS: readonly Program[] = [
  REGION_MLC,
  CELL_TRANSFERS,
  CHORES,
  CONVOLUTION,
  DENSITY,
  HIERARCHY_MLC,
  JAMES,
  PAPER_GRID,
  UNIFORM_MLC,
];
