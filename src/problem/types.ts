import type { Grid, Hierarchy, HierarchyLayout, Spacing, Vec3 } from '../geometry/types.js';
import type { Communicator } from '../runtime/ranks.js';
import type { Communication } from '../runtime/session.js';

export type Equation = 'poisson' | 'coulomb' | 'gravity' | 'si';
export type Method = 'james' | 'mlc' | 'spectral' | 'integrated';
export type Scheme = 'default' | 'paper';
export type Backend = 'wasm' | 'native';

/** A plane of symmetry. Odd is a grounded plane, even a symmetry plane. */
export interface Mirror {
  readonly axis: 'x' | 'y' | 'z';
  readonly at: number;
  readonly parity: 'even' | 'odd';
}

/**
 * The axes along which space repeats. A number is the period. `true` takes it from a grid or a hierarchy: its count
 * times its step. On a skewed grid x, y and z are the index directions.
 */
export type Periodic = { readonly [Name in 'x' | 'y' | 'z']?: boolean | number };

export interface Progress {
  readonly stage: string;
  /** The share of the whole solve that is done, from 0 to 1. */
  readonly fraction: number;
}

/** Options of one solve. */
export interface RunOptions {
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
}

export interface Options extends RunOptions {
  /** Default `'poisson'`: ∇²φ = ρ. */
  readonly equation?: Equation;
  /** The gravitational constant, for `equation: 'gravity'`. Default 1. */
  readonly G?: number;
  readonly method?: 'auto' | Method;
  readonly scheme?: Scheme;
  /**
   * For `scheme: 'paper'`: whether the Mehrstellen term goes into the density, the paper's equation (14), or onto
   * the potential, (15). Default `'density'` for `james` and `'potential'` for `mlc`, as in the paper's tables.
   */
  readonly mehrstellen?: 'density' | 'potential';
  /** For `scheme: 'paper'` with `mlc`: whether each patch's mean density is treated analytically. Default true. */
  readonly monopoleSeparation?: boolean;
  /** Relative to max|φ|, from 1e-3 to 1e-10. Default 1e-6. */
  readonly tolerance?: number;
  readonly backend?: 'auto' | Backend;
  /** Default all cores. */
  readonly threads?: number;
  /** Up to two on an axis. Two are the walls of a closed axis. */
  readonly mirrors?: readonly Mirror[];
  readonly periodic?: Periodic;
  /** κ in exp(−κr)/r. Default 0. */
  readonly screening?: number;
  /**
   * With `equation: 'si'`: the source moves along +z with this Lorentz factor. Input and results are in the
   * laboratory frame, and the solution has `magneticField()`. Particles are then macroparticles on a mesh.
   */
  readonly gamma?: number;
  /** From `connect()` in `freepoisson/mpi`. Each rank then passes only its own block or boxes. */
  readonly communicator?: Communicator;
}

/** A place where a function changes over a short distance, such as a narrow peak and its standard deviation. */
export interface Feature {
  readonly at: Vec3;
  readonly width: number;
}

/** A density given as a formula, zero outside `domain`. */
export interface FunctionSource {
  /** A function, or the URL of a module whose default export is one, so that workers can load it. */
  readonly density: ((x: number, y: number, z: number) => number) | URL | string;
  readonly domain: { readonly lo: Vec3; readonly hi: Vec3 };
  /** Narrow features that the scan might miss. */
  readonly features?: readonly Feature[];
  /** The evenly spread points at which the density is scanned for narrow features. Default 2²⁴; 0 for no scan. */
  readonly scanPoints?: number;
  /** The most levels, each twice as fine as the one before. Default 20. */
  readonly maxLevels?: number;
  /** The most points in all levels together, at up to 100 bytes each. Default 2²⁵. */
  readonly maxPoints?: number;
}

/** Some samples of one box of a streamed hierarchy. It is a Grid, whose values are valid during the call only. */
export interface Patch extends Grid {
  readonly spacing: Vec3;
  readonly origin: Vec3;
  /** The box is `levels[level][box]`. */
  readonly level: number;
  readonly box: number;
  /** Sample (i, j, k) of the patch is sample `start + step·(i, j, k)` of the box. */
  readonly start: Vec3;
  readonly step: number;
}

/** A node-centred hierarchy whose values are made and taken piece by piece, on the calling thread. */
export interface StreamedHierarchy extends HierarchyLayout {
  /** Writes the density to `patch.values`, which start as zeros. A sample may be asked for several times. */
  fill(patch: Patch): void | Promise<void>;
  /** Takes the potential. Each sample of each box comes once, with `step` 1. */
  receive(patch: Patch): void | Promise<void>;
}

/** Wall-clock seconds. */
export interface Timings {
  readonly plan: number;
  readonly solve: number;
  /** The parts of `solve`, by stage. The names depend on the method. */
  readonly stages: Readonly<Record<string, number>>;
}

/** What every solve reports. */
export interface Summary {
  readonly charge: number;
  /** ½∫ρφ. */
  readonly energy: number;
  readonly method: Method;
  readonly backend: Backend;
  readonly threads: number;
  readonly warnings: readonly string[];
  readonly timings: Timings;
  /** This rank's messages, if several ranks took part. */
  readonly communication?: Communication;
}

/** Arrays laid out as a source's values: one for a grid, and lists by level and box for a hierarchy. */
type ArraysFor<Data> = Data extends Hierarchy ? readonly (readonly Float64Array[])[] : Float64Array;

export interface FieldOptions<Data extends Grid | Hierarchy = Grid | Hierarchy> {
  /** Where the x, y and z components are written, so that a time loop can reuse its arrays. */
  readonly out?: readonly ArraysFor<Data>[];
}

export interface Solution<Data extends Grid | Hierarchy = Grid | Hierarchy> extends Summary {
  /** Laid out as the source. */
  readonly potential: Data;
  /** Worked out when first read, as is `errorEstimate`. Read them before reusing the potential's array. */
  readonly warnings: readonly string[];
  /** The largest discretisation error to expect in the potential, relative to max|φ|. */
  readonly errorEstimate: number;
  /** The x, y and z components of −∇φ, each laid out as the source. */
  field(options?: FieldOptions<Data>): readonly [Data, Data, Data];
  /** φ at xyz triples anywhere in space. */
  potentialAt(points: ArrayLike<number>): Float64Array;
  /** −∇φ at xyz triples anywhere in space, as xyz triples. */
  fieldAt(points: ArrayLike<number>): Float64Array;
}

/** A plan for many solves on the same samples. Solves run one at a time, in the order of the calls. */
export interface Solver<Data extends Grid | Hierarchy = Grid> {
  /**
   * For a hierarchy, `values` and `out` are lists by level and box. The potential is written to `out` if it
   * is given. `signal` and `onProgress` default to those of the solver.
   */
  solve(
    values: Data extends Hierarchy ? readonly (readonly ArrayLike<number>[])[] : ArrayLike<number>,
    options?: RunOptions & {
      readonly out?: Data extends Hierarchy ? readonly (readonly Float64Array[])[] : Float64Array;
    },
  ): Promise<Solution<Data>>;
  /**
   * Scales all lengths by one factor, without planning again. `spacing` and `origin` are the new ones of the
   * grid, or of a hierarchy's first box. The origin stays where it is unless it is given.
   */
  rescale(spacing: Spacing, origin?: Vec3): void;
  /** Frees the threads and the memory, once the solves under way have ended. */
  close(): Promise<void>;
}
