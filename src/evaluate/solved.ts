import { FreePoissonError } from '../base/errors.js';
import type { Grid, Hierarchy } from '../geometry/types.js';
import { cellVolume } from '../geometry/vectors.js';
import { SampleGeometry } from './lattice.js';
import { Snapshot } from './snapshot.js';

/** φ = strength · ∫ ρ exp(−screening · r) / r. */
export interface Kernel {
  readonly strength: number;
  readonly screening: number;
}

/** How good the potential is, which sets how hard evaluation tries. */
export interface Accuracy {
  /** The order of the method in the spacing. `Infinity` is spectral. */
  readonly order: number;
  readonly tolerance: number;
}

/** A density and its potential, straight after the solve. Making one reads a few hundred values and copies none. */
export class Solved<Data extends Grid | Hierarchy = Grid | Hierarchy> {
  readonly layout: Data;
  readonly density: Snapshot;
  readonly potential: Snapshot;
  /** Whether the density holds means over cells. */
  readonly averaged: boolean;
  readonly kernel: Kernel;
  readonly accuracy: Accuracy;
  private uncheckedEnergy: number | undefined;
  private placed: SampleGeometry | undefined;

  /** `energy` is ½ Σ ρφ times the cell volume. For a grid it shows changes that the snapshots miss. */
  constructor(
    density: Data,
    potential: Data,
    kernel: Kernel,
    accuracy: Accuracy = { order: 6, tolerance: 1e-6 },
    energy?: number,
  ) {
    this.uncheckedEnergy = 'levels' in potential ? undefined : energy;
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
    this.placed ??= new SampleGeometry(this.layout);
    return this.placed;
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
    const [density, potential] = [this.density.values[0], this.potential.values[0]];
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
