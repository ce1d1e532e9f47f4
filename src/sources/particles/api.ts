import type { Grid, GridLayout, Particles } from '../../geometry/types.js';
import type { Options, RunOptions, Summary } from '../../problem/types.js';

/** Triangular-shaped cloud, over 27 nodes, or cloud in cell, over 8. */
export type Deposit = 'tsc' | 'cic';

/** Every pair to `tolerance`, or one uniform mesh, which softens the pairs within three cells. */
export type Interaction = 'exact' | 'mesh';

export interface ParticleOptions extends Options {
  /** `'auto'`, the default, is `'mesh'` if `grid`, `deposit`, `method`, `scheme` or `gamma` is given, else `'exact'`. */
  readonly interaction?: 'auto' | Interaction;
  /**
   * For `'exact'`: ε of the cubic spline, for all particles or for each. φ(0) is q/ε, and the force is exact beyond
   * 2.8ε. A pair uses the larger ε.
   */
  readonly softening?: number | ArrayLike<number>;
  /** For `'mesh'`. Default `'tsc'`. */
  readonly deposit?: Deposit;
  /**
   * With a shape and a spacing, a fixed grid that must hold every particle. With only one of them, or by
   * default, the rest is fitted to the particles. With `'exact'` it only lays out the solution's `grid`.
   */
  readonly grid?: Partial<GridLayout>;
}

/** No particle acts on itself, but its mirror images do. */
export interface ParticleSolution extends Summary {
  readonly interaction: Interaction;
  /** φ at each particle, from all the others. */
  readonly potential: Float64Array;
  /** ½Σqφ. */
  readonly energy: number;
  /** The potential of all the particles on a grid: the mesh, or for `'exact'` one whose values wait until read. */
  readonly grid: Grid;
  /** −∇φ at each particle, as xyz triples. It is written to `out` if that is given. */
  field(options?: { readonly out?: Float64Array }): Float64Array;
  /** φ of all the particles at xyz triples anywhere in space. */
  potentialAt(points: ArrayLike<number>): Float64Array;
  /** −∇φ at xyz triples anywhere in space, as xyz triples. */
  fieldAt(points: ArrayLike<number>): Float64Array;
}

/** A plan for particles that move, come and go. Solves run one at a time, in the order of the calls. */
export interface ParticleSolver {
  /**
   * The potential is written to `out` if it is given. A solver that was given a `softening` for each particle takes
   * that of each solve from the particles, if they have one.
   */
  solve(
    particles: Particles & { readonly softening?: ArrayLike<number> },
    options?: RunOptions & { readonly out?: Float64Array },
  ): Promise<ParticleSolution>;
  /** Frees the threads and the memory, once the solves under way have ended. */
  close(): Promise<void>;
}
