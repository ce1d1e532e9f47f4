import { type Box, boxAt, grow, minus, refine, shapeOf, withRange, ZERO } from '../../grid/box.js';
import { AXES, type Axis, vec3 } from '../../grid/geometry.js';
import type { Vec3 } from '../../grid/types.js';
import type { Sheet } from '../../kernels/fourier.js';
import { range } from '../../kernels/loops/strip.js';
import { type ArrayView, type Machine, shifted, type View } from '../../kernels/machine.js';
import type { Terms } from '../../kernels/row-matrix.js';
import { allocatePadded, allocateSheet, clearPadded, viewOf } from '../../kernels/sheets.js';
import { DirichletSolver, type Faces, faceOf } from '../dirichlet.js';
import { FaceSpectra, layerShape } from '../face-spectra.js';
import { lagrangeTerms } from '../interpolation.js';
import { type Discretisation, StencilOperator, tangentsOf } from '../stencils.js';
import { FaceInterpolation } from './face-interpolation.js';
import type { PatchCharge, PatchSolver } from './parts.js';
import { correctionRegion } from './plan.js';
import type { Placed } from './stores.js';
import { TorusPotential } from './torus.js';

/**
 * The default scheme's local solves. A patch owns the nodes of its tile: the filtered density is shared out
 * with no weights, and what lies on the low faces joins the screening charge.
 */
export class DefaultPatchSolver implements PatchSolver {
  readonly density: View;
  private readonly potential: View;
  private readonly dirichlet: DirichletSolver;
  private readonly spectra: FaceSpectra;
  private readonly torus: TorusPotential;
  private readonly filter: StencilOperator;
  private readonly localTerm: StencilOperator;
  private readonly coarseLaplacian: StencilOperator;
  /** The coarse nodes that the patch corrects, and those from which its faces are interpolated. */
  private readonly region: Box;
  private readonly interpolated: Box;
  /** What the coarse samples have inside the patch beside the torus's potential, and one plane of its Laplacian. */
  private readonly samples: View;
  private readonly coarsePlane: View;
  private readonly layers: Faces;
  private readonly faces: Faces;
  private readonly periodic: readonly FaceInterpolation[];
  private readonly onFaces: readonly FaceInterpolation[];

  constructor(
    private readonly machine: Machine,
    scheme: Discretisation,
    private readonly cells: Vec3,
    private readonly ratio: number,
    reach: number,
  ) {
    const closure = vec3((axis) => cells[axis] + 1);
    this.density = allocatePadded(machine, closure);
    this.potential = allocatePadded(machine, closure);
    this.dirichlet = new DirichletSolver(machine, cells, scheme.laplacian, this.potential);
    this.spectra = new FaceSpectra(machine, cells, scheme.laplacian);
    this.region = correctionRegion(cells, ratio);
    this.torus = new TorusPotential(machine, this.spectra, cells, ratio, this.region, scheme.laplacian);
    const period = shapeOf(this.region);
    // The Laplacian reaches one node past the samples on each side.
    const reached = vec3((axis) => cells[axis] / ratio + 2);
    this.samples = shifted(allocatePadded(machine, reached), [1, 1, 1]);
    this.coarsePlane = allocatePadded(machine, [1, reached[1], reached[2]], 0);
    this.filter = new StencilOperator(machine, scheme.filter);
    this.localTerm = new StencilOperator(machine, scheme.correction);
    this.coarseLaplacian = new StencilOperator(machine, scheme.laplacian);
    const pairs = (shape: (axis: Axis) => readonly number[]): Faces =>
      AXES.map((axis) => {
        const [rows, columns] = shape(axis);
        return [allocateSheet(machine, rows, columns), allocateSheet(machine, rows, columns)];
      });
    this.layers = pairs((axis) => layerShape(cells, axis));
    this.faces = pairs((axis) => tangentsOf(axis).map((tangent) => closure[tangent]));

    this.interpolated = grow(
      boxAt(
        ZERO,
        vec3((axis) => cells[axis] / ratio + 1),
      ),
      reach - 1,
    );
    const terms = (count: number, place: (coarse: number) => number): Terms[] =>
      range(count).map((node) =>
        lagrangeTerms(node, ratio, reach).map(([coarse, weight]) => [place(coarse), weight]),
      );
    const wrapped = AXES.map((axis) =>
      terms(2 * cells[axis], (coarse) => (coarse + period[axis]) % period[axis]),
    );
    const straight = AXES.map((axis) => terms(closure[axis], (coarse) => coarse + reach - 1));
    this.periodic = AXES.map((axis) => new FaceInterpolation(machine, axis, wrapped, period, -1));
    this.onFaces = AXES.map(
      (axis) => new FaceInterpolation(machine, axis, straight, shapeOf(this.interpolated), 1),
    );
  }

  /** Leaves filter·ρ + R, on the tile's plane x, in the Dirichlet solver's plane. */
  private fillPlane(x: number, { hasDensity, coarseCharge }: PatchCharge): void {
    const { machine, cells } = this;
    const { plane } = this.dirichlet;
    if (coarseCharge) machine.load(plane, shifted(coarseCharge, [x, 0, 0]), [1, cells[1], cells[2]]);
    if (hasDensity) this.filter.apply(plane.at, shifted(this.density, [x, 0, 0]), cells[1], !!coarseCharge);
    else if (!coarseCharge) clearPadded(machine, plane, 1, 0);
  }

  solveInitial(charge: PatchCharge): Placed {
    this.filter.setScale(charge.scale);
    this.solveWithZeroBoundary(charge);
    this.solveScreeningCharge();
    this.sampleInterior(charge);
    return this.takeCoarseLaplacian();
  }

