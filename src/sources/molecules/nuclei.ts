/** The nuclei of a molecule, each with the spherical cloud of electrons that it holds apart from the grid. In bohr. */
import type { Atom } from '../../geometry/metadata.js';
import type { GridLayout, Vec3 } from '../../geometry/types.js';
import { checkPoint, invalid, isRecord, show } from '../../geometry/validate.js';
import { cellVolume, positionOf, shortestStep, stepVectors, vec3 } from '../../geometry/vectors.js';
import { innerProduct, RADII, radialSolve, runningIntegral, SHELL_VOLUMES, valueAt } from './radial.js';

/** A point this many steps from a nucleus is on it: cube files round positions to six decimals. */
const ON_NUCLEUS: number = 1e-3;

export interface Nucleus {
  /** Its place in the list of atoms. */
  readonly atom: number;
  readonly atomicNumber: number;
  readonly charge: number;
  readonly position: Vec3;
}

export const distance = (a: Vec3, b: Vec3): number =>
  Math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2);

/** The atoms that have a charge. `bohrs` is the length of their unit. */
export function nucleiOf(atoms: readonly Atom[], bohrs: number): Nucleus[] {
  const nuclei = atoms.map((atom, n): Nucleus => {
    const charge = isRecord(atom) ? atom.charge || atom.atomicNumber : undefined;
    if (typeof charge !== 'number' || !Number.isFinite(charge))
      throw invalid(`atom ${n} needs a charge or an atomic number, not ${show(charge)}`);
    const position = checkPoint(atom.position, `the position of atom ${n}`);
    return {
      atom: n,
      atomicNumber: atom.atomicNumber,
      charge,
      position: vec3((axis) => bohrs * position[axis]),
    };
  });
  return nuclei.filter(({ charge }) => charge !== 0);
}

export const protonsOf = (nuclei: readonly Nucleus[]): number =>
  nuclei.reduce((sum, { charge }) => sum + charge, 0);

/** A spherical density of electrons. Beyond `reach` it acts as a point. */
class Shell {
  readonly electrons: number;
  readonly reach: number;
  readonly enclosed: Float64Array;
  readonly potential: Float64Array;

  constructor(readonly density: Float64Array) {
    ({ enclosed: this.enclosed, potential: this.potential } = radialSolve(density));
    this.electrons = this.enclosed[RADII.length - 1];
    this.reach =
      RADII[density.findLastIndex((value) => Math.abs(value) > 1e-14) + 1] ?? RADII[RADII.length - 1];
  }

  potentialAt(r: number): number {
    return r < this.reach ? valueAt(this.potential, r) : this.electrons / r;
  }

  /** ∫ρφ with another shell at a distance. The mean of φ over a sphere is a difference of ∫rφ dr. */
  energyWith(other: Shell, apart: number): number {
    if (apart >= this.reach + other.reach) return (this.electrons * other.electrons) / apart;
    const charges = this.density.map((value, n) => value * SHELL_VOLUMES[n]);
    if (apart < 1e-3) return innerProduct(charges, other.potential);
    const moment = runningIntegral(
      other.potential.map((value, n) => (value * SHELL_VOLUMES[n]) / (4 * Math.PI * RADII[n])),
    );
    const means = RADII.map((r) =>
      r < 1e-2 * apart
        ? other.potentialAt(apart)
        : (valueAt(moment, apart + r) - valueAt(moment, Math.abs(apart - r))) / (2 * r * apart),
    );
    return innerProduct(charges, means);
  }
}

/** φ = Σ (Z/r − the potential of the nucleus's shell). */
export class ScreenedNuclei {
  readonly shells: readonly Shell[];
  private readonly tiny: number;
  /** What stands for 1/r on a nucleus: its mean over a ball with the volume of a cell. */
  private readonly peak: number;

  /** `densities` has a radial table for each nucleus. */
  constructor(
    readonly all: readonly Nucleus[],
    densities: readonly Float64Array[],
    grid: GridLayout,
  ) {
    this.shells = densities.map((density) => new Shell(density));
    this.tiny = ON_NUCLEUS * shortestStep(grid.spacing);
    this.peak = 1.5 / Math.cbrt((3 * cellVolume(grid.spacing)) / (4 * Math.PI));
  }

  private inverse(r: number): number {
    return r > this.tiny ? 1 / r : this.peak;
  }

  /** The energies of nuclei with nuclei, nuclei with shells, and shells with shells. */
  energies(): { repulsion: number; attraction: number; hartree: number } {
    const { all, shells } = this;
    let [repulsion, attraction, hartree] = [0, 0, 0];
    for (const [n, { charge, position }] of all.entries()) {
      for (const [m, other] of all.entries()) {
        const apart = distance(position, other.position);
        attraction -= charge * shells[m].potentialAt(apart);
        if (m < n) repulsion += charge * other.charge * this.inverse(apart);
        if (m <= n) hartree += shells[n].energyWith(shells[m], apart) / (m === n ? 2 : 1);
      }
    }
    return { repulsion, attraction, hartree };
  }

  /** Adds the nuclei's Z/r to `ofNuclei`, and the shells' potential, taken as positive, to `ofShells`, at xyz triples. */
  addPotentials(points: ArrayLike<number>, ofNuclei: Float64Array, ofShells: Float64Array): void {
    for (const [m, { charge, position }] of this.all.entries()) {
      const [x, y, z] = position;
      const { reach, electrons, potential } = this.shells[m];
      for (let n = 0; n < ofNuclei.length; n++) {
        const r = Math.sqrt(
          (points[3 * n] - x) ** 2 + (points[3 * n + 1] - y) ** 2 + (points[3 * n + 2] - z) ** 2,
        );
        const inverse = this.inverse(r);
        ofNuclei[n] += charge * inverse;
        ofShells[n] += r < reach ? valueAt(potential, r) : electrons * inverse;
      }
    }
  }

  /** Adds −∇φ at xyz triples to `field`, of xyz triples. A nucleus has no field on itself. */
  addField(points: ArrayLike<number>, field: Float64Array): void {
    for (const [m, { charge, position }] of this.all.entries()) {
      const { reach, electrons, enclosed } = this.shells[m];
      for (let n = 0; n < field.length; n += 3) {
        const x = points[n] - position[0];
        const y = points[n + 1] - position[1];
        const z = points[n + 2] - position[2];
        const r = Math.sqrt(x * x + y * y + z * z);
        if (r <= this.tiny) continue;
        const pull = (charge - (r < reach ? valueAt(enclosed, r) : electrons)) / (r * r * r);
        field[n] += pull * x;
        field[n + 1] += pull * y;
        field[n + 2] += pull * z;
      }
    }
  }
}

/** Calls `visit` with the positions of each row of a grid, and its start in the array. Yields the share done. */
export function* eachRow(
  grid: GridLayout,
  visit: (points: Float64Array, start: number) => void,
): Generator<number> {
  const [nx, ny, nz] = grid.shape;
  const step = stepVectors(grid.spacing)[2];
  const points = new Float64Array(3 * nz);
  for (let i = 0; i < nx; i++) {
    for (let j = 0; j < ny; j++) {
      const first = positionOf(grid, [i, j, 0]);
      for (let k = 0; k < nz; k++)
        for (let axis = 0; axis < 3; axis++) points[3 * k + axis] = first[axis] + k * step[axis];
      visit(points, (i * ny + j) * nz);
    }
    yield (i + 1) / nx;
  }
}
