/** Sorts points inside the data by the tile that serves them, so that each tile is read once. */
import { type Box, boxAt, overlap } from '../geometry/box.js';
import { BoxTree } from '../geometry/box-tree.js';
import { foldIndex, withWalls } from '../geometry/conditions.js';
import type { Vec3 } from '../geometry/types.js';
import { AXES, pointCount, sampleAt, vec3 } from '../geometry/vectors.js';
import type { SampleLevels } from './levels.js';
import type { Workspace } from './workspace.js';

/** The side of the cubes that stand for tiles on a base level that is one box. */
const BIN: number = 32;
export const MOST_POINTS: number = 4096;

/** Points `from` to `to` of the sorted list lie in this tile, or bin. */
export interface PointBatch {
  readonly depth: number;
  readonly tile: number;
  readonly from: number;
  readonly to: number;
}

const binsOf = ({ bounds }: SampleLevels): Vec3 => vec3((axis) => Math.ceil(bounds.hi[axis] / BIN));

export function binBox(lattice: SampleLevels, bin: number): Box {
  const index = sampleAt(bin, binsOf(lattice));
  return overlap(
    lattice.bounds,
    boxAt(
      vec3((axis) => BIN * index[axis]),
      [BIN, BIN, BIN],
    ),
  );
}

/**
 * Moves triples of base coordinates into the period, or in front of the walls, in place. Returns four factors for each,
 * which turn φ and its three slopes there into those at the point.
 */
export function foldPoints(lattice: SampleLevels, at: Float64Array): Int8Array {
  const signs = new Int8Array((4 * at.length) / 3).fill(1);
  for (const axis of AXES) {
    const condition = lattice.conditions[axis];
    if (condition.kind === 'open') continue;
    // The slope along the axis has the other parity.
    const ofSlope = withWalls(condition, ({ index, sign }) => ({ index, sign: sign > 0 ? -1 : 1 }));
    // A period starts half a step before its first sample.
    const shift = condition.kind === 'periodic' ? 0.5 : 0;
    const inside = lattice.isOpen(axis, 1) ? Infinity : -Infinity;
    for (let n = 0; 3 * n < at.length; n++) {
      const x = at[3 * n + axis] + shift;
      const [index, sign] = foldIndex(condition, x, inside);
      if (index === x) continue;
      at[3 * n + axis] = index - shift;
      for (let m = 0; m < 4; m++)
        signs[4 * n + m] *= m === 1 + axis ? foldIndex(ofSlope, x, inside)[1] : sign;
    }
  }
  return signs;
}

/** A sample of a level within half a step of a point, if there is one. Returns its tile. */
function tileAt(workspace: Workspace, depth: number, at: Vec3): number | undefined {
  const { lattice } = workspace;
  const { tree, owners } = workspace.once(`tile parts ${depth}`, () => {
    const tiles = workspace.tiles(depth);
    return {
      tree: new BoxTree(tiles.flatMap(({ parts }) => parts)),
      owners: tiles.flatMap(({ parts }, tile) => parts.map(() => tile)),
    };
  });
  const index = vec3((axis) => lattice.refine(at[axis], lattice.levels[depth].ratio));
  const reach = depth > 0 ? 0.5 : 0.501;
  const near = {
    lo: vec3((axis) => Math.ceil(index[axis] - reach)),
    hi: vec3((axis) => Math.floor(index[axis] + reach) + 1),
  };
  return owners[tree.meeting(near)[0]];
}

/** `chosen` are the numbers of some of the triples in `at`. Returns them in the order of the batches. */
export function batchPoints(
  workspace: Workspace,
  at: Float64Array,
  chosen: Uint32Array,
): { readonly order: Uint32Array; readonly batches: readonly PointBatch[] } {
  const { lattice } = workspace;
  const { levels, isSolid, bounds } = lattice;
  const bins = binsOf(lattice);
  const firsts = [0];
  for (const depth of levels.keys())
    firsts.push(firsts[depth] + (depth === 0 && isSolid ? pointCount(bins) : workspace.tiles(depth).length));
  const bin = (n: number, axis: number): number =>
    Math.floor(Math.max(0, Math.min(bounds.hi[axis] - 1, at[3 * n + axis] + 0.5)) / BIN);
  const keyOf = (n: number): number => {
    let key = isSolid ? (bin(n, 0) * bins[1] + bin(n, 1)) * bins[2] + bin(n, 2) : 0;
    for (let depth = isSolid ? 1 : 0; depth < levels.length; depth++) {
      const tile = tileAt(workspace, depth, [at[3 * n], at[3 * n + 1], at[3 * n + 2]]);
      if (tile === undefined) break;
      key = firsts[depth] + tile;
    }
    return key;
  };
  const keys = new Uint32Array(chosen.length);
  for (let n = 0; n < keys.length; n++) keys[n] = keyOf(chosen[n]);
  const starts = new Uint32Array(firsts[levels.length] + 1);
  for (let n = 0; n < keys.length; n++) starts[keys[n] + 1]++;
  const batches: PointBatch[] = [];
  for (let key = 0, depth = 0; key + 1 < starts.length; key++) {
    while (key >= firsts[depth + 1]) depth++;
    starts[key + 1] += starts[key];
    for (let from = starts[key]; from < starts[key + 1]; from += MOST_POINTS)
      batches.push({
        depth,
        tile: key - firsts[depth],
        from,
        to: Math.min(from + MOST_POINTS, starts[key + 1]),
      });
  }
  const order = new Uint32Array(chosen.length);
  for (let n = 0; n < keys.length; n++) order[starts[keys[n]]++] = chosen[n];
  return { order, batches };
}
