import { describe, expect, test, vi } from 'vitest';
import { createSolver, solve } from '../../dist/index.js';
import { SumWorkspace } from '../../dist/solvers/particles/workspace.js';
import { backend } from '../support/backend.js';
import { largest, noise, relativeError } from '../support/numbers.js';
import { directSums, expectWithin, pick, SETS, sampleOf } from '../support/particles.js';
import { onRanks } from '../support/ranks.js';

const base = { backend, threads: 1, equation: 'coulomb' };

async function expectDirect(particles, options) {
  const sample = sampleOf(particles, 100);
  const solution = await solve(particles, { ...base, ...options });
  expectWithin(pick(solution, sample), directSums(particles, sample, options), options.tolerance);
  return solution;
}

test.each(Object.keys(SETS))('%s: within the tolerance of direct sums', async (name) => {
  const { interaction, warnings, timings } = await expectDirect(SETS[name](3000), { tolerance: 1e-3 });
  expect([interaction, warnings, 'grids' in timings.stages]).toEqual(['exact', [], true]);
});

test.each([
  [1e-6, 4000],
  [1e-9, 6000],
])('a Plummer sphere to %f', async (tolerance, count) => {
  await expectDirect(SETS.plummer(count), { tolerance });
});

test('no particle, one, and two', async () => {
  const none = await solve({ positions: [], charges: [] }, base);
  expect([none.potential.length, none.field().length, none.energy, ...none.potentialAt([1, 2, 3])]).toEqual([
    0, 0, 0, 0,
  ]);
  const one = await solve({ positions: [5, 0, 0], charges: [2] }, base);
  expect([...one.potential, ...one.field(), one.energy, ...one.potentialAt([5, 0, 0.5])]).toEqual([
    0, 0, 0, 0, 0, 4,
  ]);
  const two = await solve(
    { positions: [0, 0, 0, 3, 4, 0], charges: [1, -2] },
    { ...base, equation: 'gravity', G: 2 },
  );
  expect(relativeError([...two.potential, two.energy], [0.8, -0.4, 0.8])).toBeLessThan(1e-15);
  expect(relativeError(two.field(), [-0.096, -0.128, 0, -0.048, -0.064, 0])).toBeLessThan(1e-15);
});

const lengths = noise(2500, 5).map((x, n) => (n % 100 === 0 ? 0.5 : n % 3 ? 0.02 * Math.abs(x) : 0));
test.each([
  ['one softening', { softening: 0.05 }],
  ['a softening each', { softening: lengths }],
  ['weak screening', { screening: 1e-7 }],
  ['screening', { screening: 2 }],
  ['strong screening', { screening: 300 }],
  ['both', { screening: 1, softening: lengths }],
])('%s, at the particles and at other points', async (_, options) => {
  const particles = SETS.plummer(2500);
  const solution = await expectDirect(particles, { ...options, tolerance: 1e-4 });
  const points = noise(3 * 2500, 6);
  const first = Array.from({ length: 50 }, (_, n) => [...points.subarray(3 * n, 3 * n + 3)]);
  const found = {
    potential: solution.potentialAt(points).slice(0, 50),
    field: solution.fieldAt(points).slice(0, 150),
  };
  if (options.screening !== 300) expectWithin(found, directSums(particles, first, options), 1e-4);
});

test('particles in one place do not act on each other, and with softening φ is q/ε', async () => {
  const particles = { positions: [1, 1, 1, 1, 1, 1, 1, 1, 3], charges: [1, 2, 4] };
  const bare = await solve(particles, base);
  expect([...bare.potential, ...bare.field().subarray(0, 3)]).toEqual([2, 2, 1.5, 0, 0, -1]);
  expect(bare.warnings).toEqual([expect.stringMatching(/^2 particles are in the same place/)]);
  const soft = await solve(particles, { ...base, softening: 0.1 });
  expect(
    relativeError([...soft.potential, ...soft.field().subarray(0, 3)], [22, 12, 1.5, 0, 0, -1]),
  ).toBeLessThan(1e-15);
  expect(soft.warnings).toEqual([]);
});

