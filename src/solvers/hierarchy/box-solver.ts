import type { Vec3 } from '../../geometry/types.js';
import type { Axis } from '../../geometry/vectors.js';
import { Fourier, type Sheet, type Span } from '../../kernels/fourier.js';
import { PATCHES } from '../../kernels/loops/patches.js';
import { LINE_CELLS, pitchFor, range, roundUp, STRIP } from '../../kernels/loops/strip.js';
import { type Machine, rowsAt, shifted, type View } from '../../kernels/machine.js';
import {
  acrossLayers,
  NOTHING,
  type Stencil,
  StencilOperator,
  secondDifference,
  tangentsOf,
} from '../../numerics/stencils.js';

/** With both rounded up to this, the x and z of a sheet make whole strips. */
const LEAST_MULTIPLE: number = 4;

/** Writes the boundary values of a face, which lies on the high side of its axis if `side` is 1, to a sheet of zeros. */
export type FaceValues = (axis: Axis, side: number, sheet: View) => boolean;

/** The layout of one shape in the two work arrays. */
interface ModeLayout {
  readonly shape: Vec3;
  /** The padded counts along x and z. */
  readonly planes: number;
  readonly pitch: number;
  readonly block: View;
  readonly planeRows: Sheet;
  readonly sheetRows: Sheet;
}

/**
 * Solves laplacian·u = f inside a boundary, on blocks of any shape. A hierarchy has hundreds of shapes, so unlike
 * `DirichletSolver` it plans nothing for one: a solve is seven kernel calls, each on the whole block.
 *
 *     byPlanes  [x][y·z]    the sine transform along x, with y and z as one run of columns
 *     bySheets  [y][z·kx]   its transpose: the sine transform along y, and the tridiagonal solves along z
 *
 * Each solve returns u, in scratch that the next one reuses.
 */
export class BoxSolver {
  private readonly byPlanes: number;
  private readonly bySheets: number;
  private readonly pivots: number;
  private readonly coefficients: number;
  /** Eight square sheets: a face's values, their source in the next layer, and the modes of all six layers. */
  private readonly faces: number;
  private readonly facePitch: number;
  private readonly faceCells: number;
  private readonly toNextLayer: StencilOperator;

  constructor(
    private readonly machine: Machine,
    [nx, ny, nz]: Vec3,
  ) {
    const cells = pitchFor(nx) * (ny * pitchFor(nz) + 2 * STRIP);
    [this.byPlanes, this.bySheets] = [machine.allocate(cells), machine.allocate(cells)];
    this.pivots = machine.allocate((nz + 2) * pitchFor(nx));
    this.coefficients = machine.allocate(8);
    this.facePitch = pitchFor(Math.max(nx, ny, nz)) + STRIP;
    this.faceCells = this.facePitch ** 2;
    this.faces = machine.allocate(8 * this.faceCells);
    this.toNextLayer = new StencilOperator(machine, NOTHING);
  }

  /** With zeros on the boundary. */
  solve(laplacian: Stencil, f: View, shape: Vec3): View {
    const { machine, byPlanes, bySheets } = this;
    const [nx, ny, nz] = shape;
    const layout = this.layoutOf(shape);
    const { planes, pitch, block, planeRows, sheetRows } = layout;
    // The padding lies among the columns of the transforms, which must all be finite.
    if (pitch > nz) machine.zero(shifted(block, [0, 0, pitch - LEAST_MULTIPLE]), [nx, ny, LEAST_MULTIPLE]);
    machine.clear(byPlanes + nx * planeRows.pitch, (planes - nx) * planeRows.pitch);
    machine.copy(block, f, shape);
    this.sine(nx, planeRows, planeRows, ny * pitch);
    machine.kernels.transpose(bySheets, planes, byPlanes, planeRows.pitch, planes, ny * pitch);
    this.sine(ny, sheetRows, sheetRows, sheetRows.pitch);
    return this.fromModes(laplacian, layout);
  }

