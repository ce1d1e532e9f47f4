/**
 * Real transforms of any kind as scatter·FFT·gather, with sparse complex rows on both sides, and the product of a
 * spectrum with a rational symbol. `FactoredTransform` writes the tables.
 */
import { kernelGroup } from '../group.js';
import {
  call,
  type Int,
  int,
  kernel,
  lanes,
  loop,
  min,
  type Ptr,
  transposeSquare,
  Variable,
  type Vec,
  vec,
  walk,
  when,
} from '../language.js';
import { type Complex, fftStrip } from './butterflies.js';
import { LINE_CELLS, range, STRIP, stripVectors } from './strip.js';
import { plain, type Reader } from './transforms.js';

/** A term is three cells: a row's number as an integer, and the real and imaginary parts of its weight. */
export const TERM_CELLS: number = 3;
/** Rows of up to this many terms have straight-line code. */
export const UNROLLED_TERMS: number = 3;

/** The integers at the start of a transform's table. From `passes` on they are offsets from that start. */
export const FACTORED_HEADER = [
  'passCount',
  'outputs',
  'outputTerms',
  'passes',
  'spare',
  'first',
  'second',
  'gather',
  'middle',
  'scatter',
] as const;

interface Weighted {
  readonly row: Ptr;
  readonly re: Vec;
  readonly im: Vec;
}

/** The offsets of the real vectors of a strip. Each is followed by its imaginary one. */
const realVectors = (): number[] => stripVectors().filter((_, i) => i % 2 === 0);

function termsAt(record: Ptr, first: number, count: number, rowOf: (index: Int) => Ptr): Weighted[] {
  return range(count).map((t) => {
    const at = first + TERM_CELLS * t;
    return { row: rowOf(record.loadInt(at)), re: record.broadcast(at + 1), im: record.broadcast(at + 2) };
  });
}

function combine(terms: readonly Weighted[], offset: number, read: Reader): Complex {
  let sum: Complex | undefined;
  for (const { row, re, im } of terms) {
    const [x, y] = [read(row, offset), read(row, offset + lanes())];
    const [a, b] = sum ? [sum[0].addProduct(x, re), sum[1].addProduct(y, re)] : [x.mul(re), y.mul(re)];
    sum = [a.subProduct(y, im), b.addProduct(x, im)];
  }
  return sum as Complex;
}

function storeCombined(to: Ptr, terms: readonly Weighted[], read: Reader): void {
  for (const offset of realVectors())
    for (const [part, value] of combine(terms, offset, read).entries())
      to.store(value, offset + part * lanes());
}

/** `fftStrip` fetches half of the next strip's rows for each complex column that a strip has. */
const fftFetchesAll = (): boolean => realVectors().length > 1;

/** Asks for the same row of the next strip, which need not be aligned. */
function lookAhead(row: Ptr): void {
  for (const line of [1, 2]) row.prefetch(STRIP + line * LINE_CELLS - 1);
}

/**
 * Rows of `work` as sums of rows of `source`, on its first `width` columns. The map is
 *
 *     counts of the rows with 1, 2, 3 and any other number of terms
 *     for each row of 1, 2 or 3:  its offset in `work`, its terms
 *     for each other row:         its offset in `work`, the number of terms, its terms
 */
const gatherRows = kernel(['ptr', 'ptr', 'int', 'ptr', 'int'], (map, source, pitch, work, width) => {
  const rowOf = (index: Int): Ptr => source.at(index.mul(pitch));
  const run = (read: Reader) => (): void => {
    const record = new Variable(map.at(UNROLLED_TERMS + 1));
    for (let count = 1; count <= UNROLLED_TERMS; count++) {
      loop(0, map.loadInt(count - 1), 1, () => {
        const terms = termsAt(record, 1, count, rowOf);
        // Asking for the rows of the other terms too costs more than it saves.
        if (!fftFetchesAll()) lookAhead(terms[0].row);
        storeCombined(work.at(record.loadInt()), terms, read);
        record.set(record.at(1 + TERM_CELLS * count));
      });
    }
    loop(0, map.loadInt(UNROLLED_TERMS), 1, () => {
      const [to, count] = [work.at(record.loadInt()), record.loadInt(1)];
      const sums = stripVectors().map(() => new Variable(vec(0)));
      walk(count, [[record.at(2), TERM_CELLS]], (term) => {
        const terms = termsAt(term, 0, 1, rowOf);
        const values = realVectors().flatMap((offset) => combine(terms, offset, read));
        for (const [i, sum] of sums.entries()) sum.set(sum.add(values[i]));
      });
      for (const [i, offset] of stripVectors().entries()) to.store(sums[i], offset);
      record.set(record.at(count.mul(TERM_CELLS).add(2)));
    });
  };
  // Whatever lies past the last column would leak into its partner in the complex pair.
  const masked: Reader = (row, offset) => row.load(offset).keepLanes(width.sub(offset));
  when(width.less(STRIP), run(masked), run(plain));
});

