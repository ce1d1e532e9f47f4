import { expect, test } from 'vitest';
import { solve } from '../../dist/index.js';
import { convolutionBytes, designConvolution } from '../../dist/solvers/convolution/design.js';
import { backend } from '../support/backend.js';
import {
  bandLimitedPotential,
  diagonal,
  ellipsoid,
  impulseResponse,
  SKEWED,
  sampleSkewed,
  screenedGaussian,
} from '../support/convolution.js';
import { gaussian } from '../support/gaussian.js';
import { largest, relativeError } from '../support/numbers.js';

const options = { method: 'spectral', backend, threads: 1 };
const SHAPE = [50, 48, 53];
const CUBES = diagonal([1, 1, 1]);

/** The error over max|φ| at 150 samples spread through the grid, for references that are slow. */
async function sampledError(shape, steps, { density, potential }, screening) {
  const { grid, positionAt } = sampleSkewed(shape, steps, density);
  const { values } = (await solve(grid, { ...options, screening })).potential;
  const places = Array.from({ length: 150 }, (_, i) => Math.floor(((i * 0.618034) % 1) * values.length));
  places.push(values.length - 1, values.indexOf(-largest(values)));
  return largest(places.map((at) => values[at] - potential(...positionAt(at)))) / largest(values);
}

const [cos, sin] = [Math.cos(0.7), Math.sin(0.7)];

test.each([
  ['cubic', SHAPE, diagonal([0.1, 0.1, 0.1]), 0.28],
  ['unequal', [48, 64, 56], diagonal([1, 0.75, 0.9]), 2.8],
  [
    'rotated',
    [52, 49, 60],
    [
      [cos, sin, 0],
      [-sin, cos, 0],
      [0, 0, 0.8],
    ],
    2.8,
  ],
  ['skewed', [66, 66, 60], SKEWED, 3],
  [
    'face-centred',
    [60, 60, 60],
    [
      [0, 1, 1],
      [1, 0, 1],
      [1, 1, 0],
    ],
    3.9,
  ],
])('a resolved Gaussian on %s cells is exact to rounding', async (_name, shape, steps, sigma) => {
  const exact = gaussian([0, 0, 0], sigma);
  const solution = await solve(sampleSkewed(shape, steps, exact.density).grid, options);
  const expected = sampleSkewed(shape, steps, exact.potential).grid.values;
  expect(relativeError(solution.potential.values, expected)).toBeLessThan(1e-13);
  expect(solution.charge).toBeCloseTo(1, 12);
  expect(solution.energy / exact.energy).toBeCloseTo(1, 12);
});

test.each([
  [100, 100, 1],
  [1, 1, 1000],
  [1e6, 1, 1e3],
])('so is a Gaussian stretched with its cells to %d:%d:%d', async (...spacing) => {
  const exact = ellipsoid(spacing.map((h) => 2.8 * h));
  expect(await sampledError(SHAPE, diagonal(spacing), exact, 0)).toBeLessThan(1e-13);
});

test('stretched cells take no larger volumes than cubes', () => {
  const design = (spacing) => designConvolution('spectral', { shape: [256, 256, 256], spacing });
  for (const spacing of [
    [100, 100, 1],
    [1, 1, 1000],
  ]) {
    expect(design(spacing).lengths.spectrum).toBe(design(1).lengths.spectrum);
    expect(design(spacing).lengths.overflow).toBe(design(1).lengths.overflow);
    expect(convolutionBytes(design(spacing), 1) / convolutionBytes(design(1), 1)).toBeLessThan(1.02);
  }
});

test('cells may be skewed, stretched and screened at once', async () => {
  const steps = [
    [1, 0, 0],
    [0.4, 27, 0],
    [-0.2, 9, 1100],
  ];
  expect(await sampledError([66, 66, 50], steps, ellipsoid([3, 90, 3000], 0.002), 0.002)).toBeLessThan(1e-13);
});

test.each([1e-4, 0.05, 1, 3, 1e4])(
  'a Gaussian with screening %d matches its closed form',
  async (screening) => {
    const exact = {
      density: gaussian([0, 0, 0], 2.8).density,
      potential: (...position) => screenedGaussian(2.8, screening, Math.hypot(...position)),
    };
    // The closed form is a difference that cancels when κσ is large.
    const reference = screening > 10 ? ellipsoid([2.8, 2.8, 2.8], screening) : exact;
    expect(await sampledError(SHAPE, CUBES, reference, screening)).toBeLessThan(1e-12);
  },
);

test('weak screening lowers |φ| by κQ/4π and no more', async () => {
  const { grid } = sampleSkewed(SHAPE, CUBES, gaussian([0, 0, 0], 2.8).density);
  const plain = (await solve(grid, options)).potential.values;
  for (const screening of [1e-9, 1e-200]) {
    const { values } = (await solve(grid, { ...options, screening })).potential;
    expect(
      relativeError(
        values,
        plain.map((phi) => phi + screening / (4 * Math.PI)),
      ),
    ).toBeLessThan(1e-14);
  }
});

test.each([
  ['unequal', diagonal([1, 2, 1.5]), 0],
  ['skewed', SKEWED, 0.7],
])('one sample on %s cells gives the band-limited kernel', async (_name, steps, screening) => {
  const kernel = await impulseResponse([2, 8, 3], steps, { ...options, screening });
  for (const offset of [
    [0, 0, 0],
    [1, -1, 0],
    [-1, 7, 2],
  ]) {
    const error = kernel(...offset) - bandLimitedPotential(steps, offset, screening);
    expect(Math.abs(error / kernel(0, 0, 0))).toBeLessThan(1e-12);
  }
});
