/**
 * The eigenvectors of every even stencil on an axis that is periodic or closed: the Hartley functions cos + sin, or
 * one of the sixteen sine and cosine transforms. They are orthonormal when samples on walls weigh half.
 */
import { type AxisCondition, foldIndex } from '../../geometry/conditions.js';
import {
  type ComplexRows,
  type ComplexTerm,
  cosinesCostLess,
  type Factorisation,
  phased,
  weighted,
} from '../../kernels/factored-transform.js';
import { range } from '../../kernels/loops/strip.js';

type Closed = Extract<AxisCondition, { kind: 'closed' }>;
export type FiniteCondition = Closed | Extract<AxisCondition, { kind: 'periodic' }>;

export interface Basis {
  /** For each mode, its phase step from sample to sample, from −π to π. */
  readonly phases: readonly number[];
  readonly analysis: Factorisation;
  readonly synthesis: Factorisation;
}

/** The number of an entry, and a factor. Nothing stands for zero. */
type Pick = readonly [index: number, factor: number] | undefined;

/** The matrix whose row i is row `outputs[i]` of this one, and whose input j comes from `inputs(j)`. */
function picked(matrix: Factorisation, outputs: readonly Pick[], inputs: (j: number) => Pick): Factorisation {
  return {
    ...matrix,
    before: matrix.before.map((terms) =>
      terms.flatMap((term) => {
        const pick = inputs(term[0]);
        return pick ? [weighted([pick[0], pick[1], 0], term)] : [];
      }),
    ),
    after: outputs.map((pick) =>
      pick ? matrix.after[pick[0]].map((term) => weighted(term, [0, pick[1], 0])) : [],
    ),
  };
}

function transposed({ length, before, after, cosines }: Factorisation, inputs: number): Factorisation {
  const turn = (rows: ComplexRows, count: number): ComplexRows => {
    const turned = range(count).map((): ComplexTerm[] => []);
    for (const [row, terms] of rows.entries())
      for (const [column, re, im] of terms) turned[column].push([row, re, im]);
    return turned;
  };
  return {
    length,
    before: turn(after, length),
    after: turn(before, inputs),
    cosines: cosines && { ...cosines, offsets: [cosines.offsets[1], cosines.offsets[0]] },
  };
}

/** The other mode of the same frequency lies next to each, at its number XOR 1. Those without one come last. */
function periodicBasis(period: number, samples: number): Basis {
  const pairs = range(Math.ceil(period / 2) - 1).flatMap((k) => [k + 1, -k - 1]);
  const frequencies = [...pairs, 0, ...(period % 2 === 0 ? [period / 2] : [])];
  const half = 0.5 / Math.sqrt(period);
  const analysis: Factorisation = {
    length: period,
    before: range(period).map((j) => (j < samples ? [[j, 1, 0]] : [])),
    after: frequencies.map((k) => [
      [(period + k) % period, half, half],
      [(period - k) % period, half, -half],
    ]),
  };
  return {
    phases: frequencies.map((k) => Math.PI * ((2 * k) / period)),
    analysis,
    synthesis: transposed(analysis, samples),
  };
}

/**
 * A closed axis whose low wall is at 0 or −½. Mode k is cos(qu − θ) at the distance u from that wall, with
 * q = π(k + twist)/width, and θ = π/2 if the wall is odd.
 */
class WalledInterval {
  readonly width: number;
  /** ½ between walls of different parities. */
  readonly twist: number;
  readonly samples: number;
  readonly modes: number;
  /** θ, in turns. */
  private readonly lag: number;

  constructor(private readonly walls: Closed) {
    const { low, high } = walls;
    this.width = high.index - low.index;
    this.twist = low.sign === high.sign ? 0 : 0.5;
    this.samples = Math.floor(high.index) + 1;
    this.modes = Math.floor(this.width - this.twist) + 1;
    this.lag = low.sign < 0 ? 0.25 : 0;
  }

  /** ½ on an even wall. A sample on an odd one cancels with its image. */
  weight(j: number): number {
    const wall = [this.walls.low, this.walls.high].find(({ index }) => index === j);
    return wall ? (1 + wall.sign) / 4 : 1;
  }

  /** Σ weight·mode², which is zero for a mode that vanishes on all samples. */
  norm(k: number): number {
    const q = (k + this.twist) / this.width;
    if (q > 0 && q < 1) return this.width / 2;
    return (
      this.width * Math.round(Math.cos(-Math.PI * q * this.walls.low.index - 2 * Math.PI * this.lag) ** 2)
    );
  }

  /** Entry j of the samples continued by their images, times e^(2πi·turn). */
  private continued(j: number, turn: number, factor: number = 1): ComplexTerm[] {
    const [index, sign] = foldIndex(this.walls, j, 0);
    return this.weight(index) > 0 ? [phased(index, turn, sign * factor)] : [];
  }

  /** The frequency −q of a twisted DFT of length `width`. */
  private opposite(k: number): number {
    return (2 * this.width - k - 2 * this.twist) % this.width;
  }

  /**
   * Σ_j weight·mode_k(j)·x_j with one wall on a sample and one between: the DFT of a whole period, whose
   * length is odd. Where that is slow, it is the matrix of cosines itself.
   */
  whole(): Factorisation {
    const { width, twist, lag, samples } = this;
    if (cosinesCostLess(samples, 2 * width)) {
      return {
        length: samples,
        before: range(samples).map((j) => this.continued(j, 0, this.weight(j))),
        after: range(this.modes).map((k) => [[k, 1, 0]]),
        cosines: { width, offsets: [-this.walls.low.index, twist], lag },
      };
    }
    return {
      length: 2 * width,
      before: range(2 * width).map((m) => this.continued(m, (-twist * m) / (2 * width))),
      after: range(this.modes).map((k) => [
        phased(k, lag + ((k + twist) * this.walls.low.index) / (2 * width), 0.5),
      ]),
    };
  }

