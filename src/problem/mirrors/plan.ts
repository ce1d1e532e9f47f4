/** The method of images, around a plan for open space. */

import { pointCount } from '../../grid/geometry.js';
import type { Grid, GridLayout, Hierarchy, HierarchyLayout, Spacing, Vec3 } from '../../grid/types.js';
import { isRecord } from '../../grid/validate.js';
import type { Monitor } from '../../parallel/monitor.js';
import type { Team } from '../../parallel/team.js';
import type { Method } from '../api.js';
import { addTo, type BoxValues, boxesOf, nested, products, valuesOf, withValues } from '../box-arrays.js';
import { SPECTRAL_WIDTHS, STANDARD_WIDTHS } from '../evaluation/stencil.js';
import { overflowError } from '../grid-plan.js';
import type { Settings } from '../options.js';
import { paced } from '../pacing.js';
import type { Outcome, Plan } from '../plan.js';
import { requireMemory } from '../resources.js';
import { readingsOf } from '../solution.js';
import type { Extension } from './extension.js';
import { Mirrored } from './mirrored.js';
import { checkPlanes, FILE_SLACK, type Plane } from './planes.js';
import { gridSamples, hierarchySamples, type Samples } from './samples.js';
import { shareWithImages } from './sides.js';

type Data = Grid | Hierarchy;
type Layout = GridLayout | HierarchyLayout;

/** Plans for open space, whatever mirrors the settings have. */
export type OpenPlanner = (layout: Layout, monitor: Monitor) => Promise<Plan<Data>>;

/** Extended arrays that a solve holds at its peak, beside those of the open plan. */
const EXTENDED_ARRAYS: number = 4;

class MirroredPlan implements Plan<Data> {
  private open!: Plan<Data>;
  /** The extension that `open` serves. Unset while it has none. */
  private planned: Extension | undefined;
  /** The samples that it extends. */
  private prepared: Samples | undefined;

  constructor(
    private samples: Samples,
    private readonly planes: readonly Plane[],
    private readonly settings: Settings,
    private readonly planOpen: OpenPlanner,
    private readonly deposited: boolean,
  ) {}

  get team(): Team {
    return this.open.team;
  }

  get method(): Method {
    return this.open.method;
  }

  /** The planes stay where they are, so the extension may change. The next solve sees to that. */
  rescale(spacing: Spacing, origin?: Vec3): void {
    this.samples = this.samples.rescaled(spacing, origin);
  }

  /** Fits the open plan to the samples as they lie now, by rescaling it if that will do. */
  async prepare(monitor: () => Monitor): Promise<Extension> {
    const { planned, samples, settings } = this;
    if (planned && this.prepared === samples) return planned;
    const extension = samples.extend(this.planes, {
      slack: this.deposited ? 0 : FILE_SLACK,
      widths: ['auto', 'spectral'].includes(settings.method) ? SPECTRAL_WIDTHS : STANDARD_WIDTHS,
      planned: planned && boxesOf(planned.layout)[0].shape,
    });
    const boxes = boxesOf(extension.layout);
    if (planned?.key === extension.key) {
      this.open.rescale(boxes[0].spacing, boxes[0].origin);
    } else {
      const points = boxes.reduce((sum, { shape }) => sum + pointCount(shape), 0);
      requireMemory(8 * EXTENDED_ARRAYS * points, `solving ${points} points, mirror images included,`);
      this.planned = undefined;
      if (planned) this.open.team.close();
      this.open = await this.planOpen(extension.layout, monitor());
    }
    this.planned = extension;
    this.prepared = samples;
    return extension;
  }

  async solve(input: unknown, output: unknown, whole: Monitor): Promise<Outcome<Data>> {
    const { samples, planes, settings } = this;
    const { values, out } = samples.check(input, output);
    const density = values.map((array) => array.slice());
    const warnings = this.deposited
      ? []
      : planes.flatMap((plane) => shareWithImages(samples.boxes, density, plane));
    let rest = 1;
    const extension = await this.prepare(() => {
      rest = 0.7;
      return whole.part(1 - rest, 'planning');
    });
    const monitor = whole.part(rest);
    const isWhole = extension.unfolded.length + extension.padded.length === planes.length;

    const source = nested(extension.layout, extension.spread(density));
    const solved = await this.open.solve(source, undefined, monitor.part(isWhole ? 1 : 0.3));
    const symmetric = extension.symmetrise(valuesOf(solved.potential));
    const extended = { ...solved, potential: withValues(solved.potential, symmetric) };
    const tolerance = this.method === 'spectral' ? 1e-11 : settings.tolerance / 4;
    const mirrored = new Mirrored(planes, extension, readingsOf(extended, this.method, settings), tolerance);

    const near = extension.restrict(symmetric);
    let { charge, energy } = extension.totals(extended, density, near);
    // The caller may change its potential, and the extended one must stay as it is.
    const kept = new Set(symmetric);
    const potential = out ?? near.map((array) => (kept.has(array) ? array.slice() : array));
    if (out) for (const [id, array] of out.entries()) array.set(near[id]);
    if (mirrored.hasDistantImages) {
      const { results, work } = mirrored.sampleDistant([withValues(samples.layout, near)], 'potentialAt');
      await paced(work, monitor.part(0.7, 'images'));
      energy += extension.integrate(products(density, results[0])) / 2;
      addTo(potential, results[0]);
    }
    if (!Number.isFinite(charge + energy)) throw overflowError();
    const laidOut = (arrays: BoxValues): Data => withValues(samples.layout, arrays);
    return {
      density: laidOut(values),
      potential: laidOut(potential),
      charge,
      energy,
      warnings: [...warnings, ...solved.warnings],
      readings: (result) => mirrored.readings(result),
    };
  }
}

/**
 * A `deposited` density comes from particles. It has their whole charge, also on a plane, and may spill over
 * to the other side.
 */
export async function planMirrored(
  layout: unknown,
  settings: Settings,
  planOpen: OpenPlanner,
  monitor: Monitor,
  deposited: boolean = false,
): Promise<Plan<Data>> {
  const planes = checkPlanes(settings.mirrors);
  const isHierarchy = isRecord(layout) && ('levels' in layout || 'centering' in layout);
  const samples = isHierarchy ? hierarchySamples(layout) : gridSamples(layout);
  const plan = new MirroredPlan(samples, planes, settings, planOpen, deposited);
  await plan.prepare(() => monitor);
  return plan;
}
