/** The lattice Green's function G, which solves laplacian·G = δ on the infinite lattice. */

import type { Vec3 } from '../geometry/types.js';
import { AXES, type Axis, pointCount, vec3 } from '../geometry/vectors.js';
import { fastLength, type Sheet } from '../kernels/fourier.js';
import { range } from '../kernels/loops/strip.js';
import { denseStrides, type Machine, rowsAt, runIn, shifted } from '../kernels/machine.js';
import { allocatePadded, allocateSheet, clearPadded } from '../kernels/sheets.js';
import { type FarTerm, farFieldTerms } from '../numerics/green-expansion.js';
import { type Discretisation, tangentsOf, withAxes } from '../numerics/stencils.js';
import { DirichletSolver } from './dirichlet.js';

interface Expansion {
  readonly spacing: Vec3;
  readonly far: readonly FarTerm[];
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
    private readonly green: Expansion,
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

/** Keeps the last few results, since a time loop plans again and again. */
function remembered<T>(known: Map<string, T>, key: unknown, compute: () => T): T {
  const name = JSON.stringify(key);
  const value = known.get(name) ?? compute();
  if (known.size >= MOST_KNOWN) known.clear();
  known.set(name, value);
  return value;
}

const MOST_KNOWN: number = 12;
const expansions: Map<string, Expansion> = new Map();
const nearValues: Map<string, Float64Array> = new Map();

/** The expansion with `axis` as its x, and that axis's tangents as its y and z. */
function expansionAlong(axis: Axis, scheme: Discretisation): Expansion {
  const { spacing, laplacian } = withAxes(scheme, [axis, ...tangentsOf(axis)]);
  const turned = { spacing, laplacian };
  return remembered(expansions, turned, () => ({ spacing: turned.spacing, far: farFieldTerms(turned) }));
}

export class LatticeGreen {
  /** The octant of nodes where the expansion is not good enough. */
  private readonly nearShape: Vec3;

  constructor(
    private readonly machine: Machine,
    private readonly scheme: Discretisation,
  ) {
    const { spacing } = scheme;
    this.nearShape = vec3((axis) =>
      fastLength(Math.ceil((NEAR_RADIUS * Math.max(...spacing)) / spacing[axis]), 40),
    );
  }

  /** G at `position` along `axis`, on the first `rows` and `columns` nodes of its tangents. */
  plane(axis: Axis, position: number, [rows, columns]: readonly [number, number]): Float64Array {
    const { machine, nearShape, scheme } = this;
    const values = new Float64Array(rows * columns);
    const far = new FarRows(machine, expansionAlong(axis, scheme), range(columns));
    const row = machine.allocate(columns);
    const [first, second] = tangentsOf(axis);
    const strides = denseStrides(nearShape);
    const key = [machine.backend, scheme.spacing, scheme.laplacian];
    const near = position < nearShape[axis] ? remembered(nearValues, key, () => this.solveNear()) : undefined;
    for (let i = 0; i < rows; i++) {
      far.write(row, position, i);
      machine.store(runIn(values, i * columns), rowsAt(row, 0), [1, 1, columns]);
      if (!near || i >= nearShape[first]) continue;
      for (let j = 0; j < Math.min(columns, nearShape[second]); j++)
        values[i * columns + j] = near[position * strides[axis] + i * strides[first] + j * strides[second]];
    }
    return values;
  }

  /** Near the origin, G is the solution of a Dirichlet problem whose boundary values come from the expansion. */
  private solveNear(): Float64Array {
    const { machine, scheme, nearShape: radius } = this;
    const cells = vec3((axis) => 2 * radius[axis]);
    const faces = AXES.map((axis): [Sheet, Sheet] => {
      const [first, second] = tangentsOf(axis);
      const face = allocateSheet(machine, cells[first] + 1, cells[second] + 1);
      const columns = range(cells[second] + 1).map((j) => j - radius[second]);
      const far = new FarRows(machine, expansionAlong(axis, scheme), columns);
      for (let i = 0; i <= cells[first]; i++)
        far.write(face.at + i * face.pitch, radius[axis], i - radius[first]);
      return [face, face];
    });
    const solution = allocatePadded(
      machine,
      vec3((axis) => cells[axis] + 1),
    );
    const solver = new DirichletSolver(machine, cells, scheme.laplacian, solution);
    const fillPlane = (x: number): void => {
      clearPadded(machine, solver.plane, 1, 0);
      if (x === radius[0]) machine.heap[shifted(solver.plane, [0, radius[1], radius[2]]).at] = 1;
    };
    solver.solve(fillPlane, faces, solution);
    const near = new Float64Array(pointCount(radius));
    machine.store({ array: near, at: 0, strides: denseStrides(radius) }, shifted(solution, radius), radius);
    return near;
  }
}
