/** Adds the exact pairs of the outliers to what the mesh gave the core. */
import type { Grid } from '../../geometry/types.js';
import type { Monitor } from '../../runtime/monitor.js';
import { checkedSum } from '../../solvers/particles/checked-sum.js';
import type { Sums } from '../../solvers/particles/program.js';
import type { Points } from '../../solvers/particles/types.js';
import type { Cloud } from './cloud.js';
import { checkExtent, ExactSampler } from './exact-sampler.js';
import { ImageSpace } from './images.js';
import type { ParticleSettings } from './options.js';
import type { Split } from './outliers.js';
import type { MeshResult } from './step.js';
import type { Summing } from './summing.js';

function added(to: Float64Array, more: Float64Array): Float64Array {
  for (let n = 0; n < to.length; n++) to[n] += more[n];
  return to;
}

function scatter(from: Sums, indices: Int32Array, to: Sums): void {
  for (let m = 0; m < indices.length; m++) {
    to.potential[indices[m]] += from.potential[m];
    for (let axis = 0; axis < 3; axis++) to.field[3 * indices[m] + axis] += from.field[3 * m + axis];
  }
}

export async function withOutliers(
  cloud: Cloud,
  split: Split,
  mesh: MeshResult,
  settings: ParticleSettings,
  summing: Summing,
  monitor: Monitor,
): Promise<MeshResult> {
  const { screening, strength, tolerance } = settings;
  const { allocate, workspace } = summing;
  checkExtent(cloud, 'particles');
  const space = new ImageSpace(settings.boundaries, cloud);
  const [core, outliers] = [split.core, split.outliers].map(({ positions, charges, lo, hi }) =>
    space.wrap({
      positions: summing.copyOf(positions),
      charges: summing.copyOf(charges),
      lo,
      hi,
      reach: 0,
      ids: 'none',
    }),
  );
  const count = cloud.charges.length;
  const all = { potential: allocate(count), field: allocate(3 * count) };
  scatter(mesh, split.inside, all);
  const addPairs = async (sources: Points, targets: Points, indices: Int32Array): Promise<void> => {
    const into = {
      potential: workspace.doubles('potential', indices.length),
      field: workspace.doubles('field', 3 * indices.length),
    };
    const request = { sources, targets, screening, strength, tolerance, periods: space.periods, into };
    await summing.run(checkedSum(request, workspace), monitor.part(1 / 3));
    scatter(into, indices, all);
  };
  const far = space.withImages(outliers, allocate);
  await addPairs(far, core, split.inside);
  await addPairs(far, outliers, split.outside);
  await addPairs(space.withImages(core, allocate), outliers, split.outside);
  const sampler = new ExactSampler(far, space, settings, summing.team.machine);
  return {
    ...mesh,
    ...all,
    potentialAt: (points) => added(mesh.potentialAt(points), sampler.at(points, 'potential')),
    fieldAt: (points) => added(mesh.fieldAt(points), sampler.at(points, 'field')),
    sampleGrid(): Grid {
      const grid = mesh.sampleGrid();
      added(grid.values, sampler.onGrid(grid));
      return grid;
    },
  };
}
