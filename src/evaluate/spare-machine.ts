/**
 * The machine of the last small hierarchy, for the layout that follows a regrid. Its tables and its touched pages do
 * not depend on the boxes, and on a small hierarchy making them costs more than the field. Both workspaces may go on
 * using it, since neither leaves anything in scratch that it does not check for.
 */
import type { Machine } from '../kernels/machine.js';

/** The largest heap that is kept: 64 MiB. One that has grown beyond is let go, so regrids pile nothing up. */
const MOST_CELLS: number = 2 ** 23;

let spare: Machine | undefined;

export function keepSpare(machine: Machine): void {
  spare = machine.heap.length <= MOST_CELLS ? machine : undefined;
}

export function takeSpare(backend: Machine['backend']): Machine | undefined {
  const machine = spare;
  spare = undefined;
  return machine?.backend === backend ? machine : undefined;
}
