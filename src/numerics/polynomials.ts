/** Legendre polynomials on [−1, 1], and what interpolation at their zeros needs. */

export interface GaussRule {
  readonly nodes: Float64Array;
  readonly weights: Float64Array;
}

/** P_0(x) to P_{count − 1}(x). */
export function legendre(count: number, x: number): Float64Array {
  const values = new Float64Array(count);
  let [before, current] = [0, 1];
  for (let l = 0; l < count; l++) {
    values[l] = current;
    const next = ((2 * l + 1) * x * current - l * before) / (l + 1);
    before = current;
    current = next;
  }
  return values;
}

const rules: Map<number, GaussRule> = new Map();

export function gaussRule(order: number): GaussRule {
  const known = rules.get(order);
  if (known) return known;
  const rule = { nodes: new Float64Array(order), weights: new Float64Array(order) };
  for (let i = 0; 2 * i < order; i++) {
    let [x, slope] = [Math.cos((Math.PI * (i + 0.75)) / (order + 0.5)), 0];
    for (let step = 0; step < 6; step++) {
      const p = legendre(order + 1, x);
      slope = (order * (p[order - 1] - x * p[order])) / ((1 - x) * (1 + x));
      x -= p[order] / slope;
    }
    [rule.nodes[i], rule.nodes[order - 1 - i]] = [-x, x];
    rule.weights[i] = rule.weights[order - 1 - i] = 2 / ((1 - x) * (1 + x) * slope * slope);
  }
  rules.set(order, rule);
  return rule;
}

/** The Legendre coefficients, as [node][degree], of the polynomial that is 1 at one Gauss node and 0 at the rest. */
export function cardinalCoefficients(order: number): Float64Array[] {
  const { nodes, weights } = gaussRule(order);
  return Array.from(nodes, (x, q) => legendre(order, x).map((p, l) => (l + 0.5) * weights[q] * p));
}

/** The mean of each P_l within `reach` of `centre`. Quadrature does not cancel, as antiderivatives would. */
export function legendreMeans(count: number, centre: number, reach: number): Float64Array {
  const { nodes, weights } = gaussRule(Math.ceil(count / 2));
  const means = new Float64Array(count);
  for (let i = 0; i < nodes.length; i++) {
    const values = legendre(count, centre + reach * nodes[i]);
    for (let l = 0; l < count; l++) means[l] += (weights[i] / 2) * values[l];
  }
  return means;
}

/** The spherical Bessel functions j_l(ω), for which ∫P_l(x)e^(iωx)dx = 2·i^l·j_l(ω). */
export function sphericalBessel(count: number, omega: number): Float64Array {
  const values = new Float64Array(count);
  values[0] = omega === 0 ? 1 : Math.sin(omega) / omega;
  // The recurrence is stable upwards while l < ω, and beyond that for ratios, downwards.
  const rising = Math.min(count - 1, Math.floor(omega));
  for (let l = 1; l <= rising; l++)
    values[l] = ((2 * l - 1) * values[l - 1]) / omega - (l > 1 ? values[l - 2] : Math.cos(omega) / omega);
  if (rising === count - 1) return values;
  for (let l = 2 * count + 20, ratio = 0; l > rising; l--) {
    ratio = omega / (2 * l + 1 - omega * ratio);
    if (l < count) values[l] = ratio;
  }
  for (let l = rising + 1; l < count; l++) values[l] *= values[l - 1];
  return values;
}

/** Of a smooth function, by Gauss's rule on 48 points. */
export function integral(from: number, to: number, integrand: (t: number) => number): number {
  const { nodes, weights } = gaussRule(48);
  const half = (to - from) / 2;
  let sum = 0;
  for (let n = 0; n < nodes.length; n++) sum += weights[n] * integrand(from + half * (1 + nodes[n]));
  return half * sum;
}
