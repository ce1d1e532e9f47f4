/**
 * The passes of an in-place, decimation-in-frequency FFT down the rows of one strip, with kernel e^(−2πijk/N).
 * Neighbouring vectors of a row are the real and imaginary parts.
 */
import {
  call,
  type Int,
  type Kernel,
  kernel,
  lanes,
  loop,
  type Ptr,
  select,
  Variable,
  type Vec,
  vec,
  walk,
  when,
} from '../language.js';
import { LINE_CELLS, range, STRIP } from './strip.js';

/** The radices that have straight-line code. Any other odd factor takes a slower loop. */
export const RADICES: readonly number[] = [2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 16, 17];

export type Complex = readonly [re: Vec, im: Vec];

const plus = (a: Complex, b: Complex): Complex => [a[0].add(b[0]), a[1].add(b[1])];
const minus = (a: Complex, b: Complex): Complex => [a[0].sub(b[0]), a[1].sub(b[1])];
/** a − i·b and a + i·b */
const minusI = (a: Complex, b: Complex): Complex => [a[0].add(b[1]), a[1].sub(b[0])];
const plusI = (a: Complex, b: Complex): Complex => [a[0].sub(b[1]), a[1].add(b[0])];
const scaledSum = (sum: Complex | undefined, a: Complex, factor: Vec): Complex =>
  sum
    ? [sum[0].addProduct(a[0], factor), sum[1].addProduct(a[1], factor)]
    : [a[0].mul(factor), a[1].mul(factor)];

function times([re, im]: Complex, cos: Vec, sin: Vec): Complex {
  return [re.mul(cos).subProduct(im, sin), im.mul(cos).addProduct(re, sin)];
}

/** a·e^(−2πi·turn) */
function rotate(a: Complex, turn: number): Complex {
  const [re, im] = a;
  if (turn === 0) return a;
  if (turn === 1 / 4) return [im, re.neg()];
  if (turn === 1 / 8) return [re.add(im).mul(Math.SQRT1_2), im.sub(re).mul(Math.SQRT1_2)];
  if (turn === 3 / 8) return [im.sub(re).mul(Math.SQRT1_2), re.add(im).mul(-Math.SQRT1_2)];
  return times(a, vec(Math.cos(2 * Math.PI * turn)), vec(-Math.sin(2 * Math.PI * turn)));
}

/** Outputs k and n − k share the products of the sums with cosines and of the differences with sines. */
function oddTransform(x: readonly Complex[]): Complex[] {
  const n = x.length;
  const pairs = range((n - 1) / 2).map((i) => i + 1);
  const sums = pairs.map((j) => plus(x[j], x[n - j]));
  const differences = pairs.map((j) => minus(x[j], x[n - j]));
  const result = [sums.reduce(plus, x[0])];
  for (const k of pairs) {
    let even = x[0];
    let odd: Complex | undefined;
    for (const j of pairs) {
      const turn = (j * k) % n;
      const angle = (2 * Math.PI * Math.min(turn, n - turn)) / n;
      even = scaledSum(even, sums[j - 1], vec(Math.cos(angle)));
      odd = scaledSum(odd, differences[j - 1], vec(Math.sin(2 * turn > n ? -angle : angle)));
    }
    result[k] = minusI(even, odd as Complex);
    result[n - k] = plusI(even, odd as Complex);
  }
  return result;
}

function transform(x: readonly Complex[]): Complex[] {
  const n = x.length;
  if (n === 2) return [plus(x[0], x[1]), minus(x[0], x[1])];
  if (n === 4) {
    const [a, b, c, d] = [plus(x[0], x[2]), minus(x[0], x[2]), plus(x[1], x[3]), minus(x[1], x[3])];
    return [plus(a, c), minusI(b, d), minus(a, c), plusI(b, d)];
  }
  const p = [4, 2, 3].find((factor) => n > factor && n % factor === 0);
  if (!p) return oddTransform(x);
  const q = n / p;
  // Coprime factors need no rotations between the two steps (Good–Thomas).
  const coprime = q % (p === 3 ? 3 : 2) !== 0;
  const inner = range(q).map((j) =>
    transform(range(p).map((i) => x[coprime ? (i * q + j * p) % n : i * q + j])),
  );
  const outer = range(p).map((k) =>
    transform(range(q).map((j) => rotate(inner[j][k], coprime ? 0 : (j * k) / n))),
  );
  return range(n).map((k) => outer[k % p][coprime ? k % q : Math.floor(k / p)]);
}

const loadComplex = (from: Ptr, offset = 0): Complex => [from.load(offset), from.load(offset + lanes())];

function storeComplex(to: Ptr, [re, im]: Complex, offset = 0): void {
  to.store(re, offset);
  to.store(im, offset + lanes());
}

function eachColumn(row: Ptr, width: Int, body: (column: Ptr) => void): void {
  if (2 * lanes() === STRIP) body(row);
  else loop(0, width, 2 * lanes(), (column) => body(row.at(column)));
}

/** Visits every butterfly of a pass with its first element and its `radix − 1` twiddle factors. */
function eachButterfly(
  pass: ButterflyPass,
  radix: Int | number,
  body: (first: Ptr, factors: Ptr) => void,
): void {
  const { work, twiddles, blocks, span, width } = pass;
  const factorCells = typeof radix === 'number' ? 2 * radix - 2 : radix.sub(1).mul(2);
  walk(blocks, [[work, span.mul(radix).mul(STRIP)]], (start) => {
    const cursors = [[start, STRIP] as const, [twiddles, factorCells] as const];
    walk(span, cursors, (row, factors) => eachColumn(row, width, (first) => body(first, factors)));
  });
}

