/** Real transforms that are sparse rows around one complex DFT, of any length. */
import { Fourier, fastLength, fftCost, frequencyRow, type Sheet } from './fourier.js';
import { FACTORED_HEADER, MODES, TERM_CELLS, UNROLLED_TERMS } from './loops/modes.js';
import { range, roundUp, STRIP } from './loops/strip.js';
import { TABLE_HEADER } from './loops/transforms.js';
import type { Machine } from './machine.js';

/** The number of an input, and its complex weight. */
export type ComplexTerm = readonly [index: number, re: number, im: number];
export type ComplexRows = readonly (readonly ComplexTerm[])[];

/**
 * The real matrix after·DFT·before, with the kernel e^(−2πijk/length). Since it is real, two columns can go through
 * it as one complex one. `before` may have one more row than `length`, which bypasses the DFT. A row of `after` has
 * at most two terms.
 */
export interface Factorisation {
  readonly length: number;
  readonly before: ComplexRows;
  readonly after: ComplexRows;
  /** If given, this matrix of the size `length` stands in the DFT's place. */
  readonly cosines?: CosineMatrix;
}

/** cos(π·u·v/width − 2π·lag), where u and v are the input's and the output's index plus their `offsets`. */
export interface CosineMatrix {
  /** It and the offsets are whole numbers or halves. */
  readonly width: number;
  readonly offsets: readonly [input: number, output: number];
  readonly lag: number;
}

/** `index` with the weight size·e^(2πi·turn). */
export function phased(index: number, turn: number, size: number = 1): ComplexTerm {
  const angle = 2 * Math.PI * (turn - Math.round(turn));
  return [index, size * Math.cos(angle), size * Math.sin(angle)];
}

/** The first term's index, with the product of the weights. */
export function weighted([index, a, b]: ComplexTerm, [, c, d]: ComplexTerm): ComplexTerm {
  return [index, a * c - b * d, a * d + b * c];
}

/**
 * How a DFT is done: by one FFT, or as a cyclic convolution by two. Rows from `size` on bypass the FFTs. `input` and
 * `output` give the row and the weight of each index of the DFT, and of the bypass.
 */
interface FftRoute {
  readonly size: number;
  input(j: number): ComplexTerm;
  readonly middle?: ComplexRows;
  output(k: number): ComplexTerm;
}

const BYPASS_ROWS: number = 2;
/** The cost of a gather for each point, in the units of `fftCost`. */
const GATHER_COST: number = 12;

function direct(length: number): FftRoute {
  return {
    size: length,
    input: (j) => [j, 1, 0],
    output: (k) => [k < length ? frequencyRow(length, k) : k, 1, 0],
  };
}

/** Where the passes of the FFT of this length lie, and a strip's room for its slow radices. */
function fftOf(machine: Machine, length: number): { passCount: number; passes: number; spare: number } {
  const { table } = Fourier.of(machine, length);
  const header = new Int32Array(
    machine.heap.buffer,
    machine.heap.byteOffset + 8 * table,
    2 * TABLE_HEADER.length,
  );
  const entry = (name: (typeof TABLE_HEADER)[number]): number => header[2 * TABLE_HEADER.indexOf(name)];
  return { passCount: entry('passCount'), passes: table + entry('passes'), spare: table + entry('spare') };
}

function workRows(machine: Machine, size: number, which: 0 | 1): number {
  return machine.once(`factored ${size} ${which}`, () => machine.allocate((size + BYPASS_ROWS) * STRIP));
}

/** Rows that take the first FFT's output times the spectrum of `taps`. The second FFT then gives entry −n at n. */
function convolving(machine: Machine, size: number, taps: (n: number) => ComplexTerm): ComplexTerm[][] {
  const { passes, passCount, spare } = fftOf(machine, size);
  const [work, { lanes }] = [workRows(machine, size, 0), machine];
  machine.clear(work, size * STRIP);
  for (let n = 0; n < size; n++)
    [, machine.heap[work + n * STRIP], machine.heap[work + n * STRIP + lanes]] = taps(n);
  machine.use(MODES).fftStrip(passes, passCount, work, spare, 1, work, 0);
  return range(size).map((k) => {
    const row = frequencyRow(size, k);
    return [[row, machine.heap[work + row * STRIP] / size, machine.heap[work + row * STRIP + lanes] / size]];
  });
}

