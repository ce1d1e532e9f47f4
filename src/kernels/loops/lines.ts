/**
 * The Dirichlet problem after sine transforms along y and z: one tridiagonal system along x for each
 * (ky, kz). A slab holds one kz, with rows x and columns ky. The system's row 0 is x = 1. Columns go a group at a
 * time through the Thomas algorithm: elimination down the rows, and substitution back up.
 */
import {
  alternate,
  type Int,
  int,
  type Kernel,
  kernel,
  lanes,
  loop,
  type Ptr,
  select,
  Variable,
  type Vec,
  vec,
  walk,
} from '../language.js';
import { LINE_CELLS, range, STRIP } from './strip.js';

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
  /** A strip of zeros, and one to discard. */
  zeros: 16,
  dump: 16 + STRIP,
  cells: 16 + 2 * STRIP,
} as const;

/** The columns that are eliminated side by side. More would not fit the registers. */
export const groupColumns = (width: number): number => Math.min(STRIP, 4 * width);

interface Variant {
  /** Otherwise only the filter's scale p₀ is used. */
  readonly filters?: boolean;
  readonly stores?: boolean;
  /** Writes the sum and the difference of the end rows, and adds to the y and z layers. */
  readonly collects?: boolean;
  /** Subtracts the boundary terms, adds the correction and accumulates Σ data·solution. */
  readonly completes?: boolean;
}

/**
 * - `data`: [count][columns], and its `pitch`. It holds `count` rows of the system from row `first`. Others are zero.
 * - `rows` of the system, and `columns`, which are rounded up to whole groups.
 * - `eigenvalues`: [columns] of δy². `sinesY`: [columns] of 2 sin(π·ky/ny), a mode's weight next to a y face.
 *   `settling`: [groups], the rows after which a group's pivots no longer change.
 * - `parameters`: see `LINE_PARAMETERS`. `spare`: room for [3][rows + 2][group's columns].
 * - `lowX` and `highX`: [columns] each. `faceY`: [rows][lanes] to add to if the kernel collects, or else the terms
 *   as [odd ky, even ky][rows]. `faceZ`: [rows][columns], and `pitchZ`.
 * - `nextPanel`: the offset of the data that the caller will give next, which are fetched during the last group.
 */
// biome-ignore format: lines that match the list are easier to scan
const SIGNATURE = [
  'ptr', 'int', 'int', 'int',
  'int', 'int',
  'ptr', 'ptr', 'ptr',
  'ptr', 'ptr',
  'ptr', 'ptr', 'ptr', 'ptr', 'int',
  'int',
] as const;
type LineKernel = Kernel<typeof SIGNATURE>;

/** What both passes over one group of columns use. Its pointers are at the group's first column. */
interface Group {
  readonly rows: Int;
  /** The rows with a pivot of their own. All later ones have that of the last. */
  readonly unsettled: Int;
  readonly parameters: Ptr;
  readonly sinesY: Ptr;
  readonly facesX: readonly Ptr[];
  readonly faceY: Ptr;
  readonly chains: readonly Chain[];
  dataRow(row: Int, absent: number): Ptr;
  faceZ(row: Int): Ptr;
  /** The eliminated values, the data and the multipliers of a row, from −1 to `rows`. */
  kept(row: Int): Ptr[];
  /** Fetches the next group's part of a row. Asking in both passes is measurably faster than in one. */
  lookAhead(row: Ptr): void;
}

/** One vector of columns. */
interface Chain {
  readonly offset: number;
  /** An operator's constant and its factor of δx², from its first parameter. */
  coefficients(cell: number): Vec[];
  readonly multiplier: Variable<'vec'>;
  readonly inversePivot: Variable<'vec'>;
}

/** The weights of a row and of its two neighbours. */
function threePoint(chain: Chain, cell: number): Vec[] {
  const [constant, side] = chain.coefficients(cell);
  return [constant.subProduct(side, 2), side];
}

/**
 * With operator −a + b·δx², elimination gives u_x = v_x + (1 − e_x)·u_{x+1}. Carrying e in place of 1 − e
 * keeps every term positive, so that the lowest modes, where a is tiny beside b, lose no digits.
 */
