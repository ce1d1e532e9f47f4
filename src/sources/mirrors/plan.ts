/** The method of images, around a plan for open space. */

import { SPECTRAL_WIDTHS, STANDARD_WIDTHS } from '../../evaluate/stencil.js';
import type { GridData, Spacing, Vec3 } from '../../geometry/types.js';
import { overflowError } from '../../geometry/validate.js';
import { pointCount } from '../../geometry/vectors.js';
import { type MethodPlan, planMethod } from '../../methods/sampled-plan.js';
import { readingsOf } from '../../methods/solution.js';
import {
  addTo,
  type BoxValues,
  boxesOf,
  nested,
  products,
  valuesOf,
  withValues,
} from '../../problem/box-values.js';
import type { Outcome, SampledPlan } from '../../problem/plan.js';
import { isHierarchy } from '../../problem/problem.js';
import { requireMemory } from '../../problem/resources.js';
import type { Settings } from '../../problem/settings.js';
import type { Monitor } from '../../runtime/monitor.js';
import { paced } from '../../runtime/pacing.js';
import type { Extension } from './extension.js';
import { Mirrored } from './mirrored.js';
import { checkPlanes, FILE_SLACK, type Plane } from './planes.js';
import { gridSamples, hierarchySamples, type Samples } from './samples.js';
import { cutsSamples, shareWithImages } from './sides.js';

/** Extended arrays that a solve holds at its peak, beside those of the open plan. */
const EXTENDED_ARRAYS: number = 4;

class MirroredPlan implements SampledPlan {
  private open!: MethodPlan;
  /** The extension that `open` serves. Unset while it has none. */
  private planned: Extension | undefined;
  /** The samples that it extends. */
  private prepared: Samples | undefined;

  constructor(
    private samples: Samples,
    private readonly planes: readonly Plane[],
    private readonly settings: Settings,
    private readonly deposited: boolean,
  ) {}

  close(): void {
    this.open.close();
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
      allocate: (count) => this.open.allocate(count),
      planned: planned && boxesOf(planned.layout)[0].shape,
    });
    const boxes = boxesOf(extension.layout);
    if (planned?.key === extension.key) {
      this.open.rescale(boxes[0].spacing, boxes[0].origin);
    } else {
      const points = boxes.reduce((sum, { shape }) => sum + pointCount(shape), 0);
      requireMemory(8 * EXTENDED_ARRAYS * points, `solving ${points} points, mirror images included,`);
      this.planned = undefined;
      if (planned) this.open.close();
      this.open = await planMethod(extension.layout, settings, monitor());
    }
    this.planned = extension;
    this.prepared = samples;
    return extension;
  }

  async solve(input: unknown, output: unknown, whole: Monitor): Promise<Outcome<GridData>> {
    const { samples, planes, settings } = this;
    const { values, out } = samples.check(input, output);
    let rest = 1;
    const extension = await this.prepare(() => {
      rest = 0.7;
      return whole.part(1 - rest, 'planning');
    });
    const monitor = whole.part(rest);
    const cutting = this.deposited ? [] : planes.filter((plane) => cutsSamples(samples.boxes, plane));
    // The extended density outlives the call, so it must not be the caller's array.
    const isSpread = !isHierarchy(samples.layout) && extension.unfolded.length > 0;
    const density = isSpread && cutting.length === 0 ? values : values.map((array) => array.slice());
    const warnings = cutting.flatMap((plane) => shareWithImages(samples.boxes, density, plane));
    const isWhole = extension.unfolded.length + extension.padded.length === planes.length;

    const source = nested(extension.layout, extension.spread(density));
    const solved = await this.open.solve(source, undefined, monitor.part(isWhole ? 1 : 0.3));
    const symmetric = extension.symmetrise(valuesOf(solved.potential));
    const extended = { ...solved, potential: withValues(solved.potential, symmetric) };
    const tolerance = solved.method === 'spectral' ? 1e-11 : settings.tolerance / 4;
    const mirrored = new Mirrored(planes, extension, readingsOf(extended, settings), tolerance);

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
    const laidOut = (arrays: BoxValues): GridData => withValues(samples.layout, arrays);
    return {
      ...solved,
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
  monitor: Monitor,
  deposited: boolean = false,
): Promise<SampledPlan> {
  const planes = checkPlanes(settings.mirrors);
  const samples = isHierarchy(layout) ? hierarchySamples(layout) : gridSamples(layout);
  const plan = new MirroredPlan(samples, planes, settings, deposited);
  await plan.prepare(() => monitor);
  return plan;
}
