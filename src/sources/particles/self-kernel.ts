import type { Grid, Spacing } from '../../geometry/types.js';
import { cellVolume } from '../../geometry/vectors.js';
import { planOpen } from '../../methods/sampled-plan.js';
import type { SampledPlan } from '../../problem/plan.js';
import type { Settings } from '../../problem/settings.js';
import { Monitor } from '../../runtime/monitor.js';

/** The nodes of one particle are at most this many steps apart. */
const REACH: number = 2;
const SIDE: number = 2 * REACH + 1;

/**
 * The potential that a unit charge on a node makes on the nodes around it. A method's kernel does not depend on
 * the size of the grid, so it is read from a tiny one. That has no threads, and needs no closing.
 */
export class SelfKernel {
  private constructor(private readonly plan: SampledPlan<Grid>) {}

  static async create(spacing: Spacing, settings: Settings): Promise<SelfKernel> {
    // MLC has the kernel of James's method.
    const method = settings.method === 'mlc' ? 'james' : settings.method;
    const layout = { shape: [SIDE, SIDE, SIDE], spacing };
    const plan = await planOpen(layout, { ...settings, method, threads: 1 }, new Monitor());
    return new SelfKernel(plan as SampledPlan<Grid>);
  }

  /** Entry 9i + 3j + k is the sum over the offsets (±i, ±j, ±k). */
  async at(spacing: Spacing): Promise<Float64Array> {
    const impulse = new Float64Array(SIDE ** 3);
    impulse[(impulse.length - 1) / 2] = 1 / cellVolume(spacing);
    this.plan.rescale(spacing);
    const { potential } = await this.plan.solve(impulse, undefined, new Monitor());
    const kernel = new Float64Array(27);
    const distance = (index: number): number => Math.abs((Math.floor(index) % SIDE) - REACH);
    for (const [n, value] of potential.values.entries())
      kernel[9 * distance(n / SIDE ** 2) + 3 * distance(n / SIDE) + distance(n)] += value;
    return kernel;
  }
}
