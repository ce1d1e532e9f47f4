import { allocateValues } from '../base/allocate.js';
import { FreePoissonError } from '../base/errors.js';
import type { Grid, Hierarchy } from '../geometry/types.js';
import { cellVolume } from '../geometry/vectors.js';
import type { Boundaries } from '../problem/boundaries.js';
import type { Backend } from '../problem/types.js';
import { type LoadedBackend, loadedBackend } from '../runtime/blocking-team.js';
import { SampleGeometry } from './lattice.js';
import type { DiscreteRule } from './response.js';
import { Snapshot } from './snapshot.js';
import { takeSpare } from './spare-machine.js';
import { SPECTRAL_WIDTHS, STANDARD_WIDTHS, type Widths } from './stencil.js';
import { halvedOnWalls } from './value-block.js';
import { Workspace } from './workspace.js';

/** φ = strength · ∫ ρ exp(−screening · r) / r. */
export interface ForceLaw {
  readonly strength: number;
  readonly screening: number;
}

/** How good the potential is, which sets how hard evaluation tries. */
export interface Accuracy {
  /** The order of the method in the spacing. `Infinity` is spectral. */
  readonly order: number;
  readonly tolerance: number;
  /** Without it, the charge near the edge cannot be allowed for. */
  readonly rule?: DiscreteRule;
}

/** What else is known of the solve. */
export interface Provenance {
  /** ½ Σ ρφ times the cell volume. For a grid it shows changes that the snapshots miss. */
  readonly energy?: number;
  readonly charge?: number;
  readonly boundaries?: Boundaries;
  readonly backend?: Backend;
  readonly threads?: number;
  /** The same for all solutions of one solver, which then share a workspace. */
  readonly solver?: object;
}

const workspaces: WeakMap<object, Workspace> = new WeakMap();
let lastWorkspace: WeakRef<Workspace> | undefined;

/** A density and its potential, straight after the solve. Making one reads a few hundred values and copies none. */
export class Solved<Data extends Grid | Hierarchy = Grid | Hierarchy> {
  readonly layout: Data;
  readonly density: Snapshot;
  readonly potential: Snapshot;
  /** Whether the density holds means over cells. */
  readonly averaged: boolean;
  readonly kernel: ForceLaw;
  readonly accuracy: Accuracy;
  readonly backend: LoadedBackend;
  readonly threads: number;
  private room: Workspace | undefined;
  private uncheckedEnergy: number | undefined;
  private placed: SampleGeometry | undefined;

  constructor(
    density: Data,
    potential: Data,
    kernel: ForceLaw,
    accuracy: Accuracy = { order: 6, tolerance: 1e-6 },
    readonly provenance: Provenance = {},
  ) {
    this.uncheckedEnergy = 'levels' in potential ? undefined : provenance.energy;
    this.backend = loadedBackend(provenance.backend ?? 'wasm');
    this.threads = provenance.threads ?? 1;
    this.layout = potential;
    this.density = new Snapshot(density);
    this.potential = new Snapshot(potential);
    this.averaged = 'levels' in density && density.centering === 'cell' && density.samples === 'average';
    this.kernel = kernel;
    this.accuracy = accuracy;
  }

  /** A hierarchy may have no box at all, and then has no lattice. */
  get isEmpty(): boolean {
    return this.potential.values.length === 0;
  }

  get lattice(): SampleGeometry {
    this.placed ??= new SampleGeometry(this.layout, this.provenance.boundaries);
    return this.placed;
  }

  get samples(): number {
    return this.potential.values.reduce((sum, { length }) => sum + length, 0);
  }

  get widths(): Widths {
    return this.accuracy.order === Infinity ? SPECTRAL_WIDTHS : STANDARD_WIDTHS;
  }

  get workspace(): Workspace {
    if (this.room) return this.room;
    const { solver = this } = this.provenance;
    const { indices } = this.lattice;
    const fits = (known?: Workspace): boolean =>
      known?.machine.backend === this.backend.code.backend && known.serves(indices);
    this.room =
      [workspaces.get(solver), lastWorkspace?.deref()].find(fits) ??
      new Workspace(
        (indices.levels.length > 1 && takeSpare(this.backend.code.backend)) || this.backend.newMachine(),
        indices,
      );
    workspaces.set(solver, this.room);
    lastWorkspace = new WeakRef(this.room);
    return this.room;
  }

  /** An array that the solution's threads can reach. */
  allocate(count: number): Float64Array {
    const { machine } = this.workspace;
    return machine.prepare(allocateValues(count, this.threads > 1 && machine.backend === 'wasm'));
  }

  requirePotential(use: string): void {
    if (this.potential.isIntact) return;
    throw new FreePoissonError(
      'INVALID_INPUT',
      `${use} needs the potential, whose array has been changed since the solve: use a solution before reusing its "out" array`,
    );
  }

  requireDensity(): void {
    if (this.density.isIntact && this.hasSameEnergy()) return;
    throw new FreePoissonError(
      'INVALID_INPUT',
      'this result is a sum over the density, whose array has been changed since the solve: evaluate first, or solve a copy',
    );
  }

  /** Reads every sample, so it is done only until it has passed once. */
  private hasSameEnergy(): boolean {
    if (this.uncheckedEnergy === undefined) return true;
    const density = halvedOnWalls(this.lattice, this.density.values[0]).values;
    const [potential] = this.potential.values;
    let sum = 0;
    let size = 0;
    for (let n = 0; n < density.length; n++) {
      const term = density[n] * potential[n];
      sum += term;
      size += Math.abs(term);
    }
    const scale = cellVolume(this.lattice.steps) / 2;
    if (!(Math.abs(scale * sum - this.uncheckedEnergy) <= 1e-7 * scale * size + 1e-300)) return false;
    this.uncheckedEnergy = undefined;
    return true;
  }
}
