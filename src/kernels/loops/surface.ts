/**
 * Convolution from the six faces of a box to their planes, on a torus twice the box's size.
 *
 * Each face is even about its own plane, so it has only cosines along its normal, and opposite faces enter
 * mode k as low + (−1)^k·high. The 3D spectrum of the charge is thus a sum of three 2D arrays, and the
 * potential on the planes is a sum of the 3D spectrum along each axis: one sweep, and no 3D transform.
 */
import {
  alternate,
  type Int,
  int,
  type Kernel,
  kernel,
  lanes,
  loopWhileBelow,
  min,
  type Ptr,
  type Real,
  Variable,
  type Vec,
  vec,
  walk,
  when,
} from '../language.js';
import { range } from './strip.js';

/** The classes of a packed spectrum: see `packing.ts`. */
const [CC, CS, SC, SS] = range(4);

/**
 * A mode of the 3D spectrum is a cosine or a sine along each axis. A face has only cosines along its normal, so it
 * takes part in four of the eight classes, and none in that with three sines. For the other seven:
 * - `x`, `y`, `z`: which class of that face's spectrum it is, if the face takes part.
 * - `coarse`: its class along y and z, and `sineX`: whether it is a sine along x.
 */
const CLASSES: readonly { x?: number; y?: number; z?: number; coarse: number; sineX?: boolean }[] = [
  { x: CC, y: CC, z: CC, coarse: CC },
  { x: CS, y: CS, coarse: CS },
  { x: SC, z: CS, coarse: SC },
  { x: SS, coarse: SS },
  { y: SC, z: SC, coarse: CC, sineX: true },
  { y: SS, coarse: CS, sineX: true },
  { z: SS, coarse: SC, sineX: true },
];

/**
 * The cells that describe one kx or one ky of a sweep.
 * - `x`, `y`, `z`: that of the kx plus that of the ky is the offset of their row, or cell, in this face's spectrum.
 * - `table`: the same for the z sheet, or on the torus for the coarse spectrum.
 * - `row`: the offset of the mode's row in a sheet: the y sheet for a kx, and the x sheet for a ky.
 * - `mode`: k itself.
 * - `sign`: (−1)^k, or on the torus the sign that its sine takes on the coarse nodes.
 * - `difference` and `weight`: its eigenvalue of δ², and its `modeWeight`.
 */
export const SWEEP_ENTRY = ['x', 'y', 'z', 'table', 'row', 'mode', 'sign', 'difference', 'weight'] as const;
const [IN_X, IN_Y, IN_Z, IN_TABLE, ROW, MODE, SIGN, DIFFERENCE, WEIGHT] = range(SWEEP_ENTRY.length);

/**
 * How many kx and how many ky are taken at once, to save stores. The kx must share their parity and their coarse
 * mode, and the ky their parity. A list that falls short of a whole block is filled up with modes of weight zero.
 */
export const sweepBlock = (width: number): [number, number] => (width >= 4 ? [2, 2] : [2, 1]);

/**
 * Where the profiles along z start in the symbol's table, which `tabulateSymbol` writes:
 *
 *     | mean | the Laplacian's other 7 coefficients | a vector of δz² | one of weights | of δz² | of weights | … | room |
 *
 * The room is for the Green's function of one block: [vector of kz][kx][ky][lane].
 */
const PROFILES: number = 8;

/**
 * - `entriesX`: [countX][SWEEP_ENTRY], and `countX`. Then `entriesY` and `countY`.
 * - `rowsAtOnce` of the ky, and of the `width` modes kz a `panel` at a time, are kept in the cache for all kx.
 * - `spectrumX` and `resultX`: the x faces' packed charge, and their potential.
 * - `spectra`: the y and z faces' packed charge. Their potential lies `toResult` further on, and the z spectrum
 *   for odd kz lies `oddZ` after that for even kz. All potentials are added to.
 * - `table`: the symbol's, from which the sheets' offsets count. For the torus only, `coarse`: a packed spectrum
 *   [coarse ky][kz] for the cosine along x, with that for the sine `toSines` after it.
 */
// biome-ignore format: lines that match the list are easier to scan
const SIGNATURE = [
  'ptr', 'int', 'ptr', 'int',
  'int', 'int', 'int',
  'ptr', 'ptr', 'ptr', 'int', 'int',
  'ptr', 'ptr', 'int',
] as const;
type SweepKernel = Kernel<typeof SIGNATURE>;

