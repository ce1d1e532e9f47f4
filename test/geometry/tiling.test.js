import { expect, it } from 'vitest';
import { eachNode, grow } from '../../dist/geometry/box.js';
import { CORNERS, ownedParts, TileSet, tileBox, tileBoxes } from '../../dist/geometry/tiling.js';

const tiling = { origin: [1, -2, 0], size: [2, 3, 2] };
const subsets = Array.from({ length: 256 }, (_, chosen) => CORNERS.filter((_, i) => (chosen >> i) & 1));

function nodesOf(boxes) {
  const nodes = [];
  for (const box of boxes) eachNode(box, (node) => nodes.push(`${node}`));
  return nodes.sort();
}

it('however tiles meet at a corner, their owned parts hold each node of their closures once', () => {
  for (const tiles of subsets) {
    const owned = tiles.flatMap((tile) => ownedParts(tiling, new TileSet(tiles), tile));
    const closures = tiles.map((tile) => grow(tileBox(tiling, tile), 0, 1));
    expect(nodesOf(owned)).toEqual([...new Set(nodesOf(closures))]);
  }
});

it('merged tiles keep their nodes', () => {
  for (const tiles of subsets)
    expect(nodesOf(tileBoxes(tiling, tiles))).toEqual(nodesOf(tiles.map((tile) => tileBox(tiling, tile))));
});

it('a set tells apart tiles whose low bits are the same', () => {
  const tiles = [0, 2 ** 32, -(2 ** 40), 1].flatMap((i) => [0, 2 ** 33].map((k) => [i, -1, k]));
  const set = new TileSet([...tiles, ...tiles]);
  expect(tiles.map((tile) => set.numberOf(tile))).toEqual([...tiles.keys()]);
  expect(set.has([2 ** 34, -1, 0])).toBe(false);
});
