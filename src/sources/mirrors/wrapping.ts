/**
 * Between a hierarchy and the fundamental domain of its periods and walls. Fine boxes that cross the end of a period
 * are cut there, and the coarsest level gets empty boxes wherever it falls short of the domain.
 */
import {
  type Box,
  boundingBox,
  minus,
  moved,
  plus,
  shapeOf,
  volumeOf,
  withRange,
} from '../../geometry/box.js';
import { without } from '../../geometry/box-sets.js';
import { fundamentalDomain } from '../../geometry/conditions.js';
import { boxName, type Nesting } from '../../geometry/nesting.js';
import type { GridLayout, HierarchyLayout, Spacing, Vec3 } from '../../geometry/types.js';
import { invalid } from '../../geometry/validate.js';
import { AXES, dot, pointCount, positionOf, vec3 } from '../../geometry/vectors.js';
import { denseStrides } from '../../kernels/machine.js';
import type { Allocate } from '../../numerics/axis-map.js';
import { type Boundaries, conditionsOn } from '../../problem/boundaries.js';
import type { BoxValues } from '../../problem/box-values.js';
import { rescaled } from '../../problem/rescale.js';
import type { Embedding } from './embedding.js';
import { nestedSamples, type Samples } from './samples.js';

/** A box of the domain. */
interface WrappedBox {
  readonly box: Box;
  readonly layout: Required<GridLayout>;
  /** The caller's box that it is part of: its number among all, its shape, and where in it this part starts. */
  readonly source?: { readonly id: number; readonly shape: Vec3; readonly start: Vec3 };
}

/** The parts of a box that lie in one period each. A period of 0 is none. */
function cutAtPeriods(box: Box, periods: Vec3): Box[] {
  return AXES.filter((axis) => periods[axis] > 0).reduce(
    (parts, axis) =>
      parts.flatMap((part) => {
        const [from, to] = [part.lo[axis], part.hi[axis]];
        const cut = periods[axis] * (Math.floor(from / periods[axis]) + 1);
        return cut < to ? [withRange(part, axis, from, cut), withRange(part, axis, cut, to)] : [part];
      }),
    [box],
  );
}

/** Calls `copy` with the start of each row of a part, in its own array and in that of the whole box. */
function eachRow(
  { box, source }: WrappedBox,
  copy: (own: number, whole: number, length: number) => void,
): void {
  if (!source) return;
  const [[nx, ny, nz], strides] = [shapeOf(box), denseStrides(source.shape)];
  const first = dot(source.start, strides);
  for (let i = 0; i < nx; i++)
    for (let j = 0; j < ny; j++) copy((i * ny + j) * nz, first + i * strides[0] + j * strides[1], nz);
}

const isWhole = ({ box, source }: WrappedBox): boolean => source?.shape.join() === shapeOf(box).join();

export class Wrapping implements Embedding {
  readonly samples: Samples;
  readonly domain: HierarchyLayout;
  readonly key: string;
  readonly isIdentity: boolean;
  /** In the domain's order. On each level, a part of each of the caller's boxes comes first, so errors name these. */
  private readonly parts: readonly WrappedBox[];

  constructor(
    private readonly nesting: Nesting,
    private readonly boundaries: Boundaries,
  ) {
    const { centering, samples, layouts, lattices } = nesting;
    const [root] = lattices;
    const [anchor, shape] = [layouts[root.level][0], shapeOf(boundingBox(root.boxes))];
    const at = (index: Vec3): Vec3 => positionOf(anchor, minus(index, root.boxes[0].lo));
    const conditions = conditionsOn({ ...anchor, shape, origin: at([0, 0, 0]) }, boundaries);
    const levels = layouts.map((): WrappedBox[] => []);
    let [count, refinement, isMoved] = [0, 1, false];
    for (const { level, ratio, boxes } of lattices) {
      refinement *= ratio;
      // The coarsest level sets where the period starts, and the method checks that it is no longer than that.
      const periods = vec3((axis) => {
        const condition = conditions[axis];
        return level > root.level && condition.kind === 'periodic' ? condition.period * refinement : 0;
      });
      const cut = boxes.map((box, i) => {
        const [given, id] = [layouts[level][i], count++];
        const long = AXES.find((axis) => periods[axis] > 0 && given.shape[axis] > periods[axis]);
        if (long !== undefined)
          throw invalid(`${boxName(level, i)} is longer than the period along ${'xyz'[long]}`);
        return cutAtPeriods(box, periods).map((part): WrappedBox => {
          const shift = vec3(
            (axis) => periods[axis] && -periods[axis] * Math.floor(part.lo[axis] / periods[axis]),
          );
          const start = minus(part.lo, box.lo);
          const offset = plus(start, shift);
          isMoved ||= shift.some((cells) => cells !== 0);
          const origin = positionOf(
            { ...anchor, origin: given.origin },
            vec3((axis) => offset[axis] / refinement),
          );
          const layout = { ...given, shape: shapeOf(part), origin };
          return { box: moved(part, shift), layout, source: { id, shape: given.shape, start } };
        });
      });
      levels[level] = [...cut.map(([first]) => first), ...cut.flatMap((parts) => parts.slice(1))];
    }
    const gaps = without([fundamentalDomain(shape, conditions).box], root.boxes);
    for (const box of gaps)
      levels[root.level].push({ box, layout: { ...anchor, shape: shapeOf(box), origin: at(box.lo) } });

    this.samples = nestedSamples(nesting);
    this.domain = { centering, samples, levels: levels.map((parts) => parts.map(({ layout }) => layout)) };
    this.key = JSON.stringify(conditions);
    this.isIdentity = !isMoved && gaps.length === 0;
    this.parts = levels.flat();
  }

  rescaled(spacing: Spacing, origin: Vec3 | undefined): Wrapping {
    return new Wrapping(rescaled(this.nesting, spacing, origin), this.boundaries);
  }

  spread(density: BoxValues, allocate: Allocate): BoxValues {
    return this.parts.map((part) => {
      const given = density[part.source?.id ?? 0];
      if (isWhole(part)) return given;
      const values = allocate(volumeOf(part.box));
      eachRow(part, (own, whole, length) => values.set(given.subarray(whole, whole + length), own));
      return values;
    });
  }

  restrict(values: BoxValues, _component: number | undefined, allocate: Allocate): BoxValues {
    const results: Float64Array[] = [];
    for (const [n, part] of this.parts.entries()) {
      if (!part.source) continue;
      const { id, shape } = part.source;
      results[id] ??= isWhole(part) ? values[n] : allocate(pointCount(shape));
      if (!isWhole(part))
        eachRow(part, (own, whole, length) => results[id].set(values[n].subarray(own, own + length), whole));
    }
    return results;
  }
}
