import type { Placed } from '../../amr/level-data.js';
import { type Box, grow, minus, shapeOf, withRange, ZERO } from '../../geometry/box.js';
import type { Vec3 } from '../../geometry/types.js';
import { AXES, type Axis } from '../../geometry/vectors.js';
import type { Sheet } from '../../kernels/fourier.js';
import { type ArrayView, type Machine, shifted, type View } from '../../kernels/machine.js';
import { allocatePadded, allocateSheet, clearPadded, viewOf } from '../../kernels/sheets.js';
import { faceOf, StencilOperator } from '../../numerics/stencils.js';
import { DirichletSolver, type Faces } from '../dirichlet.js';
import { FaceInterpolation } from '../mlc/face-interpolation.js';
import type { PatchCharge, PatchSolver } from '../mlc/parts.js';
import type { Footprint, LevelPlan } from '../mlc/plan.js';
import { BoxPotential } from './box-potential.js';
import { LocalConvolution } from './local-convolution.js';
import { LAPLACIAN } from './nested-boxes.js';
import { interpolationTerms } from './outer-boundary.js';
import { closedCube, correctionCells, INTERPOLATION_LAYER, paperFootprint, patchCells } from './plan.js';
import { addIndicator } from './sharing.js';

type PatchKind = Pick<LevelPlan, 'ratio' | 'overlap'>;

const square = (box: Box): Vec3 => [1, shapeOf(box)[1], shapeOf(box)[2]];

/** A block that starts at `box.lo`, as one that starts at node 0. */
const fromOrigin = <V extends View>(block: V, box: Box): V => shifted(block, minus(ZERO, box.lo));

/** The paper's local solves, equations (24) to (38). The density comes with its weights χ. */
export class PaperPatchSolver implements PatchSolver {
  readonly density: View;
  private readonly ratio: number;
  private readonly cells: number;
  private readonly closure: Box;
  private readonly footprint: Footprint;
  /** The closure, grown by the overlap; and the coarse nodes of equation (25). */
  private readonly charged: Box;
  private readonly sampled: Box;
  private readonly charge: View;
  private readonly samples: View;
  private readonly coarseCharge: View;
  private readonly potential: View;
  private readonly plane: Sheet;
  private readonly faces: Faces;
  private readonly convolution: LocalConvolution;
  private readonly dirichlet: DirichletSolver;
  private readonly coarseLaplacian: StencilOperator;
  /** All six planes are alike, so the first of these treats each as an x plane. */
  private readonly ontoPlane: FaceInterpolation;
  private readonly ontoFaces: readonly FaceInterpolation[];
  /** ξ on the closure, on the corrected plane of a face and at the coarse nodes, if monopoles are separated. */
  private readonly cube?: Readonly<Record<'closure' | 'plane' | 'samples', View>>;
  /** The paper's ρ̄, scaled. */
  private mean: number = 0;

  constructor(
    private readonly machine: Machine,
    kind: PatchKind,
    separatesMonopole: boolean,
  ) {
    const { ratio, overlap = 0 } = kind;
    const block = (box: Box): View => allocatePadded(machine, shapeOf(box));
    const reach = correctionCells(kind) + INTERPOLATION_LAYER;
    const cells = patchCells(ratio);
    const closure = closedCube(cells);
    [this.ratio, this.cells, this.closure] = [ratio, cells, closure];
    this.footprint = paperFootprint(kind);
    const { corrected, interpolated } = this.footprint;
    this.charged = grow(closure, overlap);
    this.sampled = grow(closedCube(cells / ratio), reach);
    [this.density, this.potential, this.charge] = [block(closure), block(closure), block(this.charged)];
    [this.samples, this.coarseCharge] = [block(this.sampled), block(this.sampled)];
    const sheet = (box: Box): Sheet => allocateSheet(machine, shapeOf(box)[1], shapeOf(box)[2]);
    this.plane = sheet(corrected);
    this.faces = AXES.map(() => [sheet(closure), sheet(closure)]);
    this.convolution = new LocalConvolution(machine, cells + 2 * overlap, reach * ratio - overlap);
    this.dirichlet = new DirichletSolver(machine, [cells, cells, cells], LAPLACIAN, this.potential);
    this.coarseLaplacian = new StencilOperator(machine, LAPLACIAN);
    const terms = (box: Box) =>
      shapeOf(box).map((count) => interpolationTerms(count, ratio, INTERPOLATION_LAYER));
    this.ontoPlane = new FaceInterpolation(machine, 0, terms(corrected), shapeOf(this.sampled), -1);
    this.ontoFaces = AXES.map(
      (axis) => new FaceInterpolation(machine, axis, terms(closure), shapeOf(interpolated), 1),
    );
    if (!separatesMonopole) return;
    const cube = machine.once(`box potential ${cells}`, () => new BoxPotential(cells));
    const table = (box: Box, step = 1): View => cube.tabulate(machine, block(box), box, step);
    this.cube = {
      closure: machine.once(`box potential on a patch ${cells}`, () => table(closure)),
      plane: table(withRange(corrected, 0, 0, 1)),
      samples: table(this.sampled, ratio),
    };
  }

