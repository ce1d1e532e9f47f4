/** Single mirrors in open space, on ranks: each rank adds the images of its own blocks to the grid. */

import { FreePoissonError } from '../base/errors.js';
import {
  type Box,
  boundingBox,
  isEmpty,
  minus,
  moved,
  shapeOf,
  volumeOf,
  withRange,
  ZERO,
} from '../geometry/box.js';
import { foldIndex, fundamentalDomain, type Wall } from '../geometry/conditions.js';
import { AXES, type Axis, positionOf } from '../geometry/vectors.js';
import type { Terms } from '../kernels/row-matrix.js';
import { type AxisMap, mapAxes } from '../numerics/axis-map.js';
import { total } from '../numerics/reductions.js';
import { conditionsOf, type Problem, rootLayout } from '../problem/problem.js';
import { excessOnWalls } from '../solvers/bounded/wall-sums.js';
import type { Design, Engine } from './method.js';

/** The box, drawn out to the wall if it ends the grid, and its image, less a layer on the wall that it has already. */
function withImage(box: Box, axis: Axis, { index }: Wall, grid: Box, domain: Box): Box[] {
  const lo = box.lo[axis] === grid.lo[axis] ? domain.lo[axis] : box.lo[axis];
  const hi = box.hi[axis] === grid.hi[axis] ? domain.hi[axis] : box.hi[axis];
  const [first, last] = [lo + +(lo === index), hi - 1 - +(hi - 1 === index)];
  const image = withRange(box, axis, 2 * index - last, 2 * index - first + 1);
  return [withRange(box, axis, lo, hi), image].filter((part) => !isEmpty(part));
}

/** `design` is for a grid in open space, of which a rank may have several blocks. */
export function designUnfolded(problem: Problem, design: (open: Problem) => Design): Design {
  const { nesting, settings } = problem;
  const [layout, conditions, { boxes }] = [rootLayout(problem), conditionsOf(problem), nesting.lattices[0]];
  const [grid, domain] = [boundingBox(boxes), fundamentalDomain(layout.shape, conditions).box];
  const walls = AXES.flatMap((axis) => {
    const condition = conditions[axis];
    return condition.kind === 'mirrored' ? { axis, ...condition.wall } : [];
  });
  const cut = walls.find(({ axis }) => domain.lo[axis] > 0 || domain.hi[axis] < grid.hi[axis]);
  if (cut) {
    const fault = `along ${'xyz'[cut.axis]} the grid has samples on both sides of one`;
    throw new FreePoissonError('UNSUPPORTED', `ranks need samples in front of the mirrors, but ${fault}`);
  }
  const blocks = boxes.map((box, i) => ({
    box,
    rank: problem.boxRanks?.[0][i] as number,
    parts: walls.reduce(
      (parts, wall) => parts.flatMap((part) => withImage(part, wall.axis, wall, grid, domain)),
      [box],
    ),
  }));
  const all = blocks.flatMap(({ parts }) => parts);
  const corner = boundingBox(all).lo;
  const inner = design({
    ...problem,
    nesting: {
      ...nesting,
      layouts: [all.map((box) => ({ ...layout, shape: shapeOf(box), origin: positionOf(layout, box.lo) }))],
      lattices: [{ level: 0, ratio: 1, boxes: all.map((box) => moved(box, minus(ZERO, corner))) }],
    },
    boxRanks: [blocks.flatMap(({ parts, rank }) => parts.map(() => rank))],
    settings: { ...settings, mirrors: [] },
  });
  const own = blocks.filter(({ rank }) => rank === settings.ranks.rank);
  const lengths = own.flatMap(({ parts }) => parts.map(volumeOf));

  /** The values of one box on another, either of which may be an image. They are zero on an odd wall. */
  const carried = (values: Float64Array, from: Box, to: Box): Float64Array => {
    const maps = walls.map(({ axis, index, sign }): AxisMap => {
      const terms = (n: number): Terms => {
        const [place, factor] = foldIndex(
          conditions[axis],
          to.lo[axis] + n,
          (domain.lo[axis] + domain.hi[axis] - 1) / 2,
        );
        return place === index && sign < 0 ? [] : [[place - from.lo[axis], factor]];
      };
      return { along: axis, length: shapeOf(to)[axis], terms };
    });
    return mapAxes(values, shapeOf(from), maps);
  };

  return {
    bytes: (threads) => inner.bytes(threads) + 16 * total(lengths),
    async start(team, planning): Promise<Engine> {
      const engine = await inner.start(team, planning);
      const [sources, targets] = await settings.ranks.agree(() =>
        [0, 1].map(() => lengths.map((length) => team.allocate(length))),
      );
      return {
        stagesArrays: true,
        async solve(density, potential, scale, monitor) {
          let [next, ownSum] = [0, 0];
          const firsts = own.map(({ box, parts }, i) => {
            for (const part of parts) sources[next++].set(carried(density[i], box, part));
            ownSum += total(density[i]) - excessOnWalls(density[i], box, conditions);
            return next - parts.length;
          });
          const { product, communication } = await engine.solve(sources, targets, scale, monitor);
          for (const [i, { box, parts }] of own.entries())
            potential[i].set(carried(targets[firsts[i]], parts[0], box));
          const [sum] = await settings.ranks.add(ownSum, 0);
          return { sum, product: product / 2 ** walls.length, communication };
        },
      };
    },
  };
}
