import { vec3 } from '../../geometry/vectors.js';
import { roundUp } from '../../kernels/loops/strip.js';
import { type Machine, shifted, type View } from '../../kernels/machine.js';
import { allocatePadded, clearPadded } from '../../kernels/sheets.js';
import { DirichletSolver } from '../dirichlet.js';
import { LAPLACIAN, leastOuter, marginOf, type NestedBoxes } from './nested-boxes.js';
import { NormalDerivative } from './normal-derivative.js';
import { OuterBoundary } from './outer-boundary.js';

/**
 * The inner box is the patch itself (s₁ = 0), and the outer one reaches at least `reach` cells further. The panels
 * are the largest that need no wider a margin, or else the smallest.
 */
function patchBoxes(cells: number, reach: number): NestedBoxes {
  const outerFor = (panel: number): number =>
    Math.max(leastOuter(cells, panel), roundUp(cells + 2 * reach, panel));
  const panel = [12, 8].find((r) => cells % r === 0 && Math.SQRT2 * r <= reach) ?? 4;
  return { inner: vec3(() => cells), outer: vec3(() => outerFor(panel)), panel };
}

/** The James–Lackner algorithm of section 3 on a cube that fits in the heap. */
export class LocalConvolution {
  /** On the outer box. The view starts at the corner of the inner one. */
  readonly solution: View;
  private readonly margin: number;
  private readonly homogeneous: DirichletSolver;
  private readonly inhomogeneous: DirichletSolver;
  private readonly derivative: NormalDerivative;
  private readonly boundary: OuterBoundary;
  private readonly whole: View;

  constructor(
    private readonly machine: Machine,
    private readonly cells: number,
    reach: number,
  ) {
    const boxes = patchBoxes(cells, reach);
    [this.margin] = marginOf(boxes);
    this.homogeneous = new DirichletSolver(machine, boxes.inner, LAPLACIAN);
    this.derivative = new NormalDerivative(machine, boxes.inner);
    this.boundary = new OuterBoundary(machine, boxes);
    this.whole = allocatePadded(
      machine,
      vec3((axis) => boxes.outer[axis] + 1),
    );
    this.inhomogeneous = new DirichletSolver(machine, boxes.outer, LAPLACIAN, this.whole);
    this.solution = shifted(this.whole, marginOf(boxes));
  }

  /** `charge` is the undivided Laplacian on the closed inner box. */
  solve(charge: View): void {
    this.findBoundaryCharge(charge);
    this.boundary.takeMoments(this.derivative);
    this.boundary.evaluate();
    this.solveOuterBox(charge);
  }

  /** Step 1. */
  private findBoundaryCharge(charge: View): void {
    const { machine, cells, homogeneous, derivative } = this;
    for (let x = 1; x < cells; x++) {
      machine.copy(homogeneous.plane, shifted(charge, [x, 0, 0]), [1, cells, cells]);
      homogeneous.transformPlane(x);
    }
    derivative.clear();
    for (let kz = 1; kz < cells; kz++) {
      const slab = homogeneous.slab(kz);
      homogeneous.lines.solve(slab, kz, 1, false);
      derivative.collect(slab, kz);
    }
  }

  /** Step 3. */
  private solveOuterBox(charge: View): void {
    const { machine, cells, margin, inhomogeneous } = this;
    const inside = shifted(inhomogeneous.plane, [0, margin, margin]);
    const fillPlane = (x: number): void => {
      clearPadded(machine, inhomogeneous.plane, 1, 0);
      if (x >= margin && x <= margin + cells)
        machine.copy(inside, shifted(charge, [x - margin, 0, 0]), [1, cells + 1, cells + 1]);
    };
    inhomogeneous.solve(fillPlane, this.boundary.faces, this.whole);
  }
}
