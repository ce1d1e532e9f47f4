/**
 * Samples a costly, mostly smooth function on every box of a grid or hierarchy. Space is halved until a
 * polynomial fits, so the number of calls depends on the function and not on the number of samples.
 */

import type { SampleGeometry } from '../../evaluate/lattice.js';
import type { SampleLevel } from '../../evaluate/levels.js';
import { type Box, boundingBox, minus, shapeOf, totalVolume, withRange } from '../../geometry/box.js';
import type { Vec3 } from '../../geometry/types.js';
import { AXES, type Axis, pointCount, vec3 } from '../../geometry/vectors.js';
import { copyBetween } from '../../kernels/array-blocks.js';
import { denseStrides, shifted } from '../../kernels/machine.js';
import { Chebyshev, chebyshevNodes } from '../../numerics/chebyshev.js';
import type { BoxValues } from '../../problem/box-values.js';

const FIRST_ORDER: number = 5;
const LAST_ORDER: number = 20;
/** A fit may fail, so it is tried only where it would save this many times its cost. */
const LEAST_GAIN: number = 4;

/** Some samples of one box, in the indices of its level. */
interface BoxPart extends Box {
  readonly level: SampleLevel;
  /** The box's place in its level. */
  readonly box: number;
}

export class SmoothSampling {
  /**
   * `evaluate` gives, for each xyz triple, one value for each of `results`. The error is about `tolerance`
   * times the larger of `scale` and the values met.
   */
  constructor(
    private readonly lattice: SampleGeometry,
    private readonly evaluate: (points: Float64Array) => Float64Array,
    private readonly results: readonly BoxValues[],
    private readonly tolerance: number,
    private scale: number,
  ) {}

  /** Does the work piece by piece, and yields the share that is done. */
  *run(): Generator<number> {
    const parts = this.lattice.levels.flatMap((level) =>
      level.boxes.map(({ lo, hi }, box): BoxPart => ({ lo, hi, level, box })),
    );
    let done = 0;
    const all = totalVolume(parts);
    for (const filled of this.fill(parts, [FIRST_ORDER, FIRST_ORDER, FIRST_ORDER])) {
      done += filled;
      yield done / all;
    }
  }

  /** Yields the number of samples that each step has filled. */
  private *fill(parts: readonly BoxPart[], wanted: Vec3): Generator<number> {
    // From the first sample to the last, in base coordinates.
    const region = boundingBox(
      parts.map(({ level, lo, hi }) => ({
        lo: vec3((axis) => this.baseOf(level, lo[axis])),
        hi: vec3((axis) => this.baseOf(level, hi[axis] - 1)),
      })),
    );
    const middle = vec3((axis) => (region.lo[axis] + region.hi[axis]) / 2);
    const radius = vec3((axis) => (region.hi[axis] - region.lo[axis]) / 2);
    const orders = vec3((axis) => (radius[axis] > 0 ? wanted[axis] : 1));
    const count = totalVolume(parts);
    if (count <= LEAST_GAIN * pointCount(orders)) {
      for (const part of parts) this.store(part, this.valuesAt(this.coordinatesOf(part)));
      yield count;
      return;
    }
    const nodes = AXES.map((axis) =>
      chebyshevNodes(orders[axis]).map((x) => middle[axis] + radius[axis] * x),
    );
    const fits = this.valuesAt(nodes).map((values) => new Chebyshev(values, orders));
    const tails = fits.map((fit) => fit.tails());
    const excess = vec3(
      (axis) => Math.max(...tails.map((tail) => tail[axis])) / (this.tolerance * this.scale),
    );
    const failing = AXES.filter((axis) => excess[axis] > 1);
    if (failing.length === 0) {
      for (const part of parts) {
        const within = this.coordinatesOf(part).map((list, axis) =>
          list.map((x) => (radius[axis] > 0 ? (x - middle[axis]) / radius[axis] : 0)),
        );
        this.store(
          part,
          fits.map((fit) => fit.at(within)),
        );
      }
      yield count;
      return;
    }
    yield 0;
    // Coefficients fall geometrically, from `scale` at degree 0.
    const needed = vec3((axis) => {
      if (!failing.includes(axis)) return wanted[axis];
      const rate = Math.min(Math.log(excess[axis] * this.tolerance), -1e-3) / (orders[axis] - 2);
      return Math.max(orders[axis] + 2, Math.ceil(Math.log(this.tolerance) / rate) + 3);
    });
    const tooLong = failing.filter((axis) => needed[axis] > LAST_ORDER);
    if (tooLong.length === 0) return yield* this.fill(parts, needed);
    const length = (axis: Axis): number => radius[axis] * this.lattice.stepLengths[axis];
    const axis = tooLong.reduce((longest, next) => (length(next) > length(longest) ? next : longest));
    for (const half of this.halves(parts, axis, middle[axis]))
      yield* this.fill(half, [FIRST_ORDER, FIRST_ORDER, FIRST_ORDER]);
  }

  private halves(parts: readonly BoxPart[], axis: Axis, middle: number): BoxPart[][] {
    const halves: BoxPart[][] = [[], []];
    for (const part of parts) {
      const [lo, hi] = [part.lo[axis], part.hi[axis]];
      const cut = Math.floor(this.lattice.refine(middle, part.level.ratio)) + 1;
      if (lo < cut) halves[0].push({ ...part, ...withRange(part, axis, lo, Math.min(hi, cut)) });
      if (hi > cut) halves[1].push({ ...part, ...withRange(part, axis, Math.max(lo, cut), hi) });
    }
    return halves;
  }

  private baseOf(level: SampleLevel, index: number): number {
    return this.lattice.refine(index, 1 / level.ratio);
  }

  private coordinatesOf(part: BoxPart): number[][] {
    return AXES.map((axis) =>
      Array.from({ length: shapeOf(part)[axis] }, (_, n) => this.baseOf(part.level, part.lo[axis] + n)),
    );
  }

  /** Each component at the products of three lists of base coordinates. */
  private valuesAt([xs, ys, zs]: readonly (readonly number[])[]): Float64Array[] {
    const { lattice, results } = this;
    const count = xs.length * ys.length * zs.length;
    const points = new Float64Array(3 * count);
    let n = 0;
    for (const x of xs)
      for (const y of ys)
        for (const z of zs) points.set(lattice.positionOf(lattice.levels[0], [x, y, z]), 3 * n++);
    const values = this.evaluate(points);
    this.scale = values.reduce((most, value) => Math.max(most, Math.abs(value)), this.scale);
    return results.map((_, component) =>
      new Float64Array(count).map((_, m) => values[m * results.length + component]),
    );
  }

  private store(part: BoxPart, components: readonly Float64Array[]): void {
    const { level, box } = part;
    const [whole, shape] = [level.boxes[box], shapeOf(part)];
    const target = shifted({ at: 0, strides: denseStrides(shapeOf(whole)) }, minus(part.lo, whole.lo));
    const source = { at: 0, strides: denseStrides(shape) };
    for (const [n, values] of components.entries())
      copyBetween(this.results[n][level.firstId + box], target, values, source, shape);
  }
}
