/**
 * Real transforms down the rows of a 2D array. Two columns travel as the real and imaginary parts of one
 * complex FFT. None is normalised. `Fourier` prepares their tables and documents their arguments.
 */
import {
  call,
  type Int,
  int,
  type Kernel,
  kernel,
  lanes,
  loop,
  min,
  type Ptr,
  select,
  transposeSquare,
  Variable,
  type Vec,
  walk,
  when,
} from '../language.js';
import { fftStrip } from './butterflies.js';
import { LINE_CELLS, range, SIDE, STRIP, stripVectors } from './strip.js';

/**
 * The cells at the start of a table. All but the first two are offsets from that start.
 * - `passes`: see `fftStrip`. `order`: [length + 1], the offset in `work` at which the FFT leaves each frequency.
 * - `sines`: [length] of sin(πj/length)/2.
 * - `work`: [length][STRIP], and `spare` as much again. `zeros` and `dump`: a strip each, for absent rows.
 */
export const TABLE_HEADER = [
  'length',
  'passCount',
  'passes',
  'order',
  'sines',
  'work',
  'spare',
  'zeros',
  'dump',
] as const;

/** One strip of a transform. */
interface Strip {
  readonly length: Int;
  readonly work: Ptr;
  readonly sines: Ptr;
  /** Where the FFT leaves frequency k, for k from 0 to `length`. */
  frequency(k: Int): Ptr;
  /** Fetches one of the two lines of a row in the streamed array's next strip. The FFT does the later half. */
  lookAhead(row: Int, line: number): void;
  readonly source: HeldRows;
  /** If transposed, `start` is the first of the strip's rows, and each index has a column. */
  readonly target: HeldRows;
}

/** The rows that an array holds: `count` of them from index `first`, or two blocks `first` rows apart. */
interface HeldRows {
  readonly start: Ptr;
  readonly pitch: Int;
  readonly first: Int;
  readonly count: Int;
  /** Stands in for absent rows: zeros to read, or a place to discard. */
  readonly absent: Ptr;
}

function windowRow(rows: HeldRows, index: Int): Ptr {
  const row = index.sub(rows.first);
  return select(
    int(-1).less(row),
    select(row.less(rows.count), rows.start.at(row.mul(rows.pitch)), rows.absent),
    rows.absent,
  );
}

const cosineRow = (rows: HeldRows, k: Int): Ptr => rows.start.at(k.mul(rows.pitch));
const sineRow = (rows: HeldRows, k: Int): Ptr =>
  select(rows.first.equal(0), rows.absent, cosineRow(rows, k.add(rows.first)));
const workRow = (strip: Strip, index: Int): Ptr => strip.work.at(index.mul(STRIP));

/** The offsets of the real and imaginary vectors of each complex column. */
function complexColumns(): [number, number][] {
  return stripVectors()
    .filter((_, i) => i % 2 === 0)
    .map((re) => [re, re + lanes()]);
}

export type Reader = (row: Ptr, offset: number) => Vec;
export const plain: Reader = (row, offset) => row.load(offset);

function copyRow(to: Ptr, from: Ptr, read: Reader = plain): void {
  for (const offset of stripVectors()) to.store(read(from, offset), offset);
}

/** Stores the vectors at `offset` of `lanes()` successive indices, the first of which has the column `index`. */
function storeTurned({ start, pitch }: HeldRows, index: Int, offset: number, square: readonly Vec[]): void {
  for (const [i, row] of transposeSquare(square).entries())
    start.at(pitch.mul(offset + i).add(index)).store(row);
}

/**
 * - `table`: see `TABLE_HEADER`.
 * - The source, its pitch, and the `first` and `count` of its `Rows`. Then the same for the target.
 * - The columns to transform, and whether the target is transposed.
 * - The `SIDE` that lies beyond the cache, so that its next strip is fetched early.
 */
// biome-ignore format: one line is easier to scan
const SIGNATURE = ['ptr', 'ptr', 'int', 'int', 'int', 'ptr', 'int', 'int', 'int', 'int', 'int', 'int'] as const;
type TransformKernel = Kernel<typeof SIGNATURE>;

interface Transform {
  gather(strip: Strip, read: Reader): void;
  scatter(strip: Strip): void;
  scatterTurned(strip: Strip): void;
}

