export {
  createSolver,
  createVorticitySolver,
  solve,
  solveEsp,
  solveStreamed,
  solveVorticity,
} from './api/solve.js';
export { type ErrorCode, FreePoissonError } from './base/errors.js';
export type { Atom, LengthUnit, Metadata } from './geometry/metadata.js';
export type {
  Grid,
  GridLayout,
  Hierarchy,
  HierarchyLayout,
  Particles,
  Spacing,
  Vec3,
} from './geometry/types.js';
export type {
  Backend,
  Equation,
  Feature,
  FieldOptions,
  FunctionSource,
  Method,
  Mirror,
  Options,
  Patch,
  Periodic,
  Progress,
  RunOptions,
  Scheme,
  Solution,
  Solver,
  StreamedHierarchy,
  Summary,
  Timings,
} from './problem/types.js';
export type { Magnetic, Moving, MovingSolver } from './sources/beams/moving.js';
export type { EspOptions, EspSolution } from './sources/molecules/esp.js';
export type {
  Deposit,
  Interaction,
  ParticleOptions,
  ParticleSolution,
  ParticleSolver,
} from './sources/particles/api.js';
export type { Flow, VorticityOptions, VorticitySolver } from './sources/vorticity.js';
