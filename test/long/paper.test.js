import { execSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { launch } from './mpi/launch.js';

const folder = mkdtempSync(join(tmpdir(), 'paper-'));
beforeAll(() => void execSync('npx tsc -p bench'));
afterAll(() => rmSync(folder, { recursive: true }));

const run = (...args) => spawnSync(process.execPath, ['build/paper/main.js', ...args], { encoding: 'utf8' });

function rowsOf(words) {
  const { status, stdout, stderr } = run(...words.split(' '), '--backend', 'native', '--json');
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout).rows;
}

test('the exact potential solves the example, and the radial tables keep its digits', async () => {
  const { Example, CENTRES, RADIUS, radialDensity, radialPotential, farCoefficient } = await import(
    '../../build/paper/example.js'
  );
  for (const m of [7, 30]) {
    const times = (r) => r * radialPotential(m, r);
    const step = 2e-5;
    for (const r of [0.13, 0.52, 0.91])
      expect((times(r + step) - 2 * times(r) + times(r - step)) / step ** 2 / r).toBeCloseTo(
        radialDensity(m, r),
        6,
      );
    expect(radialPotential(m, 1)).toBeCloseTo(farCoefficient(m), 15);

    const example = new Example(m);
    const [x, y, z] = CENTRES[1];
    const line = {
      shape: [1, 1, 500],
      spacing: [1.1e-4, 1.1e-4, 1.1e-4],
      origin: [x, y, z],
      values: new Float64Array(500),
    };
    const potential = new Float64Array(500);
    example.fill(line);
    example.exactRow(x, y, z, 1.1e-4, 500, potential);
    expect(potential[0]).toBeCloseTo(-example.peak, 13);
    for (let k = 0; k < 500; k++) {
      const radii = CENTRES.map((c) => Math.hypot(x - c[0], y - c[1], z + 1.1e-4 * k - c[2]) / RADIUS);
      const exact = radii.reduce(
        (sum, r) => sum + (r < 1 ? radialPotential(m, r) : farCoefficient(m) / r) / RADIUS,
        0,
      );
      expect(potential[k]).toBeCloseTo(exact, 13);
      expect(line.values[k] * RADIUS ** 3).toBeCloseTo(radii[1] < 1 ? radialDensity(m, radii[1]) : 0, 11);
    }
  }
});

test('Table 3: two levels give the published errors', () => {
  const [{ errors, points }] = rowsOf('--table 3 --m 7 --size 2048');
  expect(points).toEqual([135_005_697, 50_923_779]);
  expect(Math.abs(errors.max / 4.498e-6 - 1)).toBeLessThan(0.03);
  expect(Math.abs(errors.l2Fine / 2.431e-8 - 1)).toBeLessThan(0.03);
});

test('Table 4: one grid gives the published errors', () => {
  const rows = rowsOf('--table 4 --size 256');
  for (const [i, published] of [3.529e-2, 1.019e-2, 4.556e-2].entries())
    expect(Math.abs(rows[i].errors.max / published - 1)).toBeLessThan(0.03);
});

test('Tables 1 and 2: three levels converge with monopole separation, and stall without it', () => {
  const [on, off] = [1, 2].map((table) => rowsOf(`--table ${table} --m 7 --size 1024,2048`)[1]);
  expect(on.points).toEqual([2_146_689, 6_440_067, 50_923_779]);
  expect(on.errors.max).toBeLessThan(1.25 * 2.132e-5);
  expect(on.rates.l2All).toBeGreaterThan(1.7);
  expect(off.rates.l2All).toBeLessThan(0.3);
  expect(Math.abs(off.errors.l2All / 2.608e-6 - 1)).toBeLessThan(0.05);
});

test('the default scheme beats Table 1 by a hundred times, and saved rows print and plot', () => {
  const rows = rowsOf('--table 1 --m 7 --size 2048 --scheme default');
  expect(rows[0].errors.max).toBeLessThan(2.132e-7);
  const [saved, plot] = [join(folder, 'rows.json'), join(folder, 'plot.svg')];
  writeFileSync(saved, JSON.stringify({ rows }));
  const { stdout } = run('--table', '1', '--m', '7', '--scheme', 'default', '--from', saved, '--plot', plot);
  expect(stdout).toMatch(new RegExp(`1/2048 \\| +${rows[0].errors.max.toExponential(3)} \\| 2.132e-5`));
  expect(stdout).toMatch(/1\/4096 \| +not run \| 4.735e-6/);
  // Three published errors, and one of ours.
  expect(readFileSync(plot, 'utf8').match(/<circle/g)).toHaveLength(4);
});

test('Table 5: the boxes have the published numbers of points', () => {
  const rows = rowsOf('--table 5');
  expect(rows).toHaveLength(5);
  for (const { points, published } of rows) expect(points).toEqual(published.points);
});

test('a row that does not fit in memory is marked as not run', () => {
  expect(rowsOf('--table 3 --m 7 --size 65536')).toEqual([
    expect.objectContaining({ notRun: expect.stringMatching(/memory/) }),
  ]);
});

test.each([
  ['--table 11', /--table must be one of/],
  ['--table 1 --size 1000', /multiples of 256/],
  ['--table 1 --m seven', /whole numbers/],
  ['--table 2 --scheme default', /only the paper's scheme/],
  ['--table 4 --size 16 --threads 0', /threads must be/],
  ['--table 1 --sise 2048', /Unknown option/],
])('%s is refused', (words, message) => {
  expect(run(...words.split(' '))).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});

test('under mpirun it has the same errors, and prints Table 9 once', async () => {
  const args = ['--table', '9', '--size', '256', '--threads', '1'];
  const onTwo = async (...flags) =>
    (await launch('Open MPI', 2, ['build/paper/main.js', ...args, ...flags]).ended).stdout;
  const [one, two] = [run(...args, '--json').stdout, await onTwo('--json')].map(
    (text) => JSON.parse(text).rows[0],
  );
  expect(two.points).toEqual(one.points);
  for (const norm of ['max', 'l2All']) expect(two.errors[norm] / one.errors[norm]).toBeCloseTo(1, 9);
  for (const kind of ['boundary', 'coarse', 'residuals'])
    expect(two.traffic[kind].bytes).toBeGreaterThan(1e4);
  expect((await onTwo()).match(/residuals s .* messages/g)).toHaveLength(1);
});
