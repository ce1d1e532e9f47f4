import type { Grid, Spacing, Vec3 } from '../../geometry/types.js';
import { cellVolume, pointCount, stepVectors, vec3 } from '../../geometry/vectors.js';
import { planMethod } from '../../methods/sampled-plan.js';
import { EULER } from '../../numerics/bessel.js';
import { checkBoundaries, isBounded } from '../../problem/boundaries.js';
import type { SampledPlan } from '../../problem/plan.js';
import type { Settings } from '../../problem/settings.js';
import { Monitor } from '../../runtime/monitor.js';

/** The nodes of one particle are at most this many steps apart. */
const REACH: number = 2;
const SIDE: number = 2 * REACH + 1;

/** The steps in the period of a tiny grid that must have one. The nearest images then differ by 1e-6 over a particle. */
const PERIOD: number = 256;

/**
 * The potential that a unit charge on a node makes on the nodes around it. A method's kernel does not depend on
 * the size of the grid, so it is read from a tiny one. That has no threads, and needs no closing. The methods for
 * periods and walls have kernels of their own, so for them it has one long period, whose images are taken off.
 */
export class SelfKernel {
  private constructor(
    private readonly plan: SampledPlan<Grid>,
    private readonly shape: Vec3,
    private readonly ofImages: number,
  ) {}

  static async create(spacing: Spacing, given: Settings): Promise<SelfKernel> {
    const { screening, strength } = given;
    const steps = stepVectors(spacing).map((step) => Math.hypot(...step));
    const along = isBounded(given.boundaries) ? steps.indexOf(Math.max(...steps)) : -1;
    const periodic = along < 0 ? {} : { ['xyz'[along]]: true };
    const shape = vec3((axis) => (axis === along ? PERIOD : SIDE));
    const length = PERIOD * steps[along];
    const images = screening > 0 ? -Math.log(-Math.expm1(-screening * length)) : EULER - Math.log(2 * length);
    // MLC has the kernel of James's method.
    const method = given.method === 'mlc' ? 'james' : given.method;
    const settings = { ...given, method, threads: 1, boundaries: checkBoundaries(periodic, []) };
    const plan = await planMethod({ shape, spacing }, settings, new Monitor());
    return new SelfKernel(plan as SampledPlan<Grid>, shape, along < 0 ? 0 : (2 * strength * images) / length);
  }

  /** Entry 9i + 3j + k is the sum over the offsets (±i, ±j, ±k). */
  async at(spacing: Spacing): Promise<number[]> {
    const { shape } = this;
    const indexOf = (i: number, j: number, k: number): number => (i * shape[1] + j) * shape[2] + k;
    const impulse = new Float64Array(pointCount(shape));
    impulse[indexOf(REACH, REACH, REACH)] = 1 / cellVolume(spacing);
    this.plan.rescale(spacing);
    const { potential } = await this.plan.solve(impulse, undefined, new Monitor());
    const kernel = new Array<number>(27).fill(0);
    for (let n = 0; n < SIDE ** 3; n++) {
      const [i, j, k] = [Math.floor(n / SIDE ** 2), Math.floor(n / SIDE) % SIDE, n % SIDE];
      const entry = 9 * Math.abs(i - REACH) + 3 * Math.abs(j - REACH) + Math.abs(k - REACH);
      kernel[entry] += potential.values[indexOf(i, j, k)] - this.ofImages;
    }
    return kernel;
  }
}
