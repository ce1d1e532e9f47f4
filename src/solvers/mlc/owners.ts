/** Which rank solves which patch. Every rank works this out for itself, with the same result. */
import type { Box } from '../../geometry/box.js';
import { alongCurve } from '../../geometry/curve.js';
import { TileSet, tileBox } from '../../geometry/tiling.js';
import type { Vec3 } from '../../geometry/types.js';
import { BaseSlabs } from './base-slabs.js';
import type { LevelPlan, MlcPlan } from './plan.js';

/** For a box of one of the caller's levels, how many of its nodes each rank has in memory. */
export type Residency = (demand: number, box: Box) => ReadonlyMap<number, number>;

/** The rank of a level's tile. The base's own values lie in `BaseSlabs`, whoever has its tiles. */
export type Owners = (level: number, tile: Vec3) => number;

/** A rank keeps patches whose data it has, up to this multiple of an even share. */
const MOST_LOAD: number = 1.05;

/** Deals out tiles that all take the same work. Those that stay nowhere go in stretches along the curve. */
function deal(
  tiles: readonly Vec3[],
  size: number,
  held?: (tile: Vec3) => ReadonlyMap<number, number>,
): Int32Array {
  const owners = new Int32Array(tiles.length).fill(-1);
  const [loads, quotas] = [new Int32Array(size), new Int32Array(size)];
  for (const place of tiles.keys()) quotas[Math.floor(((place + 0.5) * size) / tiles.length)]++;
  const order = alongCurve(tiles);
  const claims = held
    ? order.flatMap((number) => [...held(tiles[number])].map(([rank, nodes]) => ({ number, rank, nodes })))
    : [];
  const most = Math.max(Math.ceil(tiles.length / size), Math.floor((MOST_LOAD * tiles.length) / size));
  for (const { number, rank } of claims.sort((a, b) => b.nodes - a.nodes)) {
    if (owners[number] >= 0 || loads[rank] >= most) continue;
    owners[number] = rank;
    loads[rank]++;
  }
  let rank = 0;
  for (const number of order) {
    if (owners[number] >= 0) continue;
    while (loads[rank] >= quotas[rank]) rank++;
    owners[number] = rank;
    loads[rank]++;
  }
  return owners;
}

/**
 * The ranks wait for each other between the steps, so each step must be even by itself. Hence the patches with
 * both solves, with the first only and with the second only are dealt out separately.
 */
function dealLevel(level: LevelPlan, size: number, residency?: Residency): (tile: Vec3) => number {
  const { sources, targets, kept, tiling, demand } = level;
  const all = new TileSet(sources);
  for (const tiles of [targets, kept]) for (const tile of tiles) all.add(tile);
  const kinds = new Uint8Array(all.tiles.length).fill(1, 0, sources.length);
  for (const tile of targets) kinds[all.numberOf(tile) as number] += 2;
  const held =
    residency && demand !== undefined ? (tile: Vec3) => residency(demand, tileBox(tiling, tile)) : undefined;
  const owners = new Int32Array(all.tiles.length);
  for (const kind of [0, 1, 2, 3]) {
    const numbers: number[] = [];
    for (let number = 0; number < kinds.length; number++) if (kinds[number] === kind) numbers.push(number);
    const tiles = numbers.map((number) => all.tiles[number]);
    const dealt = deal(tiles, size, held);
    for (let i = 0; i < dealt.length; i++) owners[numbers[i]] = dealt[i];
  }
  return (tile) => owners[all.numberOf(tile) as number];
}

export function assignOwners(plan: MlcPlan, size: number, residency?: Residency): Owners {
  const slabs = new BaseSlabs(plan, size);
  // Where no rank has the caller's values, a tile of the base is best off with the slab in its middle.
  const inSlab: Residency = (_, { lo, hi }) => new Map([[slabs.keeperOf((lo[0] + hi[0] - 1) / 2), 1]]);
  const byLevel = plan.levels.map((level, index) => {
    if (size === 1 || (index === 0 && !plan.splitsBase)) return () => 0;
    return dealLevel(level, size, residency ?? (index === 0 ? inSlab : undefined));
  });
  return (level, tile) => byLevel[level](tile);
}