  /** Leaves the patch's own charge in `charge`, and finds its mean. */
  private gatherCharge({ hasDensity, scale, ownCoarseCharge }: PatchCharge): void {
    const { machine, charge, charged } = this;
    if (ownCoarseCharge) machine.load(charge, ownCoarseCharge, shapeOf(charged));
    else clearPadded(machine, charge, shapeOf(charged)[0]);
    if (hasDensity) machine.add(fromOrigin(charge, charged), this.density, shapeOf(this.closure), scale);
    this.mean = this.cube ? machine.measure(charge, shapeOf(charged)).sum / this.cells ** 3 : 0;
  }

  solveInitial(patch: PatchCharge): Placed {
    const { machine, ratio, samples, sampled, coarseCharge, cube } = this;
    this.gatherCharge(patch);
    // Equations (32) and (33).
    if (cube) addIndicator(machine, fromOrigin(this.charge, this.charged), this.cells, -this.mean);
    this.convolution.solve(this.charge);
    const { at, strides } = this.localSolution();
    const coarse: View = { at, strides: [ratio * strides[0], ratio * strides[1], ratio] };
    machine.copy(samples, shifted(coarse, sampled.lo), shapeOf(sampled));
    // Equation (26). Undivided, the same charge is C² times as large on the coarser level.
    const box = this.footprint.coarseCharge;
    const offset = minus(box.lo, sampled.lo);
    for (let x = offset[0]; x < offset[0] + shapeOf(box)[0]; x++)
      this.coarseLaplacian.apply(
        shifted(coarseCharge, [x, 0, 0]).at,
        shifted(samples, [x, 0, 0]),
        shapeOf(sampled)[1],
        false,
      );
    if (cube) {
      addIndicator(machine, fromOrigin(coarseCharge, sampled), this.cells / ratio, ratio ** 2 * this.mean);
      // Equation (35).
      machine.add(samples, cube.samples, shapeOf(sampled), this.mean);
    }
    return { box, view: shifted(coarseCharge, offset) };
  }

  /** From the patch's corner. */
  private localSolution(): View {
    return fromOrigin(this.convolution.solution, this.charged);
  }

  correctedPlane(axis: Axis, side: number): Box {
    return withRange(this.footprint.corrected, axis, side * this.cells, side * this.cells + 1);
  }

  correction(axis: Axis, side: number): View {
    const { machine, plane, sampled, ontoPlane, cube } = this;
    const shape = square(this.footprint.corrected);
    const fine = shifted(this.localSolution(), this.correctedPlane(axis, side).lo);
    machine.copy(viewOf(plane), faceOf(fine, axis, 0), shape);
    // Equation (34).
    if (cube) machine.add(viewOf(plane), cube.plane, shape, this.mean);
    const coarse = faceOf(this.samples, axis, (side * this.cells) / this.ratio - sampled.lo[axis]);
    machine.copy(ontoPlane.coarse, coarse, square(sampled));
    ontoPlane.addTo(plane);
    return viewOf(plane);
  }

  solveFinal(
    patch: PatchCharge,
    corrections: (axis: Axis, side: number) => ArrayView,
    readCoarse: (block: Placed) => void,
  ): View {
    const { machine, faces, dirichlet, potential, cube } = this;
    const { hasDensity, coarseCharge, ownCoarseCharge, scale } = patch;
    if (cube && (hasDensity || ownCoarseCharge)) this.gatherCharge(patch);
    else this.mean = 0;
    const { mean } = this;
    // Equations (30) and (31), and (37) with its last term subtracted.
    for (const axis of AXES) {
      for (const [side, face] of faces[axis].entries()) {
        const position = (side * this.cells) / this.ratio;
        const onto = this.ontoFaces[axis];
        machine.load(viewOf(face), faceOf(corrections(axis, side), axis, 0), square(this.closure));
        readCoarse({
          box: withRange(this.footprint.interpolated, axis, position, position + 1),
          view: onto.coarse,
        });
        onto.addTo(face);
        if (cube && mean) machine.add(viewOf(face), cube.closure, square(this.closure), -mean);
      }
    }
    // Equation (36). Inside a patch, the charge is that of all the patches that overlap there.
    const shape: Vec3 = [1, this.cells, this.cells];
    const spare = this.charge;
    const fillPlane = (x: number): void => {
      machine.fill(dirichlet.plane, shape, -mean);
      if (hasDensity) machine.add(dirichlet.plane, shifted(this.density, [x, 0, 0]), shape, scale);
      if (!coarseCharge) return;
      machine.load(spare, shifted(coarseCharge, [x, 0, 0]), shape);
      machine.add(dirichlet.plane, spare, shape);
    };
    dirichlet.solve(fillPlane, faces, potential);
    // Equation (38).
    if (cube && mean) machine.add(potential, cube.closure, shapeOf(this.closure), mean);
    return potential;
  }
}