  /** Also sets the charge on the low faces aside, in `faces`. */
  private solveWithZeroBoundary(charge: PatchCharge): void {
    const { machine, dirichlet, layers } = this;
    const [nx, ny, nz] = this.cells;
    const { plane } = dirichlet;
    const [lowX, lowY, lowZ] = this.faces.map(([low]) => low);
    for (let x = 0; x < nx; x++) {
      this.fillPlane(x, charge);
      if (x === 0) machine.copy(viewOf(lowX), plane, [1, ny, nz]);
      machine.copy(viewOf(lowY, x), plane, [1, 1, nz]);
      machine.copy(viewOf(lowZ, x), { at: plane.at, strides: [0, 0, plane.strides[1]] }, [1, 1, ny]);
      if (x > 0) dirichlet.transformPlane(x);
    }
    for (const { at, pitch } of layers[2]) machine.clear(at, (nx - 1) * pitch);
    for (let kz = 1; kz < nz; kz++) {
      const rows = (axis: Axis): number[] => layers[axis].map(({ at, pitch }) => at + (kz - 1) * pitch);
      dirichlet.lines.solve(dirichlet.slab(kz), kz, 1, false);
      dirichlet.lines.collectLayers(dirichlet.slab(kz), kz, rows(0), rows(1), layers[2][1 - (kz % 2)]);
    }
  }

  private solveScreeningCharge(): void {
    for (const axis of AXES) {
      const [first, second] = tangentsOf(axis);
      for (const parity of [0, 1]) {
        const charge = this.spectra.chargeOf(axis, this.layers[axis][parity]);
        this.machine.add(charge, viewOf(this.faces[axis][0]), [1, this.cells[first], this.cells[second]]);
        this.torus.setCharge(axis, parity, charge);
      }
    }
    this.torus.solve();
  }

  /** Inside the patch, the coarse samples also have the Dirichlet solution and the scheme's local term. */
  private sampleInterior({ hasDensity, scale }: PatchCharge): void {
    const { machine, cells, ratio, potential: plane } = this;
    const samples: View = { at: plane.at, strides: [0, ratio * plane.strides[1], ratio] };
    this.localTerm.setScale(scale);
    for (let x = 0; x < cells[0]; x += ratio) {
      if (x > 0) this.dirichlet.restorePlane(x, plane);
      machine.zero(plane, [1, x > 0 ? 1 : cells[1], cells[2]]);
      machine.zero(plane, [1, cells[1], 1]);
      if (hasDensity) this.localTerm.apply(plane.at, shifted(this.density, [x, 0, 0]), cells[1], true);
      machine.copy(shifted(this.samples, [x / ratio, 0, 0]), samples, [
        1,
        cells[1] / ratio,
        cells[2] / ratio,
      ]);
    }
  }

  /** Equation (26). The torus has done its own part. */
  private takeCoarseLaplacian(): Placed {
    const { machine, coarsePlane, torus, region } = this;
    const [planes, rows, columns] = this.cells.map((n) => n / this.ratio + 2);
    for (let x = -1; x < planes - 1; x++) {
      this.coarseLaplacian.apply(coarsePlane.at, shifted(this.samples, [x, -1, -1]), rows, false);
      machine.add(shifted(torus.coarseCharge, minus([x, -1, -1], region.lo)), coarsePlane, [
        1,
        rows,
        columns,
      ]);
    }
    return { box: region, view: torus.coarseCharge };
  }

  correctedPlane(axis: Axis, side: number): Box {
    const position = side * this.cells[axis];
    return withRange(grow(refine(this.region, this.ratio), 0, this.ratio - 1), axis, position, position + 1);
  }

  correction(axis: Axis, side: number): View {
    const { machine, torus, region, ratio } = this;
    const [first, second] = tangentsOf(axis);
    const shape = shapeOf(region);
    const interpolation = this.periodic[axis];
    const values = torus.plane(axis, side);
    const coarse = faceOf(interpolation.coarse, axis, 0);
    machine.copy(coarse, { at: values.at, strides: [0, ratio * values.pitch, ratio] }, [
      1,
      shape[first],
      shape[second],
    ]);
    // The patch owns its low faces, so there the samples also have the scheme's local term.
    const own = shifted(coarse, [0, -region.lo[first], -region.lo[second]]);
    if (side === 0) machine.add(own, faceOf(this.samples, axis, 0), [1, shape[first] / 2, shape[second] / 2]);
    interpolation.addTo(values);
    return viewOf(values);
  }

  solveFinal(
    charge: PatchCharge,
    corrections: (axis: Axis, side: number) => ArrayView,
    readCoarse: (block: Placed) => void,
  ): View {
    const { machine, cells, potential, localTerm } = this;
    for (const axis of AXES) {
      const [first, second] = tangentsOf(axis);
      for (const side of [0, 1]) {
        const face: Sheet = this.faces[axis][side];
        const position = (side * cells[axis]) / this.ratio;
        machine.load(viewOf(face), faceOf(corrections(axis, side), axis, 0), [
          1,
          cells[first] + 1,
          cells[second] + 1,
        ]);
        readCoarse({
          box: withRange(this.interpolated, axis, position, position + 1),
          view: this.onFaces[axis].coarse,
        });
        this.onFaces[axis].addTo(face);
      }
    }
    this.filter.setScale(charge.scale);
    localTerm.setScale(charge.scale);
    const addLocalTerm = (x: number): void => {
      if (!charge.hasDensity || localTerm.isNothing) return;
      localTerm.apply(shifted(potential, [x, 0, 0]).at, shifted(this.density, [x, 0, 0]), cells[1] + 1, true);
    };
    this.dirichlet.solve((x) => this.fillPlane(x, charge), this.faces, potential, addLocalTerm);
    return potential;
  }
}
