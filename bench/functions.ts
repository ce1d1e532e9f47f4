/** A density given as a function, from a cold start, in units of the baseline's solve at 256³. */
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { Feature } from 'freepoisson';
import { buildBaseline, printTable, runBaseline } from './speed/runner.js';

const FEATURES: readonly Feature[] = [
  { at: [0.02, 0.04, -0.01], width: 0.1 },
  { at: [-0.25, 0.13, -0.3], width: 0.01 },
  { at: [0.31, -0.42, 0.17], width: 0.001 },
];

/** For each unit Gaussian: its centre, the factor of r² in the exponent, and its peak. */
const TABLE: Float64Array = Float64Array.from(
  FEATURES.flatMap(({ at, width }) => [...at, -0.5 / width ** 2, (2 * Math.PI * width ** 2) ** -1.5]),
);

function density(x: number, y: number, z: number): number {
  let sum = 0;
  for (let i = 0; i < TABLE.length; i += 5)
    sum +=
      TABLE[i + 4] *
      Math.exp(TABLE[i + 3] * ((x - TABLE[i]) ** 2 + (y - TABLE[i + 1]) ** 2 + (z - TABLE[i + 2]) ** 2));
  return sum;
}

/** At a centre. The others are so many widths away that erf is 1 for all but the widest, which takes a series. */
function exactAt({ at }: Feature): number {
  return FEATURES.reduce((sum, { at: centre, width }) => {
    const r = Math.hypot(at[0] - centre[0], at[1] - centre[1], at[2] - centre[2]);
    const u = r ** 2 / (2 * width ** 2);
    if (u > 40) return sum + 1 / r;
    let series = 0;
    for (let [n, term] = [0, 1]; n < 200; term *= (2 * u) / (2 * ++n + 1)) series += term;
    return sum + (Math.sqrt(2 / Math.PI) / width) * Math.exp(-u) * series;
  }, 0);
}

async function measure(tolerance: number, scanPoints: number | undefined): Promise<number[]> {
  const { solve } = await import('freepoisson');
  const solution = await solve(
    { density, domain: { lo: [-0.8, -0.8, -0.8], hi: [0.8, 0.8, 0.8] }, features: FEATURES, scanPoints },
    { equation: 'coulomb', tolerance, backend: 'native', threads: 1 },
  );
  const seconds = performance.now() / 1000;
  const exact = FEATURES.map(exactAt);
  const found = solution.potentialAt(FEATURES.flatMap(({ at }) => at));
  const error = Math.max(...exact.map((value, n) => Math.abs(found[n] - value))) / Math.max(...exact);
  const points = solution.potential.levels.flat().reduce((sum, { values }) => sum + values.length, 0);
  return [seconds, error, solution.errorEstimate, points];
}

function inNewProcess(tolerance: number, scanPoints?: number): number[] {
  const args = [fileURLToPath(import.meta.url), JSON.stringify({ tolerance, scanPoints })];
  return JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' }));
}

if (process.argv[2]) {
  const { tolerance, scanPoints } = JSON.parse(process.argv[2]);
  console.log(JSON.stringify(await measure(tolerance, scanPoints)));
} else {
  buildBaseline();
  // Builds the native kernels.
  inNewProcess(1e-3, 0);
  const baseline = runBaseline(256, 1, 5).seconds;
  const rows = [1e-6, 1e-9].flatMap((tolerance) =>
    [undefined, 0].map((scanPoints) => {
      const [seconds, error, estimate, points] = inNewProcess(tolerance, scanPoints);
      const errors = [tolerance, error, estimate].map((value) => value.toExponential(1));
      return [
        errors[0],
        scanPoints === 0 ? 'no' : 'yes',
        seconds.toFixed(1),
        (seconds / baseline).toFixed(1),
        ...errors.slice(1),
        `${(points / 1e6).toFixed(1)}M`,
      ];
    }),
  );
  printTable(
    `Three Gaussians of widths 1:10:100, on one native thread. The baseline takes ${baseline.toFixed(2)} s`,
    [
      ['Tolerance', 'Scan', 'Seconds', 'Baseline solves', 'Error at the centres', 'Estimate', 'Points'],
      ...rows,
    ],
  );
}
