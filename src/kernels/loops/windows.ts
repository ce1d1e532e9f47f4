/**
 * From particles to a patch of nodes and back, through a window that is a product of one polynomial for each axis
 * and node.
 *
 *     a particle, PARTICLE_CELLS   tx ty tz | its first node in the patch, plus INDEX_BIAS | q
 *     a window's table             `terms` rows of WINDOW_PITCH, highest power of t first; a column is a node
 *     weights, scratch             6 rows of WINDOW_PITCH: x y z, and their slopes
 *
 * Columns beyond the window's width hold zeros.
 */
import { kernelGroup } from '../group.js';
import { type Int, kernel, lanes, type Ptr, Variable, type Vec, vec, walk, when } from '../language.js';
import { range } from './strip.js';

export const PARTICLE_CELLS: number = 5;
/** Also the greatest width. */
export const WINDOW_PITCH: number = 16;
const [NODE, CHARGE] = [3, 4];

/** Describes `body` for each number of vectors that a row of the window may take, given their offsets. */
function byWidth(width: Int, body: (offsets: number[]) => void, vectors: number = 1): void {
  const describe = (): void => body(range(vectors).map((n) => n * lanes()));
  if (vectors * lanes() >= WINDOW_PITCH) describe();
  else when(width.less(vectors * lanes() + 1), describe, () => byWidth(width, body, vectors + 1));
}

/** The table's polynomials at a particle, by axis and vector. They are stored in three rows of `weights` too. */
function evaluate(table: Ptr, terms: Int, particle: Ptr, offsets: readonly number[], weights: Ptr): Vec[][] {
  const ts = range(3).map((axis) => particle.broadcast(axis));
  const sums = ts.map(() => offsets.map((offset) => new Variable(table.load(offset))));
  walk(terms.sub(1), [[table.at(WINDOW_PITCH), WINDOW_PITCH]], (row) => {
    for (const [n, offset] of offsets.entries()) {
      const coefficient = row.load(offset);
      for (const [axis, t] of ts.entries()) sums[axis][n].set(coefficient.addProduct(sums[axis][n], t));
    }
  });
  for (const [axis, row] of sums.entries())
    for (const [n, sum] of row.entries()) weights.store(sum, axis * WINDOW_PITCH + offsets[n]);
  return sums;
}

/** Adds `count` particles' charges to a patch whose planes and rows are so many cells apart. */
const spread = kernel(
  ['ptr', 'int', 'int', 'ptr', 'int', 'ptr', 'int', 'int', 'ptr'],
  (patch, planePitch, rowPitch, particles, count, table, terms, width, weights) =>
    byWidth(width, (offsets) =>
      walk(count, [[particles, PARTICLE_CELLS]], (particle) => {
        const [, , alongZ] = evaluate(table, terms, particle, offsets, weights);
        const planes = [[patch.at(particle.loadInt(NODE)), planePitch] as const, [weights, 1] as const];
        walk(width, planes, (plane, alongX) => {
          const factor = alongX.broadcast().mul(particle.broadcast(CHARGE));
          const line = alongZ.map((weight) => weight.mul(factor));
          const rows = [[plane, rowPitch] as const, [weights, 1] as const];
          walk(width, rows, (row, alongY) => {
            const weight = alongY.broadcast(WINDOW_PITCH);
            for (const [n, offset] of offsets.entries())
              row.store(row.load(offset).addProduct(line[n], weight), offset);
          });
        });
      }),
    ),
);

/**
 * Replaces the first four cells of each particle with the patch's value there and its three slopes, in steps.
 * `slopeTable` gives the weights for a slope along an axis, as `table` does for the value.
 */
const gather = kernel(
  ['ptr', 'int', 'int', 'ptr', 'int', 'ptr', 'ptr', 'int', 'int', 'ptr'],
  (patch, planePitch, rowPitch, particles, count, table, slopeTable, terms, width, weights) =>
    byWidth(width, (offsets) =>
      walk(count, [[particles, PARTICLE_CELLS]], (particle) => {
        evaluate(table, terms, particle, offsets, weights);
        evaluate(slopeTable, terms, particle, offsets, weights.at(3 * WINDOW_PITCH));
        const zeros = (): Variable<'vec'>[] => offsets.map(() => new Variable(vec(0)));
        const addTo = (sums: Variable<'vec'>[], values: readonly Vec[], weight: Vec): void => {
          for (const [n, sum] of sums.entries()) sum.set(sum.addProduct(values[n], weight));
        };
        const [value, byX, byY] = [zeros(), zeros(), zeros()];
        const planes = [[patch.at(particle.loadInt(NODE)), planePitch] as const, [weights, 1] as const];
        walk(width, planes, (plane, alongX) => {
          const [inPlane, inPlaneByY] = [zeros(), zeros()];
          const rows = [[plane, rowPitch] as const, [weights, 1] as const];
          walk(width, rows, (row, alongY) => {
            const values = offsets.map((offset) => row.load(offset));
            addTo(inPlane, values, alongY.broadcast(WINDOW_PITCH));
            addTo(inPlaneByY, values, alongY.broadcast(4 * WINDOW_PITCH));
          });
          addTo(value, inPlane, alongX.broadcast());
          addTo(byX, inPlane, alongX.broadcast(3 * WINDOW_PITCH));
          addTo(byY, inPlaneByY, alongX.broadcast());
        });
        const last = offsets.length - 1;
        for (const [cell, sums] of [value, byX, byY, value].entries()) {
          const products = sums.map((sum, n) =>
            sum.mul(weights.load((cell < 3 ? 2 : 5) * WINDOW_PITCH + offsets[n])),
          );
          // The lanes beyond the window may have read anything.
          products[last] = products[last].keepLanes(width.sub(offsets[last]));
          particle.store(products.reduce((a, b) => a.add(b)).sum(), cell);
        }
      }),
    ),
);

export const WINDOWS = kernelGroup('windows', { spread, gather });
