import type { Vec3 } from '../geometry/types.js';
import { AXES, pointCount } from '../geometry/vectors.js';
import { Fourier, type Sheet, type Span } from '../kernels/fourier.js';
import { pitchFor } from '../kernels/loops/strip.js';
import { type Machine, shifted, type View } from '../kernels/machine.js';
import { allocatePadded, allocateSheet, sheetCells, viewOf } from '../kernels/sheets.js';
import { IDENTITY, NOTHING, type Stencil, tangentsOf } from '../numerics/stencils.js';
import { FaceCoupling } from './face-coupling.js';
import { LineSolver } from './lines.js';

/** Boundary values on the closed low and high face of each axis, indexed by the face's two axes. */
export type Faces = readonly (readonly [low: Sheet, high: Sheet])[];

/** A box with more cells than this does not stay in a core's own cache. */
const CACHED_CELLS: number = 2 ** 17;

/** Solves laplacian·u = f on a box that fits in the heap, with nodes 0 to `cells` along each axis. */
export class DirichletSolver {
  readonly lines: LineSolver;
  /** One padded plane of f, for `transformPlane`. */
  readonly plane: View;
  /** The transformed interior, as [x − 1][kz − 1][ky − 1]. */
  private readonly spectrum: View;
  private readonly halfway: number;
  private readonly alongY: Fourier;
  private readonly alongZ: Fourier;
  private readonly interior: readonly Span[];
  private readonly couplings: readonly FaceCoupling[];
  private readonly terms: readonly (readonly Sheet[])[];

  /** `home` is the padded block that solutions will go to. The spectrum shares it if it fits, to spare the cache. */
  constructor(
    private readonly machine: Machine,
    readonly cells: Vec3,
    laplacian: Stencil,
    home?: View,
  ) {
    const [nx, ny, nz] = cells;
    this.lines = new LineSolver(machine, cells, { laplacian, filter: IDENTITY, correction: NOTHING });
    this.plane = allocatePadded(machine, [1, ny + 1, nz + 1], 0);
    const pitch = pitchFor(ny - 1);
    // An odd number of cache lines keeps the rows of a slab out of each other's cache sets.
    const planeStride = (nz - 1) * pitch + 8;
    this.spectrum =
      home && planeStride <= (ny + 1) * home.strides[1]
        ? { at: shifted(home, [1, 0, 1]).at, strides: [home.strides[0], pitch, 1] }
        : { at: machine.allocate((nx - 1) * planeStride), strides: [planeStride, pitch, 1] };
    this.halfway = machine.allocate(sheetCells(ny, nz));
    [this.alongY, this.alongZ] = [Fourier.of(machine, ny), Fourier.of(machine, nz)];
    this.interior = cells.map((n) => [1, n - 1]);
    this.couplings = AXES.map((axis) => new FaceCoupling(machine, cells, laplacian, axis));
    this.terms = AXES.map((axis) => {
      const [first, second] = tangentsOf(axis);
      return [0, 1].map(() => allocateSheet(machine, cells[first], cells[second]));
    });
  }

  /** For a plane that is about to be read or written. */
  private spectralPlane(x: number): Sheet {
    const { at, strides } = this.spectrum;
    return this.warmed({ at: at + (x - 1) * strides[0], pitch: strides[1] }, this.cells[2] - 1);
  }

  /** For a slab that is about to be solved. */
  slab(kz: number): Sheet {
    const { at, strides } = this.spectrum;
    return this.warmed({ at: at + (kz - 1) * strides[1], pitch: strides[0] }, this.cells[0] - 1);
  }

  private warmed(sheet: Sheet, rows: number): Sheet {
    if (pointCount(this.cells) > CACHED_CELLS) this.machine.warm(viewOf(sheet), rows, this.cells[1] - 1);
    return sheet;
  }

  /** Takes the interior of `plane` as f on the plane x. */
  transformPlane(x: number): void {
    const [, y, z] = this.interior;
    const halfway = { at: this.halfway, pitch: pitchFor(y[1]) };
    const source = { at: shifted(this.plane, [0, 1, 1]).at, pitch: this.plane.strides[1] };
    this.alongY.sine(source, y, halfway, y, z[1], true, 'upcoming');
    this.alongZ.sine(halfway, z, this.spectralPlane(x), z, y[1], false, 'target');
  }