function transformKernel({ gather, scatter, scatterTurned }: Transform): TransformKernel {
  return kernel(
    SIGNATURE,
    (table, source, sourcePitch, sourceFirst, sourceCount, target, pitch, first, count, ...rest) => {
      const [columns, transposed, streams] = rest;
      const readsStream = streams.equal(SIDE.source);
      const aheadPitch = select(streams, select(readsStream, sourcePitch, pitch), 0);
      const [length, passCount] = [table.loadInt(0), table.loadInt(1)];
      const [passes, order, sines, work, spare, zeros, dump] = TABLE_HEADER.slice(2).map((_, i) =>
        table.at(table.loadInt(i + 2)),
      );
      loop(0, columns, STRIP, (column) => {
        const width = min(columns.sub(column), STRIP);
        // The last cell of the next strip's first line, since the rows need not be aligned.
        const next = column.add(STRIP + LINE_CELLS - 1);
        const ahead = select(streams, select(readsStream, source, target).at(next), table);
        const strip: Strip = {
          length,
          work,
          sines,
          frequency: (k) => work.at(order.at(k).loadInt()),
          lookAhead: (row, line) => ahead.at(row.mul(aheadPitch)).prefetch(LINE_CELLS * line),
          source: {
            start: source.at(column),
            pitch: sourcePitch,
            first: sourceFirst,
            count: sourceCount,
            absent: zeros,
          },
          target: {
            start: target.at(select(transposed, column.mul(pitch), column)),
            pitch,
            first,
            count,
            absent: dump,
          },
        };
        // Whatever lies past the last column would leak into its partner in the complex pair.
        const masked: Reader = (from, offset) => from.load(offset).keepLanes(width.sub(offset));
        when(
          width.less(STRIP),
          () => gather(strip, masked),
          () => gather(strip, plain),
        );
        call(
          fftStrip,
          passes,
          passCount,
          work,
          spare,
          width,
          ahead.at(length.div(2).mul(aheadPitch)),
          aheadPitch,
        );
        when(
          transposed,
          () => scatterTurned(strip),
          () => scatter(strip),
        );
      });
    },
  );
}

/** The cosine and the sine coefficients of the two real columns in a complex one, from frequencies k and N − k. */
const cosinesOf = (up: Ptr, down: Ptr, [re, im]: readonly number[]): Vec[] => [
  up.load(re).add(down.load(re)),
  up.load(im).add(down.load(im)),
];
const sinesOf = (up: Ptr, down: Ptr, [re, im]: readonly number[]): Vec[] => [
  down.load(im).sub(up.load(im)),
  up.load(re).sub(down.load(re)),
];

const bothFrequencies = (strip: Strip, k: Int): [up: Ptr, down: Ptr] => [
  strip.frequency(k),
  strip.frequency(strip.length.sub(k)),
];

/** The odd outputs of a sine transform are running sums of the FFT's cosines. They start at X_1. */
function oddSums(strip: Strip): Variable<'vec'>[][] {
  return complexColumns().map((pair) => pair.map((offset) => new Variable(strip.work.load(offset))));
}

function sineScatterTurned(strip: Strip): void {
  const { length, target } = strip;
  const sums = oddSums(strip);
  const start = target.first.add(1).div(2);
  loop(1, start, 1, (k) => {
    const [up, down] = bothFrequencies(strip, k);
    for (const [c, pair] of complexColumns().entries())
      for (const [i, step] of cosinesOf(up, down, pair).entries()) sums[c][i].set(sums[c][i].add(step));
  });
  const run = (startsOdd: boolean) => (): void =>
    loop(0, target.count, lanes(), (index) => {
      const ks = range(lanes() / 2).map((i) => min(start.add(index.div(2)).add(i), length));
      for (const k of ks) strip.lookAhead(k, 1);
      const rows = ks.map((k) => bothFrequencies(strip, k));
      for (const [c, pair] of complexColumns().entries()) {
        for (const [i, offset] of pair.entries()) {
          let sum: Vec = sums[c][i];
          const square = rows.flatMap(([up, down]) => {
            const [before, even] = [sum, sinesOf(up, down, pair)[i]];
            sum = sum.add(cosinesOf(up, down, pair)[i]);
            return startsOdd ? [before, even] : [even, sum];
          });
          storeTurned(target, index, offset, square);
          sums[c][i].set(sum);
        }
      }
    });
  when(start.mul(2).equal(target.first), run(false), run(true));
}

/**
 * X_k = Σ x_j sin(πjk/N), by an FFT of length N. The FFT of y_j = sin(πj/N)(x_j + x_{N−j}) + (x_j − x_{N−j})/2
 * has real part X_{2k+1} − X_{2k−1} and imaginary part −X_{2k}. Here y is halved, for the unpacking of pairs.
 */
export const sineTransform: TransformKernel = transformKernel({
  gather(strip, read) {
    copyRow(strip.work, strip.source.absent);
    for (const line of [0, 1]) strip.lookAhead(int(0), line);
    loop(1, strip.length.div(2).add(1), 1, (j) => {
      const mirror = strip.length.sub(j);
      const [from, fromMirror] = [windowRow(strip.source, j), windowRow(strip.source, mirror)];
      const [to, toMirror] = [workRow(strip, j), workRow(strip, mirror)];
      const halfSine = strip.sines.at(j).broadcast();
      strip.lookAhead(j, 0);
      for (const offset of stripVectors()) {
        const [a, b] = [read(from, offset), read(fromMirror, offset)];
        const [symmetric, difference] = [a.add(b).mul(halfSine), a.sub(b).mul(0.25)];
        to.store(symmetric.add(difference), offset);
        toMirror.store(symmetric.sub(difference), offset);
      }
    });
  },
  scatter(strip) {
    const sums = oddSums(strip);
    const firstRow = windowRow(strip.target, int(1));
    for (const [i, offset] of complexColumns().flat().entries()) firstRow.store(sums.flat()[i], offset);
    loop(1, strip.length.add(1).div(2), 1, (k) => {
      const [up, down] = bothFrequencies(strip, k);
      const [even, odd] = [windowRow(strip.target, k.mul(2)), windowRow(strip.target, k.mul(2).add(1))];
      strip.lookAhead(k, 1);
      for (const [c, pair] of complexColumns().entries()) {
        const [steps, evens] = [cosinesOf(up, down, pair), sinesOf(up, down, pair)];
        for (const [i, offset] of pair.entries()) {
          sums[c][i].set(sums[c][i].add(steps[i]));
          even.store(evens[i], offset);
          odd.store(sums[c][i], offset);
        }
      }
    });
  },
  scatterTurned: sineScatterTurned,
});