/** Bluestein's chirp: jk = (j² + k² − (k − j)²)/2. It is even, so its two ends may share a row. */
function bluestein(machine: Machine, length: number, size: number): FftRoute {
  const chirp = (row: number, j: number, sign: number): ComplexTerm =>
    phased(row, (sign * ((j * j) % (2 * length))) / (2 * length));
  const taps = (n: number): ComplexTerm => {
    const distance = Math.min(n, size - n);
    return distance < length ? chirp(0, distance, 1) : [0, 0, 0];
  };
  return {
    size,
    input: (j) => (j < length ? chirp(j, j, -1) : [size, 1, 0]),
    middle: [...convolving(machine, size, taps), [[size, 1, 0]]],
    output: (k) => (k < length ? chirp(frequencyRow(size, size - k), k, -1) : [size, 1, 0]),
  };
}

const chirpSize = (least: number): number => fastLength(Math.max(2, least), GATHER_COST);
const convolutionCost = (size: number): number => size * (2 * fftCost(size) + GATHER_COST);

/**
 * The chirp for a cosine: ±2uv = (v ± u)² − u² − v², so its two exponentials share their outer factors. One is a
 * convolution with the input, and the other with the reversed input, whose spectrum is the reversed one.
 */
function cosineChirp(
  machine: Machine,
  length: number,
  { width, offsets: [a, b], lag }: CosineMatrix,
): FftRoute {
  const size = chirpSize(2 * length - 1);
  const turnOf = (u: number): number => ((u * u) % (4 * width)) / (4 * width);
  const [toeplitz, hankel] = [
    (n: number): ComplexTerm => phased(0, turnOf((n < length ? n : n - size) + b - a) + lag, 0.5),
    (n: number): ComplexTerm => phased(0, turnOf(n + a + b) - lag, 0.5),
  ].map((taps) => convolving(machine, size, taps));
  return {
    size,
    input: (j) => phased(j, -turnOf(j + a)),
    middle: range(size).map((k) => [
      toeplitz[k][0],
      weighted([frequencyRow(size, size - k), 1, 0], hankel[k][0]),
    ]),
    output: (k) => phased(frequencyRow(size, size - k), -turnOf(k + b)),
  };
}

/** The powers of a primitive root. */
function cycleOf(prime: number): number[] {
  for (let root = 2; ; root++) {
    const powers = [1];
    for (let power = root; power !== 1; power = (power * root) % prime) powers.push(power);
    if (powers.length === prime - 1) return powers;
  }
}

/** Rader's order: with j and k as powers of a primitive root, all but index 0 is a convolution. */
function rader(machine: Machine, prime: number): FftRoute {
  const size = prime - 1;
  const powers = cycleOf(prime);
  const rows = new Int32Array(prime + 1);
  for (const [n, power] of powers.entries()) rows[power] = n;
  [rows[0], rows[prime]] = [size + 1, size];
  const middle = convolving(machine, size, (n) => phased(0, -powers[(size - n) % size] / prime));
  const zeroth: ComplexTerm = [rows[0], 1, 0];
  middle[0].push(zeroth);
  return {
    size,
    input: (j) => [rows[j], 1, 0],
    middle: [...middle, [[size, 1, 0]], [[frequencyRow(size, 0), 1, 0], zeroth]],
    output: (k) => [rows[k] < size ? frequencyRow(size, rows[k]) : rows[k], 1, 0],
  };
}

function isPrime(n: number): boolean {
  for (let factor = 2; factor * factor <= n; factor++) if (n % factor === 0) return false;
  return n > 2;
}

/** Those of a DFT by one FFT, by Bluestein's chirp and in Rader's order. */
function routeCosts(length: number): [once: number, byChirp: number, byRoot: number] {
  const byRoot = isPrime(length) ? convolutionCost(length - 1) : Infinity;
  return [length * fftCost(length), convolutionCost(chirpSize(2 * length - 2)), byRoot];
}

