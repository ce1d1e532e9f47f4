import { FreePoissonError } from '../../base/errors.js';
import type { Particles } from '../../geometry/types.js';
import type { Source, Untimed } from '../../problem/plan.js';
import type { ParticleSolution } from './api.js';
import { checkCloud } from './cloud.js';
import { type ParticleSettings, resolveParticleOptions } from './options.js';

/** Plans for particles like these, and then follows the particles of each solve. */
export function particleSource(like: Particles): Source<ParticleSettings, Untimed<ParticleSolution>> {
  return {
    takesOut: true,
    takesRanks: true,
    settings: resolveParticleOptions,
    async plan(settings, monitor) {
      const cloud = await settings.ranks.agree(() => checkCloud(like));
      if (settings.interaction === 'mesh' && settings.ranks.size > 1)
        throw new FreePoissonError(
          'UNSUPPORTED',
          'ranks can share particles with the interaction exact, and not on a mesh',
        );
      const [count] = await settings.ranks.add(cloud.charges.length, 0);
      // Loaded on demand, so that a program for grids starts without them.
      const [{ Summing }, { ExactPlan }] = await Promise.all([
        import('./summing.js'),
        import('./exact-plan.js'),
      ]);
      const summing = await Summing.start(settings, count);
      if (settings.interaction === 'exact') return new ExactPlan(settings, summing);
      try {
        // The mesh brings the grid solvers with it, which the exact sums do without.
        return await (await import('./mesh-plan.js')).MeshPlan.create(settings, summing, cloud, monitor);
      } catch (error) {
        summing.team.close();
        throw error;
      }
    },
  };
}
