/** Between a grid and the fundamental domain of its periods and walls, which it may fall short of or overlap. */
import { FreePoissonError } from '../../base/errors.js';
import { type Box, shapeOf } from '../../geometry/box.js';
import {
  type Conditions,
  foldIndex,
  fundamentalDomain,
  wallsOf,
  withWalls,
} from '../../geometry/conditions.js';
import type { GridLayout, Spacing, Vec3 } from '../../geometry/types.js';
import { AXES, type Axis, cellVolume, positionOf, stepVectors } from '../../geometry/vectors.js';
import { range } from '../../kernels/loops/strip.js';
import type { Terms } from '../../kernels/row-matrix.js';
import { type Allocate, type AxisMap, mapAxes } from '../../numerics/axis-map.js';
import { type Boundaries, conditionsOn } from '../../problem/boundaries.js';
import type { BoxValues } from '../../problem/box-values.js';
import type { Embedding } from './embedding.js';
import { STRAY_SHARE } from './planes.js';
import { gridSamples, type Samples } from './samples.js';

export class Folding implements Embedding {
  readonly samples: Samples;
  readonly domain: Required<GridLayout>;
  readonly key: string;
  private readonly conditions: Conditions;
  private readonly box: Box;
  /** The axes along which the domain is not the grid, or its values not the caller's. */
  private readonly axes: readonly Axis[];

  /** For `deposited`, see `planMirrored`. */
  constructor(
    private readonly layout: Required<GridLayout>,
    private readonly boundaries: Boundaries,
    private readonly deposited: boolean,
  ) {
    const { shape, spacing } = layout;
    this.samples = gridSamples(layout);
    this.conditions = conditionsOn(layout, boundaries);
    const { box, conditions } = fundamentalDomain(shape, this.conditions);
    this.box = box;
    this.domain = { shape: shapeOf(box), spacing, origin: positionOf(layout, box.lo) };
    this.key = JSON.stringify([this.domain.shape, conditions]);
    this.axes = AXES.filter(
      (axis) =>
        box.lo[axis] !== 0 ||
        box.hi[axis] !== shape[axis] ||
        (deposited && wallsOf(conditions[axis]).some(({ index }) => Number.isInteger(index))),
    );
    for (const [axis, condition] of conditions.entries()) {
      if (deposited || condition.kind !== 'periodic' || shape[axis] <= condition.period + 1) continue;
      const step = Math.hypot(...stepVectors(spacing)[axis]);
      throw new FreePoissonError(
        'INVALID_OPTION',
        `the period along ${'xyz'[axis]} is ${condition.period} steps of ${step}, but the grid has ${shape[axis]} samples: ` +
          'it may cover one period, and repeat its first layer at the end',
      );
    }
  }

  get isIdentity(): boolean {
    return this.axes.length === 0;
  }

  rescaled(spacing: Spacing, origin: Vec3 | undefined): Folding {
    return new Folding(this.samples.rescaled(spacing, origin).boxes[0], this.boundaries, this.deposited);
  }

  /** The place in the domain of a sample of the grid, and the sign of φ there, or of a component of the field. */
  private place(axis: Axis, index: number, component?: number): [index: number, sign: number] {
    const { lo, hi } = this.box;
    const turn = axis === component ? -1 : 1;
    const condition = withWalls(this.conditions[axis], (wall) => ({
      ...wall,
      sign: wall.sign === turn ? 1 : -1,
    }));
    const [folded, sign] = foldIndex(condition, index, (lo[axis] + hi[axis] - 1) / 2);
    return [folded - lo[axis], sign];
  }

  private isOnWall(axis: Axis, index: number): boolean {
    const folded = this.place(axis, index)[0] + this.box.lo[axis];
    return wallsOf(this.conditions[axis]).some((wall) => wall.index === folded);
  }

  /** The share of a sample's cell that counts. The two ends of a period are one layer, given twice. */
  private share(axis: Axis, index: number): number {
    if (this.deposited) return 1;
    const condition = this.conditions[axis];
    const isRepeated =
      condition.kind === 'periodic' &&
      this.layout.shape[axis] > condition.period &&
      index % condition.period === 0;
    return isRepeated || this.isOnWall(axis, index) ? 0.5 : 1;
  }

  /** A sample on a wall has its full value. */
  spread([values]: BoxValues, allocate: Allocate): BoxValues {
    const maps = this.axes.map((along): AxisMap => {
      const length = this.domain.shape[along];
      const terms = range(length).map((): Terms[number][] => []);
      for (const index of range(this.layout.shape[along])) {
        const [place, sign] = this.place(along, index);
        terms[place].push([index, sign * this.share(along, index) * (this.isOnWall(along, index) ? 2 : 1)]);
      }
      return { along, length, terms: (n) => terms[n] };
    });
    return [mapAxes(values, this.layout.shape, maps, allocate)];
  }

  restrict([values]: BoxValues, component: number | undefined, allocate: Allocate): BoxValues {
    const steps = stepVectors(this.layout.spacing);
    const normal = component === undefined ? component : AXES.find((axis) => steps[axis][component] !== 0);
    const maps = this.axes.map(
      (along): AxisMap => ({
        along,
        length: this.layout.shape[along],
        terms: (n) => [this.place(along, n, normal)],
      }),
    );
    return [mapAxes(values, this.domain.shape, maps, allocate)];
  }

  private sum(values: Float64Array, weight: (axis: Axis, index: number) => number): number {
    const { shape } = this.layout;
    const maps = AXES.map(
      (along): AxisMap => ({
        along,
        length: 1,
        terms: () => range(shape[along]).map((n) => [n, weight(along, n)]),
      }),
    );
    return mapAxes(values, shape, maps)[0];
  }

  charge([values]: BoxValues): number {
    return cellVolume(this.layout.spacing) * this.sum(values, (axis, index) => this.share(axis, index));
  }

  warnings([values]: BoxValues): string[] {
    const { lo, hi } = this.box;
    const overlaps = (axis: Axis): boolean =>
      wallsOf(this.conditions[axis]).length > 0 && (lo[axis] > 0 || hi[axis] < this.layout.shape[axis]);
    const axes = this.deposited ? [] : AXES.filter(overlaps);
    if (axes.length === 0) return [];
    const sizes = values.map(Math.abs);
    const whole = this.sum(sizes, () => 1);
    const behind = (along: Axis): number =>
      this.sum(sizes, (axis, index) => +(axis !== along || index < lo[axis] || index >= hi[axis]));
    return axes
      .filter((axis) => behind(axis) > STRAY_SHARE * whole)
      .map(
        (axis) =>
          `there is charge behind a mirror across ${'xyz'[axis]}, and its image lies in front: ` +
          'give the charge on one side of each mirror only',
      );
  }
}
