/** The tables that the sweeps of `kernels/loops/surface.ts` read. */

import type { Vec3 } from '../geometry/types.js';
import { modeWeight } from '../kernels/fourier.js';
import { range, roundUp } from '../kernels/loops/strip.js';
import { SWEEP_ENTRY, sweepBlock } from '../kernels/loops/surface.js';
import type { Machine } from '../kernels/machine.js';
import { type Stencil, secondDifference } from '../numerics/stencils.js';

const OFFSETS = ['x', 'y', 'z', 'table', 'row'] as const;

/** One kx or ky: see `SWEEP_ENTRY`. */
export interface SweptMode {
  readonly mode: number;
  readonly offsets: Readonly<Partial<Record<(typeof OFFSETS)[number], number>>>;
  readonly sign: number;
}

export interface Entries {
  readonly at: number;
  readonly count: number;
}

/** Even modes and odd. Those of one parity share the spectra of their faces. */
export function byParity<T>(list: readonly T[], modeOf: (item: T) => number): T[][] {
  return [0, 1].map((odd) => list.filter((item) => modeOf(item) % 2 === odd));
}

/** Each list is filled up to whole blocks. */
export function tabulateModes(
  machine: Machine,
  cells: Vec3,
  axis: 0 | 1,
  lists: readonly SweptMode[][],
): Entries {
  const block = sweepBlock(machine.lanes)[axis];
  const count = lists.reduce((sum, { length }) => sum + roundUp(length, block), 0);
  const at = machine.allocate(SWEEP_ENTRY.length * count);
  let entry = at;
  for (const list of lists) {
    for (let i = 0; i < roundUp(list.length, block); i++, entry += SWEEP_ENTRY.length) {
      const { mode, offsets, sign } = list[i] ?? list[0];
      const weight = i < list.length ? modeWeight(mode, 2 * cells[axis]) : 0;
      machine.writeInts(entry, [...OFFSETS.map((name) => offsets[name] ?? 0), mode]);
      machine.write(entry + SWEEP_ENTRY.indexOf('sign'), [sign, secondDifference(mode, cells[axis]), weight]);
    }
  }
  return { at, count };
}

/** `mean` is that of the Green's function over the torus. */
export function tabulateSymbol(machine: Machine, laplacian: Stencil, cells: Vec3, mean: number): number {
  const { lanes } = machine;
  const last = cells[2];
  const profiles = range(2 * roundUp(last + 1, lanes)).map((cell) => {
    const kz = lanes * Math.floor(cell / lanes / 2) + (cell % lanes);
    if (cell % (2 * lanes) < lanes) return secondDifference(Math.min(kz, last), last);
    return kz > last ? 0 : modeWeight(kz, 2 * last);
  });
  const [blockX, blockY] = sweepBlock(lanes);
  // The stencil's constant term is zero. The mean takes its place, over the weights of kx = 0 and ky = 0.
  const head = [4 * cells[0] * cells[1] * mean, ...laplacian.slice(1)];
  const table = machine.allocate(head.length + profiles.length * (1 + (blockX * blockY) / 2));
  machine.heap.set(head.concat(profiles), table);
  return table;
}
