/** Weights on consecutive samples along one axis, from index `first`. */
export interface Row {
  readonly first: number;
  readonly count: number;
  readonly weights: Float64Array;
}

/** A row for the value, and one for the slope. */
export interface Weights extends Row {
  readonly slopes: Float64Array;
}

/** The widths of the Lagrange stencils about a sample. */
export interface Widths {
  /** Samples on each side, where there is room. A multiple of 5. */
  readonly half: number;
  /** The fewest samples: nearer to an edge than half of this, the stencil shifts inward. */
  readonly edge: number;
}

export const STANDARD_WIDTHS: Widths = { half: 5, edge: 9 };
export const SPECTRAL_WIDTHS: Widths = { half: 15, edge: 13 };

const MAX_COUNT = 2 * SPECTRAL_WIDTHS.half + 2;
const INVERSE_FACTORIALS = new Float64Array(MAX_COUNT).fill(1);
for (let n = 1; n < MAX_COUNT; n++) INVERSE_FACTORIALS[n] = INVERSE_FACTORIALS[n - 1] / n;
const products = new Float64Array(MAX_COUNT);
const productSlopes = new Float64Array(MAX_COUNT);
const differences = new Float64Array(MAX_COUNT);

/**
 * Weights for the value and the slope at a fractional index. They blend, linearly, the polynomials about
 * the two nearest samples. So value and slope are both continuous, and at a sample the slope is its
 * centred difference. Away from edges the value is the Lagrange interpolant on 2·half + 2 samples.
 */
export class Differences implements Weights {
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

  /** Uses only samples `lo` to `hi`. Near them, it shifts inward so as to keep `edge` samples. */
  place(at: number, lo: number, hi: number, edge: number = this.widths.edge): this {
    const left = Math.max(lo, Math.min(hi, Math.floor(at)));
    const share = left < hi && at > left ? at - left : 0;
    const fewest = Math.min(edge, hi - lo + 1);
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
 * Weights on the means of cells `lo` to `hi` that give the mean over `width` cells about `at`, or the value
 * there if `width` is 0. They differentiate the interpolant of the running sum, which is exact on the faces.
 */
export function averageRow(at: number, width: number, lo: number, hi: number, widths: Widths): Row {
  // Face n is the lower one of cell n.
  const [below, above] = [-0.5, 0.5].map((side) =>
    new Differences(widths).place(at + 0.5 + side * width, lo, hi + 1),
  );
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

/** A shorter stencil must promise to be this many times better. */
const SHORTENING_GAIN = 4;
const terms = new Float64Array(MAX_COUNT);

/**
 * How many of the `count` samples from an edge inward a one-sided stencil should use. Its error is a term
 * of Newton's series, the k-th difference over k. On smooth data the terms fall and it uses them all. Near
 * a sharp peak they rise again, and the long stencil would be wrong by many times the field.
 */
export function edgeWidth(values: Float64Array, start: number, stride: number, count: number): number {
  if (count < 5) return count;
  for (let n = 0; n < count; n++) differences[n] = values[start + n * stride];
  for (let order = 1; order < count; order++) {
    for (let n = 0; n < count - order; n++) differences[n] = differences[n + 1] - differences[n];
    terms[order] = Math.abs(differences[0]) / order;
  }
  let best = count;
  // Two terms stand for each error, since one may pass through zero.
  let least = Math.max(terms[count - 2], terms[count - 1]) / SHORTENING_GAIN;
  for (let width = 3; width < count; width += 2) {
    const error = Math.max(terms[width - 1], terms[width]);
    if (error >= least) continue;
    best = width;
    least = error;
  }
  return best;
}
