/** Difference operators on one plane of a block, taken as a flat run of cells: padding receives junk. */
import { int, kernel, lanes, type Ptr, slide, Variable, type Vec, walk, when } from '../language.js';
import { range } from './strip.js';

/**
 * target = a symmetric 3×3×3 stencil of source, or target += that if `accumulates`.
 * - `target` and `source`: `count` cells of one plane, a whole number of vectors. The first receives junk.
 * - `below`, `above` and `rowStride`: the offsets in the source to the planes on either side, and to the next row.
 * - `weights`: eight cells. Cell 4x + 2y + z is for the neighbours that are off centre along the flagged axes.
 */
export const applyStencil = kernel(
  ['ptr', 'ptr', 'int', 'int', 'int', 'int', 'ptr', 'int'],
  (target, source, below, above, rowStride, count, weights, accumulates) => {
    const w = range(8).map((i) => weights.broadcast(i));
    const neighbours = [below, int(0), above].flatMap((plane) =>
      [-1, 0, 1].map((y) => plane.add(rowStride.mul(y))),
    );
    /** The sums across rows, weighted for the cell's own column and for the columns beside it. */
    const acrossRows = (from: Ptr, offset: number): Vec[] => {
      const at = (neighbour: number): Vec => from.at(neighbours[neighbour]).load(offset);
      const rings = [
        at(4),
        at(3).add(at(5)),
        at(1).add(at(7)),
        at(0)
          .add(at(2))
          .add(at(6).add(at(8))),
      ];
      return [0, 1].map((z) =>
        range(3).reduce((sum, i) => sum.addProduct(rings[i + 1], w[2 * i + 2 + z]), rings[0].mul(w[z])),
      );
    };
    // Each turn needs the next vector's sums, and hands them on.
    const run = (adds: boolean) => (): void => {
      const [partial, side] = acrossRows(source, 0).map((value) => new Variable(value));
      partial.set(partial.add(slide(side, side, lanes() - 1)));
      walk(count.div(lanes()), [[target, lanes()] as const, [source, lanes()] as const], (to, from) => {
        const [nextOwn, nextSide] = acrossRows(from, lanes());
        const value = partial.add(slide(side, nextSide, 1));
        to.store(adds ? to.load().add(value) : value);
        partial.set(nextOwn.add(slide(side, nextSide, lanes() - 1)));
        side.set(nextSide);
      });
    };
    when(accumulates, run(true), run(false));
  },
);

/** target += a seven-point stencil of source, with the arguments of `applyStencil`. */
export const addStar = kernel(
  ['ptr', 'ptr', 'int', 'int', 'int', 'int', 'ptr'],
  (target, source, below, above, rowStride, count, weights) => {
    const [centre, alongZ, alongY, alongX] = [0, 1, 2, 4].map((i) => weights.broadcast(i));
    const rowBack = rowStride.mul(-1);
    const [before, own] = [source.at(-lanes()), source].map((cell) => new Variable(cell.load()));
    walk(count.div(lanes()), [[target, lanes()] as const, [source, lanes()] as const], (to, from) => {
      const after = from.load(lanes());
      const x = from.at(below).load().add(from.at(above).load());
      const y = from.at(rowBack).load().add(from.at(rowStride).load());
      const z = slide(before, own, lanes() - 1).add(slide(own, after, 1));
      to.store(
        to.load().addProduct(own, centre).addProduct(x, alongX).addProduct(y, alongY).addProduct(z, alongZ),
      );
      before.set(own);
      own.set(after);
    });
  },
);
