import { AXES, type Axis, type Steps } from '../geometry/vectors.js';
import type { BoxValues } from '../problem/box-values.js';
import { type Face, facesOf, HALF, OUTER_STEPS, weightsAcross } from './faces.js';
import { overlaps, type Range, withSpan } from './ranges.js';
import { Sampler } from './sampler.js';
import { Differences, edgeWidth, STANDARD_WIDTHS, type Widths } from './stencil.js';
import {
  copyCommon,
  emptyWindow,
  lengthOf,
  offsetIn,
  rowsAlong,
  strideOf,
  type ValueBlock,
  windowOf,
} from './window.js';

/** Fills `field` with the x, y and z components of −∇φ at every sample. */
export function sampleField(potential: Sampler, field: readonly BoxValues[]): void {
  const { lattice, widths } = potential;
  const { levels, duals } = lattice;
  const aligned = AXES.every((a) => AXES.every((b) => a === b || duals[a][b] === 0));
  const differences = new BoxDifferences(widths);
  levels.forEach((level, depth) => {
    potential.gather(depth, level.boxes, (range, room, boxes) => {
      const limits = potential.limits(depth, room);
      for (const axis of AXES) {
        const [lo, hi] = [limits.lo[axis], limits.hi[axis]];
        const first = Math.max(lo, Math.min(range.lo[axis] - widths.half, hi - widths.edge + 1));
        const last = Math.min(hi, Math.max(range.hi[axis] + widths.half, lo + widths.edge - 1));
        const from = potential.read(depth, withSpan(range, axis, first, last), room);
        const to = boxes.length === 1 ? windowOf(boxes[0], field[axis]) : emptyWindow(range);
        differences.apply(from, to, axis, limits, -level.ratio[axis] * (aligned ? duals[axis][axis] : 1));
        if (boxes.length > 1) for (const box of boxes) copyCommon(to, windowOf(box, field[axis]));
      }
      if (!aligned) for (const { id } of boxes) toCartesian(duals, field[0][id], field[1][id], field[2][id]);
    });
  });
  for (let depth = 1; depth < levels.length; depth++)
    for (const face of facesOf(lattice, depth)) differentiateAcross(potential, face, field[face.axis]);
  // Under finer boxes the potential need not be resolved by the coarse spacing.
  for (const component of field) {
    const sampler = new Sampler(lattice, component, STANDARD_WIDTHS);
    for (let depth = levels.length - 2; depth >= 0; depth--) {
      sampler.replaceCovered(depth, (part, room) => sampler.resample(depth + 1, depth, part, room));
    }
  }
}

/** Takes the component along a face's axis again, on both sides of the face. Hierarchies have no skewed axes. */
function differentiateAcross(
  potential: Sampler,
  face: Face & { readonly layer: Range },
  component: BoxValues,
): void {
  const { lattice } = potential;
  const { depth, axis, outward, last, layer, thickness } = face;
  const [coarse, fine] = [lattice.levels[depth - 1], lattice.levels[depth]];
  const span = (from: number, to: number): Range =>
    withSpan(layer, axis, Math.min(from, to), Math.max(from, to));
  const ratio = fine.ratio[axis] / coarse.ratio[axis];
  const zones = [
    lattice.within(span(last + outward, last + outward * OUTER_STEPS * ratio), fine, coarse),
    span(last, last - outward * (Math.min(HALF, Math.ceil(thickness / 2)) - 1)),
  ];
  const room = lattice.roomAround(lattice.around(layer, fine, lattice.levels[0]), 2 * potential.widths.half);
  const scale = -fine.ratio[axis] * lattice.duals[axis][axis];
  for (const [side, zone] of zones.entries()) {
    const rows = rowsAlong(zone, axis, (index) =>
      weightsAcross(
        lattice,
        face,
        side ? index : lattice.refine(index, ratio),
        potential.limits(depth - 1, room),
      ),
    );
    if (!overlaps(zone, zone) || rows.includes(undefined)) continue;
    const [sum, other] = [0, 1].map((source) =>
      potential.resample(depth - 1 + source, depth - 1 + side, zone, room, (along, index) => {
        const row = along === axis ? rows[index - zone.lo[axis]]?.[source] : undefined;
        return row && { ...row, weights: row.slopes };
      }),
    );
    for (let n = 0; n < sum.values.length; n++) sum.values[n] = scale * (sum.values[n] + other.values[n]);
    for (const box of lattice.levels[depth - 1 + side].search.meeting(zone))
      copyCommon(sum, windowOf(box, component));
  }
}

function toCartesian([a, b, c]: Steps, x: Float64Array, y: Float64Array, z: Float64Array): void {
  for (let n = 0; n < x.length; n++) {
    const u = x[n];
    const v = y[n];
    const w = z[n];
    x[n] = u * a[0] + v * b[0] + w * c[0];
    y[n] = u * a[1] + v * b[1] + w * c[1];
    z[n] = u * a[2] + v * b[2] + w * c[2];
  }
}

