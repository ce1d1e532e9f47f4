import type { ProgramTable } from '../runtime/program.js';

/** Every program that a worker thread can run, under its name. A worker loads only those that it is given. */
export const PROGRAMS: ProgramTable = {
  'array passes': async () => (await import('../runtime/array-passes.js')).ARRAY_PASSES,
  bounded: async () => (await import('../solvers/bounded/program.js')).BOUNDED,
  convolution: async () => (await import('../solvers/convolution/program.js')).CONVOLUTION,
  density: async () => (await import('../sources/functions/program.js')).DENSITY,
  'boxes mlc': async () => (await import('../solvers/boxes/data.js')).BOXES_MLC,
  'hierarchy paper mlc': async () => (await import('../solvers/paper/programs.js')).HIERARCHY_PAPER_MLC,
  evaluation: async () => (await import('../evaluate/program.js')).EVALUATION,
  james: async () => (await import('../solvers/james/program.js')).JAMES,
  'paper grid': async () => (await import('../solvers/paper/grid-stages.js')).PAPER_GRID,
  'particle sums': async () => (await import('../solvers/particles/program.js')).PARTICLE_SUMS,
  hierarchy: async () => (await import('../solvers/hierarchy/program.js')).HIERARCHY_PROGRAM,
  'uniform mlc': async () => (await import('../solvers/mlc/uniform.js')).UNIFORM_MLC,
  'uniform paper mlc': async () => (await import('../solvers/paper/programs.js')).UNIFORM_PAPER_MLC,
};
