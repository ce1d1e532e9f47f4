/** The two boxes of the paper's James–Lackner algorithm, section 3. */

import type { Vec3 } from '../../geometry/types.js';
import { pointCount, vec3 } from '../../geometry/vectors.js';
import { fftCost } from '../../kernels/fourier.js';
import { range, roundUp } from '../../kernels/loops/strip.js';
import { isotropic, type Stencil } from '../../numerics/stencils.js';

/** The 19-point operator of equation (10): a₀ = −4, a₁ = 1/3, a₂ = 1/6. */
export const LAPLACIAN: Stencil = isotropic(0, 1, 1 / 6);

/** Equation (14), with the 7-point Laplacian. */
export const PRECONDITIONER: Stencil = isotropic(1, 1 / 12);

/** Equation (15) adds this times h²ρ. */
export const MEHRSTELLEN_TERM: number = 1 / 12;

/** Ω₁ and Ω₂, in cells. They have the same centre, and every length is a multiple of `panel`. */
export interface NestedBoxes {
  readonly inner: Vec3;
  readonly outer: Vec3;
  /** The paper's r: the side of the face patches that have a multipole expansion each. A multiple of 4. */
  readonly panel: number;
}

/** The paper's s₂. */
export function marginOf({ inner, outer }: NestedBoxes): Vec3 {
  return vec3((axis) => (outer[axis] - inner[axis]) / 2);
}

/** Equation (22): the outer box keeps two radii of a panel away from the inner one. */
export function leastOuter(inner: number, panel: number): number {
  return panel * Math.ceil(2 * Math.SQRT2 + inner / panel);
}

/** The time for each node along an axis, beside that of its FFT, in the units of `fftCost`. */
const OTHER_COST: number = 100;
const lengthCost = (length: number): number => length * (fftCost(length) + OTHER_COST);

/** The fastest boxes, with r near √N, whose inner one has at least `least` cells. */
export function boxesAround(least: Vec3): NestedBoxes {
  const root = pointCount(least) ** (1 / 6);
  const panels = new Set([0.8, 1, 1.2].map((factor) => 4 * Math.max(1, Math.round((factor * root) / 4))));
  const candidates = [...panels].map((panel) => {
    const fastest = (from: number): number =>
      range(3)
        .map((extra) => from + extra * panel)
        .reduce((a, b) => (lengthCost(b) < lengthCost(a) ? b : a));
    const inner = vec3((axis) => fastest(roundUp(least[axis], panel)));
    return { inner, outer: vec3((axis) => fastest(leastOuter(inner[axis], panel))), panel };
  });
  const cost = ({ inner, outer }: NestedBoxes): number =>
    [inner, outer].reduce((sum, cells) => sum + pointCount(vec3((axis) => lengthCost(cells[axis]))), 0);
  return candidates.reduce((a, b) => (cost(b) < cost(a) ? b : a));
}