interface ButterflyPass {
  readonly work: Ptr;
  readonly twiddles: Ptr;
  readonly blocks: Int;
  /** The rows between the elements of a butterfly. */
  readonly span: Int;
  readonly width: Int;
}

/**
 * - `work`: [blocks][radix][span][STRIP], of which `width` columns count.
 * - `twiddles`: [span][radix − 1][cos, −sin].
 * - `blocks`, `span` and `width`.
 * - `ahead` and `aheadPitch`: a cell of each of these rows is fetched meanwhile.
 */
const PASS = ['ptr', 'ptr', 'int', 'int', 'int', 'ptr', 'int'] as const;

function fixedPass(radix: number): Kernel<typeof PASS> {
  return kernel(PASS, (work, twiddles, blocks, span, width, ahead, aheadPitch) => {
    const next = new Variable(ahead);
    const lookAhead = (): void => {
      for (let row = 0; row < radix >> 1; row++) {
        next.prefetch();
        next.set(next.at(aheadPitch));
      }
    };
    const last = (): void =>
      walk(blocks, [[work, radix * STRIP]], (row) =>
        eachColumn(row, width, (first) => {
          lookAhead();
          const result = transform(range(radix).map((t) => loadComplex(first, t * STRIP)));
          for (const [t, value] of result.entries()) storeComplex(first, value, t * STRIP);
        }),
      );
    const twiddled = (): void => {
      const stride = span.mul(STRIP);
      eachButterfly({ work, twiddles, blocks, span, width }, radix, (first, factors) => {
        lookAhead();
        const rows = [first];
        for (let t = 1; t < radix; t++) rows.push(rows[t - 1].at(stride));
        for (const [t, value] of transform(rows.map((row) => loadComplex(row))).entries()) {
          storeComplex(
            rows[t],
            t ? times(value, factors.broadcast(2 * t - 2), factors.broadcast(2 * t - 1)) : value,
          );
        }
      });
    };
    when(span.equal(1), last, twiddled);
  });
}

/** A pass of any radix. `roots` holds e^(−2πij/radix), and `spare` has room for one butterfly. */
function generalPass(pass: ButterflyPass, radix: Int, roots: Ptr, spare: Ptr): void {
  const stride = pass.span.mul(STRIP);
  eachButterfly(pass, radix, (first, factors) => {
    walk(radix, [[first, stride] as const, [spare, STRIP] as const], (from, to) =>
      storeComplex(to, loadComplex(from)),
    );
    loop(0, radix, 1, (k) => {
      const [re, im] = [new Variable(vec(0)), new Variable(vec(0))];
      const turn = new Variable(k.sub(k));
      walk(radix, [[spare, STRIP]], (from) => {
        const root = roots.at(turn.mul(2));
        const term = times(loadComplex(from), root.broadcast(0), root.broadcast(1));
        re.set(re.add(term[0]));
        im.set(im.add(term[1]));
        const next = turn.add(k);
        turn.set(select(next.less(radix), next, next.sub(radix)));
      });
      const factor = select(k.equal(0), roots, factors.at(k.sub(1).mul(2)));
      storeComplex(first.at(k.mul(stride)), times([re, im], factor.broadcast(0), factor.broadcast(1)));
    });
  });
}

const FIXED_PASSES: readonly ReturnType<typeof fixedPass>[] = RADICES.map(fixedPass);

/** The cells of a pass's record: radix, blocks, span, and the offsets from the record to its twiddles and roots. */
export const PASS_CELLS: number = 5;

/**
 * Transforms the first `width` columns of `work`, leaving the rows in digit-reversed order.
 * - `passes`: [passCount][PASS_CELLS], and `passCount`.
 * - `work`: [length][STRIP]. `spare`: room for one butterfly of the largest radix. Then `width`.
 * - `ahead` and `aheadPitch`: length/2 rows in main memory. Each of the last two passes fetches one cache line of
 *   every row, so that memory is busy during the arithmetic.
 */
export const fftStrip = kernel(
  ['ptr', 'int', 'ptr', 'ptr', 'int', 'ptr', 'int'],
  (passes, passCount, work, spare, width, ahead, aheadPitch) => {
    loop(0, passCount, 1, (pass) => {
      const entry = passes.at(pass.mul(PASS_CELLS));
      const line = passCount.sub(pass).sub(1);
      const [next, pitch] = [
        select(line.less(2), ahead.at(line.mul(LINE_CELLS)), work),
        select(line.less(2), aheadPitch, 0),
      ];
      const [radix, blocks, span, twiddleOffset, rootOffset] = range(PASS_CELLS).map((i) => entry.loadInt(i));
      const twiddles = entry.at(twiddleOffset);
      const dispatch = (index: number): void => {
        if (index === RADICES.length) {
          generalPass({ work, twiddles, blocks, span, width }, radix, entry.at(rootOffset), spare);
          return;
        }
        const run = (): void => call(FIXED_PASSES[index], work, twiddles, blocks, span, width, next, pitch);
        when(radix.equal(RADICES[index]), run, () => dispatch(index + 1));
      };
      dispatch(0);
    });
  },
);
