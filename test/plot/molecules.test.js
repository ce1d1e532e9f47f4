import { expect, test } from 'vitest';
import { figureOf } from '../../dist/plot/figure.js';
import { volumeOf } from '../../dist/plot/volume.js';
import { sample } from '../support/gaussian.js';

const layout = { shape: [24, 24, 24], spacing: 0.5, origin: [-5.49, -5.5, -5.5] };
const atoms = [
  { atomicNumber: 8, charge: 0, position: [0, 0, 0] },
  { atomicNumber: 1, charge: 0, position: [0, 0, 1.8] },
];
const molecule = (formula) => ({
  ...sample(layout, (x, y, z) => formula(Math.hypot(x, y, z), z)),
  metadata: { lengthUnit: 'bohr', atoms },
});
const dipole = molecule((r, z) => (8 * Math.exp(-3 * r)) / r + z / (1 + r ** 3));

test("a molecule's colours span the values outside its atoms, which are drawn", () => {
  const { max, shown } = volumeOf(dipole);
  expect(max).toBeGreaterThan(500);
  // The dipole's potential at oxygen's van der Waals radius.
  expect(shown.max / (3 / 28)).toBeCloseTo(0.85, 0.4);
  expect(shown.min).toBe(-shown.max);
  const { svg } = figureOf(dipole);
  expect(svg.match(/class="atom"/g)).toHaveLength(6);
  expect(svg).toMatch(/the values reach from/);
});

test('a cation keeps its one sign, and an all-electron density gets a log scale', () => {
  const { shown } = volumeOf(molecule((r) => 1 / r));
  expect([shown.min > 0, shown.max]).toEqual([true, expect.closeTo(1 / 3, 1)]);
  expect(volumeOf(molecule((r) => 300 * Math.exp(-15 * r) + Math.exp(-2 * r))).shown.log).toBe(true);
});

test('a compact density of both signs keeps its extremes', () => {
  const volume = volumeOf(sample(layout, (x, y, z) => x * Math.exp(-4 * (x * x + y * y + z * z))));
  expect(volume.shown).toEqual({ min: volume.min, max: volume.max });
});
