import type { Vec3 } from '../../geometry/types.js';
import { Fourier, type Span } from '../../kernels/fourier.js';
import { PATCHES } from '../../kernels/loops/patches.js';
import { LINE_CELLS, pitchFor, range, roundUp, STRIP } from '../../kernels/loops/strip.js';
import { type Machine, shifted, type View } from '../../kernels/machine.js';
import { type Stencil, secondDifference } from '../../numerics/stencils.js';

/** With both rounded up to this, the x and z of a sheet make whole strips. */
const LEAST_MULTIPLE: number = 4;

/**
 * Solves laplacian·u = f with zeros all around, on blocks of any shape. A hierarchy has hundreds of shapes, so unlike
 * `DirichletSolver` it plans nothing for one: a solve is seven kernel calls, each on the whole block.
 *
 *     byPlanes  [x][y·z]    the sine transform along x, with y and z as one run of columns
 *     bySheets  [y][z·kx]   its transpose: the sine transform along y, and the tridiagonal solves along z
 */
export class BoxSolver {
  private readonly byPlanes: number;
  private readonly bySheets: number;
  private readonly pivots: number;
  private readonly coefficients: number;

  constructor(
    private readonly machine: Machine,
    [nx, ny, nz]: Vec3,
  ) {
    const cells = pitchFor(nx) * (ny * pitchFor(nz) + 2 * STRIP);
    [this.byPlanes, this.bySheets] = [machine.allocate(cells), machine.allocate(cells)];
    this.pivots = machine.allocate((nz + 2) * pitchFor(nx));
    this.coefficients = machine.allocate(8);
  }

  /** Returns u, in scratch that the next call reuses. */
  solve(laplacian: Stencil, f: View, shape: Vec3): View {
    const { machine, byPlanes, bySheets } = this;
    const [nx, ny, nz] = shape;
    const [planes, pitch] = [
      roundUp(nx, Math.max(LEAST_MULTIPLE, machine.lanes)),
      roundUp(nz, LEAST_MULTIPLE),
    ];
    // An odd number of cache lines keeps the planes out of each other's cache sets.
    const planeStride = pitchFor(ny * pitch) + LINE_CELLS;
    const block: View = { at: byPlanes, strides: [planeStride, pitch, 1] };
    // The padding lies among the columns of the transforms, which must all be finite.
    if (pitch > nz) machine.zero(shifted(block, [0, 0, pitch - LEAST_MULTIPLE]), [nx, ny, LEAST_MULTIPLE]);
    machine.clear(byPlanes + nx * planeStride, (planes - nx) * planeStride);
    machine.copy(block, f, shape);

    const [alongX, alongY] = [Fourier.of(machine, nx + 1), Fourier.of(machine, ny + 1)];
    const [eigenX, eigenY] = [this.eigenvalues(nx), this.eigenvalues(ny)];
    const [x, y]: Span[] = [
      [1, nx],
      [1, ny],
    ];
    const [planeRows, sheetRows] = [
      { at: byPlanes, pitch: planeStride },
      { at: bySheets, pitch: pitch * planes },
    ];
    // A transform there and back scales by half its length.
    for (const [term, value] of laplacian.entries())
      machine.heap[this.coefficients + term] = (value * (nx + 1) * (ny + 1)) / 4;
    alongX.sine(planeRows, x, planeRows, x, ny * pitch, false);
    machine.kernels.transpose(bySheets, planes, byPlanes, planeStride, planes, ny * pitch);
    alongY.sine(sheetRows, y, sheetRows, y, sheetRows.pitch, false);
    machine
      .use(PATCHES)
      .solveModes(bySheets, ny, pitch, nz, planes, eigenX, eigenY, this.coefficients, this.pivots);
    alongY.sine(sheetRows, y, sheetRows, y, sheetRows.pitch, false);
    machine.kernels.transpose(byPlanes, planeStride, bySheets, planes, ny * pitch, planes);
    alongX.sine(planeRows, x, planeRows, x, ny * pitch, false);
    return block;
  }

  /** Of δ² on `count` points. The last is repeated for the padding. */
  private eigenvalues(count: number): number {
    return this.machine.once(`sine eigenvalues ${count}`, () =>
      this.machine.table(
        range(pitchFor(count)).map((k) => secondDifference(Math.min(count, k + 1), count + 1)),
      ),
    );
  }
}
