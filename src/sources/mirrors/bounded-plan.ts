/** A grid with a periodic or closed axis, around a plan for its fundamental domain. */
import { asField, fieldArrays } from '../../evaluate/field-arrays.js';
import type { Grid, GridLayout, Spacing, Vec3 } from '../../geometry/types.js';
import { checkFinite, checkLayout, checkOutput, checkValues } from '../../geometry/validate.js';
import { type MethodPlan, planOpen } from '../../methods/sampled-plan.js';
import { readingsOf } from '../../methods/solution.js';
import type { Outcome, Readings, SampledPlan } from '../../problem/plan.js';
import { scaleBetween } from '../../problem/rescale.js';
import type { Settings } from '../../problem/settings.js';
import type { Monitor } from '../../runtime/monitor.js';
import { Folding } from './folding.js';

function foldedReadings(
  folding: Folding,
  potential: Grid,
  { values, resolution }: Readings<Grid>,
): Readings<Grid> {
  return {
    resolution,
    values: {
      potentialAt: (points) => values.potentialAt(points),
      fieldAt: (points) => values.fieldAt(points),
      field(options) {
        const arrays = fieldArrays(options, potential);
        for (const [axis, component] of values.field().entries())
          arrays[axis][0].set(folding.restrict(component.values, axis));
        return asField(potential, arrays);
      },
    },
  };
}

class BoundedPlan implements SampledPlan<Grid> {
  private inner: MethodPlan | undefined;
  /** The folding whose domain `inner` serves. */
  private planned: Folding | undefined;

  constructor(
    private folding: Folding,
    private readonly settings: Settings,
    private readonly fold: (layout: Required<GridLayout>) => Folding,
  ) {}

  close(): void {
    this.inner?.close();
  }

  /** Walls and periods that are numbers stay as they are, so the domain may change. The next solve sees to that. */
  rescale(spacing: Spacing, origin: Vec3 = this.folding.layout.origin): void {
    const { layout } = this.folding;
    const next = checkLayout({ shape: layout.shape, spacing, origin });
    scaleBetween(layout.spacing, next.spacing);
    this.folding = this.fold(next);
  }

  async prepare(monitor: Monitor): Promise<MethodPlan> {
    const { folding, planned } = this;
    if (planned?.key !== folding.key) {
      this.close();
      [this.inner, this.planned] = [undefined, undefined];
    }
    if (!this.inner) this.inner = await planOpen(folding.domain, this.settings, monitor);
    else if (planned !== folding) this.inner.rescale(folding.domain.spacing, folding.domain.origin);
    this.planned = folding;
    return this.inner;
  }

  async solve(input: unknown, output: unknown, monitor: Monitor): Promise<Outcome<Grid>> {
    const { folding, settings } = this;
    const inner = await this.prepare(monitor.part(0, 'planning'));
    if (folding.isIdentity) return inner.solve(input, output, monitor) as Promise<Outcome<Grid>>;
    const { layout } = folding;
    const values = checkValues(input, layout.shape);
    checkFinite(values, layout.shape);
    const out = output === undefined ? output : checkOutput(output, layout.shape, [values]);
    const allocate = (count: number): Float64Array => inner.allocate(count);
    const solved = (await inner.solve(folding.spread(values, allocate), undefined, monitor)) as Outcome<Grid>;
    const potential = folding.restrict(solved.potential.values, undefined, allocate);
    out?.set(potential);
    return {
      ...solved,
      density: { ...layout, values },
      potential: { ...layout, values: out ?? potential },
      charge: folding.charge(values),
      warnings: [...folding.warnings(values), ...solved.warnings],
      readings: (result) => foldedReadings(folding, result, readingsOf(solved, settings)),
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
  const fold = (grid: Required<GridLayout>): Folding => new Folding(grid, settings.boundaries, deposited);
  const plan = new BoundedPlan(fold(checkLayout(layout)), settings, fold);
  await plan.prepare(monitor);
  return plan;
}
