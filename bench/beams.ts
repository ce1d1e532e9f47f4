// The errors of E and B for a Gaussian bunch: on a grid, and for macroparticles with no settings.
//   npm run bench:beams
import { solve, type Vec3 } from '../dist/index.js';

interface Bunch {
  readonly charge: number;
  readonly sigma: Vec3;
  readonly gamma: number;
}

/** The tests' exact solution and samplers. */
const {
  bunchFields,
  bunchGrid,
  bunchParticles,
  particleErrors,
}: {
  bunchFields(bunch: Bunch, point: number[]): { E: Vec3; B: Vec3 };
  bunchGrid(bunch: Bunch, count: number): { shape: Vec3; spacing: Vec3; origin: Vec3; values: Float64Array };
  bunchParticles(bunch: Bunch, count: number): { positions: Float64Array; charges: Float64Array };
  particleErrors(bunch: Bunch, particles: object, field: Float64Array): { whole: number; z: number };
} = await import(new URL('../test/support/bunch.js', import.meta.url).href);

const POINTS: number = 48;
const bunchAt = (gamma: number): Bunch => ({ charge: 1e-9, sigma: [1e-3, 2e-3, 5e-4], gamma });

console.log(
  `On ${POINTS}³ points out to 6σ: the largest error of Ex, Ey, Ez, Bx and By, over that component's peak`,
);
for (const gamma of [1, 1.5, 100, 1e4]) {
  const grid = bunchGrid(bunchAt(gamma), POINTS);
  const solution = await solve(grid, { equation: 'si', gamma });
  const found = [...solution.field(), ...solution.magneticField()].slice(0, gamma > 1 ? 5 : 3);
  const [errors, peaks] = [found.map(() => 0), found.map(() => 0)];
  for (let n = 0; n < grid.values.length; n += 97) {
    const index = [Math.floor(n / POINTS ** 2), Math.floor(n / POINTS) % POINTS, n % POINTS];
    const { E, B } = bunchFields(
      bunchAt(gamma),
      index.map((i, axis) => grid.origin[axis] + i * grid.spacing[axis]),
    );
    for (const [k, { values }] of found.entries()) {
      errors[k] = Math.max(errors[k], Math.abs(values[n] - [...E, ...B][k]));
      peaks[k] = Math.max(peaks[k], Math.abs([...E, ...B][k]));
    }
  }
  console.log(
    `γ = ${gamma}`.padEnd(11),
    errors.map((error, k) => (error / peaks[k]).toExponential(0)).join('  '),
  );
}

console.log('\nRandom macroparticles: the rms error of E and of Ez alone, the mesh, and the warnings');
for (const [count, gamma] of [
  [1e3, 100],
  [1e4, 100],
  [1e5, 100],
  [1e6, 100],
  [1e6, 1],
  [1e6, 1e4],
]) {
  const particles = bunchParticles(bunchAt(gamma), count);
  const solution = await solve(particles, { equation: 'si', gamma });
  const { whole, z } = particleErrors(bunchAt(gamma), particles, solution.field());
  const errors = [whole, z].map((error) => `${(100 * error).toFixed(1)}%`.padStart(6));
  console.log(
    `${count} at γ = ${gamma}`.padEnd(21),
    ...errors,
    solution.grid.shape.join('×'),
    ...solution.warnings,
  );
}
