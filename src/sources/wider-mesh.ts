/**
 * Off a particle mesh, each point is a sum over the nodes, which near a bunch's long cells takes milliseconds. A map
 * has too many points for that, so the particles are solved again on a mesh that reaches over it.
 */
import type { GridLayout, Particles, Vec3 } from '../geometry/types.js';
import { AXES, type Axis, type Bounds, positionOf, stepVectors, vec3 } from '../geometry/vectors.js';
import type { Options } from '../problem/types.js';
import type { ParticleSolution } from './particles/api.js';
import { checkCloud } from './particles/cloud.js';

/** Cells are made coarser to keep an axis within this many nodes, or this many times those that it had. */
const [MOST_NODES, MOST_GROWTH] = [256, 1.5];

/** Gives values at xyz triples, by asking the solution that serves each point. */
export type MapSampler = (
  points: Float64Array,
  ask: (solution: ParticleSolution, points: Float64Array) => Float64Array,
) => Float64Array;

function boundsOf(layout: Required<GridLayout>): Bounds {
  return {
    lo: layout.origin,
    hi: positionOf(
      layout,
      vec3((axis) => layout.shape[axis] - 1),
    ),
  };
}

/** Nodes of `mesh`'s lattice that cover `wanted` along the open axes. */
function widened(
  mesh: Required<GridLayout>,
  wanted: Bounds,
  open: readonly Axis[],
  { mirrors }: Options,
): Required<GridLayout> {
  const steps = vec3((axis) => stepVectors(mesh.spacing)[axis][axis]);
  const needed = vec3((axis) => {
    const most = Math.max(MOST_NODES, MOST_GROWTH * mesh.shape[axis]);
    return open.includes(axis) ? Math.ceil((wanted.hi[axis] - wanted.lo[axis]) / steps[axis] / most) : 1;
  });
  // The methods james and mlc need cubes to stay cubes.
  const staysCubic = typeof mesh.spacing === 'number' && open.length === 3;
  const factors = vec3((axis) => Math.max(1, staysCubic ? Math.max(...needed) : needed[axis]));
  const spacing: Vec3 = vec3((axis) => factors[axis] * steps[axis]);
  const axes = AXES.map((axis) => {
    if (!open.includes(axis)) return { origin: mesh.origin[axis], count: mesh.shape[axis] };
    const mirror = factors[axis] > 1 ? mirrors?.find((plane) => plane.axis === 'xyz'[axis]) : undefined;
    const anchor = mirror?.at ?? mesh.origin[axis];
    const first = Math.floor((wanted.lo[axis] - anchor) / spacing[axis]) - 1;
    const last = Math.ceil((wanted.hi[axis] - anchor) / spacing[axis]) + 1;
    return { origin: anchor + first * spacing[axis], count: last - first + 1 };
  });
  return { shape: vec3((axis) => axes[axis].count), spacing, origin: vec3((axis) => axes[axis].origin) };
}

/** `solution` is that of `particles` with `options`, and `solveOn` repeats it on a fixed grid. */
export async function samplerOver(
  map: Required<GridLayout>,
  particles: Particles,
  options: Options,
  solution: ParticleSolution,
  solveOn: (grid: Required<GridLayout>) => Promise<ParticleSolution>,
): Promise<MapSampler> {
  const alone: MapSampler = (points, ask) => ask(solution, points);
  if (solution.interaction === 'exact' || particles.charges.length < 2) return alone;
  const mesh = solution.grid as Required<GridLayout>;
  const open = AXES.filter((axis) => {
    const name = (['x', 'y', 'z'] as const)[axis];
    return (
      !options.periodic?.[name] && (options.mirrors ?? []).filter((plane) => plane.axis === name).length < 2
    );
  });
  const [own, ofMap, cloud] = [boundsOf(mesh), boundsOf(map), checkCloud(particles)];
  const isOnMesh = (points: ArrayLike<number>, n: number): boolean =>
    open.every((axis) => points[3 * n + axis] >= own.lo[axis] && points[3 * n + axis] <= own.hi[axis]);
  if (isOnMesh(ofMap.lo, 0) && isOnMesh(ofMap.hi, 0)) return alone;

  const wanted = {
    lo: vec3((axis) => Math.min(ofMap.lo[axis], cloud.lo[axis])),
    hi: vec3((axis) => Math.max(ofMap.hi[axis], cloud.hi[axis])),
  };
  const wider = await solveOn(widened(mesh, wanted, open, options));
  return (points, ask) => {
    const values = ask(wider, points);
    const width = (3 * values.length) / points.length;
    // The first mesh may be the finer one.
    const inside = Int32Array.from({ length: points.length / 3 }, (_, n) => n).filter((n) =>
      isOnMesh(points, n),
    );
    const near = ask(
      solution,
      Float64Array.from(
        { length: 3 * inside.length },
        (_, m) => points[3 * inside[Math.floor(m / 3)] + (m % 3)],
      ),
    );
    for (let m = 0; m < near.length; m++)
      values[width * inside[Math.floor(m / width)] + (m % width)] = near[m];
    return values;
  };
}
