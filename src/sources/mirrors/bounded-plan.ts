/** Samples with a periodic or closed axis, around a plan for their fundamental domain. */
import { allocateValues } from '../../base/allocate.js';
import { asField, fieldArrays } from '../../evaluate/field-arrays.js';
import { checkHierarchy } from '../../geometry/nesting.js';
import type { GridData, Spacing, Vec3 } from '../../geometry/types.js';
import { checkLayout } from '../../geometry/validate.js';
import { type MethodPlan, planMethod } from '../../methods/sampled-plan.js';
import { readingsOf } from '../../methods/solution.js';
import { type BoxValues, boxesOf, nested, valuesOf, withValues } from '../../problem/box-values.js';
import type { Outcome, Readings, SampledPlan } from '../../problem/plan.js';
import { isHierarchy } from '../../problem/problem.js';
import type { Settings } from '../../problem/settings.js';
import type { Monitor } from '../../runtime/monitor.js';
import type { Embedding } from './embedding.js';
import { Folding } from './folding.js';
import { Wrapping } from './wrapping.js';

function copyInto(targets: BoxValues, values: BoxValues): BoxValues {
  for (const [id, target] of targets.entries()) target.set(values[id]);
  return targets;
}

function restrictedReadings(
  embedding: Embedding,
  potential: GridData,
  { values, resolution }: Readings<GridData>,
): Readings<GridData> {
  return {
    resolution,
    values: {
      potentialAt: (points) => values.potentialAt(points),
      fieldAt: (points) => values.fieldAt(points),
      field(options) {
        const arrays = fieldArrays(options, potential);
        for (const [axis, component] of values.field().entries()) {
          const own = embedding.restrict(valuesOf(component), axis, (count) => allocateValues(count, false));
          copyInto(arrays[axis], own);
        }
        return asField(potential, arrays);
      },
    },
  };
}

class BoundedPlan implements SampledPlan {
  private inner: MethodPlan | undefined;
  /** The embedding whose domain `inner` serves. */
  private planned: Embedding | undefined;

  constructor(
    private embedding: Embedding,
    private readonly settings: Settings,
  ) {}

  close(): void {
    this.inner?.close();
  }

  /** If the domain changes, the next solve plans again. */
  rescale(spacing: Spacing, origin?: Vec3): void {
    this.embedding = this.embedding.rescaled(spacing, origin);
  }

  async prepare(monitor: Monitor): Promise<MethodPlan> {
    const { embedding, planned } = this;
    if (planned?.key !== embedding.key) {
      this.close();
      [this.inner, this.planned] = [undefined, undefined];
    }
    const [{ spacing, origin }] = boxesOf(embedding.domain);
    if (!this.inner) this.inner = await planMethod(embedding.domain, this.settings, monitor);
    else if (planned !== embedding) this.inner.rescale(spacing, origin);
    this.planned = embedding;
    return this.inner;
  }

  async solve(input: unknown, output: unknown, monitor: Monitor): Promise<Outcome<GridData>> {
    const { embedding, settings } = this;
    const inner = await this.prepare(monitor.part(0, 'planning'));
    if (embedding.isIdentity) return inner.solve(input, output, monitor);
    const { samples, domain } = embedding;
    const { values, out } = samples.check(input, output);
    const allocate = (count: number): Float64Array => inner.allocate(count);
    const solved = await inner.solve(nested(domain, embedding.spread(values, allocate)), undefined, monitor);
    const potential = embedding.restrict(valuesOf(solved.potential), undefined, allocate);
    const sampling = 'levels' in domain ? { samples: domain.samples } : {};
    return {
      ...solved,
      density: { ...withValues(samples.layout, values), ...sampling },
      potential: withValues(samples.layout, out ? copyInto(out, potential) : potential),
      charge: embedding.charge?.(values) ?? solved.charge,
      warnings: [...(embedding.warnings?.(values) ?? []), ...solved.warnings],
      readings: (result) => restrictedReadings(embedding, result, readingsOf(solved, settings)),
    };
  }
}

/** For `deposited`, see `planMirrored`. Such a density may also spill over the end of a period. */
export async function planBounded(
  layout: unknown,
  settings: Settings,
  monitor: Monitor,
  deposited: boolean,
): Promise<SampledPlan> {
  const embedding = isHierarchy(layout)
    ? new Wrapping(checkHierarchy(layout, true), settings.boundaries)
    : new Folding(checkLayout(layout), settings.boundaries, deposited);
  const plan = new BoundedPlan(embedding, settings);
  await plan.prepare(monitor);
  return plan;
}
