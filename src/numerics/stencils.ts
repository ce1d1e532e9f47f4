import type { Vec3 } from '../geometry/types.js';
import { AXES, type Axis, vec3 } from '../geometry/vectors.js';
import { range } from '../kernels/loops/strip.js';
import type { Machine, View } from '../kernels/machine.js';
import { viewLike } from '../kernels/machine.js';

/**
 * A symmetric 3×3×3 operator as a polynomial in the undivided second differences δ²: entry 4x + 2y + z
 * multiplies δx^2x·δy^2y·δz^2z.
 */
export type Stencil = readonly number[];

/**
 * φ = laplacian⁻¹·filter·ρ + correction·ρ, where lengths are in units of the shortest step. For any other
 * unit, ρ is scaled by that step squared.
 */
export interface Discretisation {
  readonly spacing: Vec3;
  readonly laplacian: Stencil;
  readonly filter: Stencil;
  readonly correction: Stencil;
}

export const IDENTITY: Stencil = [1, 0, 0, 0, 0, 0, 0, 0];
export const NOTHING: Stencil = [0, 0, 0, 0, 0, 0, 0, 0];

export const bitOf = (axis: Axis): number => 4 >> axis;

/** The two axes of a face, in order. */
export const tangentsOf = (axis: Axis): readonly [Axis, Axis] => [axis === 0 ? 1 : 0, axis === 2 ? 1 : 2];

/** A stencil whose coefficient depends only on how many axes a term has. */
export function isotropic(...byDegree: number[]): Stencil {
  return range(8).map((term) => byDegree[AXES.filter((axis) => term & bitOf(axis)).length] ?? 0);
}

/**
 * The 27-point scheme, which is of sixth order on cubic cells. On others, with s = δ²/h², no choice cancels both
 * fourth-order terms of a pair of axes: (H⁴ − h⁴)/240·s_H²·s_h is left, which is zero along either axis.
 */
export function compactScheme(steps: Vec3): Discretisation {
  const shortest = Math.min(...steps);
  const spacing: Vec3 = [steps[0] / shortest, steps[1] / shortest, steps[2] / shortest];
  // The coefficients of the products of s, from the squares of their steps, least first.
  const stencil = (...byDegree: ((squares: number[]) => number)[]): Stencil =>
    range(8).map((term) => {
      const squares = AXES.filter((axis) => term & bitOf(axis)).map((axis) => spacing[axis] ** 2);
      const coefficient = byDegree[squares.length]?.(squares.sort((a, b) => a - b)) ?? 0;
      return squares.reduce((quotient, square) => quotient / square, coefficient);
    });
  const mixed = (a: number, b: number): number => (5 * (a * b - a - b) + 6 * a * a + 3 * b * b) / 720;
  const triple = ([a, b, c]: number[]): number =>
    mixed(a, b) + mixed(a, c) + mixed(b, c) - (a * a + b * b + c * c) / 120 + (a + b + c) / 72;
  return {
    spacing,
    laplacian: stencil(
      () => 0,
      () => 1,
      ([a, b]) => (a + b) / 12,
      triple,
    ),
    filter: stencil(
      () => 1,
      ([a]) => (a - 1) / 12,
      ([a, b]) => mixed(a, b),
    ),
    correction: stencil(
      () => 1 / 12,
      ([a]) => -(a * a) / 240,
    ),
  };
}

/** The same scheme with `order[i]` as its axis i. */
export function withAxes(scheme: Discretisation, order: readonly Axis[]): Discretisation {
  const original = (term: number): number =>
    AXES.reduce((bits: number, i) => bits | (term & bitOf(i) ? bitOf(order[i]) : 0), 0);
  const turned = (stencil: Stencil): Stencil => range(8).map((term) => stencil[original(term)]);
  return {
    spacing: vec3((i) => scheme.spacing[order[i]]),
    laplacian: turned(scheme.laplacian),
    filter: turned(scheme.filter),
    correction: turned(scheme.correction),
  };
}

/**
 * A compact scheme for ∇²φ − κ²φ = ρ, with κ in inverse shortest steps. It is the scheme for the source ρ + κ²φ, in
 * whose correction the equation stands in for ∇²φ. So the order is the same, and a constant is exact for any κ.
 */
