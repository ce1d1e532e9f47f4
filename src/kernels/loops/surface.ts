/**
 * Convolution from the six faces of a box to their planes, on a torus twice the box's size.
 *
 * Each face is even about its own plane, so it has only cosines along its normal, and opposite faces enter
 * mode k as low + (−1)^k·high. The 3D spectrum of the charge is thus a sum of three 2D arrays, and the
 * potential on the planes is a sum of the 3D spectrum along each axis: one sweep, and no 3D transform.
 *
 * A packed spectrum is [row][vector of columns][class][lane]. Its classes are cos·cos, cos·sin, sin·cos and
 * sin·sin, the row's factor first.
 */
import {
  alternate,
  type Kernel,
  kernel,
  lanes,
  type Ptr,
  Variable,
  type Vec,
  vec,
  walk,
} from '../language.js';
import { range } from './strip.js';

const [CC, CS, SC, SS] = range(4);

/** Visits a plain spectrum, whose sines start `rows` rows down and `width` columns across, and a packed one. */
function repack(
  move: (plain: Ptr, packed: Ptr, offset: number, mix: (offset: number) => Vec) => void,
): RepackKernel {
  return kernel(
    ['ptr', 'int', 'ptr', 'int', 'int', 'int', 'real'],
    (plain, pitch, packed, rows, width, other, sign) => {
      const factor = sign.splat();
      walk(rows, [[plain, pitch] as const, [packed, width.mul(4)] as const], (cosines, packedRow) => {
        const sines = cosines.at(rows.mul(pitch));
        const classes = [cosines, cosines.at(width), sines, sines.at(width)].map(
          (start) => [start, lanes()] as const,
        );
        walk(width.div(lanes()), [[packedRow, 4 * lanes()], ...classes], (cell, ...parts) => {
          const mix = (offset: number): Vec =>
            cell.load(offset).addProduct(cell.at(other).load(offset), factor);
          for (const [i, part] of parts.entries()) move(part, cell, i * lanes(), mix);
        });
      });
    },
  );
}

type RepackKernel = Kernel<['ptr', 'int', 'ptr', 'int', 'int', 'int', 'real']>;

export const packSpectrum: RepackKernel = repack((plain, packed, offset) =>
  packed.store(plain.load(), offset),
);

/** Unpacks the spectrum plus `sign` times the one that lies `other` cells after it. */
export const unpackSpectrum: RepackKernel = repack((plain, _packed, offset, mix) => plain.store(mix(offset)));

/**
 * The cells that describe one kx or one ky of a sweep. The offsets of the kx and the ky add up to a place in
 * each packed spectrum. `sign` is that which a sine takes when it is aliased to the coarse grid.
 */
export const SWEEP_ENTRY = ['x', 'y', 'z', 'coarse', 'sign'] as const;

/**
 * green, entries for kx, their count, entries for ky, their count, width, the faces' spectra, the offset
 * from the even-kz z spectrum to the odd one, the offset from each spectrum to its result, the coarse
 * spectrum with cosines along x, and the offset from it to the one with sines.
 */
type SweepKernel = Kernel<['ptr', 'ptr', 'int', 'ptr', 'int', 'int', 'ptr', 'int', 'int', 'ptr', 'int']>;

/** `green` is read in order, as [ky][kx][kz]. The x and y results are added to, the z results are written. */
function sweep(aliases: boolean): SweepKernel {
  return kernel(
    ['ptr', 'ptr', 'int', 'ptr', 'int', 'int', 'ptr', 'int', 'int', 'ptr', 'int'],
    (green, entriesX, countX, entriesY, countY, width, spectra, oddZ, toResult, coarse, toSines) => {
      const greenRow = new Variable(green);
      const addTo = (cell: Ptr, part: number, value: Vec, factor?: Vec): void => {
        const old = cell.load(part * lanes());
        cell.store(factor ? old.addProduct(value, factor) : old.add(value), part * lanes());
      };
      const sweepRow = (entryX: Ptr, entryY: Ptr): void => {
        const [x, y, z, folded] = range(4).map((i) =>
          (i < 3 ? spectra : coarse).at(entryX.loadInt(i).add(entryY.loadInt(i))),
        );
        const [signX, signY] = [entryX.broadcast(4), entryY.broadcast(4)];
        const signXY = signX.mul(signY);
        const chargeZ = range(4).map((i) =>
          alternate(z.loadReal(i * lanes()), z.at(oddZ).loadReal(i * lanes())),
        );
        const sumsZ = range(4).map(() => new Variable(vec(0)));
        const packed = [
          x,
          y,
          x.at(toResult),
          y.at(toResult),
          ...(aliases ? [folded, folded.at(toSines)] : []),
        ];
        const cursors = [
          [greenRow, lanes()] as const,
          ...packed.map((start) => [start, 4 * lanes()] as const),
        ];
        walk(width.div(lanes()), cursors, (greenCell, fromX, fromY, toX, toY, toCosine, toSine) => {
          const g = greenCell.load();
          const [qx, qy] = [fromX, fromY].map((from) => (part: number) => from.load(part * lanes()));
          // One class of the 3D spectrum, and its class in the spectrum of each face that sees it.
          const emit = (charge: Vec, inX?: number, inY?: number, inZ?: number): Vec => {
            const potential = charge.mul(g);
            if (inX !== undefined) addTo(toX, inX, potential);
            if (inY !== undefined) addTo(toY, inY, potential);
            if (inZ !== undefined) sumsZ[inZ].set(sumsZ[inZ].add(potential));
            return potential;
          };
          const alias = (to: Ptr, part: number, value: Vec, sign?: Vec): void => {
            if (aliases) addTo(to, part, value, sign);
          };
          alias(toCosine, CC, emit(qx(CC).add(qy(CC)).add(chargeZ[CC]), CC, CC, CC));
          alias(toCosine, CS, emit(qx(CS).add(qy(CS)), CS, CS));
          alias(toCosine, SC, emit(qx(SC).add(chargeZ[CS]), SC, undefined, CS), signY);
          alias(toCosine, SS, emit(qx(SS), SS), signY);
          alias(toSine, CC, emit(qy(SC).add(chargeZ[SC]), undefined, SC, SC), signX);
          alias(toSine, CS, emit(qy(SS), undefined, SS), signX);
          alias(toSine, SC, emit(chargeZ[SS], undefined, undefined, SS), signXY);
        });
        for (const [i, sum] of sumsZ.entries()) {
          z.at(toResult).store(sum.paritySum(0), i * lanes());
          z.at(toResult.add(oddZ)).store(sum.paritySum(1), i * lanes());
        }
        greenRow.set(greenRow.at(width));
      };
      walk(countY, [[entriesY, SWEEP_ENTRY.length]], (entryY) =>
        walk(countX, [[entriesX, SWEEP_ENTRY.length]], (entryX) => sweepRow(entryX, entryY)),
      );
    },
  );
}

export const sweepSurface: SweepKernel = sweep(false);

/** Also folds the 3D spectrum along x and y onto that of a coarse grid. */
export const sweepSurfaceAndAlias: SweepKernel = sweep(true);
