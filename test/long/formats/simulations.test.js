// What h5py, NumPy, ASE and VTK write, in both byte orders and precisions and in several layouts.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { solve } from '../../../dist/index.js';
import { read } from '../../../dist/io.js';
import { expectClose, expectSameGrid, fails, lopsided, sampled, scratch } from '../../formats/helpers.js';

const at = scratch();

/** Has the files of a kind written, and runs `check` on what each reads as, unless it is to be refused. */
async function eachFile(kind, count, check) {
  const script = join(import.meta.dirname, 'simulations.py');
  const cases = JSON.parse(execFileSync('/usr/bin/python3', [script, kind, at('.')], { stdio: 'pipe' }));
  expect(cases).toHaveLength(count);
  for (const { name, options, refusal, ...expected } of cases) {
    try {
      if (refusal) await fails(read(at(name), options), 'UNSUPPORTED', refusal);
      else await check(await read(at(name), options), { name, ...expected });
    } catch (cause) {
      throw new Error(name, { cause });
    }
  }
}

test.each([
  ['gadget', 17, { x: 20, y: 20, z: 20 }],
  ['openpmd', 12, undefined],
  ['numpy', 40, undefined],
  ['atoms', 2, { x: 20, y: 20, z: 20 }],
])('particles: %s', (kind, files, periodic) =>
  eachFile(kind, files, ({ positions, charges, metadata }, { count }) => {
    expect([charges.length, metadata.periodic]).toEqual([count, periodic]);
    const wrong = charges.findIndex((charge, i) => {
      const row = [i / 8, ((7 * i) % 11) - 5, -(i % 13) / 4];
      const miss = Math.hypot(...row.map((x, axis) => x - positions[3 * i + axis]));
      return !(miss < 1e-11) || charge !== (i < count / 2 ? 1 + (i % 5) : 3);
    });
    expect(wrong).toBe(-1);
  }),
);

test('what else snapshots and beams say is applied or doubted', () =>
  eachFile('quirks', 13, ({ positions, charges, metadata }, { doubt, periodic }) => {
    expectClose([...positions.subarray(0, 3), charges[0]], [1, 2, 3, 4]);
    expect([metadata.warnings, metadata.periodic]).toEqual([
      doubt ? [expect.stringMatching(doubt)] : [],
      periodic,
    ]);
  }));

test('a Chombo plot of three levels has every value in its place, and the mass that yt finds', () =>
  eachFile('chombo', 13, async (hierarchy, { mass }) => {
    expect(hierarchy.levels.map((boxes) => boxes.length)).toEqual([2, 1, 2]);
    for (const box of hierarchy.levels.flat())
      expectClose(box.values, sampled(box.shape, box.spacing, box.origin).values, 1e-7);
    expectClose([(await solve(hierarchy)).charge], [mass], 1e-7);
  }));

test('VASP and XSF', () =>
  eachFile('crystals', 6, (grid, { name }) => {
    const { shape, spacing } = lopsided();
    // CHG has five digits.
    expectSameGrid(grid, sampled(shape, spacing, [0, 0, 0]), name.startsWith('CHG_') ? 1e-4 : 1e-6);
    expect(grid.metadata.periodic).toEqual({ x: true, y: true, z: true });
  }));

test('legacy VTK, .vtr, .pvti and .pvtr', () =>
  // As text, legacy files have six digits.
  eachFile('vtk', 256, (grid, { name }) =>
    expectSameGrid(grid, lopsided(), /_1_\d+\.vtk/.test(name) ? 1e-5 : 3e-7),
  ));
