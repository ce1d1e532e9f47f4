/**
 * Straight-line code for short real Fourier transforms. A transform is first built as a graph of linear
 * combinations, so that terms which are zero or unused cost nothing, and so that it can be transposed.
 */
import { type Vec, vec } from '../language.js';
import { range } from './strip.js';

/** An input if it has no terms, and else Σ factor·node. */
interface Node {
  readonly terms: readonly ScaledNode[];
}
type ScaledNode = readonly [factor: number, node: Node];
/** Absent if it is zero. */
type Scalar = ScaledNode | undefined;
type ComplexScalar = readonly [re: Scalar, im: Scalar];

/** A linear map. Outputs are listed in an order in which they can be computed with few values alive. */
export interface LinearMap {
  readonly inputs: readonly Node[];
  readonly outputs: readonly Scalar[];
}

const ROUNDING: number = 1e-14;
const isUnit = (factor: number): boolean => Math.abs(Math.abs(factor) - 1) < ROUNDING;

function scaled(factor: number, value: Scalar): Scalar {
  return value && Math.abs(factor) > ROUNDING ? [factor * value[0], value[1]] : undefined;
}

/** A factor that all terms share is left to the user of the sum, where it may join a multiply-add. */
function sum(...values: Scalar[]): Scalar {
  const terms = values.filter((term) => term !== undefined);
  if (terms.length < 2) return terms[0];
  const [[first]] = terms;
  const common = terms.every(([factor]) => isUnit(factor / first)) ? first : 1;
  return [common, { terms: terms.map(([factor, node]) => [factor / common, node]) }];
}

const plus = (a: ComplexScalar, b: ComplexScalar): ComplexScalar => [sum(a[0], b[0]), sum(a[1], b[1])];
const times = (factor: number, [re, im]: ComplexScalar): ComplexScalar => [
  scaled(factor, re),
  scaled(factor, im),
];
const total = (list: readonly ComplexScalar[]): ComplexScalar => [
  sum(...list.map(([re]) => re)),
  sum(...list.map(([, im]) => im)),
];
const conjugate = ([re, im]: ComplexScalar): ComplexScalar => [re, scaled(-1, im)];

/** a·e^(−2πi·turn) */
function rotated([re, im]: ComplexScalar, turn: number): ComplexScalar {
  const [cos, sin] = [Math.cos(2 * Math.PI * turn), Math.sin(2 * Math.PI * turn)];
  return [sum(scaled(cos, re), scaled(sin, im)), sum(scaled(cos, im), scaled(-sin, re))];
}

/** Outputs k and n − k share the products of the sums with cosines and of the differences with sines. */
function primeDft(x: readonly ComplexScalar[]): ComplexScalar[] {
  const n = x.length;
  if (n === 2) return [plus(x[0], x[1]), plus(x[0], times(-1, x[1]))];
  const pairs = range((n - 1) / 2).map((i) => i + 1);
  const [sums, differences] = [1, -1].map((sign) => pairs.map((j) => plus(x[j], times(sign, x[n - j]))));
  const result = [total([x[0], ...sums])];
  for (const k of pairs) {
    const angles = pairs.map((j) => (2 * Math.PI * ((j * k) % n)) / n);
    const even = total([x[0], ...sums.map((value, i) => times(Math.cos(angles[i]), value))]);
    const odd = rotated(total(differences.map((value, i) => times(Math.sin(angles[i]), value))), 1 / 4);
    [result[k], result[n - k]] = [plus(even, odd), plus(even, times(-1, odd))];
  }
  return result;
}

const divisor = (a: number, b: number): number => (b === 0 ? a : divisor(b, a % b));

/** n = p·q: coprime factors if there are any, since they need no rotations between the steps (Good–Thomas). */
function split(n: number): [p: number, q: number] | undefined {
  const factors = range(n).filter((p) => p > 1 && n % p === 0);
  const p = factors.find((p) => divisor(p, n / p) === 1) ?? factors.findLast((p) => p * p <= n);
  return p ? [p, n / p] : undefined;
}

/** X_k = Σ x_j e^(−2πijk/n). For real x, half of each step is the conjugate of the other half. */
function dft(x: readonly ComplexScalar[]): ComplexScalar[] {
  const n = x.length;
  const [p, q] = split(n) ?? [];
  if (!p || !q) return primeDft(x);
  const [isCoprime, isReal] = [divisor(p, q) === 1, x.every(([, im]) => !im)];
  const inner = range(q).map((j) => dft(range(p).map((i) => x[(i * q + (isCoprime ? j * p : j)) % n])));
  const outer = range(isReal ? (p >> 1) + 1 : p).map((k) =>
    dft(range(q).map((j) => rotated(inner[j][k], isCoprime ? 0 : (j * k) / n))),
  );
  const found = (k: number): ComplexScalar | undefined =>
    outer[k % p]?.[isCoprime ? k % q : Math.floor(k / p)];
  return range(n).map((k) =>
    isReal && (2 * k > n ? found(n - k) : !found(k))
      ? conjugate(found(n - k) as ComplexScalar)
      : (found(k) as ComplexScalar),
  );
}

