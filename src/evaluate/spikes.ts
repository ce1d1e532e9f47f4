import { viewAt } from '../amr/level-data.js';
import { type Box, boxAt, grow } from '../geometry/box.js';
import type { Vec3 } from '../geometry/types.js';
import type { View } from '../kernels/machine.js';
import type { BoxValues } from '../problem/box-values.js';
import { LevelReader } from './level-reader.js';
import { ownSamples } from './roughness.js';
import { offsetIn } from './value-block.js';
import type { Workspace } from './workspace.js';

/** A band-limited point charge stands this many times higher over its neighbours than they do over theirs. */
const TALLEST: number = 5;

/**
 * The potential with its spikes cut down on covered samples. A coarse sample that falls on a deeply refined
 * peak can be thousands of times its neighbours, and would swamp every stencil that reaches it from outside
 * the refined region. Boxes without a spike are not copied.
 */
export function withoutSpikes(
  workspace: Workspace,
  potential: BoxValues,
  allocate: (count: number) => Float64Array,
): BoxValues {
  const { lattice, machine } = workspace;
  const reader = new LevelReader(workspace, potential, 'points');
  const result = [...potential];
  // One level of refinement cannot resolve a peak that is tall enough.
  for (const [depth, level] of lattice.levels.slice(0, -2).entries()) {
    for (const tile of workspace.tiles(depth + 2)) {
      const box = lattice.around(tile, lattice.levels[depth + 2], level);
      const view = viewAt(ownSamples(reader, depth, grow(box, 2), false), box);
      for (const [spike, height] of spikesIn(machine.heap, view, box)) {
        for (const index of level.tree.meeting(boxAt(spike, [1, 1, 1]))) {
          const id = level.firstId + index;
          if (result[id] === potential[id]) {
            result[id] = allocate(potential[id].length);
            result[id].set(potential[id]);
          }
          result[id][offsetIn(level.boxes[index], ...spike)] = height;
        }
      }
    }
  }
  return result;
}

/** A sample with a NaN among its neighbours is no spike. */
function spikesIn(values: Float64Array, view: View, { lo, hi }: Box): [spike: Vec3, height: number][] {
  const strides = view.strides.flatMap((stride) => [-stride, stride]);
  const spikes: [Vec3, number][] = [];
  for (let i = lo[0]; i < hi[0]; i++) {
    for (let j = lo[1]; j < hi[1]; j++) {
      const start = view.at + (i - lo[0]) * view.strides[0] + (j - lo[1]) * view.strides[1];
      for (let k = lo[2], at = start; k < hi[2]; k++, at++) {
        if (Math.abs(values[at] - values[at + 1]) <= Math.abs(values[at + 1] - values[at + 2]) * 2) continue;
        let mean = 0;
        let rise = 0;
        for (const stride of strides) {
          mean += values[at + stride] / strides.length;
          rise = Math.max(rise, Math.abs(values[at + stride] - values[at + 2 * stride]));
        }
        const excess = values[at] - mean;
        if (Math.abs(excess) > TALLEST * rise)
          spikes.push([[i, j, k], mean + Math.sign(excess) * TALLEST * rise]);
      }
    }
  }
  return spikes;
}
