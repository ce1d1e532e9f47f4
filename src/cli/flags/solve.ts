// All the flags of `solve`.
import type { BoundaryFlags } from './boundaries.js';
import type { InputFlags } from './input.js';
import type { OutputFlags } from './output.js';
import type { ParticleFlags } from './particles.js';
import type { PictureFlags } from './picture.js';
import type { ProblemFlags } from './problem.js';
import type { SolverFlags } from './solver.js';

export interface SolveFlags
  extends InputFlags,
    OutputFlags,
    ProblemFlags,
    BoundaryFlags,
    ParticleFlags,
    SolverFlags,
    PictureFlags {}
