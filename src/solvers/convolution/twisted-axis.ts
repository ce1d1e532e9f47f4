import { Fourier } from '../../kernels/fourier.js';
import { roundUp, STRIP } from '../../kernels/loops/strip.js';
import { LINES } from '../../kernels/loops/twisted.js';
import type { Machine } from '../../kernels/machine.js';

/** The cells of a strip for a transform of this length. The odd row keeps strips out of each other's cache sets. */
export function stripCells(length: number): number {
  return (roundUp(length, LINES) + 1) * STRIP;
}

/** An odd number of cache lines, for the same reason. */
export function oddPitch(columns: number): number {
  return LINES * (Math.ceil(columns / LINES) | 1);
}

/** The table with which kernels make twisted transforms of `count` samples into `length` frequencies. */
export function twistedTable(machine: Machine, count: number, length: number): number {
  return machine.once(`twisted ${count} ${length}`, () => {
    const fourier = Fourier.of(machine, length).table;
    const twists = machine.table(
      Float64Array.from({ length: 2 * count }, (_, i) =>
        (i % 2 ? Math.sin : Math.cos)((Math.PI * (i >> 1)) / (2 * length)),
      ),
    );
    const work = [0, 1].map(() => machine.allocate(stripCells(length)));
    const table = machine.allocate(5);
    machine.writeInts(table, [count, ...[fourier, twists, ...work].map((at) => at - table)]);
    return table;
  });
}
