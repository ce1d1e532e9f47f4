/** The tables of `loops/sines.ts`, and the choice of its factors. */
import { SINE_PANEL, SINE_PASS_COSTS, SINE_SUM, SINE_WORK_PITCH, SINES } from './loops/sines.js';
import { LINE_CELLS, STRIP } from './loops/strip.js';
import type { ArrayView, Machine } from './machine.js';

/** The most cache lines that wait to be fetched: a quarter of a megabyte, which any second cache holds. */
const QUEUE_LINES: number = 4096;

export interface SineFactors {
  readonly p: number;
  readonly q: number;
  readonly cost: number;
}

/** The cheapest way to write twice `length` as P·Q, if there is one. The first pass has more to keep in registers. */
export function sineFactors(length: number): SineFactors | undefined {
  let best: SineFactors | undefined;
  for (let p = 2; p * p <= 2 * length; p++) {
    const q = (2 * length) / p;
    const cost = SINE_PASS_COSTS[p] + SINE_PASS_COSTS[q];
    if (cost <= (best?.cost ?? Infinity)) best = { p, q, cost };
  }
  return best;
}

/** A transform reads on for one strip's worth past the last entry. */
const queueOf = (machine: Machine): number =>
  machine.once('fetch queue', () => machine.allocate(QUEUE_LINES + SINE_PANEL));

/** Has the next sine transforms fetch `rows` × `columns` cells of a block, if kernels can reach it. Only a hint. */
export function fetchDuringTransforms(
  machine: Machine,
  block: ArrayView,
  rows: number,
  columns: number,
): void {
  const at = machine.inPlace(block.array, block.at, 0);
  if (at === undefined) return;
  // A row that is not aligned has one more line.
  const cells = columns + LINE_CELLS - 1;
  const most = Math.floor(QUEUE_LINES / Math.ceil(cells / LINE_CELLS));
  machine.use(SINES).queueFetches(queueOf(machine), at, block.strides[1], Math.min(rows, most), cells);
}

export function buildSineTable(machine: Machine, { p, q }: SineFactors): number {
  const [length, cs, rs] = [(p * q) / 2, (p >> 1) + 1, (q >> 1) + 1];
  const queue = queueOf(machine);
  const [zeros, dump] = machine.once('absent rows', () => [
    machine.allocate(SINE_PANEL),
    machine.allocate(SINE_PANEL),
  ]);
  const table = machine.allocate(SINE_SUM + 1);
  const rotations = machine.allocate(2 * rs * cs);
  const { heap } = machine;
  for (let r = 0, at = rotations; r < rs; r++) {
    const weight = r === 0 || 2 * r === q ? 0.5 : 1;
    for (let c = 0; c < cs; c++) {
      heap[at++] = -weight * Math.cos((Math.PI * r * c) / length);
      heap[at++] = weight * Math.sin((Math.PI * r * c) / length);
    }
  }
  const [sources, targets, fetches] = [rs * p, cs * q, length + p + q].map((cells) =>
    machine.allocate(cells),
  );
  const [upright, work] = [
    machine.allocate((length + STRIP) * LINE_CELLS),
    machine.allocate(cs * SINE_WORK_PITCH),
  ];
  const places = [rotations, sources, targets, fetches, upright, work, zeros, dump, queue];
  machine.writeInts(table, [p, q, ...places.map((at) => at - table)]);
  return table;
}
