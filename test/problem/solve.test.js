import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createSolver, FreePoissonError, solve } from '../../dist/index.js';
import { read } from '../../dist/io.js';
import { backend } from '../support/backend.js';
import { noise, relativeError } from '../support/numbers.js';

const options = { backend, threads: 1 };
const small = () => ({ shape: [5, 6, 7], spacing: 0.5, values: noise(210, 1) });
const failure = (code, message) => ({
  name: 'FreePoissonError',
  code,
  message: expect.stringMatching(message),
});

test.each(['james', 'mlc'])('%s gives the exact energy and potential of H₂', async (method) => {
  const exact = JSON.parse(readFileSync('examples/h2/exact.json', 'utf8'));
  const density = await read('examples/h2/density.cube.gz');
  const { energy, charge, potential } = await solve(density, { backend, method, equation: 'coulomb' });
  expect(Math.abs(energy / exact.energy - 1)).toBeLessThan(3e-5);
  expect(charge).toBeCloseTo(exact.chargeOnGrid, 5);
  const [, ny, nz] = exact.shape;
  const errors = exact.points.map(({ index: [i, j, k], potential: value }) =>
    Math.abs(potential.values[(i * ny + j) * nz + k] - value),
  );
  expect(Math.max(...errors)).toBeLessThan(3e-5);
  expect(potential.metadata.atoms).toHaveLength(2);
});

test.each([
  [{}, -1 / (4 * Math.PI)],
  [{ equation: 'coulomb' }, 1],
  [{ equation: 'gravity' }, -1],
  [{ equation: 'gravity', G: 6.674e-11 }, -6.674e-11],
  [{ equation: 'si' }, 8.9875517862e9],
])('with %o a distant point charge has the potential %d·Q/r', async (equation, strength) => {
  const values = new Float64Array(60);
  values[0] = 3;
  const { potential, charge } = await solve(
    { shape: [1, 60, 1], spacing: 2, values },
    { ...options, ...equation },
  );
  expect(charge).toBe(24);
  expect(potential.values[59] / ((strength * 24) / 118)).toBeCloseTo(1, 8);
});

test('other lists of numbers and rotated cubic cells are accepted, and the input is not changed', async () => {
  const grid = { ...small(), values: Float64Array.from(Float32Array.from(small().values)) };
  const before = grid.values.slice();
  const expected = (await solve(grid, options)).potential.values;
  expect(grid.values).toEqual(before);
  for (const values of [Float32Array.from(before), [...before]]) {
    expect((await solve({ ...grid, values }, options)).potential.values).toEqual(expected);
  }
  const spacing = [
    [0.3, 0.4, 0],
    [-0.4, 0.3, 0],
    [0, 0, -0.5],
  ];
  const rotated = await solve({ ...grid, spacing }, options);
  expect(rotated.method).toBe('james');
  expect(relativeError(rotated.potential.values, expected)).toBeLessThan(1e-14);
});

test.each([
  [{ values: small().values.with(50, Number.NaN) }, /NaN at index 50, which is sample \[1, 1, 1\]/],
  [{ values: small().values.with(0, Infinity).with(1, -Infinity) }, /Infinity at index 0/],
  [{ values: new Float64Array(209) }, /length 209, but the shape 5×6×7 needs 210/],
  [{ values: [...small().values].with(3, '1') }, /values\[3\] is "1"/],
  [{ values: undefined }, /values must be/],
  [{ shape: [5, 6] }, /shape/],
  [{ shape: [0, 6, 7] }, /shape/],
  [{ shape: [2.5, 12, 7] }, /shape/],
  [{ spacing: 0 }, /spacing/],
  [{ spacing: -1 }, /spacing/],
  [{ spacing: '1' }, /spacing/],
  [{ spacing: [1, Number.NaN, 1] }, /spacing/],
  [
    {
      spacing: [
        [1, 0, 0],
        [0, 1, 0],
        [1, 1, 0],
      ],
    },
    /span a volume/,
  ],
  [{ origin: [0, Infinity, 0] }, /origin/],
])('bad input %# is refused', async (change, message) => {
  for (const method of ['james', 'mlc']) {
    await expect(solve({ ...small(), ...change }, { ...options, method })).rejects.toMatchObject(
      failure('INVALID_INPUT', message),
    );
  }
});

