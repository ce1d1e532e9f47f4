import { AXES } from '../geometry/vectors.js';
import type { BoxValues } from '../problem/box-values.js';
import { grow, intersect, type Range } from './ranges.js';
import type { Sampler } from './sampler.js';
import { fillPart, offsetIn, strideOf, type ValueBlock, windowOf } from './window.js';

/** A band-limited point charge stands this many times higher over its neighbours than they do over theirs. */
const TALLEST = 5;

/**
 * The potential with its spikes cut down on covered samples. A coarse sample that falls on a deeply refined
 * peak can be thousands of times its neighbours, and would swamp every stencil that reaches it from outside
 * the refined region. Boxes without a spike are not copied.
 */
export function withoutSpikes(sampler: Sampler, potential: BoxValues): BoxValues {
  const { levels } = sampler.lattice;
  const result = [...potential];
  // One level of refinement cannot resolve a peak that is tall enough.
  for (let depth = 0; depth < levels.length - 2; depth++) {
    sampler.gather(depth, sampler.covered(depth), (range, room, parts) => {
      const reach = intersect(grow(range, 2), sampler.limits(depth, room));
      const window = sampler.read(depth, reach, room);
      for (const part of parts) {
        for (const [spike, height] of spikesIn(window, intersect(part, grow(reach, -2)))) {
          for (const box of levels[depth].search.meeting(spike)) {
            if (result[box.id] === potential[box.id]) result[box.id] = potential[box.id].slice();
            fillPart(windowOf(box, result), spike, height);
          }
        }
      }
    });
  }
  return result;
}

function spikesIn(window: ValueBlock, { lo, hi }: Range): [spike: Range, height: number][] {
  const { values } = window;
  const strides = AXES.flatMap((axis) => [-strideOf(window, axis), strideOf(window, axis)]);
  const spikes: [Range, number][] = [];
  for (let i = lo[0]; i <= hi[0]; i++) {
    for (let j = lo[1]; j <= hi[1]; j++) {
      for (let k = lo[2], at = offsetIn(window, i, j, k); k <= hi[2]; k++, at++) {
        if (Math.abs(values[at] - values[at + 1]) <= Math.abs(values[at + 1] - values[at + 2]) * 2) continue;
        let mean = 0;
        let rise = 0;
        for (const stride of strides) {
          mean += values[at + stride] / strides.length;
          rise = Math.max(rise, Math.abs(values[at + stride] - values[at + 2 * stride]));
        }
        const excess = values[at] - mean;
        if (Math.abs(excess) <= TALLEST * rise) continue;
        spikes.push([{ lo: [i, j, k], hi: [i, j, k] }, mean + Math.sign(excess) * TALLEST * rise]);
      }
    }
  }
  return spikes;
}
