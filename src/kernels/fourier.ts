import type { Kernels } from './library.js';
import { PASS_CELLS, RADICES } from './loops/butterflies.js';
import { SINE_SUM, SINES } from './loops/sines.js';
import { pitchFor, range, SIDE, STRIP } from './loops/strip.js';
import { TABLE_HEADER } from './loops/transforms.js';
import { type Machine, rowsAt } from './machine.js';
import { buildSineTable, sineFactors } from './two-pass-sine.js';

/** A 2D array in the heap, with contiguous rows. */
export interface Sheet {
  readonly at: number;
  readonly pitch: number;
}

/** Of the indices along a transform, the ones that an array holds. Absent input is zero. */
export type Span = readonly [first: number, count: number];

/**
 * The measured time of a butterfly for each point, in units of about 0.03 ns of WebAssembly. The large primes
 * run out of registers there. A pass adds about nine for twiddles, loads and stores.
 */
// biome-ignore format: one line is easier to scan
const BUTTERFLY_COST: Readonly<Record<number, number>> =
  { 2: 2, 3: 4, 4: 4, 5: 7, 6: 7.5, 7: 11, 8: 7, 9: 11, 10: 11, 11: 28, 12: 11, 13: 44, 16: 15, 17: 70 };
const passCost = (radix: number): number => 9 + (BUTTERFLY_COST[radix] ?? 8 * radix);

const factorisations: Map<number, { radices: number[]; cost: number }> = new Map([
  [1, { radices: [], cost: 0 }],
]);

function factorise(length: number): { radices: number[]; cost: number } {
  let best = factorisations.get(length);
  if (!best) {
    let choices = RADICES.filter((radix) => length % radix === 0);
    for (let factor = 3; choices.length === 0; factor += 2) if (length % factor === 0) choices = [factor];
    best = choices
      .map((radix) => {
        const rest = factorise(length / radix);
        // The last pass has no twiddles and constant strides, which helps the largest radix most.
        return { radices: [...rest.radices, radix].sort((a, b) => a - b), cost: rest.cost + passCost(radix) };
      })
      .reduce((a, b) => (b.cost < a.cost ? b : a));
    factorisations.set(length, best);
  }
  return best;
}

/** The relative cost, for each point, of the FFT inside a transform of this length. */
export function fftCost(length: number): number {
  return factorise(length).cost;
}

/** What a sine transform adds to its FFT's cost, for the steps before and after it. */
const SINE_STEPS_COST: number = 26;

/** The cost of a sine transform, as that of the FFT with which it would take as long. */
export function sineCost(length: number): number {
  const factors = sineFactors(length);
  return factors ? factors.cost - SINE_STEPS_COST : fftCost(length);
}

/** The cheapest length of at least `least`, given the cost of each point beside that of its transform. */
export function fastLength(least: number, otherCost: number, transformCost = fftCost): number {
  const cost = (length: number): number => length * (transformCost(length) + otherCost);
  return range(Math.min(Math.ceil(least / 4) + 2, 256))
    .map((extra) => least + extra)
    .reduce((a, b) => (cost(b) < cost(a) ? b : a));
}

/** Tabulates e^(−2πi·turn(n)) for n below `count`. */
function unitRoots(machine: Machine, count: number, turn: (n: number) => number): number {
  const at = machine.allocate(2 * count);
  const { heap } = machine;
  for (let n = 0; n < count; n++) {
    heap[at + 2 * n] = Math.cos(2 * Math.PI * turn(n));
    heap[at + 2 * n + 1] = -Math.sin(2 * Math.PI * turn(n));
  }
  return at;
}

/** The row in which the FFT of this length leaves frequency k. */
export function frequencyRow(length: number, k: number): number {
  const { radices } = factorise(length);
  let row = 0;
  let size = length;
  let rest = k % length;
  for (let pass = 0; pass < radices.length; pass++) {
    const radix = radices[pass];
    size /= radix;
    row += (rest % radix) * size;
    rest = Math.floor(rest / radix);
  }
  return row;
}

