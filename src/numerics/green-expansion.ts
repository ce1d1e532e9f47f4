/** The expansion of a stencil's lattice Green's function at large distances. */
import { AXES } from '../geometry/vectors.js';
import { bitOf, type Discretisation } from './stencils.js';

/** coefficient·x^2a·y^2b / r^(2·power + 1) */
export interface FarTerm {
  readonly coefficient: number;
  readonly a: number;
  readonly b: number;
  readonly power: number;
}

type Operator = Pick<Discretisation, 'laplacian' | 'spacing'>;

/** Terms down to r^−2·ORDER relative to the first. From 32 steps out, the rest is below 1e-13 of the whole. */
const ORDER: number = 4;

/** A polynomial in kx², ky² and k², by exponents packed in base 32. */
type Polynomial = Map<number, number>;
const pack = (a: number, b: number, c: number): number => (a << 10) | (b << 5) | c;
const unpack = (key: number): [number, number, number] => [key >> 10, (key >> 5) & 31, key & 31];
const degree = (key: number): number => (key >> 10) + ((key >> 5) & 31) + (key & 31);

const factorials: number[] = [1];
function factorial(n: number): number {
  factorials[n] ??= n * factorial(n - 1);
  return factorials[n];
}

function addTo(sum: Polynomial, key: number, value: number): void {
  sum.set(key, (sum.get(key) ?? 0) + value);
}

function multiply(p: Polynomial, q: Polynomial, highestDegree: number): Polynomial {
  const product: Polynomial = new Map();
  // This runs once, in V8's interpreter, where iterators and destructuring cost most of the time.
  p.forEach((x, i) => {
    q.forEach((y, j) => {
      if (degree(i + j) <= highestDegree) addTo(product, i + j, x * y);
    });
  });
  return product;
}

/** The stencil's symbol plus k²: what it has beyond the true Laplacian. */
function excessSymbol({ laplacian, spacing }: Operator): Polynomial {
  const squares: Polynomial[] = [
    new Map([[pack(1, 0, 0), 1]]),
    new Map([[pack(0, 1, 0), 1]]),
    new Map([pack(0, 0, 1), pack(1, 0, 0), pack(0, 1, 0)].map((key, i) => [key, i ? -1 : 1])),
  ];
  const one: Polynomial = new Map([[0, 1]]);
  // δ² = 2cos(hk) − 2
  const differences = AXES.map((axis) => {
    const series: Polynomial = new Map();
    let power = one;
    for (let n = 1; n <= ORDER + 1; n++) {
      power = multiply(power, squares[axis], n);
      for (const [key, value] of power)
        addTo(series, key, (2 * value * (-(spacing[axis] ** 2)) ** n) / factorial(2 * n));
    }
    return series;
  });
  const excess: Polynomial = new Map();
  for (const [term, coefficient] of laplacian.entries()) {
    const factors = differences.filter((_, axis) => term & bitOf(AXES[axis]));
    for (const [key, value] of factors.reduce((p, q) => multiply(p, q, ORDER + 1), one)) {
      if (degree(key) > 1) addTo(excess, key, coefficient * value);
    }
  }
  return excess;
}

/** Adds `scale`·∂x^2a ∂y^2b r^(2n − 1) to `terms`, keyed by the powers of x², y² and 1/r². */
function addDerivative(terms: Polynomial, scale: number, a: number, b: number, n: number): void {
  // For f(s) with s = r²: ∂x^2a f = Σ_i (2a)!/(i!(2a − 2i)!)·(2x)^(2a − 2i)·f^(2a − i).
  const hermite = (order: number, i: number): number =>
    (factorial(2 * order) / (factorial(i) * factorial(2 * order - 2 * i))) * 4 ** (order - i);
  for (let i = 0; i <= a; i++) {
    for (let j = 0; j <= b; j++) {
      const derivatives = 2 * a - i + 2 * b - j;
      let falling = 1;
      for (let m = 0; m < derivatives; m++) falling *= n - 0.5 - m;
      addTo(terms, pack(a - i, b - j, derivatives - n), scale * hermite(a, i) * hermite(b, j) * falling);
    }
  }
}

/**
 * With symbol −k² + E, the transform of G is −Σ E^j/k^(2j + 2). There 1/k^(2n + 2) stands for
 * (−1)^n·r^(2n − 1)/(4π(2n)!) and kx² for −∂x², and terms with no k² below the line are local.
 */
export function farFieldTerms(scheme: Operator): FarTerm[] {
  const volume = scheme.spacing[0] * scheme.spacing[1] * scheme.spacing[2];
  const excess = excessSymbol(scheme);
  const terms: Polynomial = new Map();
  let power: Polynomial = new Map([[0, 1]]);
  for (let j = 0; j <= ORDER; j++) {
    for (const [key, value] of power) {
      const [a, b, c] = unpack(key);
      const n = j - c;
      // What is left of terms that cancel, as most do on cubic cells, would only lengthen the sum.
      if (n < 0 || Math.abs(value) < 1e-14) continue;
      addDerivative(
        terms,
        (-volume * value * (-1) ** (n + a + b)) / (4 * Math.PI * factorial(2 * n)),
        a,
        b,
        n,
      );
    }
    power = multiply(power, excess, j + 1 + ORDER);
  }
  return [...terms].map(([key, coefficient]) => {
    const [a, b, power] = unpack(key);
    return { coefficient, a, b, power };
  });
}
