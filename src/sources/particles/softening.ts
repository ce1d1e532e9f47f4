import { invalidOption } from '../../base/errors.js';
import { checkValues, invalid, isList, show } from '../../geometry/validate.js';
import { REACH_PER_SOFTENING } from '../../solvers/particles/types.js';

const LONGEST: number = 1e100;

const isLength = (value: unknown): value is number =>
  typeof value === 'number' && value >= 0 && value <= LONGEST;

/** The option `softening`. */
export class Softening {
  private readonly given: number | ArrayLike<number>;

  constructor(given: unknown = 0) {
    if (!isLength(given) && !isList(given))
      throw invalidOption(
        `softening must be a length of at least 0, or a list with one for each particle, not ${show(given)}`,
      );
    this.given = given as number | ArrayLike<number>;
  }

  /** What ranks compare: each has a list of its own. */
  toJSON(): number | string {
    return typeof this.given === 'number' ? this.given : 'each';
  }

  /** The distance up to which the pairs of these particles are softened. */
  reachOf(
    particles: unknown,
    count: number,
    allocate: (count: number) => Float64Array,
  ): number | Float64Array {
    if (typeof this.given === 'number') return REACH_PER_SOFTENING * this.given;
    const { softening = this.given } = particles as { softening?: unknown };
    if (isList(softening) && softening.length !== count)
      throw invalid(`softening has length ${softening.length}, but there are ${count} particles`);
    const lengths = checkValues(softening, [count, 1, 1], 'softening');
    const reach = allocate(count);
    for (let n = 0; n < count; n++) {
      if (!isLength(lengths[n]))
        throw invalid(`the softening of particle ${n} is ${lengths[n]}: it must be a length of at least 0`);
      reach[n] = REACH_PER_SOFTENING * lengths[n];
    }
    return reach;
  }
}