function buildTable(machine: Machine, length: number): number {
  const { radices } = factorise(length);
  const table = machine.allocate(TABLE_HEADER.length);
  const passes = machine.allocate(PASS_CELLS * radices.length);
  let span = length;
  for (const [pass, radix] of radices.entries()) {
    const size = span;
    span /= radix;
    const others = radix - 1;
    const twiddles = unitRoots(
      machine,
      span * others,
      (n) => (Math.floor(n / others) * ((n % others) + 1)) / size,
    );
    const roots = unitRoots(machine, radix, (n) => n / radix);
    const entry = passes + pass * PASS_CELLS;
    machine.writeInts(entry, [radix, length / size, span, twiddles - entry, roots - entry]);
  }
  const order = machine.allocate(length + 1);
  machine.writeInts(
    order,
    range(length + 1).map((k) => frequencyRow(length, k) * STRIP),
  );
  const sines = machine.table(range(length).map((j) => Math.sin((Math.PI * j) / length) / 2));
  const buffers = [length, length + 2 * STRIP, 1, 1].map((rows) => machine.allocate(rows * STRIP));
  machine.writeInts(table, [
    length,
    radices.length,
    ...[passes, order, sines, ...buffers].map((at) => at - table),
  ]);
  return table;
}

/**
 * Unnormalised real transforms of any length, down each of `columns` columns. With `transposed`, column c of
 * the source becomes row c of the target. Source and target may be the same array unless transposed.
 *
 * Every row of either array needs room for whole strips (`pitchFor`), and a transposed target also needs
 * rows up to a whole strip. What is written there means nothing.
 */
export class Fourier {
  /** Where the tables lie in the heap, for kernels that run the FFT themselves: see `TABLE_HEADER`. */
  readonly table: number;
  /** For the lengths whose sine transform takes two passes. The others go through the FFT. */
  private readonly sineTable?: number;

  private constructor(
    private readonly machine: Machine,
    private readonly length: number,
  ) {
    this.table = buildTable(machine, length);
    const factors = sineFactors(length);
    this.sineTable = factors && buildSineTable(machine, factors);
  }

  static of(machine: Machine, length: number): Fourier {
    return machine.once(`fourier ${length}`, () => new Fourier(machine, length));
  }

  private run(
    kernel: Kernels['sineTransform'],
    source: Sheet,
    from: Span,
    target: Sheet,
    to: Span,
    columns: number,
    transposed: boolean,
    stream: keyof typeof SIDE = 'none',
  ): void {
    // biome-ignore format: lines that match the kernel's list are easier to scan
    kernel(
      this.table,
      source.at, source.pitch, from[0], from[1], target.at, target.pitch, to[0], to[1],
      columns, +transposed, stream === 'upcoming' ? SIDE.none : SIDE[stream],
    );
  }

  private inTwoPasses(
    table: number,
    source: Sheet,
    from: Span,
    target: Sheet,
    to: Span,
    lines: number,
    turned: keyof typeof SIDE,
    stream: keyof typeof SIDE,
  ): void {
    // WebAssembly cannot fetch ahead.
    const streamed = this.machine.backend === 'native' ? SIDE[stream] : SIDE.none;
    // biome-ignore format: lines that match the kernel's list are easier to scan
    this.machine.use(SINES).sineInTwoPasses(
      table,
      source.at, source.pitch, from[0], from[1], target.at, target.pitch, to[0], to[1],
      lines, SIDE[turned], streamed,
    );
  }

  /**
   * X_k = Σ x_j sin(πjk/length), with j and k from 1 to length − 1. Twice over, it scales by length/2.
   * `stream` names the array that lies beyond the cache, if one does.
   */
  sine(
    source: Sheet,
    from: Span,
    target: Sheet,
    to: Span,
    columns: number,
    transposed: boolean,
    stream: keyof typeof SIDE = 'none',
  ): void {
    const { sineTable, machine } = this;
    if (sineTable)
      this.inTwoPasses(sineTable, source, from, target, to, columns, transposed ? 'target' : 'none', stream);
    else this.run(machine.kernels.sineTransform, source, from, target, to, columns, transposed, stream);
  }

