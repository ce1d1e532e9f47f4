/**
 * Piecewise polynomials along one axis. A radial function is interpolated on panels that grow away from zero, so
 * it takes a few hundred nodes whatever the number of samples and the aspect ratio. What a kernel does to the
 * function along that axis, it then does exactly to each node's polynomial.
 */
import {
  cardinalCoefficients,
  gaussRule,
  legendre,
  legendreMeans,
  sphericalBessel,
} from '../../numerics/polynomials.js';

/** How an offset of n ≥ 0 samples reads a function f that is even or odd. */
type Reading =
  /** f(n), at each whole number from `lo` to below `hi`, with no interpolation. */
  | 'samples'
  /** f(n) */
  | 'points'
  /** The integral of f from n − ½ to n + ½. */
  | 'cells'
  /** The integral of f(θ)·cos(nθ)/π, or with the sine if f is odd, from 0 to π. */
  | 'waves';

export interface Panel {
  readonly reading: Reading;
  readonly lo: number;
  readonly hi: number;
  /** The number of nodes. */
  readonly order: number;
}

/** Interpolation errors fall as e^(−DECAY), and then by a constant that brings them to rounding. */
const DECAY: number = 32;
const GROWTH: number = 3;

const orderFor = (ellipse: number): number => Math.ceil(DECAY / Math.log(ellipse));

/** The order for a function that is bounded within `angle` of the positive axis, from Bernstein's ellipse. */
function wedgeOrder(lo: number, hi: number, angle: number): number {
  const minor = Math.sin(angle) * ((2 * Math.sqrt(lo * hi)) / (hi - lo));
  return orderFor(minor + Math.hypot(1, minor));
}

/** The order for Gaussians e^(−((x − c)/width)²) of any centre. They grow as e^(y²/width²) off the axis. */
function gaussianOrder(lo: number, hi: number, width: number): number {
  const w = (hi - lo) / (2 * width);
  let least = Number.POSITIVE_INFINITY;
  for (let log = 1 / 1024; log < 32; log *= 1.2)
    least = Math.min(least, (DECAY + (w * Math.sinh(log)) ** 2) / log);
  return Math.ceil(least) + 1;
}

/** The ends of panels from `lo` to `hi`, all with one ratio. */
function growing(lo: number, hi: number, snap: (end: number) => number = (end) => end): [number, number][] {
  const count = Math.max(0, Math.ceil(Math.log(hi / lo) / Math.log(GROWTH) - 0.2), hi > lo ? 1 : 0);
  const end = (i: number): number => (i === 0 ? lo : i === count ? hi : snap(lo * (hi / lo) ** (i / count)));
  return Array.from({ length: count }, (_, i) => [end(i), end(i + 1)]);
}

/** How smooth a function of distance is along an axis. */
export interface Smoothness {
  /** The sine of the angle between the axis and the plane of the other two. */
  readonly sine: number;
  /** In units of the axis: the narrowest Gaussian of a mixture, or the least distance to a singularity. */
  readonly width: number;
}

function mixtureOrder(lo: number, hi: number, { sine, width }: Smoothness): number {
  // Within this angle the squared distance keeps a positive real part, so no Gaussian grows.
  return Math.min(wedgeOrder(lo, hi, Math.atan(sine)), gaussianOrder(lo, hi, width));
}

/** For the Fourier integral of a mixture of Gaussians. */
export function wavePanels(smoothness: Smoothness): Panel[] {
  // One panel is cheapest for as long as the narrowest Gaussian allows.
  const first = Math.min(Math.PI, (8 * smoothness.width) / smoothness.sine ** 0.5);
  return [[0, first], ...growing(first, Math.PI)].map(([lo, hi]) => ({
    reading: 'waves',
    lo,
    hi,
    order: mixtureOrder(lo, hi, smoothness),
  }));
}

/** For the values of a mixture of Gaussians at `count` whole numbers. */
export function pointPanels(count: number, smoothness: Smoothness): Panel[] {
  const first = Math.min(count, Math.max(24, Math.floor(6 * smoothness.width)));
  return [[0, first], ...growing(first, count, Math.round)].map(([lo, hi]) => {
    const order = mixtureOrder(lo, hi, smoothness);
    return order < hi - lo
      ? { reading: 'points', lo, hi, order }
      : { reading: 'samples', lo, hi, order: hi - lo };
  });
}

