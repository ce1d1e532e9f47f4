import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { solve } from '../../../dist/index.js';
import { read } from '../../../dist/io.js';
import {
  boundaryOptions,
  CONDITIONS,
  directSums,
  ewaldSums,
  expectWithin,
  pick,
  SETS,
  sampleOf,
  withImages,
} from '../../support/particles.js';

const base = { backend: 'native', threads: 1, equation: 'coulomb' };
/** From Debian's package apbs. */
const [PROTEIN, COULOMB] = ['/usr/share/apbs/examples/misc/achbp.pqr', '/usr/lib/apbs/tools/bin/coulomb'];

async function expectTolerances(particles) {
  const sample = sampleOf(particles, 400);
  const exact = directSums(particles, sample);
  for (const tolerance of [1e-3, 1e-6, 1e-9, 1e-10])
    expectWithin(pick(await solve(particles, { ...base, tolerance }), sample), exact, tolerance);
}

test.each(Object.keys(SETS))('%s: 27,000 particles are within each tolerance', (name) =>
  expectTolerances(SETS[name](27_000)),
);

test('a protein is within each tolerance, and has the energy that APBS finds', async () => {
  const data = await read(PROTEIN);
  await expectTolerances(data);
  // APBS leaves a log where it runs.
  const cwd = mkdtempSync(join(tmpdir(), 'apbs-'));
  const printed = execFileSync(COULOMB, [PROTEIN], { cwd, encoding: 'utf8', stdio: 'pipe' });
  rmSync(cwd, { recursive: true });
  const theirs = Number(/Total energy = (\S+) kJ\/mol/.exec(printed)[1]);
  // APBS's own e, N_A and ε₀, of 1986. Its coulomb differs from today's constants in the sixth digit.
  const perMole = (1.6021773e-19 ** 2 * 6.0221367e23) / (4 * Math.PI * 8.8541878e-12 * 1e-10 * 1e3);
  expect(((await solve(data, base)).energy * perMole) / theirs).toBeCloseTo(1, 6);
});

const SIZES = [1, 1.3, 0.8];

test.each(CONDITIONS)(
  'every combination of boundaries with x %s has the screened sum of its images',
  async (x) => {
    const particles = SETS.cube(4);
    particles.positions = particles.positions.map((place, n) => place * SIZES[n % 3]);
    for (const conditions of CONDITIONS.flatMap((y) => CONDITIONS.map((z) => [x, y, z]))) {
      const options = { ...base, tolerance: 1e-4, screening: 3, ...boundaryOptions(conditions, SIZES) };
      const exact = directSums(withImages(particles, conditions, SIZES, 4.5), [0, 1, 2, 3], options);
      expectWithin(pick(await solve(particles, options), [0, 1, 2, 3]), exact, 1e-4);
    }
  },
);

test.each([['x'], ['xz'], ['xyz']])(
  'a cell that is periodic along %s gives the same as a larger one',
  async (axes) => {
    const cell = SETS.cube(300);
    cell.positions = cell.positions.map((place, n) => place * SIZES[n % 3]);
    const conditions = [...'xyz'].map((name) => (axes.includes(name) ? 'periodic' : 'open'));
    const options = { ...base, equation: 'gravity', tolerance: 1e-7 };
    const small = await solve(cell, { ...options, ...boundaryOptions(conditions, SIZES) });
    const large = await solve(withImages(cell, conditions, SIZES, 0.1), {
      ...options,
      ...boundaryOptions(
        conditions,
        SIZES.map((size) => 3 * size),
      ),
    });
    const sample = sampleOf(cell, 300);
    expectWithin(pick(large, sample), pick(small, sample), 2e-7);
  },
);

test.each(['cube', 'plummer', 'plane'])(
  'a %s, wrapped into three periods, has the sums of Ewald',
  async (name) => {
    const particles = SETS[name](3000);
    const periods = name === 'plummer' ? [9, 11, 8] : SIZES;
    const sample = sampleOf(particles, 100);
    const exact = ewaldSums(particles, sample, periods);
    const periodic = { x: periods[0], y: periods[1], z: periods[2] };
    for (const tolerance of [1e-3, 1e-6, 1e-9])
      expectWithin(pick(await solve(particles, { ...base, periodic, tolerance }), sample), exact, tolerance);
  },
);

test('the star cluster keeps its energy and momentum', () => {
  expect(execFileSync(process.execPath, ['build/examples/star-cluster.js'], { encoding: 'utf8' })).toMatch(
    /100 steps/,
  );
});

// Enough for a sort in several chunks, and for patches that take turns in their slots.
test.each([
  ['cube', {}],
  ['hernquist', { softening: Float64Array.from({ length: 150_000 }, (_, n) => (n % 1000 ? 1e-4 : 0.1)) }],
  ['plane', { screening: 40, periodic: { x: 1, z: 1 } }],
])(
  '%s: 150,000 particles are within the tolerance, with the same bits on three threads',
  async (name, options) => {
    const particles = SETS[name](150_000);
    const [one, three] = [
      await solve(particles, { ...base, ...options }),
      await solve(particles, { ...base, ...options, threads: 3 }),
    ];
    const [first, second] = [one.field(), three.field()];
    expect(first.every((value, n) => value === second[n])).toBe(true);
    // Images are too faint to count in the middle of the period.
    const isInner = (n) => [0, 2].every((axis) => Math.abs(particles.positions[3 * n + axis] - 0.5) < 0.1);
    const sample = options.periodic ? sampleOf(particles, 2500).filter(isInner) : sampleOf(particles, 100);
    expectWithin(pick(three, sample), directSums(particles, sample, options), 1e-6);
  },
);
