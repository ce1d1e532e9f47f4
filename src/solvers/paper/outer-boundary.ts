import type { Vec3 } from '../../geometry/types.js';
import { AXES, type Axis } from '../../geometry/vectors.js';
import type { Sheet } from '../../kernels/fourier.js';
import { range } from '../../kernels/loops/strip.js';
import { type Machine, rowsAt, type View } from '../../kernels/machine.js';
import { RowMatrix, type Terms } from '../../kernels/row-matrix.js';
import { allocateSheet } from '../../kernels/sheets.js';
import { lagrangeTerms } from '../../numerics/lagrange.js';
import { tangentsOf } from '../../numerics/stencils.js';
import type { Faces } from '../dirichlet.js';
import { FaceInterpolation } from '../mlc/face-interpolation.js';
import { coarsePoints, EXTRA_POINTS, MOMENTS_PER_PANEL, Multipoles, type PointShare } from './multipoles.js';
import type { NestedBoxes } from './nested-boxes.js';
import type { NormalDerivative } from './normal-derivative.js';

/** Equation (20), at a panel's node from 0 to `panel`. */
function booleWeight(node: number, panel: number): number {
  return (node === 0 || node === panel ? 14 : [28, 64, 24, 64][node % 4]) / 45;
}

/** Equation (19) along one axis: a row for each panel and power. The terms name interior nodes. */
function momentTerms(cells: number, panel: number): Terms[] {
  return range((cells / panel) * MOMENTS_PER_PANEL).map((row) => {
    const [start, power] = [panel * Math.floor(row / MOMENTS_PER_PANEL), row % MOMENTS_PER_PANEL];
    return range(panel + 1)
      .filter((node) => start + node > 0 && start + node < cells)
      .map((node) => [start + node - 1, booleWeight(node, panel) * (node - panel / 2) ** power]);
  });
}

/** Each of `count` fine nodes from `first`, from coarse nodes that start `layer` before the first's cell. */
export function interpolationTerms(count: number, ratio: number, layer: number): Terms[] {
  return range(count).map((node) => lagrangeTerms(node + layer * ratio, ratio, layer + 1));
}

type CoarseVisitor = (points: View, shape: Vec3, axis: Axis, side: number) => void;

/** Step 2 of section 3: the potential of the inner box's boundary charge on the faces of the outer box. */
export class OuterBoundary {
  readonly faces: Faces;
  private readonly weights: readonly RowMatrix[];
  private readonly moments: Faces;
  private readonly halfway: readonly (readonly [Sheet, turned: Sheet])[];
  private readonly multipoles: Multipoles;
  private readonly interpolations: readonly FaceInterpolation[];

  constructor(
    private readonly machine: Machine,
    private readonly boxes: NestedBoxes,
    share: PointShare = [0, 1],
  ) {
    const { inner, outer, panel } = boxes;
    this.weights = inner.map((cells) => new RowMatrix(machine, momentTerms(cells, panel)));
    const pairs = (sheet: (first: Axis, second: Axis, which: number) => [number, number]): Faces =>
      AXES.map((axis) => {
        const [one, other] = [0, 1].map((which) =>
          allocateSheet(machine, ...sheet(...tangentsOf(axis), which)),
        );
        return [one, other];
      });
    const count = (axis: Axis): number => this.weights[axis].rows;
    this.faces = pairs((first, second) => [outer[first] + 1, outer[second] + 1]);
    this.moments = pairs((first, second) => [count(second), count(first)]);
    this.halfway = pairs((first, second, turned) =>
      turned ? [inner[second], count(first)] : [count(first), inner[second]],
    );
    this.multipoles = new Multipoles(machine, boxes, share);
    const terms = outer.map((cells) => interpolationTerms(cells + 1, panel, EXTRA_POINTS));
    this.interpolations = AXES.map(
      (axis) => new FaceInterpolation(machine, axis, terms, coarsePoints(boxes), 1),
    );
  }

  /** Step 2a. */
  takeMoments(charge: NormalDerivative): void {
    const { transpose } = this.machine.kernels;
    for (const axis of AXES) {
      const [first, second] = tangentsOf(axis);
      const [halfway, turned] = this.halfway[axis];
      const [rows, columns] = [this.weights[first].rows, this.boxes.inner[second] - 1];
      for (const side of [0, 1]) {
        this.weights[first].apply(charge.onFace(axis, side), halfway, columns);
        transpose(turned.at, turned.pitch, halfway.at, halfway.pitch, rows, columns);
        this.weights[second].apply(turned, this.moments[axis][side], rows);
      }
    }
  }

  /** Steps 2b and 2c, which fill `faces`. */
  evaluate(): void {
    this.evaluateCoarse((_points, _shape, axis, side) => this.interpolateFace(axis, side));
  }

  /** Step 2b. `take` gets the potential at the coarse points of each face in turn. */
  evaluateCoarse(take: CoarseVisitor): void {
    this.multipoles.evaluate(this.moments);
    this.eachFace((points, shape, axis, side) => {
      this.machine.zero(points, shape);
      this.multipoles.addTo(this.interpolations[axis].coarse, axis, side);
      take(points, shape, axis, side);
    });
  }

  /** Step 2c. `give` writes the potential at the coarse points of each in turn. */
  interpolate(give: CoarseVisitor): void {
    this.eachFace((points, shape, axis, side) => {
      give(points, shape, axis, side);
      this.interpolateFace(axis, side);
    });
  }

  private interpolateFace(axis: Axis, side: number): void {
    const face = this.faces[axis][side];
    this.machine.clear(face.at, (this.boxes.outer[tangentsOf(axis)[0]] + 1) * face.pitch);
    this.interpolations[axis].addTo(face);
  }

  private eachFace(visit: CoarseVisitor): void {
    const counts = coarsePoints(this.boxes);
    for (const axis of AXES) {
      const [first, second] = tangentsOf(axis);
      const { at, strides } = this.interpolations[axis].coarse;
      for (const side of [0, 1])
        visit(rowsAt(at, strides[second]), [1, counts[second], counts[first]], axis, side);
    }
  }
}
