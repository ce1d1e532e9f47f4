import { expect, test } from 'vitest';
import { createSolver, solve, solveStreamed } from '../../dist/index.js';
import { backend } from '../support/backend.js';
import { gaussian, sample } from '../support/gaussian.js';
import { cutNodeBox, levelErrors, nodeBox, sampleLevels } from '../support/hierarchies.js';
import { largest, noise, relativeError } from '../support/numbers.js';

const options = { backend, threads: 1 };
const sum = (...parts) => ({
  density: (x, y, z) => parts.reduce((total, part) => total + part.density(x, y, z), 0),
  potential: (x, y, z) => parts.reduce((total, part) => total + part.potential(x, y, z), 0),
});

test.each([2, 4])('a box of ratio %i through the middle of a Gaussian leaves no seam', async (ratio) => {
  const blob = gaussian([24.3, 23.8, 24.1], 4);
  const coarse = nodeBox(0, 48, 1);
  const alone = await solve(sampleLevels([[coarse]], blob.density), options);
  const both = await solve(
    sampleLevels([[coarse], [nodeBox([24, 19, 20], [31, 28, 29], 1 / ratio)]], blob.density),
    options,
  );
  const [limit] = levelErrors(alone.potential, blob.potential);
  expect(limit).toBeLessThan(1.1e-6);
  expect(largest(levelErrors(both.potential, blob.potential))).toBeLessThan(2 * limit);
  expect(Math.abs(both.charge - 1)).toBeLessThan(1e-6);
  expect(Math.abs(both.energy / blob.energy - 1)).toBeLessThan(1e-6);
});

test('three levels with disjoint boxes resolve what the coarse grid cannot, whatever it holds under them', async () => {
  const blobs = sum(gaussian([10.1, 10, 9.9], 0.5), gaussian([25, 20.2, 22], 0.5), gaussian([18, 17, 19], 3));
  const levels = [
    [nodeBox(0, 36, 1)],
    [nodeBox(3, 17, 0.5), nodeBox([18, 13, 15], [32.5, 27, 29], 0.5)],
    [nodeBox(5, 15, 0.125), nodeBox([20, 15, 17], [30, 25.125, 27], 0.125)],
  ];
  const source = sampleLevels(levels, blobs.density);
  source.levels[0][0].values[(10 * 37 + 10) * 37 + 10] = 1e9;
  const { potential, charge } = await solve(source, options);
  expect(largest(levelErrors(potential, blobs.potential))).toBeLessThan(3e-6);
  expect(charge).toBeCloseTo(3, 5);
});

test.each([
  [2, 1],
  [4, 2],
])(
  'a fine level of ratio %i that covers everything, cut %i ways, equals the single fine grid',
  async (ratio, parts) => {
    const fine = nodeBox([0, 0, 0], [14, 9, 11], 1 / ratio);
    const rough = (x, y, z) => 1 + Math.sin(91 * x + 57 * y * y + 13 * z * x);
    const expected = await solve(sample(fine, rough), { ...options, method: 'james' });
    const actual = await solve(
      sampleLevels([[nodeBox([0, 0, 0], [14, 9, 11], 1)], cutNodeBox(fine, parts)], rough),
      options,
    );
    const [, ny, nz] = fine.shape;
    const lookUp = (x, y, z) => expected.potential.values[(x * ratio * ny + y * ratio) * nz + z * ratio];
    expect(largest(levelErrors(actual.potential, lookUp))).toBeLessThan(1e-6);
    expect(actual.charge / expected.charge).toBeCloseTo(1, 12);
    expect(actual.energy / expected.energy).toBeCloseTo(1, 6);
  },
);

test.each([2, 4])(
  'at ratio %i a sharp peak in a tight box leaks into neither the charge nor the energy',
  async (ratio) => {
    // The coarse level cannot resolve the peak, which lies under three of its steps inside the box.
    const [peak, broad] = [gaussian([18.1, 17.9, 18], 0.45), gaussian([17, 18, 19], 3)];
    const fine = nodeBox([15, 15.5, 15], [21, 21, 20.5], 1 / ratio);
    const both = await solve(sampleLevels([[nodeBox(0, 36, 1)], [fine]], sum(peak, broad).density), options);
    const alone = await solve(sample(fine, peak.density), options);
    const [width, distance] = [Math.hypot(0.45, 3), Math.hypot(1.1, 0.1, 1)];
    const energy = alone.energy + broad.energy + gaussian([0, 0, 0], width).potential(distance, 0, 0);
    expect(Math.abs(both.charge - alone.charge - 1)).toBeLessThan(5e-6);
    expect(Math.abs(both.energy / energy - 1)).toBeLessThan(5e-6);
  },
);