/** Whether a `CosineMatrix` of this size costs less than a DFT of that length. */
export function cosinesCostLess(size: number, length: number): boolean {
  return convolutionCost(chirpSize(2 * size - 1)) < Math.min(...routeCosts(length));
}

function cheapestRoute(machine: Machine, length: number): FftRoute {
  const [once, byChirp, byRoot] = routeCosts(length);
  if (once <= Math.min(byChirp, byRoot)) return direct(length);
  return byRoot <= byChirp ? rader(machine, length) : bluestein(machine, length, chirpSize(2 * length - 2));
}

function writeTerms(machine: Machine, at: number, terms: readonly ComplexTerm[], rowCells: number): number {
  for (const [t, [index, re, im]] of terms.entries()) {
    machine.writeInts(at + TERM_CELLS * t, [index * rowCells]);
    machine.write(at + TERM_CELLS * t + 1, [re, im]);
  }
  return at + TERM_CELLS * terms.length;
}

/** For `gatherRows`, which has the layout. */
function gatherMap(machine: Machine, rows: ComplexRows): number {
  const kindOf = ({ length }: readonly ComplexTerm[]): number =>
    length >= 1 && length <= UNROLLED_TERMS ? length - 1 : UNROLLED_TERMS;
  const kinds = range(UNROLLED_TERMS + 1).map((kind) =>
    range(rows.length).filter((n) => kindOf(rows[n]) === kind),
  );
  const map = machine.allocate(
    rows.reduce((cells, { length }) => cells + 2 + TERM_CELLS * length, kinds.length),
  );
  machine.writeInts(
    map,
    kinds.map(({ length }) => length),
  );
  let at = map + kinds.length;
  for (const row of kinds.flat()) {
    const head = kindOf(rows[row]) < UNROLLED_TERMS ? [row * STRIP] : [row * STRIP, rows[row].length];
    machine.writeInts(at, head);
    at = writeTerms(machine, at + head.length, rows[row], 1);
  }
  return map;
}

export class FactoredTransform {
  private readonly table: number;
  readonly outputs: number;

  constructor(
    private readonly machine: Machine,
    { length, before, after, cosines }: Factorisation,
  ) {
    const route = cosines
      ? cosineChirp(machine, length, cosines)
      : machine.once(`route ${length}`, () => cheapestRoute(machine, length));
    const { size, middle } = route;
    const inputs = range(size + BYPASS_ROWS).map((): ComplexTerm[] => []);
    for (const [j, terms] of before.entries()) {
      const place = route.input(j);
      inputs[place[0]] = terms.map((term) => weighted(term, place));
    }
    const outputTerms = after.some((terms) => terms.length > 1) ? 2 : 1;
    const scatter = machine.allocate(roundUp(after.length, STRIP) * outputTerms * TERM_CELLS);
    for (const [k, terms] of after.entries()) {
      const placed = terms.map((term) => weighted(route.output(term[0]), term));
      writeTerms(machine, scatter + k * outputTerms * TERM_CELLS, placed, STRIP);
    }
    const { passCount, passes, spare } = fftOf(machine, size);
    const table = machine.allocate(FACTORED_HEADER.length);
    const places = [
      passes,
      spare,
      workRows(machine, size, 0),
      workRows(machine, size, middle ? 1 : 0),
      gatherMap(machine, inputs),
      middle ? gatherMap(machine, middle) : table,
      scatter,
    ];
    machine.writeInts(table, [passCount, after.length, outputTerms, ...places.map((at) => at - table)]);
    this.table = table;
    this.outputs = after.length;
  }

  /** Down each of `columns` columns, with the room and the meaning of `turned` that `Fourier` has for `transposed`. */
  run(source: Sheet, target: Sheet, columns: number, turned: boolean): void {
    const { transformColumns } = this.machine.use(MODES);
    transformColumns(this.table, source.at, source.pitch, target.at, target.pitch, columns, +turned);
  }
}
