import type { Atom } from '../../geometry/metadata.js';
import type { Grid, Vec3 } from '../../geometry/types.js';
import { checkPoint, invalid, isRecord, show } from '../../geometry/validate.js';
import { cellVolume, positionOf, shortestStep, stepVectors } from '../../geometry/vectors.js';

/** A point this many steps from a nucleus is on it: cube files round positions to six decimals. */
const ON_NUCLEUS: number = 1e-3;

interface Nucleus {
  readonly charge: number;
  readonly position: Vec3;
}

function nucleusOf(atom: Atom, n: number): Nucleus {
  const charge = isRecord(atom) ? atom.charge || atom.atomicNumber : undefined;
  if (typeof charge !== 'number' || !Number.isFinite(charge))
    throw invalid(`atom ${n} needs a charge or an atomic number, not ${show(charge)}`);
  return { charge, position: checkPoint(atom.position, `the position of atom ${n}`) };
}

/** The point charges of a molecule. φ = strength·Σ Z/r. */
export class Nuclei {
  readonly all: readonly Nucleus[];
  private readonly tiny: number;
  /** What stands for 1/r on a nucleus: its mean over a ball with the volume of a cell. */
  private readonly peak: number;

  constructor(
    atoms: readonly Atom[],
    private readonly grid: Grid,
    private readonly strength: number,
  ) {
    this.all = atoms.map(nucleusOf).filter(({ charge }) => charge !== 0);
    this.tiny = (ON_NUCLEUS * shortestStep(grid.spacing)) ** 2;
    this.peak = 1.5 / Math.cbrt((3 * cellVolume(grid.spacing)) / (4 * Math.PI));
  }

  get charge(): number {
    return this.all.reduce((sum, { charge }) => sum + charge, 0);
  }

  /** Σ Z·Z′/r over pairs. */
  get repulsion(): number {
    let sum = 0;
    for (const [n, { charge, position }] of this.all.entries()) {
      for (const other of this.all.slice(0, n)) {
        const squared = position.reduce((total, x, axis) => total + (x - other.position[axis]) ** 2, 0);
        sum += charge * other.charge * (squared > this.tiny ? 1 / Math.sqrt(squared) : this.peak);
      }
    }
    return this.strength * sum;
  }

  /** Adds φ at xyz triples. */
  addPotential(points: ArrayLike<number>, potential: Float64Array): void {
    const { tiny, peak } = this;
    for (const {
      charge,
      position: [x, y, z],
    } of this.all) {
      const weight = this.strength * charge;
      for (let n = 0; n < potential.length; n++) {
        const squared =
          (points[3 * n] - x) ** 2 + (points[3 * n + 1] - y) ** 2 + (points[3 * n + 2] - z) ** 2;
        potential[n] += weight * (squared > tiny ? 1 / Math.sqrt(squared) : peak);
      }
    }
  }

  /** Adds one component of −∇φ at xyz triples, to every `stride`-th entry. A nucleus has no field on itself. */
  addField(points: ArrayLike<number>, axis: number, field: Float64Array, stride: number): void {
    const { tiny } = this;
    for (const { charge, position } of this.all) {
      const [x, y, z] = position;
      const [weight, centre] = [this.strength * charge, position[axis]];
      for (let n = 0; 3 * n < points.length; n++) {
        const squared =
          (points[3 * n] - x) ** 2 + (points[3 * n + 1] - y) ** 2 + (points[3 * n + 2] - z) ** 2;
        if (squared > tiny)
          field[stride * n] += (weight * (points[3 * n + axis] - centre)) / (squared * Math.sqrt(squared));
      }
    }
  }

  /** Calls `visit` with the positions of each row of the grid, and its ends in the array. Yields the share done. */
  *eachRow(visit: (points: Float64Array, start: number, end: number) => void): Generator<number> {
    const [nx, ny, nz] = this.grid.shape;
    const step = stepVectors(this.grid.spacing)[2];
    const points = new Float64Array(3 * nz);
    for (let i = 0; i < nx; i++) {
      for (let j = 0; j < ny; j++) {
        const first = positionOf(this.grid, [i, j, 0]);
        for (let k = 0; k < nz; k++)
          for (let axis = 0; axis < 3; axis++) points[3 * k + axis] = first[axis] + k * step[axis];
        visit(points, (i * ny + j) * nz, (i * ny + j + 1) * nz);
      }
      yield (i + 1) / nx;
    }
  }
}
