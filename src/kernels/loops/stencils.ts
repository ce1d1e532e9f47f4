/** Difference operators on one plane of a block, taken as a flat run of cells: padding receives junk. */
import { kernel, lanes, loop, type Ptr, Variable, type Vec, vec, walk, when } from '../language.js';
import { range } from './strip.js';

/**
 * target (+)= a symmetric 3×3×3 stencil of source. `weights[4x + 2y + z]` belongs to the neighbours that
 * are off centre along the flagged axes. `spare` needs `count` cells and a vector on either side.
 */
export const applyStencil = kernel(
  ['ptr', 'ptr', 'int', 'int', 'int', 'ptr', 'ptr', 'int'],
  (target, source, planeStride, rowStride, count, weights, spare, accumulates) => {
    const w = range(8).map((i) => weights.broadcast(i));
    const vectors = count.div(lanes());
    const neighbours = [-1, 0, 1].flatMap((x) =>
      [-1, 0, 1].map((y) => planeStride.mul(x).add(rowStride.mul(y))),
    );
    const cursors = [target, source, spare].map((start) => [start, lanes()] as const);
    // First the sums across rows, weighted for the centre column and for the columns beside it.
    const acrossRows = (adds: boolean) => (): void =>
      walk(vectors, cursors, (to, from, side) => {
        const v = neighbours.map((offset) => from.at(offset).load());
        const rings = [v[4], v[3].add(v[5]), v[1].add(v[7]), v[0].add(v[2]).add(v[6].add(v[8]))];
        const weighted = (z: number, start?: Vec): Vec =>
          range(3).reduce(
            (sum, i) => sum.addProduct(rings[i + 1], w[2 * i + 2 + z]),
            start ? start.addProduct(rings[0], w[z]) : rings[0].mul(w[z]),
          );
        to.store(weighted(0, adds ? to.load() : undefined));
        side.store(weighted(1));
      });
    when(accumulates, acrossRows(true), acrossRows(false));
    walk(vectors, [[target, lanes()] as const, [spare.at(-1), lanes()] as const], (to, side) =>
      to.store(to.load().add(side.load(0).add(side.load(2)))),
    );
  },
);

/** target += a seven-point stencil of source, with `weights` as for `applyStencil`. */
export const addStar = kernel(
  ['ptr', 'ptr', 'int', 'int', 'int', 'ptr'],
  (target, source, planeStride, rowStride, count, weights) => {
    const [centre, alongZ, alongY, alongX] = [0, 1, 2, 4].map((i) => weights.broadcast(i));
    const [planeBack, rowBack] = [planeStride.mul(-1), rowStride.mul(-1)];
    walk(
      count.div(lanes()),
      [[target, lanes()] as const, [source.at(-1), lanes()] as const],
      (to, before) => {
        const at = (pointer: Ptr): Vec => pointer.load(1);
        const x = at(before.at(planeBack)).add(at(before.at(planeStride)));
        const y = at(before.at(rowBack)).add(at(before.at(rowStride)));
        const z = before.load(0).add(before.load(2));
        to.store(
          to
            .load()
            .addProduct(at(before), centre)
            .addProduct(x, alongX)
            .addProduct(y, alongY)
            .addProduct(z, alongZ),
        );
      },
    );
  },
);

/** target = Σ_j coefficients[j]·r^−(2j+1), with r² = offset + squares, along a row. */
export const inversePowers = kernel(
  ['ptr', 'ptr', 'real', 'ptr', 'int', 'int'],
  (target, squares, offset, coefficients, terms, count) => {
    loop(0, count, 2 * lanes(), (column) => {
      const chains = [0, lanes()].map((lane) => {
        const inverseSquare = vec(1).div(squares.at(column).load(lane).add(offset.splat()));
        return { lane, inverseSquare, sum: new Variable(vec(0)) };
      });
      walk(terms, [[coefficients.at(terms.sub(1)), -1]], (term) => {
        for (const { inverseSquare, sum } of chains) sum.set(term.broadcast().addProduct(sum, inverseSquare));
      });
      for (const { lane, inverseSquare, sum } of chains)
        target.at(column).store(sum.mul(inverseSquare.sqrt()), lane);
    });
  },
);
