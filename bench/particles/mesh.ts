/** The error of each deposit against 1/r². */
import { vec3 } from '../../dist/geometry/vectors.js';
import { createSolver, type Deposit, type GridLayout, type Vec3 } from '../../dist/index.js';
import { randomSource } from './sets.js';

const uniform = randomSource();
/** From −1 to 1. */
const random = (): number => 2 * uniform() - 1;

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

export async function meshErrors(): Promise<void> {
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
}
