/** The lattice Green's function G, which solves laplacian·G = δ on the infinite lattice. */

import { Memo } from '../base/memo.js';
import type { Vec3 } from '../geometry/types.js';
import { AXES, type Axis, pointCount, vec3 } from '../geometry/vectors.js';
import { fastLength, type Sheet } from '../kernels/fourier.js';
import { GREEN } from '../kernels/loops/green.js';
import { range } from '../kernels/loops/strip.js';
import { denseStrides, type Machine, shifted } from '../kernels/machine.js';
import { allocatePadded, allocateSheet, clearPadded, viewOf } from '../kernels/sheets.js';
import { type FarTerm, farFieldTerms } from '../numerics/green-expansion.js';
import { type Discretisation, faceOf, tangentsOf, withAxes } from '../numerics/stencils.js';
import { DirichletSolver } from './dirichlet.js';

interface Expansion {
  readonly spacing: Vec3;
  readonly far: readonly FarTerm[];
}

/** The distance, in the longest steps, from which the expansion is used. */
const NEAR_RADIUS: number = 32;

/** Writes the expansion at `x` on a plane of the nodes `ys` × `zs`. */
function writeFar(
  machine: Machine,
  { far, spacing }: Expansion,
  target: Sheet,
  x: number,
  ys: number[],
  zs: number[],
): void {
  const terms = 1 + Math.max(...far.map(({ power, b }) => Math.max(power, b)));
  const polynomials = new Float64Array(terms * (terms + 1));
  const square = (x * spacing[0]) ** 2;
  for (const { coefficient, a, b, power } of far) polynomials[power * terms + b] += coefficient * square ** a;
  const [rows, columns] = [ys, zs].map((nodes, i) =>
    machine.table(nodes.map((node) => (node * spacing[i + 1]) ** 2)),
  );
  const table = machine.table(polynomials);
  machine
    .use(GREEN)
    .inversePowers(target.at, target.pitch, ys.length, zs.length, rows, columns, square, table, terms);
}

/** The last few results are kept, since a time loop plans again and again. */
const MOST_KNOWN: number = 12;
const expansions: Memo<Expansion> = new Memo(MOST_KNOWN);
const nearValues: Memo<Float64Array> = new Memo(MOST_KNOWN);

/** The expansion with `axis` as its x, and that axis's tangents as its y and z. */
function expansionAlong(axis: Axis, scheme: Discretisation): Expansion {
  const { spacing, laplacian } = withAxes(scheme, [axis, ...tangentsOf(axis)]);
  const turned = { spacing, laplacian };
  return expansions.get(turned, () => ({ spacing: turned.spacing, far: farFieldTerms(turned) }));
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

  /** Writes G at `position` along `axis`, on the first `rows` and `columns` nodes of its tangents. */
  writePlane(target: Sheet, axis: Axis, position: number, [rows, columns]: readonly [number, number]): void {
    const { machine, nearShape, scheme } = this;
    writeFar(machine, expansionAlong(axis, scheme), target, position, range(rows), range(columns));
    if (position >= nearShape[axis]) return;
    const [first, second] = tangentsOf(axis);
    const array = nearValues.get([machine.backend, scheme.spacing, scheme.laplacian], () => this.solveNear());
    const near = faceOf({ array, at: 0, strides: denseStrides(nearShape) }, axis, position);
    machine.load(viewOf(target), near, [
      1,
      Math.min(rows, nearShape[first]),
      Math.min(columns, nearShape[second]),
    ]);
  }

  /** Near the origin, G is the solution of a Dirichlet problem whose boundary values come from the expansion. */
  private solveNear(): Float64Array {
    const { machine, scheme, nearShape: radius } = this;
    const cells = vec3((axis) => 2 * radius[axis]);
    const faces = AXES.map((axis): [Sheet, Sheet] => {
      const [first, second] = tangentsOf(axis);
      const face = allocateSheet(machine, cells[first] + 1, cells[second] + 1);
      const [ys, zs] = [first, second].map((tangent) =>
        range(cells[tangent] + 1).map((i) => i - radius[tangent]),
      );
      writeFar(machine, expansionAlong(axis, scheme), face, radius[axis], ys, zs);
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
