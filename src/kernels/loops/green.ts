/** What planning needs to tabulate a lattice Green's function on planes: see `solvers/green.ts`. */
import { kernelGroup } from '../group.js';
import { kernel, lanes, loop, type Ptr, Variable, type Vec, vec, walk } from '../language.js';

/**
 * target[i][j] = Σ_n c_n(y²)·r^−(2n+1), where y² = rowSquares[i] and r² = offset + y² + columnSquares[j].
 * - `target` and its pitch, with `rows` × `columns` cells. Columns are rounded up to two vectors.
 * - `rowSquares`, `columnSquares` and `offset`.
 * - `polynomials`: [terms][terms], where row n has the coefficients of c_n. After it is room for one more row.
 */
const inversePowers = kernel(
  ['ptr', 'int', 'int', 'int', 'ptr', 'ptr', 'real', 'ptr', 'int'],
  (target, pitch, rows, columns, rowSquares, columnSquares, offset, polynomials, terms) => {
    const coefficients = polynomials.at(terms.mul(terms));
    const fromTheLast = (list: Ptr, body: (term: Ptr) => void): void =>
      walk(terms, [[list.at(terms.sub(1)), -1]], body);
    walk(
      rows,
      [
        [target, pitch],
        [rowSquares, 1],
      ],
      (row, square) => {
        walk(
          terms,
          [
            [polynomials, terms],
            [coefficients, 1],
          ],
          (polynomial, coefficient) => {
            const value = new Variable(offset.mul(0));
            fromTheLast(polynomial, (term) => value.set(value.mul(square.loadReal()).add(term.loadReal())));
            coefficient.store(value);
          },
        );
        const across = offset.add(square.loadReal()).splat();
        loop(0, columns, 2 * lanes(), (column) => {
          const chains = [0, lanes()].map((lane) => {
            const inverseSquare = vec(1).div(columnSquares.at(column).load(lane).add(across));
            return { lane, inverseSquare, sum: new Variable(vec(0)) };
          });
          fromTheLast(coefficients, (term) => {
            for (const { inverseSquare, sum } of chains)
              sum.set(term.broadcast().addProduct(sum, inverseSquare));
          });
          for (const { lane, inverseSquare, sum } of chains)
            row.at(column).store(sum.mul(inverseSquare.sqrt()), lane);
        });
      },
    );
  },
);

/**
 * sum += (c₀ + c₁·δ² along rows + c₂·δ² down them + c₃·both) of `values`, which has ghosts all round.
 * Both have this pitch and `rows` × `columns` cells, with columns rounded up to whole vectors.
 * Differences are taken first, unlike in a stencil, so that no digits cancel.
 */
const addDifferences = kernel(
  ['ptr', 'ptr', 'int', 'int', 'int', 'real', 'real', 'real', 'real'],
  (sum, values, pitch, rows, columns, ...c) => {
    const second = ([before, own, after]: Vec[]): Vec => before.sub(own).add(after.sub(own));
    walk(
      rows,
      [
        [sum, pitch],
        [values.at(pitch.mul(-1).sub(1)), pitch],
      ],
      (sumRow, corner) =>
        loop(0, columns, lanes(), (column) => {
          const lines = [0, 1, 2].map((j) =>
            [0, 1, 2].map((i) => corner.at(pitch.mul(i).add(column)).load(j)),
          );
          const down = lines.map(second);
          const terms = [lines[1][1], second(lines.map((line) => line[1])), down[1], second(down)];
          const cell = sumRow.at(column);
          cell.store(terms.reduce((total, term, i) => total.addProduct(term, c[i].splat()), cell.load()));
        }),
    );
  },
);

export const GREEN = kernelGroup('green', { inversePowers, addDifferences });
