import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { launch } from '../mpi/launch.js';

async function resultOf(library, ranks, args) {
  const { status, stdout, stderr } = await launch(library, ranks, args).ended;
  expect(status, stdout + stderr).toBe(0);
  return JSON.parse(stdout);
}

test('1, 3 and 7 ranks are each within the tolerance', async () => {
  const energies = [];
  for (const [library, ranks] of [
    ['Open MPI', 1],
    ['MPICH', 3],
    ['Open MPI', 7],
  ]) {
    const results = await resultOf(library, ranks, [fileURLToPath(new URL('rank.js', import.meta.url))]);
    expect(results).toHaveLength(2 * ranks);
    for (const { name, potential, field, median, energy } of results) {
      expect(Math.max(potential ?? Infinity, field ?? Infinity, median / 10), name).toBeLessThan(1e-6);
      if (name === 'hernquist') energies.push(energy);
    }
  }
  expect(Math.max(...energies) / Math.min(...energies)).toBeLessThan(1 + 1e-6);
});

test('the command shares a protein among ranks', async () => {
  const args = [
    'dist/cli/main.js',
    'solve',
    '/usr/share/apbs/examples/misc/achbp.pqr',
    '--equation',
    'coulomb',
    '--json',
  ];
  const [alone, shared] = [
    await resultOf('Open MPI', 1, args),
    await resultOf('Open MPI', 3, [...args, '--mpi']),
  ];
  expect(shared).toMatchObject({ ranks: 3, interaction: 'exact', grid: alone.grid });
  expect(shared.energy / alone.energy).toBeCloseTo(1, 6);
});