function eliminate(group: Group, { filters, completes }: Variant): void {
  const { rows, unsettled, parameters, facesX, faceY } = group;
  const sineZ = parameters.broadcast(LINE_PARAMETERS.sineZ);
  const chains = group.chains.map((chain) => {
    const [minusA, b] = chain.coefficients(LINE_PARAMETERS.operator);
    const filter = (filters ? threePoint : (c: Chain, cell: number) => c.coefficients(cell))(
      chain,
      LINE_PARAMETERS.filter,
    );
    // The low x face has a term in the first row only.
    const termX = new Variable(completes ? facesX[0].load(chain.offset) : vec(0));
    return { ...chain, a: minusA.neg(), b, filter, termX, e: new Variable(vec(1)), v: new Variable(vec(0)) };
  });
  const [below, here] = [-1, 0].map((row) => new Variable(group.dataRow(int(row), LINE_PARAMETERS.zeros)));
  const step = (isSettled: boolean) => (row: Int) => {
    const above = group.dataRow(row.add(1), LINE_PARAMETERS.zeros);
    const [values, data, multipliers] = group.kept(row);
    const termY = completes && alternate(faceY.at(row).loadReal(), faceY.at(row.add(rows)).loadReal());
    group.lookAhead(here);
    for (const { offset, a, b, filter, termX, e, v, multiplier, inversePivot } of chains) {
      const own = here.load(offset);
      let f = own.mul(filter[0]);
      if (filters) f = f.addProduct(below.load(offset).add(above.load(offset)), filter[1]);
      if (termY) {
        f = f.subProduct(termY, group.sinesY.load(offset)).subProduct(group.faceZ(row).load(offset), sineZ);
        data.store(own, offset);
      }
      if (!isSettled) {
        const excess = a.addProduct(b, e);
        inversePivot.set(vec(-1).div(excess.add(b)));
        e.set(excess.mul(inversePivot).neg());
        multiplier.set(b.mul(inversePivot).neg());
        multipliers.store(multiplier, offset);
        if (completes) f = f.sub(termX);
        termX.set(vec(0));
      }
      v.set(f.mul(inversePivot).addProduct(multiplier, v));
      values.store(v, offset);
    }
    below.set(here);
    here.set(above);
  };
  loop(0, unsettled, 1, step(false));
  loop(unsettled, rows, 1, step(true));
  if (!completes) return;
  const [[last], [, before], [, after]] = [rows.sub(1), int(-1), rows].map(group.kept);
  for (const { offset, v, inversePivot } of chains) {
    last.store(v.subProduct(facesX[1].load(offset), inversePivot), offset);
    for (const data of [before, after]) data.store(vec(0), offset);
  }
}

function substitute(group: Group, { stores, collects, completes }: Variant): void {
  const { rows, unsettled, parameters, facesX } = group;
  const sineZ = parameters.broadcast(LINE_PARAMETERS.sineZ);
  const energy = new Variable(vec(0));
  const chains = group.chains.map((chain) => ({
    ...chain,
    u: new Variable(vec(0)),
    correction: completes ? threePoint(chain, LINE_PARAMETERS.correction) : [],
  }));
  const total = (terms: Vec[]): Vec => terms.reduce((sum, term) => sum.add(term));
  const step = (isSettled: boolean) => (turn: Int) => {
    const row = rows.sub(turn).sub(1);
    const [values, data, multipliers] = group.kept(row);
    const [target, layerZ] = [group.dataRow(row, LINE_PARAMETERS.dump), group.faceZ(row)];
    const [[, below], [, above]] = [row.sub(1), row.add(1)].map(group.kept);
    const products: Vec[] = [];
    group.lookAhead(target);
    for (const { offset, u, multiplier, correction } of chains) {
      u.set(values.load(offset).addProduct(isSettled ? multiplier : multipliers.load(offset), u));
      let solution: Vec = u;
      if (completes) {
        const [own, beside] = [data.load(offset), below.load(offset).add(above.load(offset))];
        solution = u.addProduct(own, correction[0]).addProduct(beside, correction[1]);
        products.push(own.mul(solution));
      }
      if (stores) target.store(solution, offset);
      if (collects) {
        layerZ.store(layerZ.load(offset).addProduct(u, sineZ), offset);
        products.push(u.mul(group.sinesY.load(offset)));
      }
    }
    const layerY = group.faceY.at(row.mul(lanes()));
    if (collects) layerY.store(layerY.load().add(total(products)));
    if (completes) energy.set(energy.add(total(products)));
  };
  loop(0, rows.sub(unsettled), 1, step(true));
  loop(rows.sub(unsettled), rows, 1, step(false));
  const { energy: cell } = LINE_PARAMETERS;
  if (completes) parameters.store(parameters.loadReal(cell).add(energy.sum()), cell);
  for (const { offset, u } of collects ? chains : []) {
    const high = group.kept(rows.sub(1))[0].load(offset);
    facesX[0].store(u.add(high), offset);
    facesX[1].store(u.sub(high), offset);
  }
}

