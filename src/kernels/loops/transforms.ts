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
  Variable,
  type Vec,
  walk,
  when,
} from '../language.js';
import { transpose } from './blocks.js';
import { fftStrip } from './butterflies.js';
import { STRIP, stripVectors } from './strip.js';

/** The cells at the start of a table. All but the first two are offsets from that start. */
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
  readonly source: Rows;
  readonly target: Rows;
}

/** The rows that an array holds: `count` of them from index `first`, or two blocks `first` rows apart. */
interface Rows {
  readonly start: Ptr;
  readonly pitch: Int;
  readonly first: Int;
  readonly count: Int;
  /** Stands in for absent rows: zeros to read, or a place to discard. */
  readonly absent: Ptr;
}

function windowRow(rows: Rows, index: Int): Ptr {
  const row = index.sub(rows.first);
  return select(
    int(-1).less(row),
    select(row.less(rows.count), rows.start.at(row.mul(rows.pitch)), rows.absent),
    rows.absent,
  );
}

const cosineRow = (rows: Rows, k: Int): Ptr => rows.start.at(k.mul(rows.pitch));
const sineRow = (rows: Rows, k: Int): Ptr =>
  select(rows.first.equal(0), rows.absent, cosineRow(rows, k.add(rows.first)));
const workRow = (strip: Strip, index: Int): Ptr => strip.work.at(index.mul(STRIP));

/** The offsets of the real and imaginary vectors of each complex column. */
function complexColumns(): [number, number][] {
  return stripVectors()
    .filter((_, i) => i % 2 === 0)
    .map((re) => [re, re + lanes()]);
}

type Reader = (row: Ptr, offset: number) => Vec;
const plain: Reader = (row, offset) => row.load(offset);

function copyRow(to: Ptr, from: Ptr, read: Reader = plain): void {
  for (const offset of stripVectors()) to.store(read(from, offset), offset);
}

type TransformKernel = Kernel<['ptr', 'ptr', 'int', 'int', 'int', 'ptr', 'int', 'int', 'int', 'int', 'int']>;

function transformKernel(
  gather: (strip: Strip, read: Reader) => void,
  scatter: (strip: Strip) => void,
): TransformKernel {
  return kernel(
    ['ptr', 'ptr', 'int', 'int', 'int', 'ptr', 'int', 'int', 'int', 'int', 'int'],
    (
      table,
      source,
      sourcePitch,
      sourceFirst,
      sourceCount,
      target,
      pitch,
      first,
      count,
      columns,
      transposed,
    ) => {
      const [length, passCount] = [table.loadInt(0), table.loadInt(1)];
      const [passes, order, sines, work, spare, zeros, dump] = TABLE_HEADER.slice(2).map((_, i) =>
        table.at(table.loadInt(i + 2)),
      );
      loop(0, columns, STRIP, (column) => {
        const width = min(columns.sub(column), STRIP);
        const strip: Strip = {
          length,
          work,
          sines,
          frequency: (k) => work.at(order.at(k).loadInt()),
          source: {
            start: source.at(column),
            pitch: sourcePitch,
            first: sourceFirst,
            count: sourceCount,
            absent: zeros,
          },
          target: {
            start: select(transposed, spare, target.at(column)),
            pitch: select(transposed, int(STRIP), pitch),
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
        call(fftStrip, passes, passCount, work, spare, width);
        scatter(strip);
        when(transposed, () =>
          call(transpose, target.at(column.mul(pitch)), pitch, spare, int(STRIP), count, width),
        );
      });
    },
  );
}

/**
 * X_k = Σ x_j sin(πjk/N), by an FFT of length N. The FFT of y_j = sin(πj/N)(x_j + x_{N−j}) + (x_j − x_{N−j})/2
 * has real part X_{2k+1} − X_{2k−1} and imaginary part −X_{2k}. Here y is halved, for the unpacking of pairs.
 */
export const sineTransform: TransformKernel = transformKernel(
  (strip, read) => {
    copyRow(strip.work, strip.source.absent);
    loop(1, strip.length.div(2).add(1), 1, (j) => {
      const mirror = strip.length.sub(j);
      const [from, fromMirror] = [windowRow(strip.source, j), windowRow(strip.source, mirror)];
      const [to, toMirror] = [workRow(strip, j), workRow(strip, mirror)];
      const halfSine = strip.sines.at(j).broadcast();
      for (const offset of stripVectors()) {
        const [a, b] = [read(from, offset), read(fromMirror, offset)];
        const [symmetric, difference] = [a.add(b).mul(halfSine), a.sub(b).mul(0.25)];
        to.store(symmetric.add(difference), offset);
        toMirror.store(symmetric.sub(difference), offset);
      }
    });
  },
  (strip) => {
    const firstRow = windowRow(strip.target, int(1));
    const running = new Map(stripVectors().map((offset) => [offset, new Variable(strip.work.load(offset))]));
    for (const [offset, sum] of running) firstRow.store(sum, offset);
    loop(1, strip.length.add(1).div(2), 1, (k) => {
      const [up, down] = [strip.frequency(k), strip.frequency(strip.length.sub(k))];
      const [even, odd] = [windowRow(strip.target, k.mul(2)), windowRow(strip.target, k.mul(2).add(1))];
      const advance = (offset: number, step: Vec): void => {
        const sum = running.get(offset) as Variable<'vec'>;
        sum.set(sum.add(step));
        odd.store(sum, offset);
      };
      for (const [re, im] of complexColumns()) {
        const [upRe, upIm, downRe, downIm] = [up.load(re), up.load(im), down.load(re), down.load(im)];
        even.store(downIm.sub(upIm), re);
        even.store(upRe.sub(downRe), im);
        advance(re, upRe.add(downRe));
        advance(im, upIm.add(downIm));
      }
    });
  },
);

/** c_k = Σ x_j cos(2πjk/N) and s_k = Σ x_j sin(2πjk/N), for k from 0 to N/2. */
export const analyse: TransformKernel = transformKernel(
  (strip, read) =>
    loop(0, strip.length, 1, (j) => {
      const [from, to] = [windowRow(strip.source, j), workRow(strip, j)];
      for (const offset of stripVectors()) to.store(read(from, offset).mul(0.5), offset);
    }),
  (strip) => {
    const modes = strip.length.div(2).add(1);
    loop(0, modes, 1, (k) => {
      const [up, down] = [strip.frequency(k), strip.frequency(strip.length.sub(k))];
      const [cosine, sine] = [cosineRow(strip.target, k), sineRow(strip.target, k)];
      for (const [re, im] of complexColumns()) {
        const [upRe, upIm, downRe, downIm] = [up.load(re), up.load(im), down.load(re), down.load(im)];
        cosine.store(upRe.add(downRe), re);
        cosine.store(upIm.add(downIm), im);
        sine.store(downIm.sub(upIm), re);
        sine.store(upRe.sub(downRe), im);
      }
    });
    loop(modes, strip.target.first, 1, (k) => {
      copyRow(cosineRow(strip.target, k), strip.source.absent);
      copyRow(sineRow(strip.target, k), strip.source.absent);
    });
  },
);

/** x_j = Σ c_k cos(2πjk/N) + s_k sin(2πjk/N), summed from 0 to N/2. N is even. */
export const synthesise: TransformKernel = transformKernel(
  (strip, read) => {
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
  (strip) => {
    const j = new Variable(strip.target.first);
    walk(strip.target.count, [[strip.target.start, strip.target.pitch]], (to) => {
      copyRow(to, strip.frequency(j));
      j.set(select(j.add(1).less(strip.length), j.add(1), 0));
    });
  },
);