  /** Room for one strip of lines, either way round. */
  private strip(): number {
    return this.machine.once(`strip ${this.length}`, () =>
      this.machine.allocate(pitchFor(this.length + STRIP) * STRIP),
    );
  }

  /**
   * `sine` of each of the source's `rows`, which become the target's columns. The source is read in the order of
   * its memory, so any pitch suits it, and needs room for one more strip only. The cell `sum` gains its values.
   */
  sineOfRows(
    source: Sheet,
    from: Span,
    target: Sheet,
    to: Span,
    rows: number,
    stream: keyof typeof SIDE,
    sum?: number,
  ): void {
    const { machine, sineTable } = this;
    if (sineTable) {
      if (sum) machine.clear(sineTable + SINE_SUM, 1);
      this.inTwoPasses(sineTable, source, from, target, to, rows, 'source', stream);
      if (sum) machine.add(rowsAt(sum, 0), rowsAt(sineTable + SINE_SUM, 0), [1, 1, 1]);
      return;
    }
    const strip = { at: this.strip(), pitch: STRIP };
    for (let row = 0; row < rows; row += STRIP) {
      const [at, count] = [source.at + row * source.pitch, Math.min(STRIP, rows - row)];
      // The kernel takes whole vectors of rows, which may not all be there.
      if (count % machine.lanes === 0)
        machine.kernels.transpose(strip.at, STRIP, at, source.pitch, count, from[1]);
      else
        machine.copy({ at: strip.at, strides: [0, 1, STRIP] }, rowsAt(at, source.pitch), [1, count, from[1]]);
      if (sum) machine.addUp(sum, rowsAt(at, source.pitch), [1, count, from[1]]);
      this.sine(
        strip,
        from,
        { at: target.at + row, pitch: target.pitch },
        to,
        count,
        false,
        stream === 'target' ? stream : 'none',
      );
    }
  }

  /** A transposing `sine` into main memory. It writes exactly `columns` rows of `to[1]` cells, at any pitch. */
  sineToRows(source: Sheet, from: Span, target: Sheet, to: Span, columns: number): void {
    const { machine } = this;
    if (this.sineTable && to[1] >= machine.lanes) {
      this.sine(source, from, target, to, columns, true, 'target');
      return;
    }
    const strip = { at: this.strip(), pitch: pitchFor(to[1]) };
    for (let column = 0; column < columns; column += STRIP) {
      const count = Math.min(STRIP, columns - column);
      this.sine({ at: source.at + column, pitch: source.pitch }, from, strip, to, count, true);
      const rows = rowsAt(target.at + column * target.pitch, target.pitch);
      machine.copy(rows, rowsAt(strip.at, strip.pitch), [1, count, to[1]]);
    }
  }

  /**
   * c_k = Σ x_j cos(2πjk/length) for k from 0 to length/2, and `sinesAt` rows later the same with sines.
   * Both blocks are filled with zeros up to `sinesAt` rows. If that is 0, there are no sines.
   */
  analyse(
    source: Sheet,
    from: Span,
    target: Sheet,
    sinesAt: number,
    columns: number,
    transposed: boolean,
  ): void {
    this.run(this.machine.kernels.analyse, source, from, target, [sinesAt, 0], columns, transposed);
  }

  /**
   * x_j = Σ c_k cos(2πjk/length) + s_k sin(2πjk/length), from the layout of `analyse`, for an even length.
   * The span wraps around, and may be up to a strip longer than `length`.
   */
  synthesise(
    source: Sheet,
    sinesAt: number,
    target: Sheet,
    to: Span,
    columns: number,
    transposed: boolean,
  ): void {
    const first = ((to[0] % this.length) + this.length) % this.length;
    this.run(
      this.machine.kernels.synthesise,
      source,
      [sinesAt, 0],
      target,
      [first, to[1]],
      columns,
      transposed,
    );
  }
}

/** The weight of mode k with which `synthesise` inverts `analyse`. */
export function modeWeight(k: number, length: number): number {
  return (k === 0 || 2 * k === length ? 1 : 2) / length;
}
