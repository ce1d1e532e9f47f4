/**
 * The Dirichlet problem after sine transforms along y and z: one tridiagonal system along x for each
 * (ky, kz). A slab holds one kz, with rows x and columns ky. Its first row is x = 1.
 */
import {
  alternate,
  call,
  type Int,
  int,
  type Kernel,
  kernel,
  lanes,
  loopWhileBelow,
  type Ptr,
  select,
  Variable,
  type Vec,
  vec,
  walk,
  when,
} from '../language.js';
import { range } from './strip.js';

/**
 * The cells of a slab's parameters. An operator is four of them, (p₀ + p₁δy²) + (p₂ + p₃δy²)δx², with the
 * slab's δz² already put in. The solution is operator⁻¹·filter·data + correction·data.
 */
export const LINE_PARAMETERS = {
  operator: 0,
  filter: 4,
  correction: 8,
  sineZ: 12,
  energy: 13,
  cells: 14,
} as const;

/** The most vectors that are eliminated side by side, to hide the latency of division. */
export const MAX_CHAINS: number = 5;

/**
 * - `plain` ignores the filter but for its scale p₀, and the correction.
 * - `filtered` applies the filter, and reads one row past each end of the slab.
 * - `complete` also subtracts the boundary terms, adds the correction and accumulates Σ data·solution.
 */
type Variant = 'plain' | 'filtered' | 'complete';

/** slab, pitch, rows, columns, δy² by column, parameters, spare, and for `complete` the boundary terms. */
type LineKernel = Kernel<['ptr', 'int', 'int', 'int', 'ptr', 'ptr', 'ptr', 'ptr', 'ptr', 'ptr', 'ptr']>;
const SIGNATURE: LineKernel['signature'] = [
  'ptr',
  'int',
  'int',
  'int',
  'ptr',
  'ptr',
  'ptr',
  'ptr',
  'ptr',
  'ptr',
  'ptr',
];

/**
 * With operator −a + b·δx², elimination gives u_x = v_x + (1 − e_x)·u_{x+1}. Carrying e in place of 1 − e
 * keeps every term positive, so that the lowest modes, where a is tiny beside b, lose no digits.
 */
function chainKernel(variant: Variant, chains: number): LineKernel {
  const complete = variant === 'complete';
  const spareRow = (): number => 2 * chains * lanes();
  return kernel(
    SIGNATURE,
    (slab, pitch, rows, _columns, eigenvalues, parameters, spare, sinesY, termsX, termsY, termsZ) => {
      const back = pitch.mul(-1);
      const columns = range(chains).map((chain) => {
        const offset = chain * lanes();
        const eigenvalue = eigenvalues.load(offset);
        const coefficient = (cell: number): Vec =>
          parameters.broadcast(cell).addProduct(parameters.broadcast(cell + 1), eigenvalue);
        const threePoint = (cell: number): Vec[] => {
          const side = coefficient(cell + 2);
          return [variant === 'plain' ? coefficient(cell) : coefficient(cell).subProduct(side, 2), side];
        };
        return {
          offset,
          a: coefficient(LINE_PARAMETERS.operator).neg(),
          b: coefficient(LINE_PARAMETERS.operator + 2),
          filter: threePoint(LINE_PARAMETERS.filter),
          correction: threePoint(LINE_PARAMETERS.correction),
          e: new Variable(vec(1)),
          // b times the row before: at first, the term of the low x face.
          pull: new Variable(complete ? termsX.load(offset) : vec(0)),
        };
      });
      const sineZ = parameters.broadcast(LINE_PARAMETERS.sineZ);
      const down = [
        [slab, pitch] as const,
        [spare, spareRow()] as const,
        [termsY, 1] as const,
        [termsZ, pitch] as const,
      ];
      walk(rows, down, (row, kept, rowTermY, rowTermZ) => {
        const termY = complete ? alternate(rowTermY.loadReal(), rowTermY.at(rows).loadReal()) : undefined;
        for (const { offset, a, b, filter, e, pull } of columns) {
          let f = row.load(offset).mul(filter[0]);
          if (variant !== 'plain')
            f = f.addProduct(row.at(back).load(offset).add(row.at(pitch).load(offset)), filter[1]);
          if (termY) f = f.subProduct(termY, sinesY.load(offset)).subProduct(rowTermZ.load(offset), sineZ);
          const excess = a.addProduct(b, e);
          const inversePivot = vec(1).div(excess.add(b));
          e.set(excess.mul(inversePivot));
          const v = pull.sub(f).mul(inversePivot);
          pull.set(b.mul(v));
          kept.store(v, 2 * offset);
          kept.store(inversePivot, 2 * offset + lanes());
        }
      });
      const energy = new Variable(vec(0));
      const states = columns.map((column) => ({
        ...column,
        pull: new Variable(complete ? termsX.at(pitch).load(column.offset) : vec(0)),
        next: new Variable(vec(0)),
      }));
      const last = rows.sub(1);
      const up = [
        [slab.at(last.mul(pitch)), back] as const,
        [spare.at(last.mul(spareRow())), -spareRow()] as const,
      ];
      walk(rows, up, (row, kept) => {
        let product: Vec | undefined;
        for (const { offset, b, correction, pull, next } of states) {
          const u = kept.load(2 * offset).addProduct(kept.load(2 * offset + lanes()), pull);
          pull.set(b.mul(u));
          if (!complete) {
            row.store(u, offset);
            continue;
          }
          const data = row.load(offset);
          const solution = u
            .addProduct(data, correction[0])
            .addProduct(row.at(back).load(offset).add(next), correction[1]);
          next.set(data);
          row.store(solution, offset);
          product = product ? product.addProduct(data, solution) : data.mul(solution);
        }
        if (product) energy.set(energy.add(product));
      });
      if (complete)
        parameters.store(
          parameters.loadReal(LINE_PARAMETERS.energy).add(energy.sum()),
          LINE_PARAMETERS.energy,
        );
    },
  );
}

