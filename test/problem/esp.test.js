import { expect, test } from 'vitest';
import { solveEsp } from '../../dist/index.js';
import { backend } from '../support/backend.js';
import { gaussian, sample } from '../support/gaussian.js';
import { relativeError } from '../support/numbers.js';

// Two Gaussian electrons about the origin, a proton beside them, and a nucleus whose core potential leaves it 1.
const BOHR = 0.529177210903;
const cloud = gaussian([0, 0, 0], 0.5);
const atoms = [
  { atomicNumber: 1, charge: 0, position: [0.1, 0, 0.55] },
  { atomicNumber: 11, charge: 1, position: [0, 0, -0.5] },
];
const LAYOUT = { shape: [29, 29, 29], spacing: 0.25, origin: [-3.5, -3.5, -3.5] };
const distance = (a, b) => Math.hypot(...a.map((x, axis) => x - b[axis]));
const electrons = (...point) => 8 * Math.PI * cloud.potential(...point);
const ON_NUCLEUS = 1.5 / (0.25 * Math.cbrt(3 / (4 * Math.PI)));
const exact = (...point) =>
  atoms.reduce(
    (sum, { position }) => sum + (distance(point, position) ? 1 / distance(point, position) : ON_NUCLEUS),
    electrons(...point),
  );
const slope =
  (axis) =>
  (...point) =>
    atoms.reduce(
      (sum, { position }) => sum + ((point[axis] - position[axis]) / distance(point, position) ** 3 || 0),
      (electrons(...point.with(axis, point[axis] - 1e-5)) -
        electrons(...point.with(axis, point[axis] + 1e-5))) /
        2e-5,
    );
const ENERGY =
  1 / distance(atoms[0].position, atoms[1].position) +
  electrons(...atoms[0].position) +
  electrons(...atoms[1].position) -
  16 * Math.PI * cloud.energy;

function molecule(lengthUnit = 'bohr', factor = 1, more = {}) {
  const scale = lengthUnit === 'bohr' ? 1 : BOHR;
  const scaled = (point) => point.map((x) => x * scale);
  return {
    shape: LAYOUT.shape,
    spacing: LAYOUT.spacing * scale,
    origin: scaled(LAYOUT.origin),
    values: sample(LAYOUT, cloud.density).values.map((value) => 2 * factor * value),
    metadata: {
      lengthUnit,
      atoms: atoms.map((atom) => ({ ...atom, position: scaled(atom.position) })),
      ...more,
    },
  };
}

test.each([
  ['bohr', molecule(), 1, []],
  ['ångström, per bohr³', molecule('angstrom'), BOHR, [/per cubic bohr, which gives 2.0000 electrons/]],
  ['ångström, per Å³', molecule('angstrom', BOHR ** -3), BOHR, [/per cubic angstrom, which gives 2.0000/]],
  ['bohr, said to be per Å³', molecule('bohr', BOHR ** -3, { valueLengthUnit: 'angstrom' }), 1, []],
])('a molecule in %s has the exact potential in hartree/e', async (_, density, scale, warnings) => {
  const esp = await solveEsp(density, { backend, method: 'spectral' });
  expect(relativeError(esp.potential.values, sample(LAYOUT, exact).values)).toBeLessThan(1e-9);
  expect(esp.charge).toBeCloseTo(0, 8);
  expect(esp.energy).toBeCloseTo(ENERGY, 5);
  expect(
    relativeError(
      esp.field()[2].values.map((x) => x * scale),
      sample(LAYOUT, slope(2)).values,
    ),
  ).toBeLessThan(1e-5);
  const point = [0.31, -0.4, 1.2];
  const inFile = point.map((x) => x * scale);
  expect(esp.potentialAt(inFile)[0]).toBeCloseTo(exact(...point), 5);
  expect(
    relativeError(
      esp.fieldAt(inFile).map((x) => x * scale),
      [0, 1, 2].map((axis) => slope(axis)(...point)),
    ),
  ).toBeLessThan(1e-5);
  expect(esp.warnings).toEqual(warnings.map((pattern) => expect.stringMatching(pattern)));
  expect(esp.potential.metadata.valueLengthUnit).toBe(scale === 1 ? undefined : 'bohr');
});

test('a density that does not match its nuclei gives a warning', async () => {
  const { warnings } = await solveEsp(molecule('bohr', 0.9), { backend });
  expect(warnings).toEqual([expect.stringMatching(/holds 1.8000 electrons for a nuclear charge of 2/)]);
});

test.each([
  [molecule('bohr', 1, { atoms: [] }), {}, /needs a density with atoms/],
  [molecule('bohr', -1), {}, /integrates to -2/],
  [molecule(), { equation: 'si' }, /equation coulomb, not si/],
  [molecule(), { screening: 1 }, /screening does not apply/],
])('bad input %# is refused', async (density, options, message) => {
  await expect(solveEsp(density, options)).rejects.toThrow(message);
});

test('a valence density that lacks a little charge gets a warning that covers its error', async () => {
  const { potentialAt, warnings } = await solveEsp(molecule('bohr', 0.996), { backend });
  const error = 627.5095 * (potentialAt([3, 0, 0])[0] - exact(3, 0, 0));
  expect(error).toBeGreaterThan(0.5);
  expect(Number(/up to about ([\d.]+) kcal.*--charge/.exec(warnings.join())[1])).toBeGreaterThan(error);
});