test('a polynomial density is interpolated exactly around thin, close and staggered boxes', async () => {
  const cubic = (x, y, z) => 1 + 0.01 * (x - 20) ** 3 - 0.02 * (y - 19) * (z - 21) ** 2;
  const boxes = [
    nodeBox([16, 16.25, 17], [19.5, 22, 23], 0.25),
    nodeBox([20.25, 18, 15.5], [24, 24.75, 20], 0.25),
    nodeBox([17, 17, 24.25], [23, 21, 24.25], 0.25),
  ];
  const solveWith = (fine) =>
    solve(sampleLevels([[nodeBox(0, 40, 1)], fine], cubic), { ...options, tolerance: 1e-4 });
  // Both have the same patches, and the second has true samples wherever the first has a seam.
  const [pieces, whole] = [
    await solveWith(boxes),
    await solveWith([nodeBox([16, 16.25, 15.5], [24, 24.75, 24.25], 0.25)]),
  ];
  expect(
    relativeError(pieces.potential.levels[0][0].values, whole.potential.levels[0][0].values),
  ).toBeLessThan(1e-11);
});

test('refining inside a uniform cube does not change its charge', async () => {
  const levels = [[nodeBox(0, 24, 1)], [nodeBox(8, 13, 0.5)]];
  const [alone, both] = [
    await solve(
      sampleLevels([levels[0]], () => 1),
      options,
    ),
    await solve(
      sampleLevels(levels, () => 1),
      options,
    ),
  ];
  expect(both.charge / 25 ** 3).toBeCloseTo(1, 5);
  // They place the cube's edge differently within a cell, which is worth its second moment, ρh²/24.
  const bound = 1 / 24 / largest(alone.potential.levels[0][0].values);
  expect(relativeError(both.potential.levels[0][0].values, alone.potential.levels[0][0].values)).toBeLessThan(
    bound,
  );
});

test('hard layouts: a box in a corner, one node thick, an empty level, a far origin and a tiny density', async () => {
  const shift = 1000.25;
  const blob = gaussian([shift + 18, shift + 18.4, shift + 17.7], 3);
  const levels = [
    [nodeBox(shift, shift + 36, 1)],
    [
      nodeBox(shift, shift + 19, 0.5),
      nodeBox([shift + 22.5, shift + 9, shift + 9], [shift + 22.5, shift + 30, shift + 20], 0.5),
    ],
    [],
  ];
  const { potential } = await solve(
    sampleLevels(levels, (...at) => 1e-24 * blob.density(...at)),
    options,
  );
  expect(potential.levels[2]).toEqual([]);
  expect(largest(levelErrors(potential, (...at) => 1e-24 * blob.potential(...at)))).toBeLessThan(1e-5);
});

test('a coarsest level of boxes far apart is not solved on the space between them', async () => {
  const blobs = sum(gaussian([16, 16, 16], 2.7), gaussian([5016, -2984, 1016], 2.7));
  const levels = [[nodeBox(0, 32, 1), nodeBox([5000, -3000, 1000], [5032, -2968, 1032], 1)]];
  const { potential } = await solve(sampleLevels(levels, blobs.density), { ...options, tolerance: 1e-5 });
  expect(levelErrors(potential, blobs.potential)[0]).toBeLessThan(2e-5);
});

const blob = gaussian([12, 11.5, 12.2], 2);
const layout = (parts) => [cutNodeBox(nodeBox(0, 24, 1), parts), cutNodeBox(nodeBox(8, 16, 0.5), parts)];

test('the cut into boxes, and their order, do not change the answer', async () => {
  const whole = await solve(sampleLevels(layout(1), blob.density), options);
  const cut = await solve(
    sampleLevels(
      layout(4).map((boxes) => boxes.reverse()),
      blob.density,
    ),
    options,
  );
  for (const [level, [{ values, shape, spacing, origin }]] of whole.potential.levels.entries()) {
    const lookUp = (...at) =>
      values[at.reduce((index, x, axis) => index * shape[axis] + (x - origin[axis]) / spacing, 0)];
    expect(levelErrors({ levels: [cut.potential.levels[level]] }, lookUp)[0]).toBeLessThan(1e-14);
  }
  expect(cut.warnings.join()).not.toMatch(/share/);
});

