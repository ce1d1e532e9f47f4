/**
 * The split of exp(−κr)/r into a smooth part S, which equals it beyond a cutoff, and the rest. Lengths are in units
 * of the cutoff. With the Kaiser–Bessel bump ψ(t) = I₀(c·√(1 − t²)) on [−1, 1],
 *
 *     r·S(r) = ψ ∗ (sign(r)·exp(−κ|r|)) / ψ̂(iκ),      Ŝ(k) = 4π/(k² + κ²) · ψ̂(k)/ψ̂(iκ).
 *
 * ψ̂ has fallen by exp(−c) at k = c, so S needs no shorter waves than that.
 */
import { Chebyshev, chebyshevNodes } from '../../numerics/chebyshev.js';
import { integral } from '../../numerics/polynomials.js';

/** The Chebyshev nodes at which S is sampled: more than any degree that is asked for. */
const SAMPLES: number = 32;
/** With a cutoff of more screening lengths than this, S is below any tolerance and is left out. */
const MOST_SCREENING: number = 60;

/** sinh(x)/x, for x² of either sign. */
function sinhRatio(square: number): number {
  const x = Math.sqrt(Math.abs(square));
  return x === 0 ? 1 : (square > 0 ? Math.sinh(x) : Math.sin(x)) / x;
}

export class Splitting {
  /** 1/ψ̂(iκ) */
  private readonly norm: number;

  constructor(
    private readonly bandwidth: number,
    private readonly screening: number,
  ) {
    this.norm = screening > MOST_SCREENING ? 0 : 0.5 / sinhRatio(bandwidth ** 2 + screening ** 2);
  }

  get isNegligible(): boolean {
    return this.norm === 0;
  }

  private bump(t: number): number {
    const quarter = (this.bandwidth ** 2 * (1 - t * t)) / 4;
    let sum = 1;
    for (let n = 1, term = 1; term > 1e-17 * sum; n++) {
      term *= quarter / (n * n);
      sum += term;
    }
    return sum * this.norm;
  }

  /** ψ̂(k)/ψ̂(iκ), from k². */
  filter(square: number): number {
    return 2 * this.norm * sinhRatio(this.bandwidth ** 2 - square);
  }

  /** The integral over all space of exp(−κr)/r − S. Its spectrum at zero would cancel. */
  remainder(): number {
    const { screening } = this;
    if (this.isNegligible) return (4 * Math.PI) / screening ** 2;
    return 4 * Math.PI * integral(0, 1, (t) => this.bump(t) * (t * sinhRatio((screening * t) ** 2 / 4)) ** 2);
  }

  /** S(r), for r above zero and up to 1. */
  smooth(r: number): number {
    const { screening } = this;
    const inner = integral(0, r, (t) => this.bump(t) * Math.cosh(screening * t));
    const outer = screening === 0 ? 0 : integral(r, 1, (t) => this.bump(t) * Math.exp(-screening * t));
    return (2 * (inner * Math.exp(-screening * r) - outer * Math.sinh(screening * r))) / r;
  }

  /** S as a polynomial in t = 2r² − 1, highest power first. The series is cut in its derivative, which is harder. */
  polynomial(degree: number): number[] {
    if (this.isNegligible) return [0, 0];
    const values = Float64Array.from(chebyshevNodes(SAMPLES), (t) => this.smooth(Math.sqrt((1 + t) / 2)));
    const series = new Chebyshev(values, [SAMPLES, 1, 1]).coefficients;
    const slopes = new Array<number>(SAMPLES + 1).fill(0);
    for (let n = SAMPLES - 1; n > 0; n--) slopes[n - 1] = slopes[n + 1] + 2 * n * series[n];
    slopes.fill(0, degree);
    const powers = new Array<number>(degree + 1).fill(0);
    let [before, current] = [[1], [0, 1]];
    powers[0] = series[0];
    for (let n = 1; n <= degree; n++) {
      const coefficient = (slopes[n - 1] - slopes[n + 1]) / (2 * n);
      for (const [power, factor] of current.entries()) powers[power] += coefficient * factor;
      const lower = before;
      [before, current] = [current, [0, ...current].map((factor, power) => 2 * factor - (lower[power] ?? 0))];
    }
    return powers.reverse();
  }
}
