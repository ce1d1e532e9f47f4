import type { Vec3 } from '../geometry/types.js';
import { cellVolume, vec3 } from '../geometry/vectors.js';
import type { ChargeBlock } from './charge-piece.js';
import { ChargeTree } from './charge-tree.js';
import { Frame } from './frame.js';
import type { SampleGeometry } from './lattice.js';
import type { ForceLaw } from './solved.js';

/** Cells longer than this, over the shortest step, are subdivided for points near the grid. */
const MAX_ASPECT = 4.5;
const MAX_PARTS = 4096;
/** Point charges take over in the last of this many long steps, where their ripple is under exp(−2π·3) = 7e-9. */
const SMOOTH_DISTANCE = 4;

/** Falls from 1 at 0 to 0 at 1, with no slope or curvature at either end. */
export function fade(t: number): number {
  return t <= 0 ? 1 : t >= 1 ? 0 : 1 - t ** 3 * (10 - t * (15 - 6 * t));
}

/** The potential as a sum over the charge, which needs no samples of the potential. */
export class Exterior {
  private readonly lattice: SampleGeometry;
  private readonly frame: Frame;
  private readonly scale: number;
  private readonly samples: ChargeTree;
  /** For stretched cells: the density interpolated to cells that are nearly cubes. */
  private readonly subdivided: ChargeTree | undefined;
  private readonly scratch: Float64Array = new Float64Array(4);

  constructor(lattice: SampleGeometry, blocks: readonly ChargeBlock[], kernel: ForceLaw, tolerance: number) {
    const frame = new Frame(lattice);
    const tree = (parts: Vec3): ChargeTree =>
      new ChargeTree(blocks, parts, frame, kernel.screening * frame.unit, tolerance);
    const longest = Math.max(...frame.lengths);
    const target = Math.max(1, longest / MAX_PARTS);
    this.lattice = lattice;
    this.frame = frame;
    this.scale = (kernel.strength * cellVolume(lattice.steps)) / frame.unit;
    this.samples = tree([1, 1, 1]);
    this.subdivided =
      longest > MAX_ASPECT
        ? tree(vec3((axis) => Math.max(1, Math.round(frame.lengths[axis] / target))))
        : undefined;
  }

  /** Writes φ to `out[0]`, or its derivatives by the base coordinates to `out[1..3]`. */
  evaluate(at: Vec3, gradient: boolean, out: Float64Array): void {
    const { frame, scratch, subdivided } = this;
    const steps = subdivided ? frame.distance(at, this.lattice.span) / Math.max(...frame.lengths) : Infinity;
    const near = steps < Infinity ? fade(steps - SMOOTH_DISTANCE + 1) : 0;
    if (near < 1) this.samples.evaluate(at, gradient, out);
    else out.fill(0);
    if (near > 0) subdivided?.evaluate(at, gradient, scratch);
    for (let n = 0; n < 4; n++) out[n] = this.scale * ((1 - near) * out[n] + near * scratch[n]);
  }
}