test('a planned solver repeats its bits on any threads, writes to out, and rescales', async () => {
  const source = sampleLevels(layout(2), blob.density);
  const values = source.levels.map((boxes) => boxes.map((box) => box.values));
  const arrays = ({ potential }) => potential.levels.flat().map((box) => [...box.values]);
  const fresh = await solve(source, options);
  const solver = await createSolver(source, { ...options, threads: 3 });
  const rough = await solver.solve(values.map((boxes) => boxes.map(({ length }) => noise(length, length))));
  expect(rough.warnings.join()).toMatch(/at nodes that they share/);
  const out = values.map((boxes) => boxes.map(({ length }) => new Float64Array(length)));
  const again = await solver.solve(values, { out });
  expect(again.potential.levels[1][3].values).toBe(out[1][3]);
  expect([arrays(again), again.energy]).toEqual([arrays(fresh), fresh.energy]);
  solver.rescale(2);
  const doubled = await solver.solve(values);
  expect(doubled.potential.levels[1][0]).toMatchObject({ spacing: 1, origin: [16, 16, 16] });
  expect(doubled.energy).toBe(32 * fresh.energy);
  await solver.close();
});

test.each([1, 2])(
  'a streamed hierarchy on %i threads gets each sample once, with the bits of a stored one',
  async (threads) => {
    const levels = layout(2);
    const expected = await solve(sampleLevels(levels, blob.density), options);
    const received = sampleLevels(levels, () => 0).levels;
    const summary = await solveStreamed(
      {
        centering: 'node',
        levels,
        fill: (patch) => patch.values.set(sample(patch, blob.density).values),
        async receive({ level, box, start, shape, values }) {
          const [, ny, nz] = levels[level][box].shape;
          const places = sample(
            { shape, spacing: 1, origin: start },
            (i, j, k) => (i * ny + j) * nz + k,
          ).values;
          for (const [i, place] of places.entries()) received[level][box].values[place] += values[i];
        },
      },
      { ...options, threads },
    );
    for (const [box, { values }] of expected.potential.levels.flat().entries())
      expect(relativeError(received.flat()[box].values, values)).toBe(0);
    expect(summary.energy).toBe(expected.energy);
  },
);

test('a streamed NaN is named, and an error in a callback comes through', async () => {
  const source = { centering: 'node', levels: layout(1), receive() {} };
  const fill = (patch) =>
    patch.values.set(sample(patch, (x, y, z) => (x === 9.5 && y === 10 && z === 11 ? Number.NaN : 1)).values);
  await expect(solveStreamed({ ...source, fill }, options)).rejects.toThrow(
    'NaN for sample [3, 4, 6] of levels[1][0]',
  );
  const broken = () => Promise.reject(new Error('disk on fire'));
  await expect(solveStreamed({ ...source, fill: broken }, { ...options, threads: 2 })).rejects.toThrow(
    'disk on fire',
  );
});

test.each([
  [/levels\[1\]\[0\] is misaligned: along y/, [nodeBox([2, 2.2, 2], [4, 4.2, 4], 0.5)]],
  [/levels\[1\]\[0\] and levels\[1\]\[1\] overlap/, [nodeBox(1, 4, 0.5), nodeBox(3, 6, 0.5)]],
  [/levels\[1\]\[1\] is not nested/, [nodeBox(1, 2, 0.5), nodeBox(6, 8.5, 0.5)]],
  [/2, 3 or 4 times as fine/, [nodeBox(2, 4, 0.4)]],
  [/levels\[1\]\[1\] has the spacing/, [nodeBox(1, 2, 0.5), nodeBox(4, 5, 0.25)]],
])('bad boxes are refused: %s', async (message, boxes) => {
  const solving = solve(
    sampleLevels([[nodeBox(0, 8, 1)], boxes], () => 1),
    options,
  );
  await expect(solving).rejects.toMatchObject({
    code: 'INVALID_INPUT',
    message: expect.stringMatching(message),
  });
});

test('an empty level that leaves too large a ratio is named', async () => {
  const source = sampleLevels([[nodeBox(0, 8, 1)], [], [nodeBox(2, 3, 0.125)]], () => 1);
  await expect(solve(source, options)).rejects.toThrow('as fine as level 0, since level 1 is empty');
});

test('bad values and methods are refused', async () => {
  const make = () => sampleLevels([[nodeBox(0, 8, 1)], [nodeBox(2, 6, 0.5)]], () => 1);
  for (const level of [0, 1]) {
    const source = make();
    source.levels[level][0].values[(4 * 9 + 4) * 9 + 5] = Infinity;
    await expect(solve(source, options)).rejects.toThrow(
      `levels[${level}][0] is Infinity at index 365, which is sample [4, 4, 5]`,
    );
  }
  const short = make();
  short.levels[1][0].values = new Float64Array(5);
  await expect(solve(short, options)).rejects.toThrow(/levels\[1\]\[0\] has length 5/);
  for (const wrong of [{ method: 'james' }, { screening: 1 }]) {
    await expect(solve(make(), wrong)).rejects.toMatchObject({ code: 'UNSUPPORTED' });
  }
});
