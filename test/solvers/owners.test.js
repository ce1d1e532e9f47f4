import { expect, it } from 'vitest';
import { ALL_OPEN } from '../../dist/amr/images.js';
import { eachNode, meets } from '../../dist/geometry/box.js';
import { alongCurve } from '../../dist/geometry/curve.js';
import { checkHierarchy } from '../../dist/geometry/nesting.js';
import { TileSet } from '../../dist/geometry/tiling.js';
import { planStores } from '../../dist/solvers/hierarchy/distribution.js';
import { planHierarchy } from '../../dist/solvers/hierarchy/plan.js';
import { hierarchyBytes } from '../../dist/solvers/hierarchy/solver.js';
import { divide, mlcBytes } from '../../dist/solvers/mlc/division.js';
import { assignOwners } from '../../dist/solvers/mlc/owners.js';
import { planUniform, UNIFORM_MLC } from '../../dist/solvers/mlc/uniform.js';
import { PAPER_PARTS } from '../../dist/solvers/paper/parts.js';
import { planPaper } from '../../dist/solvers/paper/plan.js';
import { cellBox, cutCellBox } from '../support/cells.js';

const plan = planUniform([1100, 900, 700], { tolerance: 1e-6 });
const finest = plan.levels.length - 1;
const { targets, tiling } = plan.levels[finest];

function loadsOf(owners, size) {
  const loads = Array(size).fill(0);
  for (const tile of targets) loads[owners(finest, tile)]++;
  return loads;
}

it('the curve goes through a cube from each tile to a neighbour', () => {
  const tiles = [];
  eachNode({ lo: [-3, 5, 0], hi: [5, 13, 8] }, (tile) => tiles.push(tile));
  const path = alongCurve(tiles).map((number) => tiles[number]);
  expect(new TileSet(path).tiles).toHaveLength(512);
  const steps = path.slice(1).map((tile, i) => Math.hypot(...tile.map((x, axis) => x - path[i][axis])));
  expect(new Set(steps)).toEqual(new Set([1]));
});

it.each([3, 64, 5000])('%i ranks get even shares', (size) => {
  const loads = loadsOf(assignOwners(plan, size), size);
  expect(Math.max(...loads) - Math.min(...loads)).toBeLessThanOrEqual(1);
});

it('patches stay with their data as far as the balance allows', () => {
  // Rank 2 has the first layer of patches, and rank 0 all the others.
  const layer = { lo: tiling.origin, hi: [tiling.origin[0] + 1, Infinity, Infinity] };
  const owners = assignOwners(plan, 4, (_, box) => new Map([[meets(box, layer) ? 2 : 0, 1]]));
  expect(new Set(targets.filter(([i]) => i === 0).map((tile) => owners(finest, tile)))).toEqual(new Set([2]));
  const loads = loadsOf(owners, 4);
  expect(loads[0]).toBeGreaterThan(targets.length / 4 + 1);
  expect(Math.max(...loads)).toBeLessThanOrEqual((1.05 * targets.length) / 4);
});

it("a rank's stores and buffers shrink with the job", () => {
  expect(mlcBytes(UNIFORM_MLC.parts, plan, 0, divide(plan, { rank: 37, size: 64 }))).toBeLessThan(
    mlcBytes(UNIFORM_MLC.parts, plan, 0) / 6,
  );
});

it('so do those for cells, on every rank', () => {
  const levels = [cellBox(0, 768, 1), cellBox(192, 576, 0.5)].map((box) => cutCellBox(box, 4));
  const { lattices, steps } = checkHierarchy({ centering: 'cell', levels });
  const options = { sampling: 'average', steps, conditions: ALL_OPEN, tolerance: 1e-6, screening: 0 };
  const cells = planHierarchy(lattices, { ...options, mostRootPoints: 2 ** 22 });
  const bytes = (ranks, boxRanks) =>
    hierarchyBytes(cells, planStores(cells, lattices, { ...ranks, boxRanks }), ranks, 0);
  const boxRanks = levels.map((boxes) => [...boxes.keys()]);
  const whole = bytes({ rank: 0, size: 1 });
  for (const rank of [0, 21, 63]) expect(bytes({ rank, size: 64 }, boxRanks)).toBeLessThan(whole / 12);
});

it("the paper's scheme divides its coarsest level among the ranks", () => {
  const grid = [{ lo: [0, 0, 0], hi: [513, 513, 513] }];
  const paper = { monopoleSeparation: true, mehrstellen: 'potential' };
  const coarsest = planPaper([{ ratio: 1, wanted: grid, support: grid }], paper);
  const bytes = [0, 7, 31].map((rank) =>
    mlcBytes(PAPER_PARTS, coarsest, 0, divide(coarsest, { rank, size: 32 })),
  );
  expect(Math.max(...bytes)).toBeLessThan(mlcBytes(PAPER_PARTS, coarsest, 0) / 3);
});
