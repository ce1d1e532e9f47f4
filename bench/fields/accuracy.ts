/** The errors of potentials, fields and the error estimate against exact solutions. */
import { type Grid, type Hierarchy, type Solution, solve, type Vec3 } from 'freepoisson';
import { triple } from '../hierarchies/layouts.js';
import { randomSource } from '../hierarchies/workloads.js';
import { printTable } from '../speed/runner.js';
import { brick, cellsOf, centresOf, gaussian, type KnownCharge, pointsIn } from './exact.js';

const COULOMB = { equation: 'coulomb', threads: 1 } as const;
const figure = (value: number): string => value.toExponential(1);

/** The largest error over `peak`, or else over the largest exact value. */
function errorOf(found: ArrayLike<number>, exact: readonly number[], peak?: number): number {
  const error = exact.reduce((most, value, n) => Math.max(most, Math.abs(found[n] - value)), 0);
  return error / (peak ?? exact.reduce((most, value) => Math.max(most, Math.abs(value)), 0));
}

const triplesOf = (list: Float64Array): Vec3[] =>
  Array.from({ length: list.length / 3 }, (_, n) => triple((axis) => list[3 * n + axis]));

async function convergence(): Promise<void> {
  const charge = gaussian(0.13, [0.11, -0.07, 0.05]);
  const rows = [
    [
      'Cells a side',
      'σ in steps',
      'Potential',
      'field()',
      'fieldAt, inside',
      'At 1.01 widths',
      'At 2',
      'At 1,000',
    ],
  ];
  for (const side of [32, 64, 128]) {
    const solution = await solve(
      cellsOf(-1, 1, 2 / side, (at) => charge.density(at, 0)),
      COULOMB,
    );
    const centres = centresOf(-1, 1, 2 / side);
    const atPoints = [0.5, 1.01, 2, 1000].map((widths) => {
      const points = pointsIn(2000, widths, widths > 1);
      return errorOf(solution.fieldAt(points), triplesOf(points).flatMap(charge.field));
    });
    const onSamples = [
      errorOf(solution.potential.values, centres.map(charge.potential)),
      errorOf(
        solution.field()[0].values,
        centres.map((at) => charge.field(at)[0]),
      ),
    ];
    rows.push([`${side}`, (0.065 * side).toFixed(1), ...[...onSamples, ...atPoints].map(figure)]);
  }
  printTable('A Gaussian by james', rows);
}

async function estimates(): Promise<void> {
  const peak = (sigma: number, at: number): KnownCharge => gaussian(sigma, [at, at, at]);
  const cases: (readonly [string, KnownCharge, ('james' | 'spectral')?])[] = [
    ...[4, 2, 1, 0.4].map((sigma) => [`Gaussian on a sample, σ = ${sigma}`, peak(sigma, 24.5)] as const),
    ['Gaussian between samples, σ = 0.3', peak(0.3, 24)],
    ['Cube that fills the grid', brick(0, 48)],
    ['Cube two cells inside the edge', brick(2, 46)],
    ['Gaussian on a sample, σ = 3', peak(3, 24.5), 'spectral'],
  ];
  const rows = [['Density', 'Method', 'True error', 'Estimate', 'Warns']];
  for (const [name, charge, method = 'james'] of cases) {
    const solution = await solve(
      cellsOf(0, 48, 1, (at) => charge.density(at, 0)),
      { ...COULOMB, method },
    );
    const error = errorOf(solution.potential.values, centresOf(0, 48, 1).map(charge.potential));
    rows.push([
      name,
      method,
      figure(error),
      figure(solution.errorEstimate),
      solution.warnings.length ? 'yes' : 'no',
    ]);
  }
  printTable('The error estimate, on 48³ unit cells', rows);
}

/** Cell averages on [0, 96]³, with unit cells in [24, 72]³. */
function twoLevels(ratio: number, density: (at: Vec3, width: number) => number): Hierarchy {
  const levels = [
    [cellsOf(0, 96, ratio, (at) => density(at, ratio))],
    [cellsOf(24, 72, 1, (at) => density(at, 1))],
  ];
  return { centering: 'cell', samples: 'average', levels };
}

