import type { Grid, GridLayout, Particles } from '../../geometry/types.js';
import type { Options, RunOptions, Summary } from '../../problem/types.js';

/** Triangular-shaped cloud, over 27 nodes, or cloud in cell, over 8. */
export type Deposit = 'tsc' | 'cic';

export interface ParticleOptions extends Options {
  /** Default `'tsc'`. */
  readonly deposit?: Deposit;
  /**
   * With a shape and a spacing, a fixed grid that must hold every particle. With only one of them, or by
   * default, the rest is fitted to the particles.
   */
  readonly grid?: Partial<GridLayout>;
}

/** No particle acts on itself, but its mirror images do. */
export interface ParticleSolution extends Summary {
  /** φ at each particle, from all the others. */
  readonly potential: Float64Array;
  /** ½Σqφ. */
  readonly energy: number;
  /** The potential of all the particles on the grid that was used. */
  readonly grid: Grid;
  /** −∇φ at each particle, as xyz triples. */
  field(): Float64Array;
  /** φ of all the particles at xyz triples anywhere in space. */
  potentialAt(points: ArrayLike<number>): Float64Array;
  /** −∇φ at xyz triples anywhere in space, as xyz triples. */
  fieldAt(points: ArrayLike<number>): Float64Array;
}

/** A plan for particles that move, come and go. Solves run one at a time, in the order of the calls. */
export interface ParticleSolver {
  /** The potential is written to `out` if it is given. */
  solve(
    particles: Particles,
    options?: RunOptions & { readonly out?: Float64Array },
  ): Promise<ParticleSolution>;
  /** Frees the threads and the memory, once the solves under way have ended. */
  close(): Promise<void>;
}
