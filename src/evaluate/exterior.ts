import { wallsOf } from '../geometry/conditions.js';
import type { Vec3 } from '../geometry/types.js';
import { cellVolume, vec3 } from '../geometry/vectors.js';
import { smoothStep } from '../numerics/smooth-step.js';
import type { ChargeBlock } from './charge-piece.js';
import { ChargeTree } from './charge-tree.js';
import { Frame } from './frame.js';
import type { SampleGeometry } from './lattice.js';
import { LineTree } from './line-tree.js';
import type { PointSum } from './point-sum.js';
import type { ForceLaw } from './solved.js';

/** Cells longer than this, over the shortest step, are subdivided for points near the grid. */
const MAX_ASPECT = 4.5;
const MAX_PARTS = 4096;
/** Point charges take over in the last of this many long steps, where their ripple is under exp(−2π·3) = 7e-9. */
const SMOOTH_DISTANCE = 4;

/** Falls from 1 at 0 to 0 at 1, with no slope or curvature at either end. */
export function fade(t: number): number {
  return t <= 0 ? 1 : t >= 1 ? 0 : 1 - smoothStep(t, 2);
}

/** The potential as a sum over the charge, which needs no samples of the potential. Two axes at least go on for ever. */
export class Exterior implements PointSum {
  private readonly lattice: SampleGeometry;
  private readonly frame: Frame;
  private readonly scale: number;
  private readonly longest: number;
  private readonly samples: PointSum;
  /** For stretched cells: the density interpolated to cells that are nearly cubes. */
  private readonly subdivided: PointSum | undefined;
  private readonly scratch: Float64Array = new Float64Array(4);

  constructor(lattice: SampleGeometry, blocks: readonly ChargeBlock[], kernel: ForceLaw, tolerance: number) {
    const frame = new Frame(lattice);
    const [line] = lattice.finiteAxes;
    const screening = kernel.screening * frame.unit;
    const tree = (parts: Vec3): PointSum =>
      line === undefined
        ? new ChargeTree(blocks, parts, frame, screening, tolerance)
        : new LineTree(line, lattice.conditions[line], blocks, parts, frame, screening, tolerance);
    // Along a line the charge is made of waves, and has no grain.
    const lengths = frame.lengths.filter((_, axis) => axis !== line);
    const [shortest, longest] = [Math.min(...lengths), Math.max(...lengths)];
    const target = Math.max(shortest, longest / MAX_PARTS);
    this.longest = longest;
    this.lattice = lattice;
    this.frame = frame;
    this.scale = (kernel.strength * cellVolume(lattice.steps)) / frame.unit;
    this.samples = tree([1, 1, 1]);
    this.subdivided =
      longest > MAX_ASPECT * shortest
        ? tree(vec3((axis) => (axis === line ? 1 : Math.max(1, Math.round(frame.lengths[axis] / target)))))
        : undefined;
  }

  evaluate(at: Vec3, gradient: boolean, out: Float64Array): void {
    this.withImages(at, 0, gradient, out);
  }

  /** With the images in single walls across the axes from `first` on. */
  private withImages(at: Vec3, first: number, gradient: boolean, out: Float64Array): void {
    const { conditions } = this.lattice;
    const axis = conditions.findIndex(({ kind }, own) => own >= first && kind === 'mirrored');
    if (axis < 0) {
      this.sum(at, gradient, out);
      return;
    }
    const [{ index, sign }] = wallsOf(conditions[axis]);
    const image = new Float64Array(4);
    this.withImages(at, axis + 1, gradient, out);
    this.withImages(
      vec3((own) => (own === axis ? 2 * index - at[own] : at[own])),
      axis + 1,
      gradient,
      image,
    );
    for (let n = 0; n < 4; n++) out[n] += (n === 1 + axis ? -sign : sign) * image[n];
  }

  private sum(at: Vec3, gradient: boolean, out: Float64Array): void {
    const { frame, scratch, subdivided } = this;
    const steps = subdivided ? frame.distance(at, this.lattice.span) / this.longest : Infinity;
    const near = steps < Infinity ? fade(steps - SMOOTH_DISTANCE + 1) : 0;
    if (near < 1) this.samples.evaluate(at, gradient, out);
    else out.fill(0);
    if (near > 0) subdivided?.evaluate(at, gradient, scratch);
    for (let n = 0; n < 4; n++) out[n] = this.scale * ((1 - near) * out[n] + near * scratch[n]);
  }
}
