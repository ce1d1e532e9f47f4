/** The tables of `loops/sines.ts`, and the choice of its factors. */
import { SINE_PANEL, SINE_PASS_COSTS, SINE_SUM, SINE_WORK_PITCH } from './loops/sines.js';
import { LINE_CELLS, STRIP, UPCOMING } from './loops/strip.js';
import type { Machine } from './machine.js';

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

/** Where a machine's sine transforms find the rows to fetch for their caller: see `UPCOMING`. */
export function upcomingRows(machine: Machine): number {
  return machine.once('upcoming rows', () => machine.allocate(UPCOMING.cells));
}

export function buildSineTable(machine: Machine, { p, q }: SineFactors): number {
  const [length, cs, rs] = [(p * q) / 2, (p >> 1) + 1, (q >> 1) + 1];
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
  const [sources, targets, fetches] = [rs * p, cs * q, length + p + q + 2 * STRIP].map((cells) =>
    machine.allocate(cells),
  );
  const [upright, work] = [
    machine.allocate((length + STRIP) * LINE_CELLS),
    machine.allocate(cs * SINE_WORK_PITCH),
  ];
  const places = [rotations, sources, targets, fetches, upright, work, zeros, dump, upcomingRows(machine)];
  machine.writeInts(table, [p, q, ...places.map((at) => at - table)]);
  return table;
}
