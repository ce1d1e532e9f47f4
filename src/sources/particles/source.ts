import { FreePoissonError } from '../../base/errors.js';
import type { Particles } from '../../geometry/types.js';
import type { Source, Untimed } from '../../problem/plan.js';
import type { ParticleSolution } from './api.js';
import { checkCloud } from './cloud.js';
import { ExactPlan } from './exact-plan.js';
import { MeshPlan } from './mesh-plan.js';
import { type ParticleSettings, resolveParticleOptions } from './options.js';

/** Plans for particles like these, and then follows the particles of each solve. */
export function particleSource(like: Particles): Source<ParticleSettings, Untimed<ParticleSolution>> {
  return {
    takesOut: true,
    takesRanks: true,
    settings: resolveParticleOptions,
    async plan(settings, monitor) {
      const cloud = await settings.ranks.agree(() => checkCloud(like));
      if (settings.interaction === 'exact') return ExactPlan.create(settings, cloud.charges.length);
      if (settings.ranks.size > 1)
        throw new FreePoissonError(
          'UNSUPPORTED',
          'ranks can share particles with the interaction exact, and not on a mesh',
        );
      const plan = new MeshPlan(settings);
      await plan.follow(cloud, monitor);
      return plan;
    },
  };
}