test.each([0, 1e-3])('a stack of particles in a crowd, softened by %f', async (softening) => {
  const particles = SETS['like charges'](6000);
  for (let n = 0; n < 6000; n += 2) particles.positions.set([0.3, 0, 0.7], 3 * n);
  const { warnings } = await expectDirect(particles, { tolerance: 1e-3, softening });
  expect(warnings).toEqual(softening ? [] : [expect.stringMatching(/^3000 particles are in the same place/)]);
});

test('a star among dust feels the dust, and not itself', async () => {
  const particles = SETS.plummer(3000);
  particles.charges[7] = 1e9;
  const solution = await expectDirect(particles, { tolerance: 1e-3 });
  expectWithin(pick(solution, [7]), directSums(particles, [7]), 1e-10);
});

test('the grid holds the potential at its nodes, as it was when the solve ran', async () => {
  const particles = SETS.cube(20);
  const { grid } = await solve(particles, { ...base, interaction: 'exact', grid: { shape: [5, 6, 7] } });
  const node = [1, 2, 3].map(
    (index, axis) => grid.origin[axis] + index * (grid.spacing[axis] ?? grid.spacing),
  );
  const [exact] = directSums(particles, [node]).potential;
  particles.positions.fill(0);
  expect(grid.values[(1 * 6 + 2) * 7 + 3]).toBeCloseTo(exact, 12);
});

test('a solver follows particles that come and go, with the same bits on two threads', async () => {
  const options = { ...base, tolerance: 1e-3, softening: new Float64Array(10) };
  const solver = await createSolver(SETS.cube(10), { ...options, threads: 2 });
  for (const particles of [SETS.plummer(3000), SETS.cube(0), SETS.cube(100), SETS.plane(2000)]) {
    const softening = particles.charges.map((_, n) => 1e-3 * (n % 7));
    const [out, field] = [1, 3].map((width) => new Float64Array(width * softening.length));
    const solution = await solver.solve({ ...particles, softening }, { out });
    const fresh = await solve(particles, { ...options, softening });
    expect([solution.potential === out, solution.field({ out: field }) === field]).toEqual([true, true]);
    expect([out, field]).toEqual([fresh.potential, fresh.field()]);
  }
  await solver.close();
});

test('a time loop takes no new working memory while particles move, come and go', async () => {
  const { positions, charges } = SETS.plummer(3000);
  const solver = await createSolver({ positions, charges }, { ...base, tolerance: 1e-3 });
  const requests = vi.spyOn(SumWorkspace.prototype, 'buffer');
  const buffersOf = async (count, scale) => {
    requests.mockClear();
    await solver.solve({
      positions: positions.slice(0, 3 * count).map((x) => scale * x),
      charges: charges.slice(0, count),
    });
    return new Set(
      requests.mock.results.map(({ value }) => value).filter(({ byteLength }) => byteLength > 2e4),
    );
  };
  const first = await buffersOf(2900, 1);
  const later = [...(await buffersOf(2600, 1.01)), ...(await buffersOf(3000, 0.99))];
  requests.mockRestore();
  await solver.close();
  expect([later.length > 8, later.filter((buffer) => !first.has(buffer))]).toEqual([true, []]);
});

test.each([
  [{}, 'exact'],
  [{ method: 'auto' }, 'exact'],
  [{ grid: { shape: [8, 8, 8] } }, 'mesh'],
  [{ deposit: 'cic' }, 'mesh'],
  [{ method: 'james' }, 'mesh'],
  [{ scheme: 'default' }, 'mesh'],
])('%j asks for %s', async (options, interaction) => {
  expect(await solve(SETS.cube(1), { ...base, ...options })).toMatchObject({ interaction });
});

