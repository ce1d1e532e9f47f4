import type { Communicator } from 'freepoisson/mpi';
import type { Cube } from './boxes.js';
import type { Block, Example } from './example.js';

/** Each is divided by max|φ|, and counts every place on its finest level. An L2 norm is √(Σe²h³). */
export interface Errors {
  readonly max: number;
  readonly l2Fine: number;
  readonly l2All: number;
  /** The largest error of the coarser samples that finer boxes replace. */
  readonly maxCovered: number;
}

/** Compares the potential with the exact one, piece by piece. */
export class ErrorNorms {
  /** By level: the samples seen, and the largest error and Σe²h³ of those that no finer box covers. */
  readonly points: number[];
  readonly largest: number[];
  readonly squares: number[];
  private largestCovered: number = 0;
  private readonly exact: Float64Array;

  constructor(
    private readonly example: Example,
    private readonly levels: readonly (readonly Cube[])[],
  ) {
    [this.points, this.largest, this.squares] = [0, 1, 2].map(() => levels.map(() => 0));
    this.exact = new Float64Array(Math.max(...levels.flat().map(({ shape }) => shape[2])));
  }

  add(level: number, { shape, spacing: [h], origin, values }: Block): void {
    const { example, exact } = this;
    const [planes, rows, count] = shape;
    const covers = (this.levels[level + 1] ?? []).map((box) => {
      const lo = box.origin.map((x, axis) => Math.round((x - origin[axis]) / h));
      return {
        lo,
        hi: lo.map((first, axis) => first + Math.round(((box.shape[axis] - 1) * box.spacing) / h)),
      };
    });
    let largest = 0;
    let covered = 0;
    let squares = 0;
    for (let i = 0; i < planes; i++) {
      for (let j = 0; j < rows; j++) {
        example.exactRow(origin[0] + i * h, origin[1] + j * h, origin[2], h, count, exact);
        let from = 0;
        let to = -1;
        for (const { lo, hi } of covers)
          if (i >= lo[0] && i <= hi[0] && j >= lo[1] && j <= hi[1]) [from, to] = [lo[2], hi[2]];
        const row = (i * rows + j) * count;
        for (let k = 0; k < count; k++) {
          const error = values[row + k] - exact[k];
          const square = error * error;
          if (k >= from && k <= to) covered = Math.max(covered, square);
          else {
            squares += square;
            if (square > largest) largest = square;
          }
        }
      }
    }
    if (Number.isNaN(squares + covered)) throw new Error(`the potential on level ${level} holds NaN`);
    this.points[level] += values.length;
    this.largest[level] = Math.max(this.largest[level], Math.sqrt(largest));
    this.largestCovered = Math.max(this.largestCovered, Math.sqrt(covered));
    this.squares[level] += squares * h ** 3;
  }

  /** Adds what the other ranks have seen. */
  async addOthers(communicator: Communicator): Promise<void> {
    const { points, largest, squares, largestCovered } = this;
    const all = await communicator.gather({ points, largest, squares, largestCovered });
    for (const other of all.toSpliced(communicator.rank, 1)) {
      for (const level of points.keys()) {
        points[level] += other.points[level];
        squares[level] += other.squares[level];
        largest[level] = Math.max(largest[level], other.largest[level]);
      }
      this.largestCovered = Math.max(this.largestCovered, other.largestCovered);
    }
  }

  errors(): Errors {
    const { peak } = this.example;
    return {
      max: Math.max(...this.largest) / peak,
      l2Fine: Math.sqrt(this.squares[this.squares.length - 1]) / peak,
      l2All: Math.sqrt(this.squares.reduce((a, b) => a + b)) / peak,
      maxCovered: this.largestCovered / peak,
    };
  }
}