  /** The same for an f of zero. */
  clearPlane(x: number): void {
    const { at, pitch } = this.spectralPlane(x);
    this.machine.clear(at, (this.cells[2] - 1) * pitch);
  }

  /** After the slabs are solved, writes the interior of the plane x to a padded plane, spoiling its rim. */
  restorePlane(x: number, target: View): void {
    const [, y, z] = this.interior;
    const halfway = { at: this.halfway, pitch: pitchFor(z[1]) };
    this.alongZ.sine(this.spectralPlane(x), z, halfway, z, y[1], true, 'source');
    const interior = { at: shifted(target, [0, 1, 1]).at, pitch: target.strides[1] };
    this.alongY.sine(halfway, y, interior, y, z[1], false, 'upcoming');
  }

  /** Takes the boundary values. Where faces meet, the one of the lowest axis gives the value. */
  setBoundary(faces: Faces): void {
    const { machine, cells, terms } = this;
    for (const axis of AXES) {
      const [first, second] = tangentsOf(axis);
      for (const side of [0, 1]) {
        const term = this.couplings[axis].inward(viewOf(faces[axis][side]));
        machine.copy(viewOf(terms[axis][side]), term, [1, cells[first] - 1, cells[second] - 1]);
      }
    }
  }

  /** `transformPlane`, after the known boundary values have moved to the right-hand side next to the faces. */
  transformWithBoundary(x: number): void {
    const { machine, terms } = this;
    const [nx, ny, nz] = this.cells;
    const inner = shifted(this.plane, [0, 1, 1]);
    const pitch = inner.strides[1];
    if (x === 1) machine.add(inner, viewOf(terms[0][0]), [1, ny - 1, nz - 1], -1);
    if (x === nx - 1) machine.add(inner, viewOf(terms[0][1]), [1, ny - 1, nz - 1], -1);
    machine.add(
      { at: inner.at, strides: [0, (ny - 2) * pitch, 1] },
      bothSides(terms[1], x - 1),
      [1, 2, nz - 1],
      -1,
    );
    machine.add(
      { at: inner.at, strides: [0, nz - 2, pitch] },
      bothSides(terms[2], x - 1),
      [1, 2, ny - 1],
      -1,
    );
    this.transformPlane(x);
  }

  solveSlabs(): void {
    for (let kz = 1; kz < this.cells[2]; kz++) this.lines.solve(this.slab(kz), kz, 1, false);
  }

  /** `restorePlane` with the boundary values, for any x of the closed box. */
  restoreWithBoundary(x: number, faces: Faces, plane: View): void {
    const { machine } = this;
    const [nx, ny, nz] = this.cells;
    if (x % nx === 0) {
      machine.copy(plane, viewOf(faces[0][x / nx]), [1, ny + 1, nz + 1]);
      return;
    }
    const stride = plane.strides[1];
    this.restorePlane(x, plane);
    machine.copy({ at: plane.at, strides: [0, nz, stride] }, bothSides(faces[2], x), [1, 2, ny + 1]);
    machine.copy({ at: plane.at, strides: [0, ny * stride, 1] }, bothSides(faces[1], x), [1, 2, nz + 1]);
  }

  /** Writes the solution on the closed box to the padded block `solution`. `fillPlane(x)` must leave f in `plane`. */
  solve(fillPlane: (x: number) => void, faces: Faces, solution: View): void {
    this.setBoundary(faces);
    for (let x = 1; x < this.cells[0]; x++) {
      fillPlane(x);
      this.transformWithBoundary(x);
    }
    this.solveSlabs();
    for (let x = 0; x <= this.cells[0]; x++) this.restoreWithBoundary(x, faces, shifted(solution, [x, 0, 0]));
  }
}

/** One row of both faces of an axis. */
function bothSides([low, high]: readonly Sheet[], row: number): View {
  return { at: low.at + row * low.pitch, strides: [0, high.at - low.at, 1] };
}