/** The map has `terms` terms for each output in order, up to a whole strip of outputs. Rows are offsets in `work`. */
function scatterRows(
  map: Ptr,
  terms: number,
  work: Ptr,
  target: Ptr,
  pitch: Int,
  count: Int,
  turned: Int,
): void {
  const cells = TERM_CELLS * terms;
  const rowOf = (offset: Int): Ptr => work.at(offset);
  const asRows = (): void =>
    walk(count, [[map, cells] as const, [target, pitch] as const], (record, to) => {
      lookAhead(to);
      storeCombined(to, termsAt(record, 0, terms, rowOf), plain);
    });
  const asColumns = (): void =>
    loop(0, count, lanes(), (index) => {
      const record = map.at(index.mul(cells));
      for (const offset of realVectors()) {
        const values = range(lanes()).map((i) =>
          combine(termsAt(record, i * cells, terms, rowOf), offset, plain),
        );
        for (const part of [0, 1]) {
          for (const [i, row] of transposeSquare(values.map((value) => value[part])).entries())
            target.at(pitch.mul(offset + part * lanes() + i).add(index)).store(row);
        }
      }
    });
  when(turned, asColumns, asRows);
}

/**
 * table    see `FACTORED_HEADER`
 * source   [input][column], rows `sourcePitch` apart
 * target   [output][column], or if `turned` [column][output], rows `pitch` apart; written up to whole strips
 */
const transformColumns = kernel(
  ['ptr', 'ptr', 'int', 'ptr', 'int', 'int', 'int'],
  (table, source, sourcePitch, target, pitch, columns, turned) => {
    const [passCount, outputs, outputTerms, ...offsets] = FACTORED_HEADER.map((_, i) => table.loadInt(i));
    const [passes, spare, first, second, gather, middle, scatter] = offsets.map((at) => table.at(at));
    const hasMiddle = int(0).equal(offsets[5].equal(0));
    loop(0, columns, STRIP, (column) => {
      const width = min(columns.sub(column), STRIP);
      call(gatherRows, gather, source.at(column), sourcePitch, first, width);
      const next = source.at(column.add(STRIP + LINE_CELLS - 1));
      call(fftStrip, passes, passCount, first, spare, width, next, sourcePitch);
      when(hasMiddle, () => {
        call(gatherRows, middle, first, int(STRIP), second, int(STRIP));
        call(fftStrip, passes, passCount, second, spare, width, second, int(0));
      });
      const to = new Variable(target.at(column));
      when(turned, () => to.set(target.at(column.mul(pitch))));
      const run = (terms: number) => (): void =>
        scatterRows(scatter, terms, second, to, pitch, outputs, turned);
      when(outputTerms.equal(1), run(1), run(2));
    });
  },
);

/** What `multiplyModes` knows of each line, and of each mode along the lines. */
export const LINE_TERMS = ['n0', 'n1', 'n2', 'd0', 'd1', 'sheet', 'sign'] as const;
export const MODE_TERMS = ['t', 'sheet', 'sign'] as const;

/**
 * Multiplies by (n0 + n1·t + n2·t²)/(d0 + d1·t) · (1 − mode.sign·line.sheet − line.sign·mode.sheet).
 *
 * data    [mode][line], rows `pitch` apart
 * modes   [mode][MODE_TERMS]
 * lines   [LINE_TERMS][line], rows `linePitch` apart
 * total   one cell, to which Σ before·after is added
 */
const multiplyModes = kernel(
  ['ptr', 'int', 'int', 'int', 'ptr', 'ptr', 'int', 'ptr'],
  (data, pitch, rows, columns, modes, lines, linePitch, total) => {
    loop(0, columns, lanes(), (column) => {
      const [n0, n1, n2, d0, d1, sheet, sign] = LINE_TERMS.map((_, i) =>
        lines.at(linePitch.mul(i).add(column)).load(),
      );
      const sum = new Variable(vec(0));
      walk(rows, [[data.at(column), pitch] as const, [modes, MODE_TERMS.length] as const], (cell, mode) => {
        const [t, modeSheet, modeSign] = MODE_TERMS.map((_, i) => mode.broadcast(i));
        const charge = vec(1).subProduct(modeSign, sheet).subProduct(sign, modeSheet);
        const before = cell.load();
        const after = before
          .mul(n0.addProduct(t, n1.addProduct(t, n2)))
          .mul(charge)
          .div(d0.addProduct(t, d1));
        cell.store(after);
        sum.set(sum.addProduct(before, after));
      });
      total.store(total.loadReal().add(sum.keepLanes(columns.sub(column)).sum()));
    });
  },
);

export const MODES = kernelGroup('modes', { transformColumns, multiplyModes, fftStrip });