/** The slopes of `Differences` at whole indices, over a whole box. */
class BoxDifferences {
  private readonly widths: Widths;
  /** The weight of φ(n + m) − φ(n − m), from m = 1. */
  private readonly centred: Float64Array;

  constructor(widths: Widths) {
    this.widths = widths;
    this.centred = new Differences(widths).place(0, -Infinity, Infinity).slopes.subarray(widths.half + 1);
  }

  apply(from: ValueBlock, to: ValueBlock, axis: Axis, limits: Range, scale: number): void {
    const { half } = this.widths;
    const [lo, hi] = [limits.lo[axis], limits.hi[axis]];
    const span = (first: number, last: number): Range =>
      withSpan(to, axis, Math.max(first, to.lo[axis]), Math.min(last, to.hi[axis]));
    const middle = Math.floor((lo + hi) / 2);
    for (let first = 0; first < half; first += 5) {
      this.addFiveCentred(from, to, span(lo + half, hi - half), strideOf(from, axis), first, scale);
    }
    this.nearEnd(from, to, span(lo, Math.min(lo + half - 1, middle)), axis, limits, 1, scale);
    this.nearEnd(from, to, span(Math.max(hi - half, middle) + 1, hi), axis, limits, -1, scale);
  }

  private addFiveCentred(
    from: ValueBlock,
    to: ValueBlock,
    part: Range,
    stride: number,
    first: number,
    scale: number,
  ): void {
    const [source, target] = [from.values, to.values];
    const { centred } = this;
    const w1 = scale * centred[first];
    const w2 = scale * centred[first + 1];
    const w3 = scale * centred[first + 2];
    const w4 = scale * centred[first + 3];
    const w5 = scale * centred[first + 4];
    const s1 = (first + 1) * stride;
    const s2 = s1 + stride;
    const s3 = s2 + stride;
    const s4 = s3 + stride;
    const s5 = s4 + stride;
    const length = lengthOf(part, 2);
    for (let i = part.lo[0]; i <= part.hi[0]; i++) {
      for (let j = part.lo[1]; j <= part.hi[1]; j++) {
        const read = offsetIn(from, i, j, part.lo[2]);
        const write = offsetIn(to, i, j, part.lo[2]);
        for (let k = 0; k < length; k++) {
          const n = read + k;
          // The first pass only writes: reading a fresh page first would fault it twice.
          target[write + k] =
            (first > 0 ? target[write + k] : 0) +
            w1 * (source[n + s1] - source[n - s1]) +
            w2 * (source[n + s2] - source[n - s2]) +
            w3 * (source[n + s3] - source[n - s3]) +
            w4 * (source[n + s4] - source[n - s4]) +
            w5 * (source[n + s5] - source[n - s5]);
        }
      }
    }
  }

  private nearEnd(
    from: ValueBlock,
    to: ValueBlock,
    part: Range,
    axis: Axis,
    limits: Range,
    inward: 1 | -1,
    scale: number,
  ): void {
    const [first, last] = [part.lo[axis], part.hi[axis]];
    if (first > last) return;
    const { edge } = this.widths;
    const [lo, hi] = [limits.lo[axis], limits.hi[axis]];
    const end = inward > 0 ? lo : hi;
    const available = Math.min(edge, hi - lo + 1);
    const shifts = Math.min(Math.abs(first - end), Math.abs(last - end)) < edge >> 1;
    const byWidth: Differences[][] = [];
    const place = (width: number): Differences[] => {
      byWidth[width] = Array.from({ length: last - first + 1 }, (_, n) =>
        new Differences(this.widths).place(first + n, lo, hi, width),
      );
      return byWidth[width];
    };
    const [source, target] = [from.values, to.values];
    const [readStride, writeStride] = [strideOf(from, axis), strideOf(to, axis)];
    const face = withSpan(part, axis, first, first);
    for (let i = face.lo[0]; i <= face.hi[0]; i++) {
      for (let j = face.lo[1]; j <= face.hi[1]; j++) {
        for (let k = face.lo[2]; k <= face.hi[2]; k++) {
          const read = offsetIn(from, i, j, k);
          const write = offsetIn(to, i, j, k);
          const start = read + Math.trunc(end - first) * readStride;
          const width = shifts ? edgeWidth(source, start, inward * readStride, available) : available;
          const stencils = byWidth[width] ?? place(width);
          for (let n = 0; n < stencils.length; n++) {
            const { slopes, count } = stencils[n];
            const at = read + Math.trunc(stencils[n].first - first) * readStride;
            let sum = 0;
            for (let m = 0; m < count; m++) sum += slopes[m] * source[at + m * readStride];
            target[write + n * writeStride] = scale * sum;
          }
        }
      }
    }
  }
}