test.each([
  [{ equation: 'laplace' }, /equation must be one of/],
  [{ tolerence: 1e-3 }, /unknown option "tolerence"/],
  [{ tolerance: 1e-11 }, /tolerance/],
  [{ tolerance: 0.1 }, /tolerance/],
  [{ threads: 0 }, /threads/],
  [{ G: 2 }, /G belongs to the equation gravity/],
  [null, /options must be an object/],
])('the options %o are refused', async (bad, message) => {
  await expect(solve(small(), bad)).rejects.toMatchObject(failure('INVALID_OPTION', message));
});

test('a method that cannot serve the grid, or a grid that cannot fit, is an error', async () => {
  for (const method of ['james', 'mlc']) {
    await expect(solve({ ...small(), spacing: [1, 1, 2] }, { method })).rejects.toMatchObject(
      failure('UNSUPPORTED', /equal spacing/),
    );
  }
  await expect(createSolver({ shape: [1e5, 1e5, 1e5], spacing: 1 })).rejects.toMatchObject(
    failure('TOO_LARGE', /needs .* GiB/),
  );
  await expect(solve(undefined)).rejects.toBeInstanceOf(FreePoissonError);
});

test('a solver checks out, rescales without planning, and refuses work once closed', async () => {
  const grid = small();
  const solver = await createSolver(grid, options);
  await expect(solver.solve(grid.values, { out: grid.values })).rejects.toThrow('overlaps');
  await expect(solver.solve(grid.values, { out: new Float64Array(3) })).rejects.toThrow('out has length 3');
  expect(() => solver.rescale([1, 1, 2])).toThrow('shape of a cell');
  solver.rescale(7, [1, 2, 3]);
  const [rescaled, fresh] = [
    await solver.solve(grid.values),
    await solve({ ...grid, spacing: 7, origin: [1, 2, 3] }, options),
  ];
  expect([rescaled.potential, rescaled.energy]).toEqual([fresh.potential, fresh.energy]);
  const pending = solver.solve(grid.values);
  await solver.close();
  expect((await pending).energy).toBe(fresh.energy);
  await expect(solver.solve(grid.values)).rejects.toMatchObject({ code: 'CLOSED' });
});

test.each([
  ['james', 1],
  ['mlc', 2],
])('%s on %i threads reports progress, can be cancelled, and then works again', async (method, threads) => {
  const layout = { shape: [120, 100, 90], spacing: 1 };
  const values = noise(120 * 100 * 90, 1);
  const fractions = [];
  const expected = await solve(
    { ...layout, values },
    { backend, method, threads, onProgress: ({ fraction }) => fractions.push(fraction) },
  );
  expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
  expect([fractions[0], fractions.at(-1), new Set(fractions).size > 5]).toEqual([0, 1, true]);

  const solver = await createSolver(layout, { backend, method, threads });
  const controller = new AbortController();
  const onProgress = ({ fraction }) => fraction > 0.3 && controller.abort('enough');
  await expect(solver.solve(values, { signal: controller.signal, onProgress })).rejects.toMatchObject({
    code: 'ABORTED',
    cause: 'enough',
  });
  expect((await solver.solve(values)).energy).toBe(expected.energy);
  await solver.close();
  await expect(solve({ ...layout, values }, { signal: controller.signal })).rejects.toMatchObject({
    code: 'ABORTED',
  });
});

test('a program that forgets to close its solver still exits', () => {
  const program = `
    import { createSolver } from './dist/index.js';
    const solver = await createSolver({ shape: [40, 40, 40], spacing: 1 }, { threads: 3 });
    console.log((await solver.solve(new Float64Array(64000).fill(1))).charge);`;
  const { status, stdout } = spawnSync(process.execPath, ['--input-type=module', '-e', program], {
    encoding: 'utf8',
    timeout: 60_000,
  });
  expect([status, stdout.trim()]).toEqual([0, '64000']);
});