  /** The same with both walls between samples. Every other entry of a period then has each sample once (Makhoul). */
  staggered(): Factorisation {
    const { width, twist, lag } = this;
    return {
      length: width,
      before: range(width).map((m) => this.continued(2 * m, (-twist * m) / width)),
      after: range(this.modes).map((k) => {
        const turn = lag - (k + twist) / (4 * width);
        return [phased(k % width, turn, 0.5), phased(this.opposite(k), -turn, 0.5)];
      }),
    };
  }

  /**
   * The same with both walls on samples and of one parity (Cooley, Lewis and Welch). The differences of the odd
   * entries have the other parity than the even entries, so one DFT takes both, and dividing by sin q undoes the
   * difference. Where that sine is zero, the sum of the odd entries bypasses the DFT.
   */
  collocated(): Factorisation {
    const { width, lag } = this;
    const { sign } = this.walls.low;
    const before = range(width).map((m) => [
      ...this.continued(2 * m, 0),
      ...this.continued(2 * m + 1, 0),
      ...this.continued(2 * m - 1, 0, -1),
    ]);
    const odd = range(Math.ceil(width / 2)).map(
      (m): ComplexTerm => [2 * m + 1, 2 * this.weight(2 * m + 1), 0],
    );
    return {
      length: width,
      before: sign > 0 ? [...before, odd] : before,
      after: range(this.modes).map((k): ComplexTerm[] => {
        if (k % width === 0)
          return sign > 0 ? [phased(0, 0, 0.5), phased(width, 0, k === 0 ? 0.5 : -0.5)] : [];
        const cosecant = 1 / (8 * Math.sin((Math.PI * Math.min(k, width - k)) / width));
        return [
          weighted([k, 0.25, -cosecant], phased(0, lag)),
          weighted([width - k, sign / 4, sign * cosecant], phased(0, lag)),
        ];
      }),
    };
  }

  /** Σ_j weight·mode_k(j)·x_j, and Σ_k mode_k(j)·c_k. */
  matrices(): [sums: Factorisation, series: Factorisation] {
    const { low, high } = this.walls;
    const all = (count: number): Pick[] => range(count).map((n) => [n, 1]);
    const unweighted = (j: number): Pick => (this.weight(j) > 0 ? [j, 1 / this.weight(j)] : undefined);
    if (low.index < 0 || high.index % 1 !== 0) {
      const sums = this.width % 1 === 0 ? this.staggered() : this.whole();
      return [sums, transposed(picked(sums, all(this.modes), unweighted), this.samples)];
    }
    // With both walls on samples, modes and samples can swap roles.
    if (this.twist === 0) {
      const sums = this.collocated();
      return [sums, picked(sums, all(this.modes), unweighted)];
    }
    const dual = (index: number): Closed['low'] => ({ index, sign: low.sign });
    const series = new WalledInterval({
      kind: 'closed',
      low: dual(-0.5),
      high: dual(this.width - 0.5),
    }).staggered();
    const sums = picked(transposed(series, this.modes), all(this.modes), (j) => [j, this.weight(j)]);
    return [
      sums,
      picked(
        series,
        range(this.samples).map((j) => (this.weight(j) > 0 ? [j, 1] : undefined)),
        (k) => [k, 1],
      ),
    ];
  }
}

/** The grid's samples may stop short of one wall. */
function closedBasis({ low, high }: Closed, samples: number): Basis {
  const first = Math.ceil(low.index);
  const interval = new WalledInterval({
    kind: 'closed',
    low: { ...low, index: low.index - first },
    high: { ...high, index: high.index - first },
  });
  const [sums, series] = interval.matrices();
  const live = range(interval.modes).filter((k) => interval.norm(k) > 0);
  // Samples on odd walls have no mode. Empty ones take their places, so that the transform can work in place.
  const slots = range(interval.samples).map((n): number | undefined => live[n]);
  const unit = (k: number): number => 1 / Math.sqrt(interval.norm(k));
  return {
    phases: slots.map((k) => Math.PI * (k === undefined ? 1 : (k + interval.twist) / interval.width)),
    analysis: picked(
      sums,
      slots.map((k) => (k === undefined ? k : [k, unit(k)])),
      (j) => (j + first >= 0 && j + first < samples ? [j + first, 1] : undefined),
    ),
    synthesis: picked(
      series,
      range(samples).map((j) => [j - first, 1]),
      (k) => (interval.norm(k) > 0 ? [k - live[0], unit(k)] : undefined),
    ),
  };
}

/** How many modes `basisOf` gives. */
export function modeCount(condition: FiniteCondition): number {
  if (condition.kind === 'periodic') return condition.period;
  return Math.floor(condition.high.index) - Math.ceil(condition.low.index) + 1;
}

/** For the samples 0 to `samples` − 1. The rest of the period, or of the room between the walls, holds zeros. */
export function basisOf(condition: FiniteCondition, samples: number): Basis {
  return condition.kind === 'periodic'
    ? periodicBasis(condition.period, samples)
    : closedBasis(condition, samples);
}
