import { type Box, totalVolume, volumeOf } from '../geometry/box.js';

/** More gaps than a block has sides are cheaper to interpolate in one go. */
const MOST_SEPARATE_GAPS: number = 6;

/** The gaps of a block, in the groups that are interpolated together: one by one if they are few and small. */
export function groupGaps(gaps: Box[], block: Box): Box[][] {
  return gaps.length <= MOST_SEPARATE_GAPS && 2 * totalVolume(gaps) < volumeOf(block)
    ? gaps.map((gap) => [gap])
    : [gaps];
}
