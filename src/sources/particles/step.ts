/** One solve for particles: deposit, solve on the grid, gather. */
import { allocateValues } from '../../base/allocate.js';
import { checkPoints } from '../../evaluate/points.js';
import type { Grid, GridLayout, Vec3 } from '../../geometry/types.js';
import { invalid, overflowError } from '../../geometry/validate.js';
import { AXES, pointCount, positionOf, vec3 } from '../../geometry/vectors.js';
import { buildSolution } from '../../methods/solution.js';
import { type AxisMap, mapAxes } from '../../numerics/axis-map.js';
import type { SampledPlan, Untimed } from '../../problem/plan.js';
import type { Solution } from '../../problem/types.js';
import type { Monitor } from '../../runtime/monitor.js';
import { paced } from '../../runtime/pacing.js';
import type { ParticleSolution } from './api.js';
import { type Cloud, fieldFor, isPoint } from './cloud.js';
import type { ParticleSettings } from './options.js';
import { inGridOrder, triplesInCallersOrder, valuesInCallersOrder } from './order.js';
import { type Gathered, MARGIN, Transfer, withMargin } from './transfer.js';
import { type Found, particleWarnings } from './warnings.js';

/** Particles between two looks at the clock. */
const CHUNK: number = 2 ** 14;
/** A particle this many steps outside a fixed grid is on its edge: its position has been rounded. */
const EDGE_SLACK: number = 1e-6;
/** Up to this many steps outside the grid, a point's stencil still lies within the margin. */
const GATHER_SLACK: number = 0.49;

/** A grid that is ready for a cloud. The plan is for `layout` with its margin. */
export interface Mesh {
  readonly layout: Required<GridLayout>;
  readonly plan: SampledPlan<Grid>;
  readonly selfKernel: Float64Array;
}

function* inChunks(count: number, work: (first: number, end: number) => void): Generator<number> {
  for (let first = 0; first < count; first += CHUNK) {
    const end = Math.min(count, first + CHUNK);
    work(first, end);
    yield end / count;
  }
}

export function checkInside({ positions, charges }: Cloud, layout: Required<GridLayout>): void {
  const transfer = new Transfer(withMargin(layout), 'cic');
  for (let n = 0; n < charges.length; n++) {
    if (transfer.holds(positions, n, EDGE_SLACK)) continue;
    const last = positionOf(
      layout,
      vec3((axis) => layout.shape[axis] - 1),
    );
    const text = (point: Vec3 | Float64Array): string =>
      `(${Array.from(point, (x) => +x.toPrecision(10)).join(', ')})`;
    throw invalid(
      `particle ${n} at ${text(positions.subarray(3 * n, 3 * n + 3))} is outside the grid, whose samples go from ` +
        `${text(layout.origin)} to ${text(last)}`,
    );
  }
}

/** On the grid a point is a particle without charge. Off it, the nodes' charges are summed. */
function valuesAt(
  given: ArrayLike<number>,
  name: keyof Gathered,
  transfer: Transfer,
  solved: Untimed<Solution<Grid>>,
): Float64Array {
  const count = checkPoints(given);
  const points = given instanceof Float64Array ? given : Float64Array.from(given);
  const gathered = { potential: new Float64Array(count), field: new Float64Array(3 * count) };
  const outside: number[] = [];
  for (let n = 0; n < count; n++) {
    if (transfer.holds(points, n, GATHER_SLACK))
      transfer.gather(solved.potential.values, points, n, gathered);
    else outside.push(n);
  }
  const result = gathered[name];
  if (outside.length === 0) return result;
  const far = solved[`${name}At`](
    outside.flatMap((n) => [points[3 * n], points[3 * n + 1], points[3 * n + 2]]),
  );
  const width = far.length / outside.length;
  for (const [m, n] of outside.entries()) result.set(far.subarray(width * m, width * (m + 1)), width * n);
  return result;
}

function withoutMargin({ shape, values }: Grid, layout: Required<GridLayout>): Grid {
  const maps = AXES.map(
    (along): AxisMap => ({ along, length: layout.shape[along], terms: (n) => [[n + MARGIN, 1]] }),
  );
  return { ...layout, values: mapAxes(values, shape, maps) };
}

export async function solveStep(
  cloud: Cloud,
  { layout, plan, selfKernel }: Mesh,
  settings: ParticleSettings,
  out: Float64Array,
  monitor: Monitor,
): Promise<Untimed<ParticleSolution>> {
  const { metadata } = cloud;
  const count = cloud.charges.length;
  const padded = withMargin(layout);
  const transfer = new Transfer(padded, settings.deposit);
  const { positions, charges, places } = inGridOrder(cloud, transfer, padded.shape);
  const density = allocateValues(pointCount(padded.shape), false);
  const deposit = (first: number, end: number): void =>
    transfer.deposit(positions, charges, first, end, density);
  await paced(inChunks(count, deposit), monitor.part(0.2, 'deposit'));
  if (density.includes(Infinity) || density.includes(-Infinity)) throw overflowError();

  const solved = buildSolution(await plan.solve(density, undefined, monitor.part(0.3)), settings, metadata);

  // A particle's field takes the place of its position, which is read first.
  const gathered = { potential: allocateValues(count, false), field: positions };
  const { potential, field } = gathered;
  let energy = 0;
  const gather = (first: number, end: number): void => {
    let sum = 0;
    for (let n = first; n < end; n++) {
      transfer.gather(solved.potential.values, positions, n, gathered);
      potential[n] -= charges[n] * transfer.ownPotential(selfKernel);
      sum += charges[n] * potential[n];
    }
    energy += sum / 2;
  };
  await paced(inChunks(count, gather), monitor.part(0.5, 'gather'));
  if (isPoint(cloud) && settings.planes.length === 0) {
    // The cells are tiny, which magnifies the rounding in what is exactly zero.
    field.fill(0);
    if (count === 1) potential[0] = energy = 0;
  }
  if (!Number.isFinite(energy + cloud.charge)) throw overflowError();

  const found: Found = {
    potential: valuesInCallersOrder(potential, places, out),
    fieldAt: (points) => valuesAt(points, 'field', transfer, solved),
  };
  let grid: Grid | undefined;
  return {
    ...found,
    interaction: 'mesh',
    charge: cloud.charge,
    energy,
    method: solved.method,
    backend: solved.backend,
    threads: solved.threads,
    warnings: [...(metadata?.warnings ?? []), ...particleWarnings(cloud, settings, layout, transfer, found)],
    get grid(): Grid {
      grid ??= { ...withoutMargin(solved.potential, layout), metadata: solved.potential.metadata };
      return grid;
    },
    field: (options) => triplesInCallersOrder(field, places, fieldFor(count, options)),
    potentialAt: (points) => valuesAt(points, 'potential', transfer, solved),
  };
}
