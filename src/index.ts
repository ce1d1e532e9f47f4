export { type ErrorCode, FreePoissonError } from './grid/errors.js';
export type { Atom, LengthUnit, Metadata } from './grid/metadata.js';
export type { Grid, GridLayout, Hierarchy, HierarchyLayout, Particles, Spacing, Vec3 } from './grid/types.js';
export type {
  Backend,
  Equation,
  Feature,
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
export { type EspOptions, solveEsp } from './problem/esp/esp.js';
export type { Deposit, ParticleOptions, ParticleSolution, ParticleSolver } from './problem/particles/api.js';
export { createSolver, solve } from './problem/solve.js';
export { solveStreamed } from './problem/streaming.js';
export {
  createVorticitySolver,
  type Flow,
  solveVorticity,
  type VorticityOptions,
  type VorticitySolver,
} from './problem/vorticity.js';
