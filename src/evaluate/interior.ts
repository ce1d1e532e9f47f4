import type { Vec3 } from '../geometry/types.js';
import { AXES, vec3 } from '../geometry/vectors.js';
import { type Face, nearestFace, weightsAcross } from './faces.js';
import { contains, grow, type Range } from './ranges.js';
import type { Sampler } from './sampler.js';
import { Differences, edgeWidth, type Weights } from './stencil.js';
import { offsetIn, strideOf, type ValueBlock } from './window.js';

/** Interpolates the potential on the finest level that covers a point. Points are in base coordinates. */
export class Interior {
  private readonly sampler: Sampler;
  private readonly stencils: readonly Differences[];
  private readonly line: Float64Array;
  private readonly part: Float64Array = new Float64Array(4);

  constructor(sampler: Sampler) {
    this.line = new Float64Array(sampler.widths.edge);
    this.sampler = sampler;
    this.stencils = AXES.map(() => new Differences(sampler.widths));
  }

  /** The nearest point that the data reach and its distance in steps, if that is less than one. */
  nearest(at: Vec3): { readonly point: Vec3; readonly distance: number; readonly seed: Range } | undefined {
    const { lattice } = this.sampler;
    const { margin } = lattice;
    const { search, boxes } = lattice.levels[0];
    let best: { point: Vec3; distance: number; seed: Range } | undefined;
    for (const box of search.meeting(grow({ lo: at, hi: at }, 1 + margin))) {
      const point = vec3((axis) =>
        Math.max(box.lo[axis] - margin, Math.min(box.hi[axis] + margin, at[axis])),
      );
      const distance = Math.sqrt((at[0] - point[0]) ** 2 + (at[1] - point[1]) ** 2 + (at[2] - point[2]) ** 2);
      if (distance >= (best?.distance ?? 1)) continue;
      const cell = vec3((axis) => Math.max(box.lo[axis], Math.min(box.hi[axis], Math.round(point[axis]))));
      best = { point, distance, seed: margin > 0 ? { lo: cell, hi: cell } : cornersAround(point) };
    }
    if (best && best.distance > 0 && margin === 0 && boxes.length > 1) {
      // Boxes of nodes may meet without sharing a face. The step between them is inside too.
      const seed = cornersAround(at);
      if (lattice.holds(seed)) return { point: at, distance: 0, seed };
    }
    return best;
  }

  /** Writes φ to `out[0]` and, if asked, its derivatives by the base coordinates to `out[1..3]`. */
  evaluate(at: Vec3, seed: Range, withGradient: boolean, out: Float64Array): void {
    const { sampler, stencils } = this;
    const { lattice } = sampler;
    const depth = this.finestDepth(at);
    const { ratio } = lattice.levels[depth];
    const room = lattice.roomAround(seed, 2 * sampler.widths.half);
    const face = nearestFace(lattice, depth, at);
    if (face && this.evaluateAcross(face, at, room, withGradient, out)) return;
    const limits = sampler.limits(depth, room);
    const index = vec3((axis) => lattice.refine(at[axis], ratio[axis]));
    for (const axis of AXES) stencils[axis].place(index[axis], limits.lo[axis], limits.hi[axis]);
    const range = rangeOf(stencils);
    const window = sampler.read(depth, range, room);
    if (!contains(grow(limits, -1), range)) this.shortenWhereRough(window, index, limits);
    contract(window, stencils, withGradient, out);
    for (const axis of AXES) out[1 + axis] *= ratio[axis];
  }

  /** The sum of both levels' parts. Returns false if the face has no stencil. */
  private evaluateAcross(
    face: Face,
    at: Vec3,
    room: Range,
    withGradient: boolean,
    out: Float64Array,
  ): boolean {
    const { sampler, part } = this;
    const { lattice } = sampler;
    const fine = lattice.levels[face.depth].ratio[face.axis];
    const across = weightsAcross(
      lattice,
      face,
      lattice.refine(at[face.axis], fine),
      sampler.limits(face.depth - 1, room),
    );
    if (!across) return false;
    out.fill(0);
    for (const [side, weights] of across.entries()) {
      const depth = face.depth - 1 + side;
      const [{ ratio }, { lo, hi }] = [lattice.levels[depth], sampler.limits(depth, room)];
      const stencils = AXES.map((axis) =>
        axis === face.axis
          ? weights
          : this.stencils[axis].place(lattice.refine(at[axis], ratio[axis]), lo[axis], hi[axis]),
      );
      contract(sampler.read(depth, rangeOf(stencils), room), stencils, withGradient, part);
      out[0] += part[0];
      for (const axis of AXES) out[1 + axis] += part[1 + axis] * (axis === face.axis ? fine : ratio[axis]);
    }
    return true;
  }