/** From n real values to the real and imaginary parts of X_0 to X_(n/2), in turn. */
export function realDft(n: number): LinearMap {
  const inputs = range(n).map((): Node => ({ terms: [] }));
  const spectrum = dft(inputs.map((node): ComplexScalar => [[1, node], undefined]));
  return { inputs, outputs: spectrum.slice(0, (n >> 1) + 1).flat() };
}

export function transposed({ inputs, outputs }: LinearMap): LinearMap {
  const users = new Map<Node, (() => Scalar)[]>();
  const adjoints = new Map<Node, Scalar>();
  const adjointOf = (node: Node): Scalar => {
    if (!adjoints.has(node)) adjoints.set(node, sum(...(users.get(node) ?? []).map((user) => user())));
    return adjoints.get(node);
  };
  const use = ([factor, node]: ScaledNode, user: () => Scalar): void => {
    const isNew = !users.has(node);
    users.set(node, [...(users.get(node) ?? []), () => scaled(factor, user())]);
    if (isNew) for (const term of node.terms) use(term, () => adjointOf(node));
  };
  const given = outputs.map((): Node => ({ terms: [] }));
  for (const [i, output] of outputs.entries()) if (output) use(output, () => [1, given[i]]);
  return { inputs: given, outputs: inputs.map(adjointOf) };
}

/** A vector that is still to be multiplied by a constant. */
export type Scaled = readonly [factor: number, value: Vec];

/** Σ factor·value. Signs cost nothing, and what is left of one is handed on. */
export function combine(terms: readonly Scaled[]): Scaled {
  const start = terms.find(([factor]) => isUnit(factor)) ?? terms[0];
  const [sign, rest] = [Math.sign(start[0]), terms.filter((term) => term !== start)];
  let result = isUnit(start[0]) ? start[1] : start[1].mul(constant(start[0]));
  for (const [factor, value] of rest) {
    const adds = factor * sign > 0;
    if (isUnit(factor)) result = adds ? result.add(value) : result.sub(value);
    else result = result[adds ? 'addProduct' : 'subProduct'](value, constant(factor));
  }
  return [sign, result];
}

/** The vector itself. */
export function settled([factor, value]: Scaled): Vec {
  if (isUnit(factor)) return factor > 0 ? value : value.neg();
  return value.mul(factor);
}

/** Sines and cosines that are equal but for rounding must be one constant, for the compiler to share products. */
const constants: Map<string, number> = new Map();

function constant(factor: number): Vec {
  const key = Math.abs(factor).toPrecision(12);
  if (!constants.has(key)) constants.set(key, Math.abs(factor));
  return vec(constants.get(key) as number);
}

/**
 * Emits a map. `write` gets its outputs in groups of `together`, each as soon as it can be had, so that few values
 * wait in registers. All inputs are read before the first is written.
 */
export function applyMap(
  { inputs, outputs }: LinearMap,
  read: (input: number) => Scaled,
  together: number,
  write: (group: number, values: (Scaled | undefined)[]) => void,
): void {
  const known = new Map<Node, Scaled>();
  const users = new Map<Node, Node[]>();
  const visit = (node: Node): void => {
    if (users.has(node)) return;
    users.set(node, []);
    for (const [, from] of node.terms) {
      visit(from);
      users.get(from)?.push(node);
    }
  };
  for (const output of outputs) if (output) visit(output[1]);
  const termOf = ([factor, node]: ScaledNode): Scaled => {
    const [own, value] = known.get(node) as Scaled;
    return [factor * own, value];
  };
  const isReady = ({ terms }: Node): boolean => terms.every(([, from]) => known.has(from));
  const compute = (node: Node): void => {
    if (known.has(node)) return;
    for (const [, from] of node.terms) compute(from);
    if (known.has(node)) return;
    known.set(node, node.terms.length > 0 ? combine(node.terms.map(termOf)) : read(inputs.indexOf(node)));
    // The other half of a butterfly frees both its operands.
    for (const [, from] of node.terms)
      for (const sibling of users.get(from) ?? []) if (isReady(sibling)) compute(sibling);
  };
  const missing = (list: readonly Scalar[], seen = new Set<Node>()): number => {
    for (const term of list) {
      if (!term || known.has(term[1]) || seen.has(term[1])) continue;
      missing(term[1].terms, seen.add(term[1]));
    }
    return seen.size;
  };
  const groupOf = (group: number): readonly Scalar[] =>
    outputs.slice(group * together, (group + 1) * together);
  for (let left = range(outputs.length / together); left.length > 0; ) {
    const costs = left.map((group) => missing(groupOf(group)));
    const next = left[costs.indexOf(Math.min(...costs))];
    for (const term of groupOf(next)) if (term) compute(term[1]);
    write(
      next,
      groupOf(next).map((term) => term && termOf(term)),
    );
    left = left.filter((group) => group !== next);
  }
}
