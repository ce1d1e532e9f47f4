// A Plummer sphere of 200,000 stars: its potential energy and its pull, beside the closed forms.
import { solve } from 'freepoisson';

const STARS = 200_000;
const EDGE = 4; // in scale radii; the sphere is cut off there
/** The mass within r, where the whole sphere has 1. */
const massWithin = (r: number): number => r ** 3 / (1 + r * r) ** 1.5;

// Multiples of irrational numbers fill the sphere more evenly than random ones.
const positions = new Float64Array(3 * STARS);
for (let n = 0; n < STARS; n++) {
  const r = 1 / Math.sqrt(((massWithin(EDGE) * (n + 0.5)) / STARS) ** (-2 / 3) - 1);
  const cosine = 2 * ((n * 0.7548776662466927) % 1) - 1;
  const angle = 2 * Math.PI * ((n * 0.5698402909980532) % 1);
  const across = r * Math.sqrt(1 - cosine * cosine);
  positions.set([across * Math.cos(angle), across * Math.sin(angle), r * cosine], 3 * n);
}
const charges = new Float64Array(STARS).fill(massWithin(EDGE) / STARS);

const solution = await solve({ positions, charges }, { equation: 'gravity', grid: { spacing: 0.1 } });

// W = −∫ M(r)/r dM, and the pull on a star is M(r)/r².
const exact =
  -(3 * Math.atan(EDGE) + (EDGE * (3 * EDGE ** 4 - 8 * EDGE ** 2 - 3)) / (1 + EDGE ** 2) ** 3) / 16;
const energyError = Math.abs(solution.energy / exact - 1);
const field = solution.field();
let [squaredError, squaredPull] = [0, 0];
for (let n = 0; n < 3 * STARS; n += 3) {
  const r = Math.hypot(positions[n], positions[n + 1], positions[n + 2]);
  for (let at = n; at < n + 3; at++) {
    const pull = (-massWithin(r) * positions[at]) / r ** 3;
    squaredError += (field[at] - pull) ** 2;
    squaredPull += pull ** 2;
  }
}
const pullError = Math.sqrt(squaredError / squaredPull);
console.log(`Plummer sphere of ${STARS} stars on ${solution.grid.shape.join(' × ')} points
energy  ${solution.energy.toFixed(6)}
exact   ${exact.toFixed(6)} (relative error ${energyError.toExponential(1)})
pull    relative error ${pullError.toExponential(1)}, root mean square`);
// The grid softens the forces, and the stars are a sample of the smooth sphere.
if (!(energyError < 5e-3 && pullError < 2e-2)) process.exitCode = 1;