function lineKernel(variant: Variant): LineKernel {
  const byChains = range(MAX_CHAINS).map((i) => chainKernel(variant, i + 1));
  return kernel(
    SIGNATURE,
    (slab, pitch, rows, columns, eigenvalues, parameters, spare, sinesY, termsX, termsY, termsZ) => {
      const column = new Variable(int(0));
      loopWhileBelow(column, columns, () => {
        const left = columns
          .sub(column)
          .add(lanes() - 1)
          .div(lanes());
        // Four at a time, but never so that one or two vectors remain.
        const chains: Int = select(left.less(MAX_CHAINS + 1), left, select(left.equal(6), int(3), 4));
        const [data, values, sines, x, z] = [slab, eigenvalues, sinesY, termsX, termsZ].map((start) =>
          start.at(column),
        );
        for (const [i, callee] of byChains.entries()) {
          when(chains.equal(i + 1), () =>
            call(callee, data, pitch, rows, columns, values, parameters, spare, sines, x, termsY, z),
          );
        }
        column.set(column.add(chains.mul(lanes())));
      });
    },
  );
}

export const solvePlainLines: LineKernel = lineKernel('plain');
export const solveFilteredLines: LineKernel = lineKernel('filtered');
export const solveCompleteLines: LineKernel = lineKernel('complete');

/**
 * A solved slab's part in the layers next to the faces. It writes the sum and the difference of the first and
 * last rows, and for each row Σ sinesY·u over odd and over even ky, and it adds sineZ·u to `layerZ`.
 */
export const sumLayers = kernel(
  ['ptr', 'int', 'int', 'int', 'ptr', 'ptr', 'ptr', 'ptr', 'ptr', 'ptr', 'int', 'real'],
  (slab, pitch, rows, columns, sinesY, sumX, differenceX, oddY, evenY, layerZ, layerPitch, sineZ) => {
    const factor = sineZ.splat();
    const vectors = columns.add(lanes() - 1).div(lanes());
    const across = (...starts: Ptr[]): (readonly [Ptr, number])[] => starts.map((start) => [start, lanes()]);
    walk(
      vectors,
      across(slab, slab.at(rows.sub(1).mul(pitch)), sumX, differenceX),
      (low, high, sum, difference) => {
        sum.store(low.load().add(high.load()));
        difference.store(low.load().sub(high.load()));
      },
    );
    const down = [
      [slab, pitch] as const,
      [layerZ, layerPitch] as const,
      [oddY, 1] as const,
      [evenY, 1] as const,
    ];
    walk(rows, down, (row, layerRow, odd, even) => {
      const sum = new Variable(vec(0));
      walk(vectors, across(row, layerRow, sinesY), (from, to, sine) => {
        const u = from.load();
        sum.set(sum.addProduct(u, sine.load()));
        to.store(to.load().addProduct(u, factor));
      });
      // Column 0 is ky = 1.
      odd.store(sum.paritySum(0));
      even.store(sum.paritySum(1));
    });
  },
);