  /**
   * With f = 0. Boundary values act as a source in the outermost layers alone, so only those are transformed. A face
   * is two samples wider than `shape`, and a sample on an edge belongs to just one face. `values` says if it wrote any.
   */
  solveHarmonic(laplacian: Stencil, values: FaceValues, shape: Vec3): View {
    const { machine, bySheets, facePitch, faceCells } = this;
    const [nx, ny, nz] = shape;
    const layout = this.layoutOf(shape);
    const { planes, pitch } = layout;
    const [face, layer, ...modes] = range(8).map(
      (n): Sheet => ({ at: this.faces + n * faceCells, pitch: facePitch }),
    );
    // With its second sample at the start of a row, so that the stencil and the transforms are aligned.
    const corner = face.at + facePitch - 1;
    for (const [n, target] of modes.entries()) {
      const axis = (n >> 1) as Axis;
      const [rows, columns] = tangentsOf(axis).map((tangent) => shape[tangent]);
      machine.clear(face.at, (rows + 4) * facePitch);
      machine.clear(target.at, pitchFor(axis === 1 ? nz : ny) * facePitch);
      if (!values(axis, n & 1, rowsAt(corner, facePitch))) continue;
      this.toNextLayer.setScale(-1, acrossLayers(laplacian, axis));
      const inside = { at: layer.at + facePitch, pitch: facePitch };
      this.toNextLayer.apply(inside.at - 1, rowsAt(corner + facePitch, facePitch), rows, false);
      this.sine(rows, inside, target, columns, axis > 0);
      if (axis === 2) this.sine(ny, target, target, nx);
    }
    // biome-ignore format: lines that match the kernel's list are easier to scan
    machine.use(PATCHES).spreadLayers(
      bySheets, ny, pitch, planes, modes[0].at, modes[2].at, facePitch, faceCells, this.endSines(nx), this.endSines(ny),
    );
    for (const [side, z] of [0, nz - 1].entries())
      machine.add(rowsAt(bySheets + z * planes, pitch * planes), rowsAt(modes[4 + side].at, facePitch), [
        1,
        ny,
        nx,
      ]);
    return this.fromModes(laplacian, layout);
  }

  private layoutOf(shape: Vec3): ModeLayout {
    const planes = roundUp(shape[0], Math.max(LEAST_MULTIPLE, this.machine.lanes));
    const pitch = roundUp(shape[2], LEAST_MULTIPLE);
    // An odd number of cache lines keeps the planes out of each other's cache sets.
    const planeStride = pitchFor(shape[1] * pitch) + LINE_CELLS;
    return {
      shape,
      planes,
      pitch,
      block: { at: this.byPlanes, strides: [planeStride, pitch, 1] },
      planeRows: { at: this.byPlanes, pitch: planeStride },
      sheetRows: { at: this.bySheets, pitch: pitch * planes },
    };
  }

  /** From the source's modes in `bySheets`. */
  private fromModes(laplacian: Stencil, layout: ModeLayout): View {
    const { machine, byPlanes, bySheets, coefficients, pivots } = this;
    const {
      shape: [nx, ny, nz],
      planes,
      pitch,
      block,
      planeRows,
      sheetRows,
    } = layout;
    const [eigenX, eigenY] = [this.eigenvalues(nx), this.eigenvalues(ny)];
    // A transform there and back scales by half its length.
    for (const [term, value] of laplacian.entries())
      machine.heap[coefficients + term] = (value * (nx + 1) * (ny + 1)) / 4;
    machine.use(PATCHES).solveModes(bySheets, ny, pitch, nz, planes, eigenX, eigenY, coefficients, pivots);
    this.sine(ny, sheetRows, sheetRows, sheetRows.pitch);
    machine.kernels.transpose(byPlanes, planeRows.pitch, bySheets, planes, ny * pitch, planes);
    this.sine(nx, planeRows, planeRows, ny * pitch);
    return block;
  }

  private sine(
    rows: number,
    source: Sheet,
    target: Sheet,
    columns: number,
    transposed: boolean = false,
  ): void {
    const all: Span = [1, rows];
    Fourier.of(this.machine, rows + 1).sine(source, all, target, all, columns, transposed);
  }

  /** Of δ² on `count` points. The last is repeated for the padding. */
  private eigenvalues(count: number): number {
    return this.machine.once(`sine eigenvalues ${count}`, () =>
      this.machine.table(
        range(pitchFor(count)).map((k) => secondDifference(Math.min(count, k + 1), count + 1)),
      ),
    );
  }

  /** Each mode's value at the first of `count` points, and a face's pitch later at the last. */
  private endSines(count: number): number {
    const { machine, facePitch } = this;
    const at = (point: number): number[] =>
      range(facePitch).map((k) => Math.sin((Math.PI * (k + 1) * point) / (count + 1)));
    return machine.once(`end sines ${count} ${facePitch}`, () => machine.table([...at(1), ...at(count)]));
  }
}