/** The Green's function of one kx and ky, as a function of a vector of the profiles and of the sheets' rows. */
function greenAlongZ(
  table: Ptr,
  entryX: Ptr,
  entryY: Ptr,
  hasSheets: boolean,
): (profiles: Ptr, sheets: Ptr[]) => Vec {
  const [dx, dy] = [entryX, entryY].map((entry) => entry.loadReal(DIFFERENCE));
  const alongY = (term: number): Real => {
    const product = table.loadReal(term + 2).mul(dy);
    return term === 0 ? product : product.add(table.loadReal(term));
  };
  const [a, b] = [0, 1].map((z) =>
    alongY(z)
      .add(alongY(4 + z).mul(dx))
      .splat(),
  );
  const weight = entryX.loadReal(WEIGHT).mul(entryY.loadReal(WEIGHT));
  let numerator = (_sheets: Ptr[]): Vec => uniform;
  let uniform = weight.splat();
  if (hasSheets) {
    const sheetZ = table
      .at(entryX.loadInt(IN_TABLE).add(entryY.loadInt(IN_TABLE)))
      .loadReal()
      .mul(weight);
    const [factorX, factorY] = [entryX, entryY].map((entry) => entry.loadReal(SIGN).mul(weight).splat());
    uniform = alternate(weight.add(sheetZ), weight.sub(sheetZ));
    numerator = ([x, y]) => uniform.addProduct(x.load(), factorX).addProduct(y.load(), factorY);
  }
  return (profiles, sheets) =>
    numerator(sheets).mul(profiles.load(lanes())).div(a.addProduct(b, profiles.load()));
}

/**
 * Writes a block's Green's function for the modes kz in [from, to) to `room`. In a loop of its own its constants
 * stay in registers, and the sweep is limited by its loads.
 */
function tabulateGreen(
  table: Ptr,
  room: Ptr,
  [xs, ys]: readonly (readonly Ptr[])[],
  [from, to]: readonly Int[],
  hasSheets: boolean,
): void {
  const greens = xs.flatMap((entryX) => ys.map((entryY) => greenAlongZ(table, entryX, entryY, hasSheets)));
  const sheetRows = hasSheets ? [...ys, ...xs].map((entry) => table.at(entry.loadInt(ROW))) : [];
  const cursors = [
    [room, greens.length * lanes()] as const,
    [table.at(from.mul(2).add(PROFILES)), 2 * lanes()] as const,
    ...sheetRows.map((row) => [row.at(from), lanes()] as const),
  ];
  walk(to.sub(from).div(lanes()), cursors, (cells, profiles, ...sheets) => {
    const values = greens.map((green, n) =>
      green(profiles, [sheets[n % ys.length], sheets[ys.length + Math.floor(n / ys.length)]]),
    );
    for (const [n, value] of values.entries()) cells.store(value, n * lanes());
  });
  // The mean's symbol is zero. Its weight keeps a mode that only fills up a block from adding the mean again.
  for (const [i, entryX] of xs.entries()) {
    for (const [j, entryY] of ys.entries()) {
      when(from.add(entryX.loadInt(MODE)).add(entryY.loadInt(MODE)).equal(0), () => {
        const weight = entryX.loadReal(WEIGHT).mul(entryY.loadReal(WEIGHT));
        room.store(table.loadReal().mul(weight), (i * ys.length + j) * lanes());
      });
    }
  }
}

const sumOf = (terms: readonly Vec[]): Vec => terms.reduce((sum, term) => sum.add(term));

