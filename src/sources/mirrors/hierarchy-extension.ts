/** Adds to a hierarchy the mirror images of its boxes. */

import { CompositeCharge } from '../../evaluate/composite-charge.js';
import { SampleGeometry } from '../../evaluate/lattice.js';
import { hullOf } from '../../geometry/coordinates.js';
import type { GridLayout, HierarchyLayout } from '../../geometry/types.js';
import { AXES, cellVolume, stepVectors, vec3 } from '../../geometry/vectors.js';
import { type AxisMap, mapAxes } from '../../numerics/axis-map.js';
import { total } from '../../numerics/reductions.js';
import { type BoxValues, withValues } from '../../problem/box-values.js';
import type { Extension } from './extension.js';
import { crossingOf, FILE_SLACK, imagesOf, type Plane, type Reflection } from './planes.js';

type PlacedBox = Required<GridLayout>;

/** A box of the extended hierarchy: one of the caller's, or an image of it. */
interface ReflectedBox {
  /** The caller's box, and its place among all of them. */
  readonly box: PlacedBox;
  readonly id: number;
  readonly image: Reflection;
}

const stepOf = ({ spacing }: PlacedBox, axis: number): number => stepVectors(spacing)[axis][axis];

/** The plane, moved exactly onto the lattice, if it is near and the images of the boxes fit beside them. */
function unfoldable(hull: PlacedBox, plane: Plane, slack: number, cells: boolean): Plane | undefined {
  const { axis } = plane;
  const crossing = crossingOf(hull, plane, slack);
  if (!crossing?.isAligned) return undefined;
  const { index, gap } = crossing;
  const margin = cells ? 0.5 : 0;
  if (index > -margin && index < hull.shape[axis] - 1 + margin) return undefined;
  const width = Math.max(...AXES.map((other) => hull.shape[other] * stepOf(hull, other)));
  const step = stepOf(hull, axis);
  return gap * step <= width ? { ...plane, at: hull.origin[axis] + index * step } : undefined;
}

function isOnPlane(box: PlacedBox, index: number, { axis, at }: Plane): boolean {
  return Math.abs((at - box.origin[axis]) / stepOf(box, axis) - index) < 0.25;
}

function layoutOf({ box, image }: ReflectedBox): PlacedBox {
  const origin = vec3((axis) => {
    const plane = image.find((own) => own.axis === axis);
    if (!plane) return box.origin[axis];
    return 2 * plane.at - box.origin[axis] - (box.shape[axis] - 1) * stepOf(box, axis);
  });
  return { ...box, origin };
}

/** ∫ of values on a hierarchy's samples. */
export function integralOf(layout: HierarchyLayout, values: BoxValues): number {
  const lattice = new SampleGeometry(withValues(layout, values));
  const averaged = layout.samples === 'average';
  const charge = new CompositeCharge(lattice, values, averaged);
  const blocks = charge.smooth(averaged ? charge.local() : []);
  return (
    cellVolume(lattice.steps) * blocks.reduce((sum, block) => sum + block.volume * total(block.values), 0)
  );
}

export function extendHierarchy(source: HierarchyLayout<PlacedBox>, planes: readonly Plane[]): Extension {
  const levels = source.levels.filter((boxes) => boxes.length > 0);
  const hull = hullOf(levels[0]);
  const slack = (FILE_SLACK * stepOf(levels[levels.length - 1][0], 0)) / stepOf(hull, 0);
  const near = planes.flatMap((plane) => unfoldable(hull, plane, slack, source.centering === 'cell') ?? []);
  let count = 0;
  const copies = source.levels.map((boxes) => {
    count += boxes.length;
    return imagesOf(near).flatMap((image) =>
      boxes
        .map((box, i): ReflectedBox => ({ box, id: count - boxes.length + i, image }))
        // A single layer of nodes on a plane is its own image.
        .filter(({ box }) => !image.some((plane) => box.shape[plane.axis] === 1 && isOnPlane(box, 0, plane))),
    );
  });
  const layout = { ...source, levels: copies.map((level) => level.map(layoutOf)) };
  const all = copies.flat();

  /** Nodes on a plane get `share` of the sum of themselves and their image. */
  const copied = (values: BoxValues, share: number, sign = (plane: Plane): number => plane.sign): BoxValues =>
    all.map(({ box, id, image }) => {
      const maps = near.map((plane): AxisMap => {
        const length = box.shape[plane.axis];
        const flips = image.includes(plane);
        return {
          along: plane.axis,
          length,
          terms(n) {
            const from = flips ? length - 1 - n : n;
            if (isOnPlane(box, from, plane)) return [[from, share * (1 + sign(plane))]];
            return [[from, flips ? sign(plane) : 1]];
          },
        };
      });
      return mapAxes(values[id], box.shape, maps);
    });
  const restrict = (values: BoxValues): BoxValues => values.filter((_, n) => all[n].image.length === 0);
  const shares = 2 ** near.length;
  /** An even integrand is smooth across the planes, so the rule keeps its order there. */
  const integrate = (values: BoxValues): number =>
    integralOf(
      layout,
      copied(values, 1, () => 1),
    ) / shares;
  return {
    layout,
    key: near
      .map(({ axis, at }) => [axis, Math.round((2 * (at - hull.origin[axis])) / stepOf(hull, axis))])
      .join(),
    unfolded: planes.filter((plane) => near.some(({ axis }) => axis === plane.axis)),
    padded: [],
    spread: (density) => copied(density, 1),
    symmetrise: (potential) => copied(restrict(potential), 0.5),
    restrict,
    integrate,
    totals: ({ charge, energy }, density) => ({
      charge: near.every(({ sign }) => sign > 0) ? charge / shares : integrate(density),
      energy: energy / shares,
    }),
  };
}