  private finestDepth(at: Vec3): number {
    const { lattice } = this.sampler;
    for (let depth = lattice.levels.length - 1; depth > 0; depth--) {
      const { ratio, search } = lattice.levels[depth];
      const index = vec3((axis) => lattice.refine(at[axis], ratio[axis]));
      if (search.meeting(grow({ lo: index, hi: index }, 0.5)).length > 0) return depth;
    }
    return 0;
  }

  /** Judges each one-sided stencil on the line through the point, interpolated along the other two axes. */
  private shortenWhereRough(window: ValueBlock, index: Vec3, { lo, hi }: Range): void {
    const { stencils, line } = this;
    const { edge } = this.sampler.widths;
    for (const axis of AXES) {
      const inward = index[axis] - lo[axis] <= hi[axis] - index[axis] ? 1 : -1;
      const end = inward > 0 ? lo[axis] : hi[axis];
      if (Math.abs(index[axis] - end) >= edge >> 1) continue;
      const [a, b] = AXES.filter((other) => other !== axis);
      const [strideA, strideB, stride] = [a, b, axis].map((along) => strideOf(window, along));
      const corner = offsetIn(window, ...vec3((along) => (along === axis ? end : stencils[along].first)));
      const count = Math.min(edge, hi[axis] - lo[axis] + 1);
      line.fill(0);
      for (let i = 0; i < stencils[a].count; i++) {
        for (let j = 0; j < stencils[b].count; j++) {
          const weight = stencils[a].weights[i] * stencils[b].weights[j];
          const start = corner + i * strideA + j * strideB;
          for (let n = 0; n < count; n++) line[n] += weight * window.values[start + n * inward * stride];
        }
      }
      stencils[axis].place(index[axis], lo[axis], hi[axis], edgeWidth(line, 0, 1, count));
    }
  }
}

function rangeOf(stencils: readonly Weights[]): Range {
  return {
    lo: vec3((axis) => stencils[axis].first),
    hi: vec3((axis) => stencils[axis].first + stencils[axis].count - 1),
  };
}

function cornersAround(point: Vec3): Range {
  return { lo: vec3((axis) => Math.floor(point[axis])), hi: vec3((axis) => Math.ceil(point[axis])) };
}

function contract(
  window: ValueBlock,
  [x, y, z]: readonly Weights[],
  withGradient: boolean,
  out: Float64Array,
): void {
  const { values } = window;
  const { weights, slopes } = z;
  const count = Math.trunc(z.count);
  const start = offsetIn(window, x.first, y.first, z.first);
  const [planeStride, rowStride] = [strideOf(window, 0), strideOf(window, 1)];
  out.fill(0);
  for (let i = 0; i < x.count; i++) {
    let plane = 0;
    let planeByY = 0;
    let planeByZ = 0;
    for (let j = 0; j < y.count; j++) {
      const first = start + i * planeStride + j * rowStride;
      let row = 0;
      if (withGradient) {
        let rowByZ = 0;
        for (let k = 0; k < count; k++) {
          const value = values[first + k];
          row += weights[k] * value;
          rowByZ += slopes[k] * value;
        }
        planeByY += y.slopes[j] * row;
        planeByZ += y.weights[j] * rowByZ;
      } else {
        for (let k = 0; k < count; k++) row += weights[k] * values[first + k];
      }
      plane += y.weights[j] * row;
    }
    out[0] += x.weights[i] * plane;
    out[1] += x.slopes[i] * plane;
    out[2] += x.weights[i] * planeByY;
    out[3] += x.weights[i] * planeByZ;
  }
}