async function besideFace(): Promise<void> {
  const rows = [['Coarse steps from the Gaussian to the face'], ['potentialAt'], ['fieldAt']];
  for (const steps of [2, 3, 4, 6]) {
    const charge = gaussian(2, [72 - 4 * steps, 48.3, 47.6]);
    const solution = await solve(twoLevels(4, charge.density), COULOMB);
    const points = triplesOf(pointsIn(4000, 1, false)).map(
      ([x, y, z]): Vec3 => [77.5 + 10.5 * x, 48 + 12 * y, 48 + 12 * z],
    );
    const beside = (radius: number): Vec3 => [72 - 4 * steps + radius, 48.3, 47.6];
    // The field is largest 1.37σ from the centre.
    const [potential, field] = [charge.potential(beside(0)), charge.field(beside(2.74))[0]];
    rows[0].push(`${steps}`);
    rows[1].push(
      figure(errorOf(solution.potentialAt(points.flat()), points.map(charge.potential), potential)),
    );
    rows[2].push(figure(errorOf(solution.fieldAt(points.flat()), points.flatMap(charge.field), field)));
  }
  printTable('Around a refinement face at ratio 4, with σ = 2 fine cells', rows);
}

/** |Σ qE| and Σ|qE| over the cells that no finer one covers. */
function forces({ levels }: Hierarchy, solution: Solution<Hierarchy>): [net: number, total: number] {
  const field = solution.field();
  const net = [0, 0, 0];
  let total = 0;
  for (const [depth, [{ values, spacing }]] of levels.entries()) {
    const step = spacing as number;
    for (const [n, at] of (depth > 0 ? centresOf(24, 72, step) : centresOf(0, 96, step)).entries()) {
      if (depth === 0 && at.every((x) => x > 24 && x < 72)) continue;
      const force = field.map((part) => values[n] * step ** 3 * part.levels[depth][0].values[n]);
      for (const axis of force.keys()) net[axis] += force[axis];
      total += Math.hypot(...force);
    }
  }
  return [Math.hypot(...net), total];
}

async function netForces(): Promise<void> {
  const random = randomSource(1);
  const ball = gaussian(7, [58, 50, 45]);
  const normal = (): number => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
  const densities: [string, (at: Vec3, width: number) => number][] = [
    ['A smooth ball across a face', ball.density],
    ['The same, times noise from 0 to 2', (at, width) => 2 * random() * ball.density(at, width)],
    ['The same, times exp(2·normal noise)', (at, width) => Math.exp(2 * normal()) * ball.density(at, width)],
    ['Noise from 0 to 1 in every cell', () => random()],
  ];
  const rows = [['Density', 'One grid', 'Ratio 2', 'Ratio 4']];
  for (const [name, density] of densities) {
    const grid: Grid = cellsOf(0, 96, 2, (at) => density(at, 2));
    const field = (await solve(grid, COULOMB)).field();
    const net = field.map(({ values }) => values.reduce((sum, value, n) => sum + value * grid.values[n], 0));
    const total = grid.values.reduce(
      (sum, value, n) => sum + value * Math.hypot(...field.map(({ values }) => values[n])),
      0,
    );
    const row = [name, figure(Math.hypot(...net) / total)];
    for (const ratio of [2, 4]) {
      const source = twoLevels(ratio, density);
      const [sum, size] = forces(source, await solve(source, COULOMB));
      row.push(figure(sum / size));
    }
    rows.push(row);
  }
  printTable('The net force, |Σ qE| over Σ|qE|', rows);
}

async function selfForces(): Promise<void> {
  const depths = [0, 1, 2, 4, 8];
  const rows = [['Fine cells between it and the face', ...depths.map(String)]];
  for (const ratio of [2, 4]) {
    rows.push([`Ratio ${ratio}`]);
    for (const depth of depths) {
      const source = twoLevels(ratio, () => 0);
      source.levels[1][0].values[(depth * 48 + 24) * 48 + 24] = 1;
      rows[rows.length - 1].push(figure(forces(source, await solve(source, COULOMB))[0]));
    }
  }
  printTable('The force of one full fine cell on itself, over q²/h²', rows);
}

export async function accuracy(): Promise<void> {
  for (const table of [convergence, estimates, besideFace, selfForces, netForces]) await table();
}
