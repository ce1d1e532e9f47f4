/**
 * Where the error of a sum is measured. The grids' error in the field goes with √Σq²/side² of a target's box, so a
 * small dense clump can hold most of it, and a plain sample would miss that. Some probes are drawn by this risk.
 */

import { RECORD } from '../../kernels/loops/records.js';
import { goldenFraction } from '../../numerics/golden.js';
import { total } from '../../numerics/reductions.js';
import { cutoffOf } from './domain.js';
import { addUp, type SumSteps } from './steps.js';
import type { Sorted } from './sums.js';
import { BOX, countIn, levelOf, OWN_END, type Tree } from './tree.js';
import type { Census, Records } from './types.js';

const PROBES: number = 48;
const SHARE_BY_RISK: number = 0.4;

/** Targets that all ranks list alike: this rank's index of each, or −1. */
export type Sample = readonly number[];

export interface Probes {
  readonly sample: Sample;
  /** The share of all targets that each stands for. */
  readonly weights: Float64Array;
}

/** For a target in each box, and last their sum over the targets. */
function risksOf(tree: Tree, { values, stride }: Records): Float64Array {
  const count = tree.boxes.length / BOX.size;
  const risks = new Float64Array(count + 1);
  for (let box = 0; box < count; box++) {
    const first = stride * tree.boxes[BOX.size * box + BOX.sources] + RECORD.charge;
    const end = first + stride * countIn(tree, box, BOX.sources, OWN_END);
    let sum = 0;
    for (let at = first; at < end; at += stride) sum += values[at] * values[at];
    const perSide = cutoffOf(tree.domain, 0) / cutoffOf(tree.domain, levelOf(tree, box));
    risks[box] = sum * perSide * perSide * perSide * perSide;
    risks[count] += risks[box] * countIn(tree, box, BOX.targets, OWN_END);
  }
  return risks;
}

/** The targets of all ranks, box by box, cover 0 to 1 with their chances. Each probe falls in its own part of that. */
export function* chooseProbes({ tree, records, order }: Sorted, census: Census): SumSteps<Probes> {
  const { rank, ranks, targets, targetsBefore } = census;
  const risks = risksOf(tree, records[0]);
  const byRank = new Float64Array(ranks);
  byRank[rank] = risks[risks.length - 1];
  yield addUp(byRank);
  const [before, whole] = [rank, ranks].map((end) => total(byRank.subarray(0, end)));
  const count = Math.min(PROBES, targets);
  const isDrawn = count < targets && whole > 0 && whole < Infinity;
  const even = (isDrawn ? 1 - SHARE_BY_RISK : 1) / targets;
  const chanceOf = (risk: number): number => (isDrawn ? (SHARE_BY_RISK * risk) / whole : 0);
  const placeOf = (probe: number): number => (probe + goldenFraction(probe + 1)) / count;

  const [sample, weights] = [new Array<number>(count).fill(-1), new Float64Array(count)];
  let [start, probe] = [even * targetsBefore + chanceOf(before), 0];
  while (placeOf(probe) < start) probe++;
  for (let box = 0, next = placeOf(probe); box < risks.length - 1; box++) {
    const chance = even + chanceOf(risks[box]);
    const own = countIn(tree, box, BOX.targets, OWN_END);
    for (; probe < count && next < start + own * chance; next = placeOf(++probe)) {
      const within = Math.min(own - 1, Math.floor((next - start) / chance));
      sample[probe] = order[tree.boxes[BOX.size * box + BOX.targets] + within];
      weights[probe] = 1 / (count * targets * chance);
    }
    start += own * chance;
  }
  yield addUp(weights);
  return { sample, weights };
}