export function screened(scheme: Discretisation, kappa: number): Discretisation {
  const { spacing, laplacian, filter, correction } = scheme;
  const square = kappa ** 2;
  const shift = (square * spacing.reduce((sum, step) => sum + step ** 4, 0)) / 720;
  const own = correction.map((coefficient, term) => coefficient - (term === 0 ? shift : 0));
  const scale = 1 - square * own[0];
  // filter·correction, without the products of small terms that would widen the stencil.
  const both = filter.map((coefficient, term) => (term === 0 ? own[0] : own[term] + coefficient * own[0]));
  return {
    spacing,
    laplacian: laplacian.map((coefficient, term) => coefficient - (square * filter[term]) / scale),
    filter: filter.map((coefficient, term) => (coefficient + (square * both[term]) / scale) / scale),
    correction: own.map((coefficient) => coefficient / scale),
  };
}

/** The eigenvalue of δ² for sin(πkj/cells) and cos(πkj/cells). */
export function secondDifference(k: number, cells: number): number {
  return -4 * Math.sin((Math.PI * k) / (2 * cells)) ** 2;
}

/** The four coefficients, of 1, δy², δx² and δx²δy², that remain when δz² has the value `z`. */
export function atFixedZ(stencil: Stencil, z: number, scale = 1): number[] {
  return [0, 2, 4, 6].map((term) => scale * (stencil[term] + stencil[term + 1] * z));
}

/** How a layer of nodes acts on the next one along `axis`, with the face's two axes as y and z. */
export function acrossLayers(stencil: Stencil, axis: Axis): Stencil {
  const [first, second] = tangentsOf(axis).map(bitOf);
  return [0, second, first, first + second].map((term) => stencil[term + bitOf(axis)]).concat(0, 0, 0, 0);
}

/** Entry 4x + 2y + z is the weight of each neighbour that is off centre along the flagged axes. */
export function nodeWeights(stencil: Stencil): number[] {
  const factor = (term: number, node: number): number =>
    [1, 2, 4].reduce((product, bit) => product * (node & bit ? +((term & bit) > 0) : term & bit ? -2 : 1), 1);
  return range(8).map((node) =>
    stencil.reduce((sum, coefficient, term) => sum + coefficient * factor(term, node), 0),
  );
}

/** From node 0 of a padded row back to the aligned cell at which a stencil kernel starts. */
const LEAD: number = 7;

/** A stencil that a machine can apply to planes of padded blocks with equal row pitch. */
export class StencilOperator {
  private readonly weights: number;
  private readonly isStar: boolean;
  private scale: number = 1;
  readonly isNothing: boolean;

  constructor(
    private readonly machine: Machine,
    private stencil: Stencil,
  ) {
    this.weights = machine.table(nodeWeights(stencil));
    this.isStar = [3, 5, 6, 7].every((term) => stencil[term] === 0);
    this.isNothing = stencil.every((coefficient) => coefficient === 0);
  }

  /** Another `stencil` must have no terms of a higher degree than the first. */
  setScale(scale: number, stencil: Stencil = this.stencil): void {
    if (scale === this.scale && stencil === this.stencil) return;
    [this.scale, this.stencil] = [scale, stencil];
    this.machine.heap.set(
      nodeWeights(this.stencil).map((weight) => scale * weight),
      this.weights,
    );
  }

  /**
   * target (+)= stencil·source on the first `rows` rows of one plane. It spoils the target's ghosts. The planes
   * before and after lie at the offsets `beside`.
   */
  apply(
    target: number,
    source: View,
    rows: number,
    accumulates: boolean,
    beside: readonly number[] = [-source.strides[0], source.strides[0]],
  ): void {
    const { kernels } = this.machine;
    const pitch = source.strides[1];
    const [to, from, count] = [target - LEAD, source.at - LEAD, rows * pitch + LEAD + 1];
    if (accumulates && this.isStar)
      kernels.addStar(to, from, beside[0], beside[1], pitch, count, this.weights);
    else kernels.applyStencil(to, from, beside[0], beside[1], pitch, count, this.weights, +accumulates);
  }
}

/** The plane of a block at `position` along `axis`, as a block of one plane. */
export function faceOf<V extends View>(block: V, axis: Axis, position: number): V {
  const [first, second] = tangentsOf(axis);
  const { at, strides } = block;
  return viewLike(block, at + position * strides[axis], [0, strides[first], strides[second]]);
}
