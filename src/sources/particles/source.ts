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
    settings(options) {
      if (options?.communicator)
        throw new FreePoissonError('UNSUPPORTED', 'ranks can share a grid or a hierarchy, and not particles');
      return resolveParticleOptions(options);
    },
    async plan(settings, monitor) {
      const cloud = await settings.ranks.agree(() => checkCloud(like));
      if (settings.interaction === 'exact') return ExactPlan.create(settings, cloud.charges.length);
      const plan = new MeshPlan(settings);
      await plan.follow(cloud, monitor);
      return plan;
    },
  };
}
