import { shapeOf } from '../geometry/box.js';
import { hasConstantMode } from '../geometry/conditions.js';
import { pointCount, vec3 } from '../geometry/vectors.js';
import type { SampleGeometry } from './lattice.js';
import { measureFaces, type OuterFace } from './resolution-edge.js';
import { type IsOuter, type Roughness, scanPotential, scanRim } from './resolution-scan.js';
import type { Solved } from './solved.js';

/** Warn from these errors on, relative to max|φ|. */
const UNRESOLVED = 1e-3;
const CUT_OFF = 1e-4;
/** The spectral estimate uses a sharper filter, which sees less of a cusp. */
const UNRESOLVED_SPECTRAL = 3e-4;
/** Samples cannot show what lies between them, so a figure below this would reassure where it should not. */
const ALARMING = 0.05;
/** A density that is cut off is taken to go on for this share of the grid's width. */
const TAIL_LENGTH = 1 / 20;

/** All that is read from the values, for a grid that no one process holds. */
export interface Measured {
  readonly faces: readonly OuterFace[];
  readonly peak: number;
  readonly roughness: Roughness;
}

/**
 * The rim is judged only while the density is still there.
 * `atEdge` is the error of a step at the very edge, which is counted apart.
 */
export function measureRoughness(
  solved: Solved,
  order: number,
  isOuter: IsOuter,
  atEdge: number = 0,
): Omit<Measured, 'faces'> {
  const rim = solved.density.isIntact ? scanRim(solved, order, isOuter) : undefined;
  // What would raise a warning is searched for in any case.
  const { peak, ...inner } = scanPotential(solved, order, isOuter, (most) =>
    Math.max(rim?.error ?? 0, Math.min(atEdge, UNRESOLVED_SPECTRAL * most)),
  );
  return { peak, roughness: rim && rim.error > inner.error ? rim : inner };
}

/**
 * How well the samples capture the charge. The work is done when a result is first read, and on the
 * potential, so that the caller is free to overwrite the density. Only a grid's faces are read at once.
 */
export class Resolution {
  private readonly solved: Solved;
  private faces: readonly OuterFace[] | undefined;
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
    this.estimate = solved.isEmpty ? 0 : this.relative(Math.max(this.scan().error, this.errorAtEdge()));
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
    if (this.relative(this.scan().error) < threshold) return [];
    // The truncation error of a low-order method says nothing about the samples.
    const { lattice } = this.solved;
    const { error, position } = order < 6 ? this.scanFor(6) : this.scan();
    if (this.relative(error) < threshold) return [];
    const place = vec3((axis) =>
      Math.abs(position[axis]) < 1e-9 * lattice.stepLengths[axis] ? 0 : position[axis],
    );
    const share = this.relative(error);
    const size = share < ALARMING ? 'the error estimate' : `${percent(share)} of its peak`;
    return [
      `the density is not resolved near (${place.map((x) => Number(x.toPrecision(6))).join(', ')}): ` +
        `expect the potential to be off by at least ${size}, and by tens of times that if a peak lies between ` +
        'the samples. The charge and energy may be off too. Use a finer spacing there',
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
    const green = typicalGreen(lattice);
    const effects = faces.map(({ axis, layerCharge }) =>
      this.relative(Math.abs(kernel.strength) * layerCharge * Math.max(1, TAIL_LENGTH * shape[axis]) * green),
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

  private edge(): readonly OuterFace[] | undefined {
    const { solved } = this;
    if (!solved.isEmpty && !this.faces && solved.density.isIntact)
      this.faces = measureFaces(solved.lattice, solved.density.values);
    return this.faces;
  }

  /** A step in the density is known only to within a cell: the error is that of a second-order method. */
  private errorAtEdge(): number {
    const step = Math.max(0, ...(this.edge() ?? []).map((face) => face.peak));
    return (4 * Math.PI * Math.abs(this.solved.kernel.strength) * step) / 24;
  }

  private scan(): Roughness {
    this.roughness ??= this.scanFor(this.solved.accuracy.order);
    return this.roughness;
  }

  private scanFor(order: number): Roughness {
    const { solved } = this;
    const { peak, roughness } = measureRoughness(
      solved,
      order,
      (axis, side) => solved.lattice.isOpen(axis, side),
      this.errorAtEdge(),
    );
    this.peak = peak;
    return roughness;
  }

  private relative(error: number): number {
    this.scan();
    return this.peak ? error / this.peak : 0;
  }
}

/** The potential in the middle of the domain of a unit charge at its edge. Images may make a line or a sheet of that. */
function typicalGreen({ bounds, stepLengths, finiteAxes, conditions }: SampleGeometry): number {
  const widths = vec3((axis) => shapeOf(bounds)[axis] * stepLengths[axis]);
  const point = Math.sqrt(12) / Math.hypot(...widths);
  if (finiteAxes.length === 0 || !finiteAxes.every((axis) => hasConstantMode(conditions[axis]))) return point;
  if (finiteAxes.length === 1) return Math.max(point, 2 / widths[finiteAxes[0]]);
  const area = widths[finiteAxes[0]] * widths[finiteAxes[1]];
  return Math.max(point, (Math.PI * pointCount(widths)) / area ** 2);
}

function percent(share: number): string {
  return `${Number((100 * share).toPrecision(1))}%`;
}
