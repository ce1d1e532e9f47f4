/** Stencils along one axis of a lattice. */
import type { Axis } from '../geometry/vectors.js';
import type { SampleLevels } from './levels.js';

/** Weights on consecutive samples, from index `first`. */
export interface WeightRow {
  readonly first: number;
  readonly count: number;
  readonly weights: Float64Array;
}

/** The layers that are filled in around a level's own samples: the reach of the standard interpolant. */
export const GHOSTS: number = 6;

/** The widths of the Lagrange stencils about a sample. */
export interface Widths {
  /** Samples on each side, where there is room. */
  readonly half: number;
  /** The samples of a one-sided polynomial. */
  readonly edge: number;
}

export const STANDARD_WIDTHS: Widths = { half: 5, edge: 9 };
export const SPECTRAL_WIDTHS: Widths = { half: 15, edge: 13 };

const MAX_COUNT = 2 * SPECTRAL_WIDTHS.half + 2;
const INVERSE_FACTORIALS = new Float64Array(MAX_COUNT).fill(1);
for (let n = 1; n < MAX_COUNT; n++) INVERSE_FACTORIALS[n] = INVERSE_FACTORIALS[n - 1] / n;
const products = new Float64Array(MAX_COUNT);
const productSlopes = new Float64Array(MAX_COUNT);

/**
 * Weights for the value and the slope at a fractional index. They blend, linearly, the polynomials about
 * the two nearest samples. So value and slope are both continuous, and at a sample the slope is its
 * centred difference. Away from edges the value is the Lagrange interpolant on 2·half + 2 samples.
 * Even spacing makes its cost linear in their number, where that of `lagrangeBasis` is quadratic.
 */
export class Differences implements WeightRow {
  first: number = 0;
  count: number = 0;
  readonly weights: Float64Array;
  readonly slopes: Float64Array;
  private readonly widths: Widths;

  constructor(widths: Widths) {
    this.widths = widths;
    this.weights = new Float64Array(2 * widths.half + 2);
    this.slopes = new Float64Array(2 * widths.half + 2);
  }

  /** Uses only samples `lo` to `hi`. Near them, it shifts inward so as to keep `widths.edge` of them. */
  place(at: number, lo: number = -Infinity, hi: number = Infinity): this {
    const left = Math.max(lo, Math.min(hi, Math.floor(at)));
    const share = left < hi && at > left ? at - left : 0;
    const fewest = Math.min(this.widths.edge, hi - lo + 1);
    this.weights.fill(0);
    this.slopes.fill(0);
    this.count = 0;
    for (let centre = left; centre <= (share > 0 ? left + 1 : left); centre++) {
      const count = Math.max(fewest, 2 * Math.min(this.widths.half, centre - lo, hi - centre) + 1);
      const first = Math.max(lo, Math.min(centre - (count >> 1), hi - count + 1));
      if (centre === left) this.first = first;
      this.addPolynomial(at, first, count, centre === left ? 1 - share : share);
    }
    return this;
  }

  private addPolynomial(at: number, first: number, count: number, share: number): void {
    const offset = first - this.first;
    const x = at - first;
    let product = 1;
    let slope = 0;
    for (let n = 0; n < count; n++) {
      products[n] = product;
      productSlopes[n] = slope;
      slope = slope * (x - n) + product;
      product *= x - n;
    }
    product = share;
    slope = 0;
    for (let n = count - 1; n >= 0; n--) {
      const scale = INVERSE_FACTORIALS[n] * INVERSE_FACTORIALS[count - 1 - n];
      this.weights[offset + n] += scale * products[n] * product;
      this.slopes[offset + n] += scale * (productSlopes[n] * product + products[n] * slope);
      slope = slope * (n - x) - product;
      product *= n - x;
    }
    this.count = Math.max(this.count, offset + count);
  }
}

/**
 * Weights on the means of cells that give the mean over `width` cells about `at`, or the value
 * there if `width` is 0. They differentiate the interpolant of the running sum, which is exact on the faces.
 */
export function averageRow(at: number, width: number, widths: Widths): WeightRow {
  // Face n is the lower one of cell n.
  const [below, above] = [-0.5, 0.5].map((side) => new Differences(widths).place(at + 0.5 + side * width));
  const first = below.first;
  const count = above.first + above.count - 1 - first;
  const weights = new Float64Array(count);
  for (let n = count, sum = 0; n > 0; n--) {
    const upper = above.weights[first + n - above.first] ?? 0;
    sum += width === 0 ? below.slopes[n] : (upper - (below.weights[n] ?? 0)) / width;
    weights[n - 1] = sum;
  }
  return { first, count, weights };
}

/** The weights of the difference of this order on consecutive samples. The first is 1. */
export function forwardDifference(order: number): number[] {
  const weights = [1];
  for (let p = 0; p < order; p++) weights.push((-weights[p] * (order - p)) / (p + 1));
  return weights;
}

const slopesByHalf: Float64Array[] = [];

/** The weights of φ(n + m) − φ(n − m) in a centred slope, from m = 1 to `half`. */
export function centredSlopes(half: number): Float64Array {
  slopesByHalf[half] ??= new Differences({ half, edge: 1 }).place(0).slopes.slice(half + 1, 2 * half + 1);
  return slopesByHalf[half];
}

/** How wide centred stencils are. Near an open side they narrow, so as to stay on the ghosts that can be trusted. */
export class StencilWidths {
  /**
   * `half` is the samples on each side where there is room. `isSharp` tells of a side near which the potential itself
   * has a step: a wide stencil would ring there, so it takes only one ghost.
   */
  constructor(
    private readonly lattice: SampleLevels,
    readonly half: number,
    private readonly isSharp: (axis: Axis, outward: number) => boolean,
  ) {}

  /** At an index of the base level. Finer levels do not narrow. */
  halfAt(axis: Axis, index: number): number {
    const end = this.lattice.bounds.hi[axis] - 1;
    return Math.min(this.allowed(axis, -1, index), this.allowed(axis, 1, end - index));
  }

  private allowed(axis: Axis, outward: number, distance: number): number {
    if (distance >= this.half - 1 || !this.lattice.needsGhosts(axis, outward)) return this.half;
    const ghosts = this.isSharp(axis, outward) ? 1 : STANDARD_WIDTHS.half;
    return Math.min(this.half, Math.max(0, distance) + ghosts);
  }
}
