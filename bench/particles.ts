// The time of a step with a million particles, and the error of each deposit against 1/r².
//   npm run bench:particles
import { vec3 } from '../dist/geometry/vectors.js';
import { createSolver, type Deposit, type GridLayout, type Vec3 } from '../dist/index.js';

let seed = 1;
/** From −1 to 1. */
const random = (): number => {
  seed = (seed * 48271) % 2147483647;
  return seed / 2 ** 30 - 1;
};

async function timeSteps(): Promise<void> {
  const particles = {
    positions: Float64Array.from({ length: 3e6 }, random),
    charges: new Float64Array(1e6).fill(1),
  };
  const solver = await createSolver(particles);
  for (let step = 1; step <= 5; step++) {
    const start = performance.now();
    const solution = await solver.solve(particles);
    solution.field();
    console.log(`step ${step}: ${(performance.now() - start).toFixed(0)} ms, ${solution.backend}`);
  }
  await solver.close();
}

const DISTANCES = [4, 8, 16];
const DIRECTIONS = 600;

/** The longest step is 1. */
async function fieldErrors(deposit: Deposit, spacing: Vec3): Promise<number[]> {
  const grid: GridLayout = {
    shape: vec3((axis) => 34 / spacing[axis] + 1),
    spacing,
    origin: [-17, -17, -17],
  };
  const none = { positions: new Float64Array(), charges: new Float64Array() };
  const solver = await createSolver(none, { equation: 'coulomb', deposit, grid });
  const errors = DISTANCES.map(() => 0);
  for (let place = 0; place < 40; place++) {
    // The nodes, edges, faces and centre of a cell are the worst places, and the axes the worst directions.
    const source = [0, 1, 2].map(
      (axis) => (place < 8 ? (place >> axis) & 1 : random()) * (spacing[axis] / 2),
    );
    const solution = await solver.solve({
      positions: Float64Array.from(source),
      charges: Float64Array.of(1),
    });
    for (let n = 0; n < DIRECTIONS; n++) {
      const towards = [0, 1, 2].map((axis) => (n < 3 ? Number(axis === n) : random()));
      const unit = towards.map((x) => x / Math.hypot(...towards));
      for (const [m, r] of DISTANCES.entries()) {
        const field = solution.fieldAt(source.map((x, axis) => x + r * unit[axis]));
        errors[m] = Math.max(errors[m], Math.hypot(...unit.map((x, axis) => field[axis] * r * r - x)));
      }
    }
  }
  await solver.close();
  return errors;
}

await timeSteps();
console.log(`largest relative error of the field at ${DISTANCES.join(', ')} cells`);
for (const spacing of [
  [1, 1, 1],
  [1, 1, 0.1],
] as const) {
  for (const deposit of ['tsc', 'cic'] as const) {
    const errors = await fieldErrors(deposit, spacing);
    console.log(
      `${deposit} on ${spacing.join(':')}  ${errors.map((error) => error.toExponential(1)).join(', ')}`,
    );
  }
}
