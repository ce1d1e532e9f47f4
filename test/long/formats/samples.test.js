// Real files from other programs, against the values that independent readers give.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect, test } from 'vitest';
import { cellVolume, stepVectors } from '../../../dist/geometry/vectors.js';
import { read } from '../../../dist/io.js';
import { expectClose, fails, scratch } from '../../formats/helpers.js';

const at = scratch();
const [SAMPLES, MORE_SAMPLES] = ['samples', 'more-samples'].map((name) => resolve('../shared', name));
const manifestOf = (folder) => JSON.parse(readFileSync(`${folder}/MANIFEST.json`, 'utf8')).files;
const sum = (numbers) => numbers.reduce((total, x) => total + x, 0);
const valueAt = ({ shape, values }, [i, j, k]) => values[(i * shape[1] + j) * shape[2] + k];

function checkValues(grid, expected) {
  expect(grid.shape).toEqual(expected.shape);
  const finite = grid.values.filter(Number.isFinite);
  expect(grid.values.length - finite.length).toBe(expected.non_finite_count ?? 0);
  expect(Math.abs(sum(finite) - expected.sum)).toBeLessThan(1e-12 * sum(finite.map(Math.abs)));
  expect([Math.min, Math.max].map((pick) => finite.reduce((a, b) => pick(a, b)))).toEqual([
    expected.min,
    expected.max,
  ]);
  for (const { index, value } of expected.probes) expect(valueAt(grid, index)).toBe(value);
}

async function checkGrid(path, expected) {
  const ids = expected.dataset_ids ?? [undefined];
  for (const [i, id] of ids.entries()) {
    const grid = await read(path, { variable: id?.toString() });
    checkValues(grid, expected.datasets?.[i] ?? expected);
    expectClose(grid.origin, expected.origin, 1e-12);
    expectClose(stepVectors(grid.spacing), expected.axes, 1e-12);
    expect(grid.metadata.lengthUnit).toBe(expected.unit.split(' ')[0]);
    expect(grid.metadata.atoms?.length).toBe(expected.natoms);
  }
}

async function checkImage(path, { arrays, spacing }) {
  for (const [variable, expected] of Object.entries(arrays)) {
    const grid = await read(path, { variable });
    checkValues(grid, expected);
    expectClose([grid.origin, grid.spacing], [expected.first_sample_at, spacing]);
  }
}

async function checkArchive(path, { rho, origin, spacing }) {
  const grid = await read(path);
  checkValues(grid, rho);
  expect(grid).toMatchObject({ origin, spacing });
}

async function checkParticles(path, expected) {
  const { positions, charges } = await read(path);
  expect(charges.length).toBe(expected.natoms);
  expect(sum(charges)).toBeCloseTo(expected.total_charge, 9);
  const dipole = [0, 1, 2].map((axis) => sum(charges.map((q, i) => q * positions[3 * i + axis])));
  expectClose(dipole, expected.dipole_about_origin, 1e-10);
  for (const { index, xyz, charge } of expected.probes) {
    expect([...positions.subarray(3 * index, 3 * index + 3), charges[index]].map((x) => x + 0)).toEqual([
      ...xyz,
      charge,
    ]);
  }
}

/** For each level, the values by their index in that level, and the integral over the cells that nothing covers. */
function composite({ levels }, corner) {
  const cells = levels.map((boxes) => {
    const entries = boxes.flatMap(({ shape, spacing, origin, values }) => {
      const lo = origin.map((x, axis) => Math.round((x - corner[axis]) / spacing[axis] - 0.5));
      const index = (n) => [
        Math.floor(n / shape[2] / shape[1]),
        Math.floor(n / shape[2]) % shape[1],
        n % shape[2],
      ];
      return [...values].map((value, n) => [`${index(n).map((i, axis) => i + lo[axis])}`, value]);
    });
    return new Map(entries);
  });
  const uncovered = cells.map((level, l) => {
    const ratio = Math.round(levels[l][0].spacing[0] / levels[l + 1]?.[0].spacing[0]);
    return [...level]
      .filter(([key]) => !cells[l + 1]?.has(`${key.split(',').map((i) => i * ratio)}`))
      .map(([, x]) => x);
  });
  return {
    cells,
    uncovered,
    integral: sum(uncovered.map((values, l) => sum(values) * cellVolume(levels[l][0].spacing))),
  };
}

async function checkHierarchy(path, expected) {
  const hierarchy = await read(path, { variable: expected.field });
  expect(hierarchy).toMatchObject({ centering: 'cell', samples: 'average' });
  if (expected.gaussians) {
    // The densest fine cell lies at the narrow clump, and the mass is that of both.
    const { cells, integral } = composite(hierarchy, [-0.75, -0.75, -0.75]);
    const [peak] = [...cells[2]].reduce((best, cell) => (cell[1] > best[1] ? cell : best));
    expect(peak).toBe(`${expected.gaussians[1].centre.map((x) => Math.floor(((x + 0.75) / 1.5) * 128))}`);
    expect(integral).toBeCloseTo(sum(expected.gaussians.map(({ mass }) => mass)), 8);
    return;
  }
  const corner = expected.origin ?? expected.prob_lo;
  const { cells, uncovered, integral } = composite(hierarchy, corner);
  expect(hierarchy.levels.map((boxes) => boxes.length)).toEqual(expected.levels.map(({ boxes }) => boxes));
  const { origin, spacing } = hierarchy.levels[0][0];
  expectClose(
    origin.map((x, axis) => x - spacing[axis] / 2),
    corner,
  );
  for (const [l, level] of expected.levels.entries()) {
    expectClose(hierarchy.levels[l][0].spacing, level.spacing, 1e-10);
    expect([cells[l].size, uncovered[l].length]).toEqual([level.cells, level.uncovered_cells]);
    expectClose([sum([...cells[l].values()])], [level.sum_all_cells], 1e-12);
    for (const { level_index, value } of level.probes) expect(cells[l].get(`${level_index}`)).toBe(value);
  }
  expectClose([integral], [expected.composite_integral], 1e-9);
  if (expected.fields) expect([...hierarchy.metadata.variables].sort()).toEqual(expected.fields);
}

