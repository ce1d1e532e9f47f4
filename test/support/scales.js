import { gaussian } from './gaussian.js';
import { largest, randomSource } from './numbers.js';

/** Gaussians `{ centre, sigma, charge }` as one density and its potential for ∇²φ = ρ. */
export function mixture(list) {
  const table = Float64Array.from(
    list.flatMap(({ centre, sigma, charge }) => [
      ...centre,
      -0.5 / sigma ** 2,
      charge / (2 * Math.PI * sigma ** 2) ** 1.5,
    ]),
  );
  const parts = list.map(({ centre, sigma }) => gaussian(centre, sigma));
  return {
    density(x, y, z) {
      let sum = 0;
      for (let i = 0; i < table.length; i += 5) {
        const exponent =
          table[i + 3] * ((x - table[i]) ** 2 + (y - table[i + 1]) ** 2 + (z - table[i + 2]) ** 2);
        if (exponent > -700) sum += table[i + 4] * Math.exp(exponent);
      }
      return sum;
    },
    potential: (...at) => parts.reduce((sum, part, i) => sum + list[i].charge * part.potential(...at), 0),
  };
}

/** Random points all over the domain, and at all distances from each Gaussian. */
export function pointsAround(list, { lo, hi }, count, seed = 1) {
  const random = randomSource(seed);
  const times = (make) => Array.from({ length: count }, make);
  const near = ({ centre, sigma }) =>
    times(() => {
      const reach = sigma * 5 ** (1 + random());
      return centre.map((x, axis) => Math.max(lo[axis], Math.min(hi[axis], x + reach * random())));
    });
  return [
    ...times(() => lo.map((x, axis) => x + ((hi[axis] - x) * (1 + random())) / 2)),
    ...list.flatMap(near),
  ];
}

/** The largest error at the points, over the largest exact value. */
export function errorAt(solution, exact, points) {
  const expected = points.map((at) => exact(...at));
  return (
    largest(solution.potentialAt(points.flat()).map((value, i) => value - expected[i])) / largest(expected)
  );
}

export const pointsOf = ({ potential }) =>
  potential.levels.flat().reduce((sum, { values }) => sum + values.length, 0);

/** The potential of the unit density on a box, for ∇²φ = ρ (MacMillan's formula). */
export function boxPotential({ lo, hi }) {
  const term = (x, y, z, r) =>
    x * y * Math.asinh(z / Math.hypot(x, y)) - (z * z * Math.atan((x * y) / (z * r))) / 2;
  return (...at) => {
    let sum = 0;
    for (let corner = 0; corner < 8; corner++) {
      const [x, y, z] = at.map((p, axis) => ((corner >> axis) & 1 ? hi : lo)[axis] - p || 1e-30);
      const sign = [0, 1, 2].reduce((product, axis) => product * ((corner >> axis) & 1 ? 1 : -1), 1);
      const r = Math.hypot(x, y, z);
      sum += sign * (term(x, y, z, r) + term(y, z, x, r) + term(z, x, y, r));
    }
    return -sum / (4 * Math.PI);
  };
}
