import { range } from '../../kernels/loops/strip.js';

/** The paper's M. */
export const MULTIPOLE_ORDER: number = 7;

/** The powers (p₀, p₁) of a panel's moments, by rising order. */
export const POWERS: readonly (readonly [number, number])[] = range(MULTIPOLE_ORDER + 1).flatMap((order) =>
  range(order + 1).map((second) => [order - second, second] as const),
);

const indexOf = (first: number, second: number): number =>
  ((first + second) * (first + second + 1)) / 2 + second;

/**
 * Equation (21): the coefficient of each u^p₀·v^p₁ in G(x − u, y − v, z) = −1/(4π·distance). The recurrence
 * follows from differentiating distance²·∇G = −(x − u, y − v)·G.
 */
export function greenTaylor(x: number, y: number, z: number, terms: Float64Array): void {
  const square = x * x + y * y + z * z;
  const term = (first: number, second: number): number =>
    first < 0 || second < 0 ? 0 : terms[indexOf(first, second)];
  terms[0] = -1 / (4 * Math.PI * Math.sqrt(square));
  for (let index = 1; index < POWERS.length; index++) {
    const [p, q] = POWERS[index];
    const order = p + q;
    const once = x * term(p - 1, q) + y * term(p, q - 1);
    const twice = term(p - 2, q) + term(p, q - 2);
    terms[index] = ((2 * order - 1) * once - (order - 1) * twice) / (order * square);
  }
}
