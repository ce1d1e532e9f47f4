/** The exact sums at other points than the particles. They run when they are asked for, on the calling thread. */
import { allocateValues } from '../../base/allocate.js';
import { FreePoissonError } from '../../base/errors.js';
import { checkPoints } from '../../evaluate/points.js';
import type { Grid, GridLayout } from '../../geometry/types.js';
import { invalid, overflowError } from '../../geometry/validate.js';
import { AXES, pointCount, stepVectors } from '../../geometry/vectors.js';
import type { Machine } from '../../kernels/machine.js';
import { checkedSum } from '../../solvers/particles/checked-sum.js';
import type { Sums } from '../../solvers/particles/program.js';
import { runAtOnce } from '../../solvers/particles/steps.js';
import type { Bounds, Points } from '../../solvers/particles/types.js';
import type { ParticleSolution } from './api.js';
import { type Cloud, isPoint } from './cloud.js';
import { chooseGrid } from './grid-choice.js';
import { boundsOf, type ImageSpace } from './images.js';
import type { ParticleSettings } from './options.js';
import { workspaceOn } from './workspace.js';

/** Beyond this, 1/r³ underflows. */
const FARTHEST: number = 1e100;
/** The steps along the longest side of `grid`, if the caller leaves that open. */
const [FEWEST_STEPS, MOST_STEPS] = [64, 128];
/** The nodes of `grid` that are summed at once, unless there are more particles than that. */
const NODES_AT_ONCE: number = 2 ** 20;

export function checkExtent({ lo, hi }: Bounds, what: string): void {
  const axis = AXES.find((along) => Math.max(-lo[along], hi[along]) > FARTHEST);
  if (axis !== undefined)
    throw invalid(
      `the ${what} reach beyond ±${FARTHEST} along ${'xyz'[axis]}, where 1/r³ is lost: use a longer unit`,
    );
}

function layoutFor(cloud: Cloud, settings: ParticleSettings): Required<GridLayout> {
  if (settings.request.kind !== 'automatic' || isPoint(cloud))
    return chooseGrid(cloud, settings, undefined).layout;
  const { lo, hi, charges } = cloud;
  const count = Math.max(FEWEST_STEPS, Math.min(MOST_STEPS, Math.cbrt(charges.length)));
  const step = Math.max(
    ...AXES.map((axis) => Math.max((hi[axis] - lo[axis]) / count, Math.abs(lo[axis]) * 2 ** -40)),
  );
  return chooseGrid(
    cloud,
    { ...settings, request: { kind: 'spacing', steps: [step, step, step] } },
    undefined,
  ).layout;
}

function nodesOf({ shape, spacing, origin }: Required<GridLayout>, first: number, end: number): Float64Array {
  const [a, b, c] = stepVectors(spacing);
  const points = allocateValues(3 * (end - first), false);
  for (let n = first; n < end; n++) {
    const [i, j, k] = [
      Math.floor(n / shape[2] / shape[1]),
      Math.floor(n / shape[2]) % shape[1],
      n % shape[2],
    ];
    for (let axis = 0; axis < 3; axis++)
      points[3 * (n - first) + axis] = origin[axis] + i * a[axis] + j * b[axis] + k * c[axis];
  }
  return points;
}

/** `sources` are the cloud and its images. */
export function exactReadings(
  cloud: Cloud,
  sources: Points,
  space: ImageSpace,
  settings: ParticleSettings,
  machine: Machine,
): Pick<ParticleSolution, 'potentialAt' | 'fieldAt' | 'grid'> {
  const { screening, tolerance, strength } = settings;
  const sumAt = (points: ArrayLike<number>, name: keyof Sums): Float64Array => {
    if (settings.ranks.size > 1) {
      throw new FreePoissonError(
        'UNSUPPORTED',
        'values at other points need all the particles, and this rank has only its own: add the points as particles without charge',
      );
    }
    const count = checkPoints(points);
    const positions = Float64Array.from(points);
    const targets = space.wrap({ positions, reach: 0, ids: 'none', ...boundsOf(positions) });
    checkExtent(targets, 'points');
    const into = { potential: allocateValues(count, false), field: allocateValues(3 * count, false) };
    const request = {
      sources,
      targets,
      tolerance,
      screening,
      strength,
      periods: space.periods,
      into,
    };
    runAtOnce(checkedSum(request, workspaceOn()), machine);
    const values = into[name];
    for (let n = 0; n < values.length; n++) if (!Number.isFinite(values[n])) throw overflowError();
    return values;
  };
  const sampled = (layout: Required<GridLayout>): Float64Array => {
    const values = allocateValues(pointCount(layout.shape), false);
    const batch = Math.max(NODES_AT_ONCE, cloud.charges.length);
    for (let first = 0; first < values.length; first += batch)
      values.set(sumAt(nodesOf(layout, first, Math.min(values.length, first + batch)), 'potential'), first);
    return values;
  };
  let [grid, values]: [Grid?, Float64Array?] = [];
  return {
    potentialAt: (points) => sumAt(points, 'potential'),
    fieldAt: (points) => sumAt(points, 'field'),
    get grid(): Grid {
      if (grid) return grid;
      const layout = layoutFor(cloud, settings);
      const { warnings: _warnings, variables: _variables, ...kept } = cloud.metadata ?? {};
      grid = {
        ...layout,
        get values(): Float64Array {
          values ??= sampled(layout);
          return values;
        },
        metadata: cloud.metadata && { ...kept, name: 'potential' },
      };
      return grid;
    },
  };
}
