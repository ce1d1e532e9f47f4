export type LengthUnit = 'bohr' | 'angstrom';

/** CODATA 2018. */
export const ANGSTROMS: Readonly<Record<LengthUnit, number>> = { angstrom: 1, bohr: 0.529177210903 };

export interface Atom {
  readonly atomicNumber: number;
  /** The nuclear charge column of a cube file: 0 if unset, reduced under a core potential. */
  readonly charge: number;
  readonly position: readonly [number, number, number];
}

/** A unit that a file names. */
export interface FileUnit {
  /** Such as `mm` or `pC`. */
  readonly symbol: string;
  /** Its size in metres, or in coulombs. Absent for a mass, and for a unit that is not known. */
  readonly si?: number;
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
  /** The units that a particle file states. The equation `si` converts from them. */
  readonly units?: { readonly length?: FileUnit; readonly charge?: FileUnit };
  /** Text for each particle, by column: those of `atom`, `residue`, `chain` and `residue_number` that the file has. */
  readonly labels?: Readonly<Record<string, readonly string[]>>;
  /** The file's softening lengths, as the option `softening` takes them. They apply only if passed on. */
  readonly softening?: number | Float64Array;
  /**
   * The axes along which the file says that it repeats, as the option `periodic` takes them: the period, or
   * `true` where that is a grid's count times its step. They apply only if passed on.
   */
  readonly periodic?: { readonly x?: number | true; readonly y?: number | true; readonly z?: number | true };
  /** Set for a grid that was a 2D array. It is written to `.npy` as one. */
  readonly planar?: boolean;
  /** The edges of the simulation's box, periodic or not. */
  readonly boxSize?: readonly [number, number, number];
  /** What the reader assumed or found doubtful. A solve repeats these in its own warnings. */
  readonly warnings?: readonly string[];
}
