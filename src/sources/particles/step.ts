/** One solve on a mesh: deposit, solve on the grid, gather. */
import { allocateValues } from '../../base/allocate.js';
import { checkPoints } from '../../evaluate/points.js';
import type { Grid, GridLayout, Vec3 } from '../../geometry/types.js';
import { invalid, overflowError } from '../../geometry/validate.js';
import { cellVolume, pointCount, positionOf, vec3 } from '../../geometry/vectors.js';
import type { Machine } from '../../kernels/machine.js';
import { buildSolution } from '../../methods/solution.js';
import { isBounded } from '../../problem/boundaries.js';
import type { SampledPlan, Untimed } from '../../problem/plan.js';
import type { Solution } from '../../problem/types.js';
import type { Monitor } from '../../runtime/monitor.js';
import { deposit, gather, sortIntoTiles, type Tiled } from '../../solvers/particles/mesh-steps.js';
import type { MeshFrame } from '../../solvers/particles/mesh-transfer.js';
import type { Sums } from '../../solvers/particles/program.js';
import { runAtOnce } from '../../solvers/particles/steps.js';
import { SumWorkspace } from '../../solvers/particles/workspace.js';
import type { ParticleSolution } from './api.js';
import { type Cloud, isPoint } from './cloud.js';
import { frameOf, withoutMargin } from './mesh-frame.js';
import type { ParticleSettings } from './options.js';
import { allocatorFor, type Summing } from './summing.js';

/** A particle this many steps outside a fixed grid is on its edge: its position has been rounded. */
const EDGE_SLACK: number = 1e-6;
/** Up to this many steps outside the grid, a point's stencil still lies within the margin. */
const GATHER_SLACK: number = 0.49;

/** A grid that is ready for a cloud. The plan is for `layout` with its margin. */
export interface Mesh {
  readonly layout: Required<GridLayout>;
  readonly plan: SampledPlan<Grid>;
  readonly selfKernel: readonly number[];
}

/** What the mesh gives for the particles that are on it. */
export interface MeshResult
  extends Sums,
    Pick<ParticleSolution, 'potentialAt' | 'fieldAt' | 'method' | 'backend' | 'threads'> {
  sampleGrid(): Grid;
}

function outsideError({ positions }: Cloud, n: number, layout: Required<GridLayout>): Error {
  const last = positionOf(
    layout,
    vec3((axis) => layout.shape[axis] - 1),
  );
  const text = (point: Vec3 | Float64Array): string =>
    `(${Array.from(point, (x) => +x.toPrecision(10)).join(', ')})`;
  return invalid(
    `particle ${n} at ${text(positions.subarray(3 * n, 3 * n + 3))} is outside the grid, whose samples go from ` +
      `${text(layout.origin)} to ${text(last)}`,
  );
}

/** The cloud must be within reach of the threads. Only a fixed grid can fail to hold it. */
export async function placeOnMesh(
  cloud: Cloud,
  layout: Required<GridLayout>,
  settings: ParticleSettings,
  summing: Summing,
  monitor: Monitor,
): Promise<Tiled> {
  const frame = frameOf(layout, settings, settings.request.kind === 'fixed' ? EDGE_SLACK : GATHER_SLACK);
  const tiled = await summing.run(
    sortIntoTiles(frame, cloud.positions, cloud.charges, summing.workspace),
    monitor,
  );
  if (tiled.outside.length > 0) throw outsideError(cloud, tiled.outside[0], layout);
  return tiled;
}

/** On the grid a point is a particle without charge. Off it, the nodes' charges are summed. */
function valuesAt(
  given: ArrayLike<number>,
  name: keyof Sums,
  frame: MeshFrame,
  solved: Untimed<Solution<Grid>>,
  machine: Machine,
): Float64Array {
  const count = checkPoints(given);
  const points = given instanceof Float64Array ? given : Float64Array.from(given);
  const into = { potential: allocateValues(count, false), field: allocateValues(3 * count, false) };
  const workspace = new SumWorkspace(allocatorFor());
  const tiled = runAtOnce(sortIntoTiles(frame, points, undefined, workspace), machine);
  runAtOnce(gather(tiled, solved.potential.values, [], into, workspace), machine);
  const [result, outside] = [into[name], Array.from(tiled.outside)];
  if (outside.length === 0) return result;
  const far = solved[`${name}At`](
    outside.flatMap((n) => [points[3 * n], points[3 * n + 1], points[3 * n + 2]]),
  );
  const width = far.length / outside.length;
  for (const [m, n] of outside.entries()) result.set(far.subarray(width * m, width * (m + 1)), width * n);
  return result;
}

export async function solveStep(
  cloud: Cloud,
  tiled: Tiled,
  { layout, plan, selfKernel }: Mesh,
  settings: ParticleSettings,
  summing: Summing,
  monitor: Monitor,
): Promise<MeshResult> {
  const { team, workspace } = summing;
  const count = cloud.charges.length;
  const density = summing.allocate(pointCount(tiled.frame.shape));
  await summing.run(deposit(tiled, density, 1 / cellVolume(layout.spacing)), monitor.part(0.2, 'deposit'));
  if (!Number.isFinite(cloud.magnitude / cellVolume(layout.spacing))) throw overflowError();

  const solved = buildSolution(
    await plan.solve(density, undefined, monitor.part(0.3)),
    settings,
    cloud.metadata,
  );

  const { values } = solved.potential;
  const into = { potential: summing.allocate(count), field: summing.allocate(3 * count) };
  const reachable = team.lend(values) ?? summing.copyOf(values);
  await summing.run(gather(tiled, reachable, selfKernel, into, workspace), monitor.part(0.5, 'gather'));
  if (isPoint(cloud) && settings.planes.length === 0 && !isBounded(settings.boundaries)) {
    // The cells are tiny, which magnifies the rounding in what is exactly zero.
    into.field.fill(0);
    if (count === 1) into.potential.fill(0);
  }
  const frame = frameOf(layout, settings, GATHER_SLACK);
  return {
    ...into,
    method: solved.method,
    backend: solved.backend,
    threads: solved.threads,
    potentialAt: (points) => valuesAt(points, 'potential', frame, solved, team.machine),
    fieldAt: (points) => valuesAt(points, 'field', frame, solved, team.machine),
    sampleGrid: () => ({ ...withoutMargin(solved.potential, layout), metadata: solved.potential.metadata }),
  };
}
