/** A density on a grid or a hierarchy. */
import type { Metadata } from '../geometry/metadata.js';
import type { Grid, Hierarchy } from '../geometry/types.js';
import { checkLayout, checkValues } from '../geometry/validate.js';
import { planMethod } from '../methods/sampled-plan.js';
import { buildSolution } from '../methods/solution.js';
import { isBounded } from '../problem/boundaries.js';
import { type SampledPlan, type Source, type Untimed, withSolve } from '../problem/plan.js';
import { isHierarchy } from '../problem/problem.js';
import { resolveOptions, type Settings } from '../problem/settings.js';
import type { Solution } from '../problem/types.js';
import type { Monitor } from '../runtime/monitor.js';
import { planBounded } from './mirrors/bounded-plan.js';
import { planMirrored } from './mirrors/plan.js';

/** Plans for a layout, with any mirrors that the settings have. For `deposited`, see `planMirrored`. */
export function planSamples(
  layout: unknown,
  settings: Settings,
  monitor: Monitor,
  deposited: boolean = false,
): Promise<SampledPlan> {
  const isShared = settings.ranks.size > 1;
  if (isBounded(settings.boundaries))
    return isShared
      ? planMethod(layout, settings, monitor)
      : planBounded(layout, settings, monitor, deposited);
  return settings.mirrors.length > 0 && !isShared
    ? planMirrored(layout, settings, monitor, deposited)
    : planMethod(layout, settings, monitor);
}

/** The values of a source as its plan takes them. */
export function inputOf(source: Grid | Hierarchy): unknown {
  return isHierarchy(source)
    ? source.levels.map((boxes) => boxes.map(({ values }) => values))
    : source.values;
}

/** A grid's length is checked before any planning, which for a wrong shape could take long. */
export function checkLength(source: Grid | Hierarchy): void {
  if (!isHierarchy(source)) checkValues(source?.values, checkLayout(source).shape);
}

export function layoutSource(layout: unknown, metadata?: Metadata): Source<Settings, Untimed<Solution>> {
  return {
    takesRanks: true,
    takesOut: true,
    settings: resolveOptions,
    async plan(settings, planning) {
      const plan = await planSamples(layout, settings, planning);
      return withSolve(plan, async (values, out, monitor) =>
        buildSolution(await plan.solve(values, out, monitor), settings, metadata),
      );
    },
  };
}

/** For one solve of samples that come with their values. */
export function valuesSource(source: Grid | Hierarchy): Source<Settings, Untimed<Solution>> {
  const layout = layoutSource(source, source?.metadata);
  return {
    ...layout,
    plan(settings, monitor) {
      if (settings.ranks.size === 1) checkLength(source);
      return layout.plan(settings, monitor);
    },
  };
}