/** For integrals over the first half cell of a function with a singularity. Quadrature needs half the nodes. */
export function halfCellPanels({ sine, width }: Smoothness): Panel[] {
  const first = Math.min(0.5, width);
  const minor = (2 * width) / first;
  return [[0, first], ...growing(first, 0.5)].map(([lo, hi]) => {
    const order = lo === 0 ? orderFor(minor + Math.hypot(1, minor)) : wedgeOrder(lo, hi, Math.asin(sine));
    return { reading: 'cells', lo, hi, order: Math.ceil(order / 2) + 1 };
  });
}

/** The same for `count` cells. */
export function cellPanels(count: number, smoothness: Smoothness): Panel[] {
  const panel = ([lo, hi]: number[]): Panel => {
    const order = wedgeOrder(lo, hi, Math.asin(smoothness.sine));
    return { reading: 'cells', lo, hi, order: hi - lo > 1 ? order : Math.ceil(order / 2) + 1 };
  };
  const outer = count > 1 ? [[0.5, 1.5], ...growing(1.5, count - 0.5, (end) => Math.floor(end) + 0.5)] : [];
  return [...halfCellPanels(smoothness), ...outer.map(panel)];
}

export const nodeCount = (panels: readonly Panel[]): number =>
  panels.reduce((sum, { order }) => sum + order, 0);

export function nodesOf(panels: readonly Panel[]): Float64Array {
  return Float64Array.from(
    panels.flatMap(({ reading, lo, hi, order }) =>
      reading === 'samples'
        ? Array.from({ length: order }, (_, i) => lo + i)
        : Array.from(gaussRule(order).nodes, (x) => lo + ((hi - lo) * (1 + x)) / 2),
    ),
  );
}

/** The weights of the Gauss rule at `nodesOf`. */
export function weightsOf(panels: readonly Panel[]): Float64Array {
  return Float64Array.from(
    panels.flatMap(({ lo, hi, order }) => Array.from(gaussRule(order).weights, (w) => ((hi - lo) * w) / 2)),
  );
}

/** What offset n reads of each Legendre polynomial on a panel, or nothing if the panel is out of its sight. */
function readLegendre({ reading, lo, hi, order }: Panel, n: number, odd: boolean): Float64Array | undefined {
  const [centre, reach] = [(lo + hi) / 2, (hi - lo) / 2];
  if (reading === 'waves') {
    const [cos, sin] = [Math.cos(n * centre), Math.sin(n * centre)];
    const phases = odd ? [sin, cos, -sin, -cos] : [cos, -sin, -cos, sin];
    return sphericalBessel(order, n * reach).map((j, l) => ((2 * reach) / Math.PI) * j * phases[l % 4]);
  }
  if (reading === 'points') return n >= lo && n < hi ? legendre(order, (n - centre) / reach) : undefined;
  const [from, to] = [Math.max(lo, n - 0.5), Math.min(hi, n + 0.5)];
  if (from >= to) return undefined;
  // Half of cell 0 lies below zero.
  const length = (to - from) * (n === 0 ? 2 : 1);
  const means = legendreMeans(order, ((from + to) / 2 - centre) / reach, (to - from) / (2 * reach));
  return means.map((mean) => mean * length);
}

/** Writes to row n of a zeroed sheet the weight of each node of a panel in what offset n reads, for n < `count`. */
export function writeReadings(
  panel: Panel,
  count: number,
  odd: boolean,
  sheet: Float64Array,
  pitch: number,
): void {
  const { reading, lo, order } = panel;
  if (reading === 'samples') {
    for (let q = 0; q < order; q++) sheet[(lo + q) * pitch + q] = 1;
    return;
  }
  const cardinals = cardinalCoefficients(order);
  for (let n = 0; n < count; n++) {
    const read = readLegendre(panel, n, odd);
    for (let q = 0; read && q < order; q++) {
      const coefficients = cardinals[q];
      let sum = 0;
      for (let l = 0; l < order; l++) sum += coefficients[l] * read[l];
      sheet[n * pitch + q] = sum;
    }
  }
}
