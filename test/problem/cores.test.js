import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { solveEsp } from '../../dist/index.js';
import { read } from '../../dist/io.js';
import { densityOf, freeAtom } from '../../dist/sources/molecules/free-atom.js';
import { backend } from '../support/backend.js';
import { sample } from '../support/gaussian.js';
import { relativeError } from '../support/numbers.js';

const KCAL = 627.5095;
const BOHR = 0.529177210903;
const options = { backend, threads: 1 };
const [water, hydroxide] = await Promise.all(
  ['water', 'hydroxide'].map(async (name) => ({
    density: await read(`examples/${name}/density.cube.gz`),
    ...JSON.parse(readFileSync(`examples/${name}/exact.json`, 'utf8')),
  })),
);

function surfaceError({ potentialAt }, { points, esp }, scale = 1) {
  const errors = potentialAt(points.flat().map((x) => scale * x)).map((value, n) => value - esp[n]);
  return (KCAL * Math.hypot(...errors)) / Math.sqrt(errors.length);
}

// Hartree–Fock densities at the nucleus, per cubic bohr.
test.each([
  [8, 311.66],
  [10, 619.92],
  [18, 3839.8],
  [36, 32236],
])('the free atom %i has the density of Hartree–Fock at its nucleus', (element, exact) => {
  expect(densityOf(freeAtom(element))[0] / exact).toBeCloseTo(1, 1.6);
});

test.each([
  ['water', water],
  ['hydroxide', hydroxide],
])('%s has its net charge and surface potential, with no option', async (_, molecule) => {
  const esp = await solveEsp(molecule.density, options);
  expect(surfaceError(esp, molecule)).toBeLessThan(0.1);
  expect(esp).toMatchObject({ charge: molecule.charge, warnings: [], cores: { atoms: [0] } });
  const { repulsion, attraction, hartree } = esp.energyParts;
  expect(hartree / molecule.hartreeEnergy).toBeCloseTo(1, 3);
  expect(repulsion + attraction + hartree).toBeCloseTo(esp.energy, 10);
});

test('the map, the field and the point values agree, also in ångström', async () => {
  const { shape, origin, values, metadata } = water.density;
  const scaled = (point) => point.map((x) => x * BOHR);
  const atoms = metadata.atoms.map((atom) => ({ ...atom, position: scaled(atom.position) }));
  const layout = { shape, spacing: 0.2 * BOHR, origin: scaled(origin) };
  const esp = await solveEsp(
    { ...layout, values: values.map((x) => x / BOHR ** 3), metadata: { lengthUnit: 'angstrom', atoms } },
    options,
  );
  expect(surfaceError(esp, water, BOHR)).toBeLessThan(0.1);
  expect(esp.potential).toMatchObject(layout);
  const out = [0, 1, 2].map(() => new Float64Array(values.length));
  esp.field({ out });
  // Within the oxygen's model, beside a hydrogen, and on the surface.
  for (const index of [
    [22, 29, 28],
    [24, 36, 20],
    [8, 20, 30],
  ]) {
    const point = index.map((i, axis) => layout.origin[axis] + i * layout.spacing);
    const n = (index[0] * shape[1] + index[1]) * shape[2] + index[2];
    const shifted = (axis, by) => esp.potentialAt(point.with(axis, point[axis] + by))[0];
    const slopes = [0, 1, 2].map((axis) => (shifted(axis, -1e-4) - shifted(axis, 1e-4)) / 2e-4);
    expect(esp.potential.values[n]).toBeCloseTo(esp.potentialAt(point)[0], 8);
    expect(
      relativeError(
        out.map((component) => component[n]),
        slopes,
      ),
    ).toBeLessThan(2e-3);
    expect(relativeError(esp.fieldAt(point), slopes)).toBeLessThan(2e-3);
  }
});

test('a count that is no whole number asks for the charge', async () => {
  const { warnings, charge } = await solveEsp(
    { ...water.density, values: water.density.values.map((x) => 0.95 * x) },
    options,
  );
  expect(charge).toBeCloseTo(0.5, 0.5);
  expect(warnings).toEqual([expect.stringMatching(/net charge is not clear.*--charge/)]);
});

test('an ion is not made neutral in silence', async () => {
  const { warnings, charge } = await solveEsp(hydroxide.density, { ...options, charge: 0 });
  expect(charge).toBe(0);
  expect(warnings[0]).toMatch(/net charge of -1.00, which is taken to be 0/);
});

test('a valence density that the file does not mark gets no cores, and its charges from the net charge', async () => {
  const layout = { shape: [33, 33, 33], spacing: 0.3, origin: [-4.8, -4.8, -4.8] };
  const chloride = {
    ...sample(layout, (x, y, z) => 8 * Math.PI ** -1.5 * Math.exp(-x * x - y * y - z * z)),
    metadata: { lengthUnit: 'bohr', atoms: [{ atomicNumber: 17, charge: 0, position: [0, 0, 0] }] },
  };
  const alone = await solveEsp(chloride, options);
  expect(alone.cores).toBeUndefined();
  expect(alone.potentialAt([0, 0, 4])[0]).toBeCloseTo(9 / 4, 4);
  expect(alone.warnings).toEqual([expect.stringMatching(/no core electrons at Cl.*--charge/)]);
  const told = await solveEsp(chloride, { ...options, charge: -1 });
  expect(told.potentialAt([0, 0, 4])[0]).toBeCloseTo(-1 / 4, 4);
  expect(told.warnings).toEqual([expect.stringMatching(/reduced by 10 for Cl/)]);
  await expect(solveEsp(chloride, { ...options, charge: 2 })).rejects.toThrow(/fit no usual core potentials/);
  await expect(solveEsp(chloride, { charge: '1' })).rejects.toThrow(/charge must be a number/);
});
