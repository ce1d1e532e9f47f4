/** The lattice Green's function G, which solves laplacian·G = δ on the infinite lattice. */
import { AXES, pointCount, vec3 } from '../grid/geometry.js';
import type { Vec3 } from '../grid/types.js';
import { fastLength, type Sheet } from '../kernels/fourier.js';
import { range } from '../kernels/loops/strip.js';
import { denseStrides, type Machine, shifted } from '../kernels/machine.js';
import { allocatePadded, allocateSheet, clearPadded } from '../kernels/sheets.js';
import { DirichletSolver } from './dirichlet.js';
import { type FarTerm, farFieldTerms } from './green-expansion.js';
import { type Discretisation, tangentsOf } from './stencils.js';

export interface LatticeGreen {
  readonly spacing: Vec3;
  readonly far: readonly FarTerm[];
  /** G on the octant of nodes where the expansion is not good enough. */
  readonly near: Float64Array;
  readonly nearShape: Vec3;
}

/** The distance, in the longest steps, from which the expansion is used. */
const NEAR_RADIUS: number = 32;

/** Evaluates the expansion along rows of fixed x and y. */
class FarRows {
  private readonly squares: number;
  private readonly coefficients: number;
  private readonly termCount: number;

  constructor(
    private readonly machine: Machine,
    private readonly green: Pick<LatticeGreen, 'far' | 'spacing'>,
    private readonly zs: readonly number[],
  ) {
    this.squares = machine.table(zs.map((z) => (z * green.spacing[2]) ** 2));
    this.termCount = 1 + Math.max(...green.far.map(({ power }) => power));
    this.coefficients = machine.allocate(this.termCount);
  }

  write(target: number, i: number, j: number): void {
    const { machine, coefficients, termCount } = this;
    const { far, spacing } = this.green;
    const { heap } = machine;
    const [xs, ys] = [[1], [1]];
    for (let n = 0; n < termCount; n++) {
      xs.push(xs[n] * (i * spacing[0]) ** 2);
      ys.push(ys[n] * (j * spacing[1]) ** 2);
      heap[coefficients + n] = 0;
    }
    for (const { coefficient, a, b, power } of far) heap[coefficients + power] += coefficient * xs[a] * ys[b];
    machine.kernels.inversePowers(
      target,
      this.squares,
      xs[1] + ys[1],
      coefficients,
      termCount,
      this.zs.length,
    );
  }
}

function farValue({ far, spacing }: Pick<LatticeGreen, 'far' | 'spacing'>, index: Vec3): number {
  const [x, y, z] = vec3((axis) => (index[axis] * spacing[axis]) ** 2);
  const square = x + y + z;
  const powers = (base: number): number[] => {
    const list = [1];
    for (let n = 0; n < 8; n++) list.push(list[n] * base);
    return list;
  };
  const [xs, ys, inverses] = [powers(x / square), powers(y / square), powers(1 / square)];
  let sum = 0;
  for (const { coefficient, a, b, power } of far)
    sum += coefficient * xs[a] * ys[b] * inverses[power - a - b];
  return sum / Math.sqrt(square);
}

/** Near the origin, G is the solution of a Dirichlet problem whose boundary values come from the expansion. */
function computeGreen(machine: Machine, scheme: Discretisation): LatticeGreen {
  const { spacing } = scheme;
  const expansion = { spacing, far: farFieldTerms(scheme) };
  const radius = vec3((axis) =>
    fastLength(Math.ceil((NEAR_RADIUS * Math.max(...spacing)) / spacing[axis]), 40),
  );
  const cells = vec3((axis) => 2 * radius[axis]);
  const faces = AXES.map((axis): [Sheet, Sheet] => {
    const [first, second] = tangentsOf(axis);
    const face = allocateSheet(machine, cells[first] + 1, cells[second] + 1);
    const { heap } = machine;
    const centre = face.at + radius[first] * face.pitch + radius[second];
    for (let i = 0; i <= radius[first]; i++) {
      for (let j = 0; j <= radius[second]; j++) {
        const value = farValue(
          expansion,
          vec3((other) => (other === axis ? radius[axis] : other === first ? i : j)),
        );
        for (const row of [centre - i * face.pitch, centre + i * face.pitch])
          heap[row - j] = heap[row + j] = value;
      }
    }
    return [face, face];
  });
  const solver = new DirichletSolver(machine, cells, scheme.laplacian);
  const solution = allocatePadded(
    machine,
    vec3((axis) => cells[axis] + 1),
  );
  const fillPlane = (x: number): void => {
    clearPadded(machine, solver.plane, 1, 0);
    if (x === radius[0]) machine.heap[shifted(solver.plane, [0, radius[1], radius[2]]).at] = 1;
  };
  solver.solve(fillPlane, faces, solution);
  const near = new Float64Array(pointCount(radius));
  machine.store({ array: near, at: 0, strides: denseStrides(radius) }, shifted(solution, radius), radius);
  return { ...expansion, near, nearShape: radius };
}

const known: Map<string, LatticeGreen> = new Map();
const MOST_KNOWN: number = 8;

export function latticeGreen(machine: Machine, scheme: Discretisation): LatticeGreen {
  const key = JSON.stringify([machine.backend, scheme.spacing, scheme.laplacian]);
  const green = known.get(key) ?? computeGreen(machine, scheme);
  if (known.size >= MOST_KNOWN) known.clear();
  known.set(key, green);
  return green;
}

/** Returns a function that writes G(x, j, k), for j and k from 0 to `ny` and `nz`, to a sheet. */
export function greenPlanes(
  machine: Machine,
  green: LatticeGreen,
  ny: number,
  nz: number,
): (x: number, to: Sheet) => void {
  const rows = new FarRows(machine, green, range(nz + 1));
  const { near, nearShape } = green;
  const strides = denseStrides(nearShape);
  return (x, { at, pitch }) => {
    for (let j = 0; j <= ny; j++) rows.write(at + j * pitch, x, j);
    if (x >= nearShape[0]) return;
    const shape: Vec3 = [1, Math.min(nearShape[1], ny + 1), Math.min(nearShape[2], nz + 1)];
    machine.load({ at, strides: [0, pitch, 1] }, { array: near, at: x * strides[0], strides }, shape);
  };
}
