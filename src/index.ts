export { type ErrorCode, FreePoissonError } from './grid/errors.js';
export type { Atom, LengthUnit, Metadata } from './grid/metadata.js';
export type { Grid, GridLayout, Hierarchy, HierarchyLayout, Particles, Spacing, Vec3 } from './grid/types.js';
export type {
  Backend,
  Equation,
  FunctionSource,
  Method,
  Mirror,
  Options,
  Patch,
  Progress,
  RunOptions,
  Scheme,
  Solution,
  Solver,
  StreamedHierarchy,
  Summary,
  Timings,
} from './problem/api.js';
export { createSolver, solve } from './problem/solve.js';
export { solveStreamed } from './problem/streaming.js';