test.each([
  [{ interaction: 'fmm' }, /interaction must be one of auto, exact, mesh/],
  [{ interaction: 'exact', deposit: 'cic' }, /deposit belongs to the interaction mesh/],
  [{ softening: 0.1, grid: { spacing: 1 } }, /softening belongs to the interaction exact.*leave out grid/],
  [{ softening: -1 }, /softening must be a length/],
  [{ softening: [1] }, /softening has length 1, but there are 2 particles/],
  [{ softening: [1, Number.NaN] }, /softening of particle 1 is NaN/],
  [{ periodic: { y: true } }, /give periodic.y as a length/],
])('%j is refused', async (options, message) => {
  await expect(solve(SETS.cube(2), options)).rejects.toThrow(message);
});

test('overflow is an error, and progress rises to one end', async () => {
  await expect(solve({ positions: [0, 0, 0, 1e-120, 0, 0], charges: [1, 1] }, base)).rejects.toThrow(
    /overflows/,
  );
  await expect(solve({ positions: [0, 0, 0, 1e120, 0, 0], charges: [1, 1] }, base)).rejects.toThrow(
    /longer unit/,
  );
  const seen = [];
  await solve(SETS['rock salt'](1000), {
    ...base,
    tolerance: 1e-3,
    onProgress: ({ fraction }) => seen.push(fraction),
  });
  expect([seen, seen.at(-1)]).toEqual([seen.toSorted((a, b) => a - b), 1]);
});

describe('on ranks', () => {
  const mirrors = [{ axis: 'x', at: -0.1, parity: 'odd' }];
  test.each([
    [3, 'hernquist', {}],
    [7, 'plummer', { softening: lengths, screening: 0.5 }],
    [2, 'cube', { mirrors, periodic: { y: 0.3, z: 1 } }],
  ])('%i agree with one process on a %s', async (size, name, extra) => {
    const particles = SETS[name](2500);
    const options = { ...base, tolerance: 1e-3, ...extra };
    // Rank 1 has none, and the particles of each are all over the cloud.
    const ends = Array.from({ length: size + 1 }, (_, rank) =>
      rank === size ? 2500 : 300 * (rank - (rank > 1)),
    );
    const parts = await onRanks(size, (communicator) => {
      const [start, end] = ends.slice(communicator.rank);
      const own = {
        positions: particles.positions.subarray(3 * start, 3 * end),
        charges: particles.charges.subarray(start, end),
      };
      return solve(own, { ...options, softening: extra.softening?.subarray(start, end), communicator });
    });
    const whole = await solve(particles, { ...options, tolerance: 1e-5 });
    const found = {
      potential: Float64Array.from(parts.flatMap(({ potential }) => [...potential])),
      field: Float64Array.from(parts.flatMap((part) => [...part.field()])),
    };
    expectWithin(found, { potential: whole.potential, field: whole.field() }, 1e-3);
    const energy = found.potential.reduce((sum, phi, n) => sum + (phi * particles.charges[n]) / 2, 0);
    expect(largest(parts.map((part) => part.energy / energy - 1))).toBeLessThan(1e-10);
    expect(() => parts[0].potentialAt([0, 0, 0])).toThrow(/this rank has only its own/);
  });

  test('a mesh is refused on all', async () => {
    const messages = await onRanks(2, (communicator) =>
      solve(SETS.cube(2), { ...base, deposit: 'cic', communicator }).catch(({ message }) => message),
    );
    expect(messages).toEqual([
      expect.stringMatching(/not on a mesh/),
      expect.stringMatching(/not on a mesh/),
    ]);
  });

  test('a fault on one rank is an error on all', async () => {
    const messages = await onRanks(2, (communicator) => {
      const own = { positions: [0, 0, communicator.rank ? Number.NaN : 0], charges: [1] };
      return solve(own, { ...base, communicator }).catch(({ message }) => message);
    });
    expect(messages).toEqual([
      expect.stringMatching(/^rank 1: the z coordinate/),
      expect.stringMatching(/^the z coordinate/),
    ]);
  });
});
