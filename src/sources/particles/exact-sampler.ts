/** The exact sums at other points than the particles. They run when they are asked for, on the calling thread. */
import { allocateValues } from '../../base/allocate.js';
import { FreePoissonError } from '../../base/errors.js';
import { checkPoints } from '../../evaluate/points.js';
import type { GridLayout } from '../../geometry/types.js';
import { invalid, overflowError } from '../../geometry/validate.js';
import type { Bounds } from '../../geometry/vectors.js';
import { AXES, pointCount, stepVectors } from '../../geometry/vectors.js';
import type { Machine } from '../../kernels/machine.js';
import { checkedSum } from '../../solvers/particles/checked-sum.js';
import type { Sums } from '../../solvers/particles/program.js';
import { runAtOnce } from '../../solvers/particles/steps.js';
import { countOf, type Points } from '../../solvers/particles/types.js';
import { SumWorkspace } from '../../solvers/particles/workspace.js';
import { boundsOf } from './cloud.js';
import type { ImageSpace } from './images.js';
import type { ParticleSettings } from './options.js';
import { allocatorFor } from './summing.js';

/** Beyond this, 1/r³ underflows. */
const FARTHEST: number = 1e100;
/** The nodes of a grid that are summed at once, unless there are more sources than that. */
const NODES_AT_ONCE: number = 2 ** 20;

export function checkExtent({ lo, hi }: Bounds, what: string): void {
  const axis = AXES.find((along) => Math.max(-lo[along], hi[along]) > FARTHEST);
  if (axis !== undefined)
    throw invalid(
      `the ${what} reach beyond ±${FARTHEST} along ${'xyz'[axis]}, where 1/r³ is lost: use a longer unit`,
    );
}

function nodesOf(
  { shape, spacing, origin = [0, 0, 0] }: GridLayout,
  first: number,
  end: number,
): Float64Array {
  const [a, b, c] = stepVectors(spacing);
  const points = allocateValues(3 * (end - first), false);
  for (let n = first; n < end; n++) {
    const k = n % shape[2];
    const j = Math.floor(n / shape[2]) % shape[1];
    const i = Math.floor(n / shape[2] / shape[1]);
    for (let axis = 0; axis < 3; axis++)
      points[3 * (n - first) + axis] = origin[axis] + i * a[axis] + j * b[axis] + k * c[axis];
  }
  return points;
}

export class ExactSampler {
  /** `sources` are wrapped, and have their images. */
  constructor(
    private readonly sources: Points,
    private readonly space: ImageSpace,
    private readonly settings: Pick<ParticleSettings, 'screening' | 'tolerance' | 'strength' | 'ranks'>,
    private readonly machine: Machine,
  ) {}

  /** Both results, whether or not they are finite. The positions are wrapped in place. */
  sum(positions: Float64Array): Sums {
    const { sources, space } = this;
    const { screening, tolerance, strength, ranks } = this.settings;
    if (ranks.size > 1) {
      throw new FreePoissonError(
        'UNSUPPORTED',
        'values at other points need all the particles, and this rank has only its own: add the points as particles without charge',
      );
    }
    const targets = space.wrap({ positions, reach: 0, ids: 'none', ...boundsOf(positions) });
    const into = {
      potential: allocateValues(positions.length / 3, false),
      field: allocateValues(positions.length, false),
    };
    checkExtent(targets, 'points');
    const request = { sources, targets, tolerance, screening, strength, periods: space.periods, into };
    runAtOnce(checkedSum(request, new SumWorkspace(allocatorFor())), this.machine);
    return into;
  }

  at(points: ArrayLike<number>, name: keyof Sums): Float64Array {
    checkPoints(points);
    const values = this.sum(Float64Array.from(points))[name];
    for (let n = 0; n < values.length; n++) if (!Number.isFinite(values[n])) throw overflowError();
    return values;
  }

  onGrid(layout: GridLayout): Float64Array {
    const values = allocateValues(pointCount(layout.shape), false);
    const batch = Math.max(NODES_AT_ONCE, countOf(this.sources));
    for (let first = 0; first < values.length; first += batch)
      values.set(this.at(nodesOf(layout, first, Math.min(values.length, first + batch)), 'potential'), first);
    return values;
  }
}
