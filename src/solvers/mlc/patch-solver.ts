import type { Placed } from '../../amr/level-data.js';
import { type Box, boxAt, grow, minus, refine, shapeOf, withRange, ZERO } from '../../geometry/box.js';
import type { Vec3 } from '../../geometry/types.js';
import { AXES, type Axis, vec3 } from '../../geometry/vectors.js';
import { range } from '../../kernels/loops/strip.js';
import { type ArrayView, type Machine, shifted, type View } from '../../kernels/machine.js';
import type { Terms } from '../../kernels/row-matrix.js';
import { scripted } from '../../kernels/script.js';
import { allocatePadded, allocateSheet, clearPadded, viewOf } from '../../kernels/sheets.js';
import { lagrangeTerms } from '../../numerics/lagrange.js';
import { type Discretisation, faceOf, StencilOperator, tangentsOf } from '../../numerics/stencils.js';
import { DirichletSolver, type Faces } from '../dirichlet.js';
import { FaceSpectra, layerShape } from '../face-spectra.js';
import { FaceInterpolation } from './face-interpolation.js';
import type { PatchCharge, PatchSolver } from './parts.js';
import { PatchStream } from './patch-stream.js';
import { correctionRegion } from './plan.js';
import { TorusPotential } from './torus.js';

/**
 * A plane's script is recorded for each variant, `VARIANTS`·x plus these bits: whether the plane has density, whether
 * it has coarse charge from a finer level, and whether the density's planes take turns in the first three of its block.
 * A streamed step is one script, whose variant is the stream's `end`.
 */
const [DENSITY, COARSE_CHARGE, RING, VARIANTS] = [1, 2, 4, 8];

// biome-ignore format: one line is easier to scan
type ScriptName = 'initialPlane' | 'initial' | 'correction' | 'face' | 'boundary' | 'finalPlane' | 'slabs' | 'restorePlane' | 'streamedInitial' | 'streamedFinal';

/**
 * The default scheme's local solves. A patch owns the nodes of its tile: the filtered density is shared out
 * with no weights, and what lies on the low faces joins the screening charge.
 */
export class DefaultPatchSolver implements PatchSolver {
  readonly density: View;
  readonly stream: PatchStream;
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
  private readonly scripts: Record<ScriptName, (variant?: number) => void>;

  constructor(
    private readonly machine: Machine,
    scheme: Discretisation,
    private readonly cells: Vec3,
    private readonly ratio: number,
    reach: number,
  ) {
    const closure = vec3((axis) => cells[axis] + 1);
    this.density = allocatePadded(machine, closure);
    this.stream = new PatchStream(machine, this.density.strides[1]);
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
    this.scripts = this.recordScripts();
  }

  /** Each script runs from one use of the stores, which differ from patch to patch, to the next. */
  private recordScripts(): Record<ScriptName, (variant?: number) => void> {
    const { machine, dirichlet, faces } = this;
    const byPlane = (work: (x: number, has: number) => void) =>
      scripted(machine, (variant) => work(Math.floor(variant / VARIANTS), variant % VARIANTS));
    return {
      initialPlane: byPlane((x, has) => this.takeInitialPlane(x, has)),
      initial: scripted(machine, () => {
        this.solveWithZeroBoundary();
        this.solveScreeningCharge();
        this.sampleInterior();
        this.takeCoarseLaplacian();
      }),
      correction: scripted(machine, (face) => this.subtractInterpolant(AXES[face >> 1], face & 1)),
      face: scripted(machine, (face) => this.onFaces[face >> 1].addTo(faces[face >> 1][face & 1])),
      boundary: scripted(machine, () => dirichlet.setBoundary(faces)),
      finalPlane: byPlane((x, has) => this.takeFinalPlane(x, has)),
      slabs: scripted(machine, () => dirichlet.solveSlabs()),
      restorePlane: byPlane((x, has) => this.restorePlane(x, has)),
      streamedInitial: scripted(machine, (end) => this.streamInitial(end)),
      streamedFinal: scripted(machine, (end) => this.streamFinal(end)),
    };
  }

  private densityPlane(x: number, has: number): View {
    return shifted(this.density, [has & RING ? (x + 3) % 3 : x, 0, 0]);
  }

  private setScale({ scale }: PatchCharge): void {
    this.filter.setScale(scale);
    this.localTerm.setScale(scale);
  }