/** c_k = Σ x_j cos(2πjk/N) and s_k = Σ x_j sin(2πjk/N), for k from 0 to N/2. */
export const analyse: TransformKernel = transformKernel({
  gather: (strip, read) =>
    loop(0, strip.length, 1, (j) => {
      const [from, to] = [windowRow(strip.source, j), workRow(strip, j)];
      for (const offset of stripVectors()) to.store(read(from, offset).mul(0.5), offset);
    }),
  scatter(strip) {
    const modes = strip.length.div(2).add(1);
    loop(0, modes, 1, (k) => {
      const [up, down] = bothFrequencies(strip, k);
      const [cosine, sine] = [cosineRow(strip.target, k), sineRow(strip.target, k)];
      for (const pair of complexColumns()) {
        const [cosines, sines] = [cosinesOf(up, down, pair), sinesOf(up, down, pair)];
        for (const [i, offset] of pair.entries()) {
          cosine.store(cosines[i], offset);
          sine.store(sines[i], offset);
        }
      }
    });
    loop(modes, strip.target.first, 1, (k) => {
      copyRow(cosineRow(strip.target, k), strip.source.absent);
      copyRow(sineRow(strip.target, k), strip.source.absent);
    });
  },
  scatterTurned(strip) {
    const { length, source, target } = strip;
    const modes = length.div(2).add(1);
    const block = (coefficients: typeof cosinesOf, column: Int, count: Int): void =>
      loop(0, count, lanes(), (index) => {
        const rows = range(lanes()).map((i) =>
          bothFrequencies(strip, min(index.add(i), length)).map((row) =>
            select(index.add(i).less(modes), row, source.absent),
          ),
        );
        for (const pair of complexColumns()) {
          const values = rows.map(([up, down]) => coefficients(up, down, pair));
          for (const [i, offset] of pair.entries()) {
            const square = values.map((both) => both[i]);
            storeTurned(target, column.add(index), offset, square);
          }
        }
      });
    // The sines go second, since the last vector of cosines may reach into them.
    block(cosinesOf, int(0), select(target.first, target.first, modes));
    block(sinesOf, target.first, target.first);
  },
});

/** Gives the rows of the target's span one after another, wrapping around. */
function spanCursor(strip: Strip): () => Ptr {
  const j = new Variable(strip.target.first);
  return () => {
    const row = strip.frequency(j);
    j.set(select(j.add(1).less(strip.length), j.add(1), 0));
    return row;
  };
}

/** x_j = Σ c_k cos(2πjk/N) + s_k sin(2πjk/N), summed from 0 to N/2. N is even. */
export const synthesise: TransformKernel = transformKernel({
  gather(strip, read) {
    const half = strip.length.div(2);
    copyRow(strip.work, strip.source.start, read);
    copyRow(workRow(strip, half), cosineRow(strip.source, half), read);
    loop(1, half, 1, (k) => {
      const [cosine, sine] = [cosineRow(strip.source, k), sineRow(strip.source, k)];
      const [up, down] = [workRow(strip, k), workRow(strip, strip.length.sub(k))];
      for (const [re, im] of complexColumns()) {
        const [cosRe, cosIm] = [read(cosine, re).mul(0.5), read(cosine, im).mul(0.5)];
        const [sinRe, sinIm] = [read(sine, re).mul(0.5), read(sine, im).mul(0.5)];
        up.store(cosRe.sub(sinIm), re);
        up.store(cosIm.add(sinRe), im);
        down.store(cosRe.add(sinIm), re);
        down.store(cosIm.sub(sinRe), im);
      }
    });
  },
  scatter(strip) {
    const nextRow = spanCursor(strip);
    walk(strip.target.count, [[strip.target.start, strip.target.pitch]], (to) => copyRow(to, nextRow()));
  },
  scatterTurned(strip) {
    const nextRow = spanCursor(strip);
    loop(0, strip.target.count, lanes(), (index) => {
      const rows = range(lanes()).map(nextRow);
      for (const offset of stripVectors()) {
        const square = rows.map((row) => row.load(offset));
        storeTurned(strip.target, index, offset, square);
      }
    });
  },
});
