/** The order of a rank's patches: first those whose results other ranks need, which then travel during the rest. */
import { moved } from '../../geometry/box.js';
import { BoxTree } from '../../geometry/box-tree.js';
import { TileSet, tileBox } from '../../geometry/tiling.js';
import type { Vec3 } from '../../geometry/types.js';
import { vec3 } from '../../geometry/vectors.js';
import type { Footprint, MlcPlan } from './plan.js';
import { type LevelGhosts, type LocalLevel, NODES } from './slots.js';

export interface OrderedLevel extends LocalLevel {
  /** How many of the sources, and of the targets, come first. */
  readonly senders: Readonly<Record<'sources' | 'targets', number>>;
}

/** Whether a patch's coarse charge reaches a tile that another rank keeps. */
function chargesOthers(plan: MlcPlan, level: number, coarser: LevelGhosts): (tile: Vec3) => boolean {
  const { tiling, ratio } = plan.levels[level];
  const { coarseCharge } = plan.footprints[level] as Footprint;
  const places = [...coarser.charge.values()].flat().filter(({ store }) => store === NODES);
  const ghosts = new BoxTree(places.map(({ box }) => box));
  return (tile) => {
    const corner = vec3((axis) => tileBox(tiling, tile).lo[axis] / ratio);
    return ghosts.meeting(moved(coarseCharge, corner)).length > 0;
  };
}

/** The tiles that send, and the others, each in their order. */
function split(tiles: readonly Vec3[], sends: (tile: Vec3) => boolean): Vec3[][] {
  const parts: Vec3[][] = [[], []];
  for (const tile of tiles) parts[sends(tile) ? 0 : 1].push(tile);
  return parts;
}

/** `own` has this rank's places in the tiles of others, and `others` theirs in its tiles. */
export function sendersFirst(
  plan: MlcPlan,
  localLevels: readonly LocalLevel[],
  own: readonly LevelGhosts[],
  others: readonly LevelGhosts[],
): OrderedLevel[] {
  return localLevels.map((local, level) => {
    // The base is one grid, and its tiles have no order.
    if (level === 0)
      return { ...local, senders: { sources: local.sources.length, targets: local.targets.length } };
    const read = new TileSet([...others[level].potential.values()].flat().map(({ tile }) => tile));
    const sources = split(local.sources, chargesOthers(plan, level, own[level - 1]));
    const targets = split(local.targets, (tile) => read.has(tile));
    return {
      ...local,
      sources: sources.flat(),
      targets: targets.flat(),
      senders: { sources: sources[0].length, targets: targets[0].length },
    };
  });
}
