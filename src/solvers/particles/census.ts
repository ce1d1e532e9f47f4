import type { Bounds } from '../../geometry/vectors.js';
import { vec3 } from '../../geometry/vectors.js';
import type { SumSteps } from './steps.js';
import { type Census, countOf, type Points, sampleOf } from './types.js';

const HUDDLE_SAMPLE: number = 2048;

/** With none it is the origin. */
export const boundsAround = (all: readonly Bounds[]): Bounds => ({
  lo: vec3((axis) => all.reduce((least, { lo }) => Math.min(least, lo[axis]), all[0]?.lo[axis] ?? 0)),
  hi: vec3((axis) => all.reduce((most, { hi }) => Math.max(most, hi[axis]), all[0]?.hi[axis] ?? 0)),
});

/** From the pairs in a sample. */
function huddleOf(sources: Points, side: number): number {
  const count = countOf(sources);
  if (side === 0 || count < 2 * HUDDLE_SAMPLE) return 0;
  const sample = sampleOf(count, HUDDLE_SAMPLE);
  const cubes = new Map<number, number>();
  let pairs = 0;
  for (const n of new Set(sample)) {
    let hash = 0;
    for (let at = 3 * n; at < 3 * n + 3; at++)
      hash = Math.imul(hash ^ Math.floor(sources.positions[at] / side), 0x9e3779b1);
    const others = cubes.get(hash) ?? 0;
    cubes.set(hash, others + 1);
    pairs += others;
  }
  return (2 * pairs * count) / HUDDLE_SAMPLE ** 2;
}

/** Of one process. */
export function censusOf(sources: Points, targets: Points): Census {
  let [least, greatest] = [Number.MAX_VALUE, 0];
  for (const { reach } of new Set([sources, targets])) {
    const all = typeof reach === 'number' ? Float64Array.of(reach) : reach;
    for (let n = 0; n < all.length; n++) {
      if (all[n] < least) least = all[n];
      if (all[n] > greatest) greatest = all[n];
    }
  }
  return {
    ...boundsAround([sources, targets]),
    sources: countOf(sources),
    targets: countOf(targets),
    reaches: [least, greatest],
    huddle: huddleOf(sources, least),
    rank: 0,
    ranks: 1,
    targetsBefore: 0,
  };
}

/** From that of each rank, as one of them sees it. */
function jointCensus(all: readonly Census[], rank: number): Census {
  const sum = (name: 'sources' | 'targets', end: number): number =>
    all.slice(0, end).reduce((count, census) => count + census[name], 0);
  return {
    ...boundsAround(all.filter(({ sources, targets }) => sources + targets > 0)),
    sources: sum('sources', all.length),
    targets: sum('targets', all.length),
    reaches: [
      Math.min(...all.map(({ reaches }) => reaches[0])),
      Math.max(...all.map(({ reaches }) => reaches[1])),
    ],
    huddle: Math.max(...all.map(({ huddle }) => huddle)),
    rank,
    ranks: all.length,
    targetsBefore: sum('targets', rank),
  };
}

export function* takeCensus(sources: Points, targets: Points): SumSteps<Census> {
  let census = censusOf(sources, targets);
  yield async (ranks) => {
    census = jointCensus(await ranks.pool(census), ranks.rank);
  };
  return census;
}
