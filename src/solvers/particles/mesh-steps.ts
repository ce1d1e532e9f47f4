/** The steps that put particles on a mesh, and read its potential at them. */

import { RECORD, SUM_CELLS } from '../../kernels/loops/records.js';
import type { ArrayRef } from '../../kernels/machine.js';
import { type MeshFrame, tileCount } from './mesh-transfer.js';
import type { Sums } from './program.js';
import type { SumSteps } from './steps.js';
import { MOVED_AT_ONCE } from './types.js';
import type { SumWorkspace } from './workspace.js';

/** The points that lie on a mesh, sorted by tile. */
export interface Tiled {
  readonly frame: MeshFrame;
  readonly records: Float64Array;
  readonly tasks: Int32Array;
  /** The caller's index of each record. */
  readonly order: Int32Array;
  /** The caller's indices of the rest. */
  readonly outside: Int32Array;
}

/** Sorts by counting. `starts` ends up with the end of each tile, after that of the points outside. */
function sortByTile(tiles: Int32Array, starts: Int32Array, order: Int32Array): void {
  for (let n = 0; n < tiles.length; n++) starts[tiles[n] + 2]++;
  for (let tile = 1; tile < starts.length; tile++) starts[tile] += starts[tile - 1];
  for (let n = 0; n < tiles.length; n++) order[starts[tiles[n] + 1]++] = n;
}

export function* sortIntoTiles(
  frame: MeshFrame,
  positions: Float64Array,
  charges: Float64Array | undefined,
  workspace: SumWorkspace,
): SumSteps<Tiled> {
  const count = positions.length / 3;
  const [cells, tiles] = [workspace.doubles('cells', 3 * count), workspace.ints('tiles', count)];
  yield {
    stage: 'locate',
    count: Math.ceil(count / MOVED_AT_ONCE),
    args: { frame, positions, cells, tiles },
  };
  const [ends, all] = [new Int32Array(tileCount(frame) + 2), workspace.ints('tile order', count)];
  sortByTile(tiles, ends, all);
  const tasks: number[] = [];
  for (let tile = 0; tile < ends.length - 2; tile++) {
    for (let first = ends[tile]; first < ends[tile + 1]; first += MOVED_AT_ONCE)
      tasks.push(tile, first - ends[0], Math.min(ends[tile + 1], first + MOVED_AT_ONCE) - ends[0]);
  }
  const order = all.subarray(ends[0]);
  const records = {
    values: workspace.doubles('records 0', RECORD.plain * order.length),
    stride: RECORD.plain,
  };
  const args = { positions: cells, charges, reach: 0, ids: 'none', order, firstId: 0, records } as const;
  yield { stage: 'arrange', count: Math.ceil(order.length / MOVED_AT_ONCE), args };
  return {
    frame,
    records: records.values,
    tasks: workspace.copyOf('tile tasks', tasks),
    order,
    outside: all.subarray(0, ends[0]),
  };
}

export function* deposit(
  { frame, records, tasks }: Tiled,
  density: Float64Array,
  perVolume: number,
): SumSteps<void> {
  yield { stage: 'deposit', count: tasks.length / 3, args: { frame, records, tasks, density, perVolume } };
}

/** For `own`, see `MeshArgs`. The results of the points outside are left as they are. */
export function* gather(
  tiled: Tiled,
  potential: ArrayRef,
  own: readonly number[],
  into: Sums,
  workspace: SumWorkspace,
): SumSteps<void> {
  const { frame, records, tasks, order } = tiled;
  const sums = workspace.doubles('sums', SUM_CELLS * order.length);
  yield { stage: 'gather', count: tasks.length / 3, args: { frame, records, tasks, potential, own, sums } };
  yield {
    stage: 'deliver',
    count: Math.ceil(order.length / MOVED_AT_ONCE),
    args: { ...into, sums, order, strength: 1 },
  };
}
