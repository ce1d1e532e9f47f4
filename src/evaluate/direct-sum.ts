import { shapeOf } from '../geometry/box.js';
import type { Vec3 } from '../geometry/types.js';
import { vec3 } from '../geometry/vectors.js';
import { denseStrides } from '../kernels/machine.js';
import type { ChargePiece } from './charge-piece.js';
import type { Frame } from './frame.js';
import { offsetIn } from './value-block.js';

/**
 * A sample acts as a ball of this radius in steps, with density ∝ (1 − s)²(1 − 11s/5), s = (r/radius)².
 * The profile has no second moment, and this radius puts a zero of its spectrum on the lattice's own
 * frequency, so a layer of samples acts as a smooth sheet. From outside, the ball is a point charge.
 */
const SOFT_RADIUS = 1.3;

/** The ball's potential times its radius, by powers of s. */
const [P0, P1, P2, P3, P4] = [945 / 256, -525 / 64, 1323 / 128, -405 / 64, 385 / 256];

export function softRadius({ step }: ChargePiece, frame: Frame): number {
  return SOFT_RADIUS * Math.max(...vec3((axis) => step[axis] * frame.lengths[axis]));
}

/** The charges of a piece, to be summed one by one. */
export class DirectSum {
  private readonly values: Float64Array;
  private readonly start: number;
  private readonly strides: Vec3;
  private readonly shape: Vec3;
  private readonly first: Vec3;
  /** The step vectors, in the frame. */
  private readonly steps: readonly Vec3[];
  private readonly volume: number;
  private readonly radius: number;

  constructor(piece: ChargePiece, frame: Frame) {
    const window = piece.values();
    const { step } = piece;
    this.values = window.values;
    this.start = offsetIn(window, ...piece.box.lo);
    this.strides = denseStrides(shapeOf(window));
    this.shape = shapeOf(piece.box);
    this.first = frame.place(piece.bounds.lo);
    this.steps = step.map((length, along) => frame.place(vec3((axis) => (axis === along ? length : 0))));
    this.volume = piece.block.volume;
    this.radius = softRadius(piece, frame);
  }

  /** Adds Σ q exp(−κr)/r at `point` to `out[0]`, or its gradient to `out[1..3]`. */
  add(point: Vec3, screening: number, gradient: boolean, out: Float64Array): void {
    const { values, shape, strides, first, radius, volume, steps } = this;
    const [a, b, c] = steps;
    const cx = c[0];
    const cy = c[1];
    const cz = c[2];
    const length = Math.trunc(shape[2]);
    const softSquared = radius * radius;
    let sum = 0;
    let byX = 0;
    let byY = 0;
    let byZ = 0;
    for (let i = 0; i < shape[0]; i++) {
      for (let j = 0; j < shape[1]; j++) {
        const start = Math.trunc(this.start + i * strides[0] + j * strides[1]);
        let x = point[0] - first[0] - i * a[0] - j * b[0];
        let y = point[1] - first[1] - j * b[1];
        let z = point[2] - first[2];
        for (let k = 0; k < length; k++, x -= cx, y -= cy, z -= cz) {
          const charge = values[start + k];
          const squared = x * x + y * y + z * z;
          let value: number;
          // The derivative by r, over r.
          let slope: number;
          if (squared >= softSquared) {
            const inverse = 1 / Math.sqrt(squared);
            value = charge * inverse;
            slope = -value * inverse * inverse;
          } else {
            const s = squared / softSquared;
            value = (charge / radius) * (P0 + s * (P1 + s * (P2 + s * (P3 + s * P4))));
            slope = ((2 * charge) / (radius * softSquared)) * (P1 + s * (2 * P2 + s * (3 * P3 + s * 4 * P4)));
          }
          if (screening > 0) {
            // Inside the ball, a parabola stands for r, so that the field stays continuous at the centre.
            const outer = Math.sqrt(Math.max(squared, softSquared));
            const decay = Math.exp((-screening * (squared + outer * outer)) / (2 * outer));
            slope = (slope - (screening * value) / outer) * decay;
            value *= decay;
          }
          sum += value;
          if (gradient) {
            byX += slope * x;
            byY += slope * y;
            byZ += slope * z;
          }
        }
      }
    }
    out[0] += volume * sum;
    out[1] += volume * byX;
    out[2] += volume * byY;
    out[3] += volume * byZ;
  }
}
