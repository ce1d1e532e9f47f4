import { vec3 } from '../geometry/vectors.js';
import { largest } from '../problem/box-values.js';
import { shapeOf } from './ranges.js';
import { type Face, measureFaces } from './resolution-edge.js';
import { findRoughness, type Roughness } from './resolution-scan.js';
import type { Solved } from './solved.js';

/** Warn from these errors on, relative to max|φ|. */
const UNRESOLVED = 1e-3;
const CUT_OFF = 1e-4;
/** The spectral estimate uses a sharper filter, which sees less of a cusp. */
const UNRESOLVED_SPECTRAL = 3e-4;
/** A density that is cut off is taken to go on for this share of the grid's width. */
const TAIL_LENGTH = 1 / 20;

/** All that is read from the values, for a grid that no one process holds. */
export interface Measured {
  readonly faces: readonly Face[];
  readonly peak: number;
  readonly roughness: Roughness;
}

/**
 * How well the samples capture the charge. The work is done when a result is first read, and on the
 * potential, so that the caller is free to overwrite the density. Only a grid's faces are read at once.
 */
export class Resolution {
  private readonly solved: Solved;
  private faces: readonly Face[] | undefined;
  private peak: number | undefined;
  private estimate: number | undefined;
  private roughness: Roughness | undefined;
  private messages: readonly string[] | undefined;

  /** With `measured`, only the layout of `solved` is used. */
  constructor(solved: Solved, measured?: Measured) {
    this.solved = solved;
    if (measured) ({ faces: this.faces, peak: this.peak, roughness: this.roughness } = measured);
    else if (!('levels' in solved.layout)) this.faces = measureFaces(solved.lattice, solved.density.values);
  }

  /** The largest discretisation error to expect in the potential, relative to max|φ|. */
  get errorEstimate(): number {
    if (this.estimate !== undefined) return this.estimate;
    const { solved } = this;
    solved.requirePotential('errorEstimate');
    // A step in the density is known only to within a cell: the error is that of a second-order method.
    const step = Math.max(0, ...(this.edge() ?? []).map((face) => face.peak));
    const atEdge = (4 * Math.PI * Math.abs(solved.kernel.strength) * step) / 24;
    this.estimate = solved.isEmpty
      ? 0
      : this.relative(Math.max(this.scan(solved.accuracy.order).error, atEdge));
    return this.estimate;
  }

  /** Never throws: a check that can no longer be made is itself reported. */
  get warnings(): readonly string[] {
    if (this.messages) return this.messages;
    if (this.solved.isEmpty) return [];
    if (!this.solved.potential.isIntact) {
      return [
        'the resolution was not checked: the potential array was changed before the warnings were read',
      ];
    }
    this.messages = [...this.unresolved(), ...this.cutOff()];
    // Kept now, so that it can still be read after the arrays are reused.
    this.estimate = this.errorEstimate;
    return this.messages;
  }

  private unresolved(): string[] {
    const { order } = this.solved.accuracy;
    const threshold = order === Infinity ? UNRESOLVED_SPECTRAL : UNRESOLVED;
    if (this.relative(this.scan(order).error) < threshold) return [];
    // The truncation error of a low-order method says nothing about the samples.
    const { lattice, potential } = this.solved;
    const { error, position } = order < 6 ? findRoughness(lattice, potential.values, 6) : this.scan(order);
    if (this.relative(error) < threshold) return [];
    const place = vec3((axis) =>
      Math.abs(position[axis]) < 1e-9 * lattice.stepLengths[axis] ? 0 : position[axis],
    );
    return [
      `the density is not resolved near (${place.map((x) => Number(x.toPrecision(6))).join(', ')}): ` +
        `the potential may be off by about ${percent(this.relative(error))} of its peak, and the charge and ` +
        'energy may be off too. Use a finer spacing there',
    ];
  }

  private cutOff(): string[] {
    const faces = this.edge();
    if (!faces)
      return [
        'the edge was not checked for cut-off charge: the density was changed before the warnings were read',
      ];
    const { lattice, kernel } = this.solved;
    const shape = shapeOf(lattice.bounds);
    const distance = Math.hypot(...vec3((axis) => shape[axis] * lattice.stepLengths[axis])) / Math.sqrt(12);
    const effects = faces.map(({ axis, layerCharge }) =>
      this.relative(
        (Math.abs(kernel.strength) * layerCharge * Math.max(1, TAIL_LENGTH * shape[axis])) / distance,
      ),
    );
    const total = effects.reduce((sum, effect) => sum + effect);
    if (total < CUT_OFF) return [];
    const names = faces
      .filter((_, n) => effects[n] >= total / 20)
      .map(({ axis, side }) => (side < 0 ? '-' : '+') + 'xyz'[axis]);
    return [
      `the density is cut off at the edge (${names.join(', ')}) and counts as zero beyond it. If it goes on, ` +
        `the potential is off by roughly ${percent(total)} of its peak: use a larger domain`,
    ];
  }

  private edge(): readonly Face[] | undefined {
    const { solved } = this;
    if (!solved.isEmpty && !this.faces && solved.density.isIntact)
      this.faces = measureFaces(solved.lattice, solved.density.values);
    return this.faces;
  }

  private scan(order: number): Roughness {
    this.roughness ??= findRoughness(this.solved.lattice, this.solved.potential.values, order);
    return this.roughness;
  }

  private relative(error: number): number {
    this.peak ??= largest(this.solved.potential.values);
    return this.peak > 0 ? error / this.peak : 0;
  }
}

function percent(share: number): string {
  return `${Number((100 * share).toPrecision(1))}%`;
}