  /** Fetches the coarse charge of each plane of the tile from `first` on, and runs a script on it. Returns its bits. */
  private eachPlane(first: number, charge: PatchCharge, script: (variant: number) => void): number {
    const { machine, cells } = this;
    const { hasDensity, coarseCharge } = charge;
    const has = (hasDensity ? DENSITY : 0) + (coarseCharge ? COARSE_CHARGE : 0);
    for (let x = first; x < cells[0]; x++) {
      if (coarseCharge)
        machine.load(this.dirichlet.plane, shifted(coarseCharge, [x, 0, 0]), [1, cells[1], cells[2]]);
      script(VARIANTS * x + has);
    }
    return has;
  }

  /** Visits the tile's planes from `first` on, each once the stream has read the one after it. */
  private eachStreamedPlane(
    first: number,
    end: number,
    has: number,
    visit: (x: number, has: number) => void,
  ): void {
    const { stream } = this;
    const read = (x: number): void => stream.read(x, this.densityPlane(x, has));
    for (let x = -1; x <= first; x++) read(x);
    for (let x = first; x < this.cells[0]; x++) {
      if (x <= end) read(x + 1);
      stream.expect('read', x + 2);
      visit(x, x <= end ? has : 0);
    }
  }

  /** The initial step needs each plane once, so the density need not fill its block. */
  private streamInitial(end: number): void {
    this.eachStreamedPlane(0, end, DENSITY | RING, (x, has) => {
      if (has) this.stream.addUp(x, this.densityPlane(x, has));
      this.takeInitialPlane(x, has);
    });
    this.stream.expectNothing();
  }

  /**
   * The local term needs the density a second time. Native kernels read it again, which halves the patch's claim on
   * the shared cache. For WebAssembly that copy costs more than keeping the density in its block.
   */
  private streamFinal(end: number): void {
    const { stream, cells, potential } = this;
    const readsTwice = this.machine.backend === 'native';
    const has = readsTwice ? DENSITY | RING : DENSITY;
    const read = (x: number): void => stream.read(x, this.densityPlane(x, has));
    this.eachStreamedPlane(1, end, has, (x, inPlane) => this.takeFinalPlane(x, inPlane));
    this.dirichlet.solveSlabs();
    if (readsTwice) for (const x of [-1, 0]) read(x);
    else if (end > cells[0]) read(cells[0] + 1);
    for (let x = 0; x <= Math.min(cells[0], end - 1); x++) {
      if (readsTwice) read(x + 1);
      stream.expect('write', x);
      this.restorePlane(x, has);
      stream.write(x, shifted(potential, [x, 0, 0]), this.densityPlane(x, has));
    }
    stream.expectNothing();
  }

  private takeFinalPlane(x: number, has: number): void {
    this.fillPlane(x, has);
    this.dirichlet.transformWithBoundary(x);
  }

  private restorePlane(x: number, has: number): void {
    const plane = shifted(this.potential, [x, 0, 0]);
    this.dirichlet.restoreWithBoundary(x, this.faces, plane);
    this.applyToDensity(this.localTerm, x, has, plane, true);
  }

  /** Leaves the right-hand side in the Dirichlet solver's plane: filter·ρ, plus the coarse charge that is there. */
  private fillPlane(x: number, has: number): void {
    const { plane } = this.dirichlet;
    if (!(has & (DENSITY | COARSE_CHARGE))) clearPadded(this.machine, plane, 1, 0);
    this.applyToDensity(this.filter, x, has, plane, (has & COARSE_CHARGE) > 0);
  }

  private applyToDensity(
    operator: StencilOperator,
    x: number,
    has: number,
    target: View,
    adds: boolean,
  ): void {
    if (!(has & DENSITY) || operator.isNothing) return;
    const [below, own, above] = [x - 1, x, x + 1].map((plane) => this.densityPlane(plane, has));
    operator.apply(target.at, own, this.cells[1] + 1, adds, [below.at - own.at, above.at - own.at]);
  }

  /** The coarse nodes of the plane x: in `samples`, in the first plane of `potential`, and their shape. */
  private coarseNodes(x: number): [samples: View, fine: View, shape: Vec3] {
    const { cells, ratio, potential } = this;
    const fine: View = { at: potential.at, strides: [0, ratio * potential.strides[1], ratio] };
    return [shifted(this.samples, [x / ratio, 0, 0]), fine, [1, cells[1] / ratio, cells[2] / ratio]];
  }

  solveInitial(charge: PatchCharge): Placed {
    this.setScale(charge);
    if (charge.isStreamed) this.scripts.streamedInitial(this.stream.end);
    else this.eachPlane(0, charge, this.scripts.initialPlane);
    this.scripts.initial();
    return { box: this.region, view: this.torus.coarseCharge };
  }