function lineKernel(variant: Variant): LineKernel {
  return kernel(SIGNATURE, (data, pitch, first, count, rows, columns, eigenvalues, sinesY, ...rest) => {
    const [settling, parameters, spare, lowX, highX, faceY, faceZ, pitchZ, nextPanel] = rest;
    const width = groupColumns(lanes());
    const keptArrays = range(3).map((i) =>
      spare.at(
        rows
          .add(2)
          .mul(i * width)
          .add(width),
      ),
    );
    loop(0, columns, width, (column) => {
      const [start, startZ] = [data.at(column), faceZ.at(column)];
      const ahead = select(column.add(width).less(columns), int(width), nextPanel.sub(column));
      const group: Group = {
        rows,
        unsettled: settling.at(column.div(width)).loadInt(),
        parameters,
        sinesY: sinesY.at(column),
        facesX: [lowX.at(column), highX.at(column)],
        faceY,
        chains: range(width / lanes()).map((i) => {
          const eigenvalue = eigenvalues.at(column).load(i * lanes());
          return {
            offset: i * lanes(),
            coefficients: (cell) =>
              [cell, cell + 2].map((c) =>
                parameters.broadcast(c).addProduct(parameters.broadcast(c + 1), eigenvalue),
              ),
            multiplier: new Variable(vec(0)),
            inversePivot: new Variable(vec(0)),
          };
        }),
        dataRow(row, absent) {
          const [index, none] = [row.sub(first), parameters.at(absent)];
          return select(
            int(-1).less(index),
            select(index.less(count), start.at(index.mul(pitch)), none),
            none,
          );
        },
        faceZ: (row) => startZ.at(row.mul(pitchZ)),
        kept: (row) => keptArrays.map((array) => array.at(row.mul(width))),
        lookAhead(row) {
          for (let cell = 0; cell < width; cell += LINE_CELLS) row.at(ahead).prefetch(cell);
        },
      };
      eliminate(group, variant);
      substitute(group, variant);
    });
  });
}

export const solvePlainLines: LineKernel = lineKernel({ stores: true });
export const solveAndCollectLines: LineKernel = lineKernel({ stores: true, collects: true });
export const solveFilteredLines: LineKernel = lineKernel({ filters: true, stores: true });
export const probeLines: LineKernel = lineKernel({ filters: true, collects: true });
export const solveCompleteLines: LineKernel = lineKernel({ filters: true, stores: true, completes: true });

/** Sums `vectors`, [rows][lanes], into `oddY` and `evenY`, [rows] each, and clears them. Lane 0 has an odd ky. */
export const foldLayer = kernel(['ptr', 'int', 'ptr', 'ptr'], (vectors, rows, oddY, evenY) => {
  walk(rows, [[vectors, lanes()] as const, [oddY, 1] as const, [evenY, 1] as const], (row, odd, even) => {
    const sum = row.load();
    odd.store(sum.paritySum(0));
    even.store(sum.paritySum(1));
    row.store(vec(0));
  });
});

/**
 * Takes a solved slab's share of the layers next to the y and z faces.
 * - `slab`: u as [rows][columns], with its `pitch`. Column 0 is ky = 1. `weightsY`: [columns].
 * - `oddY` and `evenY`: [rows] each. They get Σ weightsY·u over the ky of that parity.
 * - `layerZ`: [rows][columns], with `layerPitch`. It gains `weightZ`·u.
 */
export const sumLayers = kernel(
  ['ptr', 'int', 'int', 'int', 'ptr', 'ptr', 'ptr', 'ptr', 'int', 'real'],
  (slab, pitch, rows, columns, weightsY, oddY, evenY, layerZ, layerPitch, weightZ) => {
    const factor = weightZ.splat();
    const vectors = columns.add(lanes() - 1).div(lanes());
    const down = [
      [slab, pitch] as const,
      [layerZ, layerPitch] as const,
      [oddY, 1] as const,
      [evenY, 1] as const,
    ];
    walk(rows, down, (row, layerRow, odd, even) => {
      const sum = new Variable(vec(0));
      const across = [row, layerRow, weightsY].map((start) => [start, lanes()] as const);
      walk(vectors, across, (from, to, weight) => {
        const u = from.load();
        sum.set(sum.addProduct(u, weight.load()));
        to.store(to.load().addProduct(u, factor));
      });
      odd.store(sum.paritySum(0));
      even.store(sum.paritySum(1));
    });
  },
);
