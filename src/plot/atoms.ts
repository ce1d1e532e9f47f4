/** The atoms that a picture shows. */
import { ANGSTROMS, type Metadata } from '../geometry/metadata.js';
import type { Vec3 } from '../geometry/types.js';

/** Radii are in the length unit of the data. */
export interface DrawnAtom {
  readonly atomicNumber: number;
  readonly position: Vec3;
  readonly covalent: number;
  readonly vanDerWaals: number;
}

/** A molecule up to this size is drawn whole, with its symbols. Of a larger one, only the atoms that the slice cuts. */
export const SMALL_MOLECULE: number = 60;

export function atomsOf({ atoms = [], lengthUnit = 'bohr' }: Metadata = {}): DrawnAtom[] {
  return atoms
    .filter(({ atomicNumber }) => atomicNumber > 0)
    .map(({ atomicNumber, position }) => {
      // Typical of each period, in ångström.
      const [covalent, vanDerWaals] =
        atomicNumber <= 2
          ? [0.32, 1.2]
          : atomicNumber <= 10
            ? [0.73, 1.6]
            : atomicNumber <= 18
              ? [1.08, 1.8]
              : [1.3, 1.9];
      const unit = ANGSTROMS[lengthUnit];
      return { atomicNumber, position, covalent: covalent / unit, vanDerWaals: vanDerWaals / unit };
    });
}

export function squaredDistance(a: Vec3, b: Vec3): number {
  return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2;
}
