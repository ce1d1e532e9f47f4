// A softened star cluster, integrated by leapfrog for 100 steps. It must keep its energy and its momentum.
import { createSolver } from 'freepoisson';

const [STARS, STEPS, STEP] = [Number(process.argv[2] ?? 5000), 100, 0.02];
const mass = 1 / STARS;

let state = 1;
function random(): number {
  state = (state * 48271) % 2147483647;
  return state / 2147483647;
}

function randomVector(length: number): number[] {
  const [cosine, angle] = [2 * random() - 1, 2 * Math.PI * random()];
  const across = length * Math.sqrt(1 - cosine * cosine);
  return [across * Math.cos(angle), across * Math.sin(angle), length * cosine];
}

// A Plummer sphere with no edge. Its stars move at 0.4 of the escape speed, too slowly to hold it up, so it contracts.
const stars = { positions: new Float64Array(3 * STARS), charges: new Float64Array(STARS).fill(mass) };
const velocities = new Float64Array(3 * STARS);
for (let n = 0; n < STARS; n++) {
  const r = (random() ** (-2 / 3) - 1) ** -0.5;
  stars.positions.set(randomVector(r), 3 * n);
  velocities.set(randomVector(0.4 * Math.SQRT2 * (1 + r * r) ** -0.25), 3 * n);
}

const solver = await createSolver(stars, { equation: 'gravity', softening: 0.05 });
const pull = new Float64Array(3 * STARS);

/** Finds each star's acceleration, and gives the potential energy. */
async function updatePull(): Promise<number> {
  const solution = await solver.solve(stars);
  solution.field({ out: pull });
  return solution.energy;
}

function advance(values: Float64Array, rates: Float64Array, time: number): void {
  for (let n = 0; n < values.length; n++) values[n] += time * rates[n];
}

const kinetic = (): number => velocities.reduce((sum, v) => sum + (mass * v * v) / 2, 0);
const momentum = (): number[] =>
  [0, 1, 2].map((axis) => velocities.reduce((sum, v, n) => sum + (n % 3 === axis ? mass * v : 0), 0));

const start = { potential: await updatePull(), kinetic: kinetic(), momentum: momentum() };
let potential = start.potential;
for (let step = 0; step < STEPS; step++) {
  advance(velocities, pull, STEP / 2);
  advance(stars.positions, velocities, STEP);
  potential = await updatePull();
  advance(velocities, pull, STEP / 2);
}
await solver.close();

const energyError = Math.abs((potential + kinetic()) / (start.potential + start.kinetic) - 1);
// Relative to the cluster's mass times a star's typical speed.
const momentumError =
  Math.hypot(...momentum().map((p, axis) => p - start.momentum[axis])) / Math.sqrt(2 * kinetic());
console.log(`${STARS} stars, ${STEPS} steps
potential energy  from ${start.potential.toFixed(5)} to ${potential.toFixed(5)}
total energy      relative error ${energyError.toExponential(1)}
momentum          relative error ${momentumError.toExponential(1)}`);
if (!(energyError < 1e-4 && momentumError < 1e-6)) process.exitCode = 1;