function sweep(isTorus: boolean): SweepKernel {
  return kernel(SIGNATURE, (entriesX, countX, entriesY, countY, rowsAtOnce, width, panel, ...rest) => {
    const [spectrumX, resultX, spectra, toResult, oddZ, table, coarse, toSines] = rest;
    const [blockX, blockY] = sweepBlock(lanes());
    const room = table.at(width.mul(2).add(PROFILES));

    function sweepModes(xs: readonly Ptr[], ys: readonly Ptr[], from: Int, to: Int): void {
      tabulateGreen(table, room, [xs, ys], [from, to], !isTorus);
      const offset = (entryX: Ptr, entryY: Ptr, cell: number): Int =>
        entryX.loadInt(cell).add(entryY.loadInt(cell));
      const rowsX = [spectrumX, resultX].flatMap((start) =>
        ys.map((entryY) => start.at(offset(xs[0], entryY, IN_X))),
      );
      const rowsY = xs.map((entryX) => spectra.at(offset(entryX, ys[0], IN_Y)));
      const rowsCoarse = isTorus ? ys.map((entryY) => coarse.at(offset(xs[0], entryY, IN_TABLE))) : [];
      const modes = xs.map((entryX) =>
        ys.map((entryY) => {
          const z = spectra.at(offset(entryX, entryY, IN_Z));
          return {
            z,
            charges: range(4).map((i) =>
              alternate(z.loadReal(i * lanes()), z.at(oddZ).loadReal(i * lanes())),
            ),
            sums: range(4).map(() => new Variable(vec(0))),
          };
        }),
      );
      const cursors = [
        [room, blockX * blockY * lanes()] as const,
        ...[...rowsX, ...rowsY, ...rowsCoarse].map((row) => [row.at(from.mul(4)), 4 * lanes()] as const),
      ];
      walk(to.sub(from).div(lanes()), cursors, (greens, ...cells) => {
        const [cellsX, resultsX, cellsY, cellsCoarse] = [blockY, blockY, blockX, blockY].map((count) =>
          cells.splice(0, count),
        );
        const addTo = (cell: Ptr, part: number, value: Vec, factor?: Vec): void => {
          const old = cell.load(part * lanes());
          cell.store(factor ? old.addProduct(value, factor) : old.add(value), part * lanes());
        };
        const g = xs.map((_, i) => ys.map((_, j) => greens.load((i * blockY + j) * lanes())));
        for (const { x, y, z, coarse: part, sineX } of CLASSES) {
          const chargesX = x === undefined ? [] : cellsX.map((cell) => cell.load(x * lanes()));
          const chargesY = y === undefined ? [] : cellsY.map((cell) => cell.load(y * lanes()));
          const potentials = modes.map((row, i) =>
            row.map(({ charges, sums }, j) => {
              const potential = sumOf([chargesX[j], chargesY[i], charges[z ?? -1]].filter(Boolean)).mul(
                g[i][j],
              );
              if (z !== undefined) sums[z].set(sums[z].add(potential));
              return potential;
            }),
          );
          if (y !== undefined)
            for (const [i, cell] of cellsY.entries()) addTo(cell.at(toResult), y, sumOf(potentials[i]));
          for (const [j, entryY] of ys.entries()) {
            if (x === undefined && !isTorus) continue;
            const folded = sumOf(
              potentials.map((row, i) => (sineX ? row[j].mul(xs[i].broadcast(SIGN)) : row[j])),
            );
            if (x !== undefined) addTo(resultsX[j], x, folded);
            const signY = part === SC || part === SS ? entryY.broadcast(SIGN) : undefined;
            if (isTorus) addTo(sineX ? cellsCoarse[j].at(toSines) : cellsCoarse[j], part, folded, signY);
          }
        }
      });
      for (const { z, sums } of modes.flat()) {
        for (const parity of [0, 1] as const) {
          const result = z.at(toResult.add(oddZ.mul(parity)));
          for (const [i, sum] of sums.entries())
            result.store(result.loadReal(i * lanes()).add(sum.paritySum(parity)), i * lanes());
        }
      }
    }

    const eachBlock = (entries: Ptr, count: Int, size: number, body: (block: Ptr[]) => void): void =>
      walk(count.div(size), [[entries, size * SWEEP_ENTRY.length]], (entry) =>
        body(range(size).map((i) => entry.at(i * SWEEP_ENTRY.length))),
      );
    const eachRange = (count: Int, most: Int, body: (from: Int, to: Int) => void): void => {
      const from = new Variable(int(0));
      loopWhileBelow(from, count, () => {
        const to = min(from.add(most), count);
        body(from, to);
        from.set(to);
      });
    };
    eachRange(countY, rowsAtOnce, (firstY, endY) =>
      eachRange(width, panel, (from, to) =>
        eachBlock(entriesX, countX, blockX, (xs) =>
          eachBlock(entriesY.at(firstY.mul(SWEEP_ENTRY.length)), endY.sub(firstY), blockY, (ys) =>
            sweepModes(xs, ys, from, to),
          ),
        ),
      ),
    );
  });
}

/** For open space: see `solvers/james/sheets.ts`. */
export const sweepSurface: SweepKernel = sweep(false);

/** The Green's function is the inverse of the symbol, and the 3D spectrum is also folded along x and y. */
export const sweepTorus: SweepKernel = sweep(true);
