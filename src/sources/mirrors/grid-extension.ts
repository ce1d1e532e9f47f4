/** Lengthens a grid across its near mirrors. */

import { Differences, type Widths } from '../../evaluate/stencil.js';
import type { GridLayout, Vec3 } from '../../geometry/types.js';
import { type Axis, cellVolume, pointCount, positionOf, stepVectors, vec3 } from '../../geometry/vectors.js';
import type { Terms } from '../../kernels/row-matrix.js';
import { type Allocate, type AxisMap, mapAxes } from '../../numerics/axis-map.js';
import { total } from '../../numerics/reductions.js';
import type { Extension } from './extension.js';
import { type Crossing, crossingOf, type Plane, signOf } from './planes.js';

/** A plane within this many steps, or this share of the grid's length, is near whatever that costs. */
const NEAR_STEPS: number = 12;
const NEAR_SHARE: number = 1 / 4;
/** Up to this many samples, a solve costs less than summing the image of a plane within the grid's width. */
const CHEAP_POINTS: number = 2 ** 22;
/** The spare length of an axis that has had to change, so that a moving grid seldom plans again. */
const HEADROOM: number = 1.2;
const MOST_SPARE: number = 1.5;

/** The extended grid along one axis: the caller's indices from `first`, which is at most 0. */
interface ExtendedAxis extends Crossing {
  readonly plane: Plane;
  readonly first: number;
  readonly length: number;
}

export interface GridMirroring {
  readonly slack: number;
  /** Of the interpolation to reflected samples. */
  readonly widths: Widths;
  /** The extended shape that has been planned, if one has. */
  readonly planned: Vec3 | undefined;
  readonly allocate: Allocate;
}

function spanOf(
  plane: Plane,
  crossing: Crossing,
  count: number,
  { widths, planned }: GridMirroring,
): ExtendedAxis {
  const { along, index, isAligned } = crossing;
  // Differences across one or two layers of charge need samples on both sides of them.
  const margin = count < 3 ? widths.half : 0;
  const reach = isAligned ? margin : widths.half;
  const first = Math.min(-margin, Math.floor(2 * index) - (count - 1) - reach);
  const needed = Math.max(count - 1 + margin, Math.ceil(2 * index) + reach) - first + 1;
  const have = planned?.[along] ?? needed;
  // An unfolded axis grows at both ends, to stay symmetric.
  const fits = have >= needed && have <= MOST_SPARE * needed && !(isAligned && (have - needed) % 2 === 1);
  const length = fits ? have : needed + 2 * Math.ceil(((HEADROOM - 1) * needed) / 2);
  return { ...crossing, plane, first: first - Math.floor((length - needed) / 2), length };
}

function nearSpans(
  layout: Required<GridLayout>,
  planes: readonly Plane[],
  how: GridMirroring,
): ExtendedAxis[] {
  const { shape } = layout;
  const steps = stepVectors(layout.spacing).map((step) => Math.hypot(...step));
  const width = Math.max(...steps.map((step, axis) => step * shape[axis]));
  let points = pointCount(shape);
  return planes.flatMap((plane) => {
    const crossing = crossingOf(layout, plane, how.slack);
    if (!crossing) return [];
    const { along, gap } = crossing;
    const span = spanOf(plane, crossing, shape[along], how);
    const grown = (points * span.length) / shape[along];
    const isNear = gap <= Math.max(NEAR_STEPS, NEAR_SHARE * shape[along]);
    if (!isNear && !(gap * steps[along] < width / 2 && grown <= CHEAP_POINTS)) return [];
    points = grown;
    return [span];
  });
}

/** Replaces each value with the mean of itself and its image about the middle of an axis. */
function symmetrise(values: Float64Array, shape: Vec3, along: Axis, sign: number): void {
  const run = pointCount(vec3((axis) => (axis > along ? shape[axis] : 1)));
  const block = shape[along] * run;
  for (let start = 0; start < values.length; start += block) {
    for (let low = start, high = start + block - run; low <= high; low += run, high -= run) {
      for (let n = 0; n < run; n++) {
        const mean = 0.5 * values[low + n] + 0.5 * sign * values[high + n];
        values[high + n] = 0 + sign * mean;
        values[low + n] = mean;
      }
    }
  }
}

export function extendGrid(
  layout: Required<GridLayout>,
  planes: readonly Plane[],
  how: GridMirroring,
): Extension {
  const spans = nearSpans(layout, planes, how);
  const aligned = spans.filter(({ isAligned }) => isAligned);
  const spanAlong = (axis: number): ExtendedAxis | undefined => spans.find(({ along }) => along === axis);
  const shape = vec3((axis) => spanAlong(axis)?.length ?? layout.shape[axis]);
  const origin = positionOf(
    layout,
    vec3((axis) => spanAlong(axis)?.first ?? 0),
  );

  const spreading = spans.map(({ along, length, first, index, isAligned, plane }): AxisMap => {
    const image = (n: number): Terms => (isAligned ? [[2 * index - first - n, plane.sign]] : []);
    return { along, length, terms: (n) => [[first + n, 1], ...image(n)] };
  });
  const restricting = (component: number | undefined): AxisMap[] =>
    spans.map(({ along, length, first, index, isAligned, plane }) => {
      const image = (n: number): Terms => {
        if (isAligned) return [];
        const row = new Differences(how.widths).place(2 * index - n - first, 0, length - 1);
        return Array.from(row.weights, (weight, m) => [row.first + m, signOf([plane], component) * weight]);
      };
      return { along, length: layout.shape[along], terms: (n) => [[n - first, 1], ...image(n)] };
    });
  const integrate: Extension['integrate'] = ([values]) => cellVolume(layout.spacing) * total(values);
  return {
    layout: { shape, spacing: layout.spacing, origin },
    key: shape.join(),
    unfolded: aligned.map(({ plane }) => plane),
    padded: spans.filter(({ isAligned }) => !isAligned).map(({ plane }) => plane),
    spread: ([values]) => [mapAxes(values, layout.shape, spreading, how.allocate)],
    symmetrise([values]) {
      for (const { along, plane } of aligned) symmetrise(values, shape, along, plane.sign);
      return [values];
    },
    restrict: ([values], component) => [mapAxes(values, shape, restricting(component), how.allocate)],
    integrate,
    totals(_, [density], [potential]) {
      let [charge, product] = [0, 0];
      for (let n = 0; n < density.length; n++) {
        charge += density[n];
        product += density[n] * potential[n];
      }
      const volume = cellVolume(layout.spacing);
      return { charge: volume * charge, energy: (volume * product) / 2 };
    },
  };
}
