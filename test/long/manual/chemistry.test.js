// Molecules against Psi4's analytic potentials, and a protein's map as GridDataFormats reads it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { solveEsp } from '../../../dist/index.js';
import { read } from '../../../dist/io.js';
import { MAIN } from '../../cli/helpers.js';
import { ROOT, run, scratchFolder } from '../package/support.js';

const folder = scratchFolder();

it.each(['dichloromethane', 'iodomethane', 'ammonium', 'urea'])(
  '%s is within 0.5 kcal/mol on its surface, or within what a warning says',
  async (name) => {
    await run(ROOT, '/usr/bin/python3', ['bench/molecules/densities.py', folder, name]);
    const exact = JSON.parse(readFileSync(join(folder, name, 'exact.json'), 'utf8'));
    for (const spacing of [0.2, 0.3, 0.4]) {
      const { potentialAt, charge, warnings } = await solveEsp(
        await read(join(folder, name, `${spacing}.cube`)),
      );
      const errors = potentialAt(exact.points.flat()).map((value, n) => value - exact.esp[n]);
      const warned = /up to about ([\d.]+) kcal/.exec(warnings.join())?.[1];
      expect(charge).toBe(exact.charge);
      expect((627.5095 * Math.hypot(...errors)) / Math.sqrt(errors.length)).toBeLessThan(
        Number(warned ?? 0.5),
      );
    }
  },
);

const CHECK_MAP = `
import json, sys
import numpy as np
from gridData import Grid
atoms = np.array([line.split()[-5:] for line in open(sys.argv[1]) if line.startswith("ATOM")], float)
grid = Grid(sys.argv[2])
last = grid.origin + grid.delta * (np.array(grid.grid.shape) - 1)
margin = min((atoms[:, :3] - grid.origin - atoms[:, 4:]).min(), (last - atoms[:, :3] - atoms[:, 4:]).min())
index = np.random.default_rng(1).integers(0, grid.grid.shape, (3000, 3))
r = np.linalg.norm((grid.origin + grid.delta * index)[:, None] - atoms[:, :3], axis=2)
away = r.min(axis=1) > 2
kT = 1.602176634e-19 ** 2 / (4 * np.pi * 8.8541878128e-12 * 1e-10) / (1.380649e-23 * 298.15)
direct = kT * (atoms[:, 3] / r).sum(axis=1)[away]
print(json.dumps([margin, np.abs(grid.grid[tuple(index.T)][away] - direct).max() / np.abs(direct).max()]))
`;

it("a protein's map reaches 5 Å past every atom, and is the direct sum in kT/e to the tolerance", async () => {
  const protein = '/usr/share/apbs/examples/FKBP/1d7h-min.pqr';
  await run(folder, process.execPath, [
    MAIN,
    'solve',
    protein,
    '--equation',
    'coulomb',
    '--energy-unit',
    'kT',
    '-o',
    'map.dx',
  ]);
  const [margin, error] = JSON.parse(
    await run(folder, '/usr/bin/python3', ['-c', CHECK_MAP, protein, 'map.dx']),
  );
  console.log(`margin ${margin.toFixed(1)} Å beyond the radii, error ${error.toExponential(1)} of the peak`);
  expect(margin).toBeGreaterThan(5);
  expect(error).toBeLessThan(1e-6);
});