  /** Also sets the charge on the low faces aside, in `faces`, and starts the samples with the scheme's local term. */
  private takeInitialPlane(x: number, has: number): void {
    const { machine, dirichlet } = this;
    const [, ny, nz] = this.cells;
    const { plane } = dirichlet;
    const [lowX, lowY, lowZ] = this.faces.map(([low]) => low);
    this.fillPlane(x, has);
    if (x === 0) machine.copy(viewOf(lowX), plane, [1, ny, nz]);
    machine.copy(viewOf(lowY, x), plane, [1, 1, nz]);
    machine.copy(viewOf(lowZ, x), { at: plane.at, strides: [0, 0, plane.strides[1]] }, [1, 1, ny]);
    if (x > 0 && has & (DENSITY | COARSE_CHARGE)) dirichlet.transformPlane(x);
    else if (x > 0) dirichlet.clearPlane(x);
    if (x % this.ratio !== 0) return;
    const [samples, fine, shape] = this.coarseNodes(x);
    this.applyToDensity(this.localTerm, x, has, this.potential, false);
    if (has & DENSITY && !this.localTerm.isNothing) machine.copy(samples, fine, shape);
    else machine.zero(samples, shape);
  }

  private solveWithZeroBoundary(): void {
    const { machine, dirichlet, layers } = this;
    const [nx, , nz] = this.cells;
    for (const { at, pitch } of layers[2]) machine.clear(at, (nx - 1) * pitch);
    for (let kz = 1; kz < nz; kz++) {
      const rows = (axis: Axis): number[] => layers[axis].map(({ at, pitch }) => at + (kz - 1) * pitch);
      dirichlet.lines.collect(dirichlet.slab(kz), kz, { x: rows(0), y: rows(1), z: layers[2][1 - (kz % 2)] });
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

  /** Inside the patch, the coarse samples also have the Dirichlet solution. */
  private sampleInterior(): void {
    for (let x = this.ratio; x < this.cells[0]; x += this.ratio) {
      const [samples, fine, shape] = this.coarseNodes(x);
      this.dirichlet.restorePlane(x, this.potential);
      this.machine.add(shifted(samples, [0, 1, 1]), shifted(fine, [0, 1, 1]), minus(shape, [0, 1, 1]));
    }
  }

  /** Equation (26). The torus has done its own part. */
  private takeCoarseLaplacian(): void {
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
  }

  correctedPlane(axis: Axis, side: number): Box {
    const position = side * this.cells[axis];
    return withRange(grow(refine(this.region, this.ratio), 0, this.ratio - 1), axis, position, position + 1);
  }

  correction(axis: Axis, side: number): View {
    this.scripts.correction(2 * axis + side);
    return viewOf(this.spectra.valuesSheet(2 * this.cells[tangentsOf(axis)[1]]));
  }

  private subtractInterpolant(axis: Axis, side: number): void {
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
  }

  /** A face's boundary values are its corrections plus the interpolant of the coarse potential. */
  private takeFace(
    axis: Axis,
    side: number,
    corrections: ArrayView,
    readCoarse: (block: Placed) => void,
  ): void {
    const { cells } = this;
    const [first, second] = tangentsOf(axis);
    const position = (side * cells[axis]) / this.ratio;
    this.machine.load(viewOf(this.faces[axis][side]), faceOf(corrections, axis, 0), [
      1,
      cells[first] + 1,
      cells[second] + 1,
    ]);
    readCoarse({
      box: withRange(this.interpolated, axis, position, position + 1),
      view: this.onFaces[axis].coarse,
    });
    this.scripts.face(2 * axis + side);
  }

  solveFinal(
    charge: PatchCharge,
    corrections: (axis: Axis, side: number) => ArrayView,
    readCoarse: (block: Placed) => void,
  ): View {
    const { cells, potential, scripts } = this;
    for (let face = 0; face < 6; face++) {
      const axis = AXES[face >> 1];
      this.takeFace(axis, face & 1, corrections(axis, face & 1), readCoarse);
    }
    scripts.boundary();
    this.setScale(charge);
    if (charge.isStreamed) {
      scripts.streamedFinal(this.stream.end);
      return potential;
    }
    const has = this.eachPlane(1, charge, scripts.finalPlane);
    scripts.slabs();
    for (let x = 0; x <= cells[0]; x++) scripts.restorePlane(VARIANTS * x + has);
    return potential;
  }
}
