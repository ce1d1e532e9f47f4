export type LengthUnit = 'bohr' | 'angstrom';

/** CODATA 2018. */
export const ANGSTROMS: Readonly<Record<LengthUnit, number>> = { angstrom: 1, bohr: 0.529177210903 };

export interface Atom {
  readonly atomicNumber: number;
  /** The nuclear charge column of a cube file: 0 if unset, reduced under a core potential. */
  readonly charge: number;
  readonly position: readonly [number, number, number];
}

/** What a file says beside its numbers. A solve carries the length unit and the atoms to its result. */
export interface Metadata {
  /** The name of the quantity. */
  readonly name?: string;
  /** The unit of every position and spacing, where it is known. */
  readonly lengthUnit?: LengthUnit;
  /**
   * The length unit that the values are built on, where it is not `lengthUnit`: a density per cubic bohr
   * keeps its numbers in a file whose positions are in ångström.
   */
  readonly valueLengthUnit?: LengthUnit;
  /** Every array that the file holds, where it has several. `name` is the one that was read. */
  readonly variables?: readonly string[];
  readonly atoms?: readonly Atom[];
  /** What the reader assumed or found doubtful. A solve repeats these in its own warnings. */
  readonly warnings?: readonly string[];
}