/** As the archive, and unpacked. */
async function checkPlotfile(path, expected) {
  await checkHierarchy(path, expected);
  execFileSync('tar', ['xzf', path, '-C', at('.')]);
  await checkHierarchy(at(/(\w+)\.tar\.gz$/.exec(path)[1]), expected);
}

async function checkSnapshot(path, expected) {
  const { positions, charges, metadata } = await read(path);
  const axes = [0, 1, 2].map((axis) => positions.filter((_, i) => i % 3 === axis));
  const size = sum(charges.map(Math.abs));
  expect(charges.length).toBe(expected.count);
  expect(Math.abs(sum(charges) - expected.total)).toBeLessThan(1e-11 * size);
  expectClose(
    [Math.min, Math.max].map((pick) => axes.map((list) => list.reduce((a, b) => pick(a, b)))),
    [expected.lo, expected.hi],
  );
  const misses = axes.map(
    (list, axis) => sum(list.map((x, i) => x * charges[i])) - expected.dipole_about_origin[axis],
  );
  expect(Math.hypot(...misses)).toBeLessThan(1e-11 * size * Math.hypot(...expected.hi));
  for (const { index, xyz, value } of expected.probes) {
    expectClose(positions.subarray(3 * index, 3 * index + 3), xyz);
    expectClose([charges[index]], [value]);
  }
  if (expected.clock_range_ns) expect(metadata.warnings).toContainEqual(expect.stringMatching(/flat sheet/));
}

/** The manifest lists all particles with unsigned weights. We read the live ones, as electrons. */
async function checkBeam(path, { group, live_count, live_total, probes, lo, hi }) {
  const { positions, charges } = await read(path, { variable: group });
  expect(charges.length).toBe(live_count);
  expectClose([sum(charges)], [-live_total], 1e-12);
  expect(positions.every((x, i) => x >= lo[i % 3] - 1e-15 && x <= hi[i % 3] + 1e-15)).toBe(true);
  expectClose(
    [positions.slice(-3), charges.slice(-1)].flatMap((part) => [...part]),
    [...probes[2].xyz, -probes[2].value],
  );
}

async function checkSimulatedGrid(path, expected) {
  const grid = await read(path, { variable: expected.variable });
  const isCropped = expected.last_planes_repeat_first === true;
  expect(grid.shape).toEqual(expected.shape.map((count) => (isCropped ? count - 1 : count)));
  expectClose([sum(grid.values)], [expected.sum_without_last_planes ?? expected.sum], 1e-11);
  expectClose([grid.origin, ...stepVectors(grid.spacing)], [expected.origin, ...expected.axes], 1e-7);
  for (const { index, value } of expected.probes) expectClose([valueAt(grid, index)], [value]);
  if (expected.variables) expect(grid.metadata.variables).toEqual(expected.variables);
  if (expected.spin_difference_sum)
    expectClose(
      [sum((await read(path, { variable: 'spin' })).values)],
      [expected.spin_difference_sum],
      1e-11,
    );
}

const CHECKS = {
  'gadget-hdf5': checkSnapshot,
  'gadget-binary': checkSnapshot,
  tipsy: checkSnapshot,
  astra: checkSnapshot,
  xyz: checkSnapshot,
  mol2: checkSnapshot,
  openpmd: checkBeam,
  vasp: checkSimulatedGrid,
  xsf: checkSimulatedGrid,
  'vtk-legacy': checkSimulatedGrid,
  chombo: (path, expected) =>
    expected.SpaceDim === 3 ? checkHierarchy(path, expected) : fails(read(path), 'UNSUPPORTED', /2D Chombo/),
  sdds: (path) => fails(read(path), 'UNSUPPORTED', /SDDS.*\.npz/),
  cube: checkGrid,
  dx: checkGrid,
  mrc: checkGrid,
  vti: checkImage,
  npy: checkArchive,
  pqr: checkParticles,
  vthb: checkHierarchy,
  amrex: checkPlotfile,
};

const files = [SAMPLES, MORE_SAMPLES].flatMap((folder) =>
  manifestOf(folder).map((file) => ({ ...file, folder })),
);

test.each(files.map((file) => [file.path, file]))('%s', (path, { folder, expected }) =>
  CHECKS[path.split('/')[0]](`${folder}/${path}`, expected),
);

test('no public sample is in the repository', () => {
  const hashOf = (path) => createHash('sha256').update(readFileSync(path)).digest('hex');
  const foreign = new Set(
    files.filter(({ kind }) => kind === 'public').map(({ folder, path }) => hashOf(`${folder}/${path}`)),
  );
  const tracked = execFileSync('git', ['ls-files', '-z'], { encoding: 'utf8' })
    .split('\0')
    .filter(existsSync);
  expect(foreign.size).toBeGreaterThan(20);
  expect(tracked.filter((path) => foreign.has(hashOf(path)))).toEqual([]);
});
