/** The potential and field of particles on a grid around them, for other programs to show. */

import { allocateValues } from '../base/allocate.js';
import { invalidOption } from '../base/errors.js';
import { ELEMENTS } from '../geometry/elements.js';
import { ANGSTROMS, type Atom, type Metadata } from '../geometry/metadata.js';
import type { Grid, GridLayout, Particles, Vec3 } from '../geometry/types.js';
import { checkSpacing } from '../geometry/validate.js';
import { AXES, pointCount, vec3 } from '../geometry/vectors.js';
import { requireMemory } from '../problem/resources.js';
import { eachRow } from './molecules/nuclei.js';
import { rangeOf } from './particles/cloud.js';

export interface MapRequest {
  /** The least distance from a particle to a face. */
  readonly margin?: number;
  readonly spacing?: number | Vec3;
  /** Whether each axis has a margin and a step in proportion to the cloud's length along it, as a bunch needs. */
  readonly isStretched?: boolean;
  /** For a picture: fewer points, and without the few particles that lie far from the rest. */
  readonly isPreview?: boolean;
}

/** In ångström, for a molecule. The margin leaves 5 beyond the largest atom's radius, and more. */
const MOLECULE: Readonly<Record<'margin' | 'step', number>> = { margin: 8, step: 0.5 };
/** For other particles: the margin as a share of their extent, and the steps along their longest side. */
const MARGIN_SHARE: number = 0.1;
const STEPS_ALONG: number = 96;
/** A default spacing is widened until the map has no more points than this. */
const MOST_POINTS: Readonly<Record<'map' | 'preview', number>> = { map: 2 ** 24, preview: 2 ** 19 };
const OUTLYING: number = 0.04;
/** The points in one evaluation. Each costs a pass over the particles too. */
const BATCH: number = 2 ** 21;

/** The range of one coordinate, less the outlying particles at each end. */
function innerRange(positions: Float64Array, axis: number): [number, number] {
  if (positions.length === 0) return [0, 0];
  const count = positions.length / 3;
  const stride = Math.ceil(count / 1e5);
  const values = Float64Array.from(
    { length: Math.ceil(count / stride) },
    (_, n) => positions[3 * n * stride + axis],
  );
  const skipped = Math.floor(OUTLYING * values.sort().length);
  return [values[skipped], values[values.length - 1 - skipped]];
}

export function mapLayout(
  { positions, metadata }: Particles,
  request: MapRequest = {},
): Required<GridLayout> {
  if (request.margin !== undefined && !(request.margin >= 0 && request.margin < Infinity))
    throw invalidOption(`the margin must be a length of at least 0, not ${request.margin}`);
  const unit = metadata?.lengthUnit && ANGSTROMS[metadata.lengthUnit];
  const isTrimmed = request.isPreview && !unit && request.margin === undefined;
  const ranges = AXES.map((axis) => (isTrimmed ? innerRange : rangeOf)(positions, axis));
  const longest = Math.max(...ranges.map(([lo, hi]) => hi - lo)) || 1;
  const sizes = vec3((axis) => (request.isStretched && ranges[axis][1] - ranges[axis][0]) || longest);
  const share = request.isPreview ? 3 * MARGIN_SHARE : MARGIN_SHARE;
  const margins = vec3((axis) => request.margin ?? (unit ? MOLECULE.margin / unit : share * sizes[axis]));
  // A molecule's points are multiples of the step, as CCP4 files need, so two maps can also be subtracted.
  const spanOf = (axis: number, step: number): { first: number; count: number } => {
    const [lo, hi] = [ranges[axis][0] - margins[axis], ranges[axis][1] + margins[axis]];
    const start = unit ? step * Math.floor(lo / step - 1e-9) : lo;
    const count = 1 + Math.ceil((hi - start) / step + 1e-9);
    return { first: unit ? start : (lo + hi - (count - 1) * step) / 2, count };
  };
  const shapeFor = (steps: Vec3): Vec3 => vec3((axis) => spanOf(axis, steps[axis]).count);

  const given =
    request.spacing === undefined
      ? undefined
      : (checkSpacing(request.spacing, "the map's spacing") as number | Vec3);
  const usual = vec3((axis) =>
    unit ? MOLECULE.step / unit : (sizes[axis] + 2 * margins[axis]) / STEPS_ALONG,
  );
  let steps = typeof given === 'number' ? vec3(() => given) : (given ?? usual);
  for (
    let factor = 1;
    !given && pointCount(shapeFor(steps)) > MOST_POINTS[request.isPreview ? 'preview' : 'map'];
    factor += 0.1
  )
    steps = vec3((axis) => factor * usual[axis]);
  const shape = shapeFor(steps);
  requireMemory(32 * pointCount(shape), `a map of ${shape.join('×')} points`);
  const origin = vec3((axis) => spanOf(axis, steps[axis]).first);
  return { shape, spacing: steps.every((step) => step === steps[0]) ? steps[0] : steps, origin };
}

/** Names such as `CA` and `HG1` are carbon and hydrogen. Two letters are an element in an ion's own residue, or as `Cl`. */
function atomicNumberOf(name: string, residue: string | undefined): number {
  const letters = /[a-z]+/i.exec(name)?.[0] ?? '';
  const pair = letters.slice(0, 1).toUpperCase() + letters.slice(1, 2).toLowerCase();
  const isPair =
    ELEMENTS.includes(pair) &&
    (letters === pair || residue?.startsWith(letters) || !/^[HCNOSP]/.test(pair) || pair === 'Cl');
  return Math.max(0, ELEMENTS.indexOf(isPair ? pair : pair[0]));
}

function mapMetadata({ positions, metadata }: Particles, name: string): Metadata {
  const { lengthUnit, labels } = metadata ?? {};
  const atoms = labels?.atom?.map(
    (label, n): Atom => ({
      atomicNumber: atomicNumberOf(label, labels.residue?.[n]),
      charge: 0,
      position: vec3((axis) => positions[3 * n + axis]),
    }),
  );
  return { name, ...(lengthUnit && { lengthUnit, atoms }) };
}

/** A grid for each of the `width` numbers that `valuesAt` gives at a point. */
export function sampleMap(
  particles: Particles,
  layout: Required<GridLayout>,
  name: string,
  width: 1 | 3,
  valuesAt: (points: Float64Array) => Float64Array,
): Grid[] {
  const count = pointCount(layout.shape);
  const arrays = Array.from({ length: width }, () => allocateValues(count, false));
  const length = layout.shape[2];
  const batch = new Float64Array(3 * Math.min(count, length * Math.ceil(BATCH / length)));
  let first = 0;
  const rows = eachRow(layout, (points, start) => {
    batch.set(points, 3 * (start - first));
    const held = start + length - first;
    if (3 * held < batch.length && start + length < count) return;
    const values = valuesAt(batch.subarray(0, 3 * held));
    for (const [axis, array] of arrays.entries())
      for (let n = 0; n < held; n++) array[first + n] = values[width * n + axis];
    first += held;
  });
  Array.from(rows);
  const metadata = mapMetadata(particles, name);
  return arrays.map((values) => ({ ...layout, values, metadata }));
}
