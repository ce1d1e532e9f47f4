import { kernel, lanes, loop, Variable, vec, walk } from '../language.js';
import { range } from './strip.js';

/** Enough independent sums to hide the latency of a multiply-add. */
const SUMS: number = 8;
/** `applyTaps` may read and write this many cells past its count. */
export const TAPS_EXCESS: number = 8 * SUMS;

/** target[i] = Σ weights[n]·source[i + n·stride], for `taps` weights and `count` cells. */
export const applyTaps = kernel(
  ['ptr', 'ptr', 'int', 'ptr', 'int', 'int'],
  (target, source, stride, weights, taps, count) => {
    loop(0, count, SUMS * lanes(), (cell) => {
      const sums = range(SUMS).map(() => new Variable(vec(0)));
      walk(taps, [[source.at(cell), stride] as const, [weights, 1] as const], (from, tap) => {
        const weight = tap.broadcast();
        for (const [i, sum] of sums.entries()) sum.set(sum.addProduct(from.load(i * lanes()), weight));
      });
      const to = target.at(cell);
      for (const [i, sum] of sums.entries()) to.store(sum, i * lanes());
    });
  },
);
