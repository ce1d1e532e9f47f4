// Seams at every ratio and at tight tolerances, unequal cells, and real plotfiles from end to end.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect, test } from 'vitest';
import { solve } from '../../../dist/index.js';
import { read } from '../../../dist/io.js';
import { expectRefusal, json } from '../../cli/helpers.js';
import { scratch } from '../../formats/helpers.js';
import { backend } from '../../support/backend.js';
import { cellBox, compositeCharge, eachUncovered, gaussianCells } from '../../support/cells.js';
import { gaussian } from '../../support/gaussian.js';
import { levelErrors } from '../../support/hierarchies.js';
import { largest, noise, relativeError } from '../../support/numbers.js';
import { mixture } from '../../support/scales.js';

const at = scratch();
const SAMPLES = resolve('../shared/samples');

/** The box of nodes at the corners of a box of cells. */
const cornersOf = ({ shape, spacing, origin }) => ({
  shape: shape.map((n) => n + 1),
  spacing,
  origin: origin.map((x, axis) => x - spacing[axis] / 2),
});

test.each([
  ['point', 3, 4, 1e-6, [1, 1, 1]],
  ['point', 4, 4, 1e-6, [1, 1, 1]],
  ['average', 2, 4, 1e-6, [1, 1, 1]],
  ['average', 4, 4, 1e-6, [1, 1, 1]],
  ['node', 2, 9, 1e-8, [1, 1, 1]],
  ['point', 2, 9, 1e-8, [1, 1, 1]],
  ['average', 2, 9, 1e-8, [1, 1, 1]],
  ['node', 2, 5, 1e-6, [1, 0.5, 1]],
  ['point', 3, 4, 1e-6, [0.25, 1, 1]],
  ['average', 2, 4, 1e-6, [1, 0.25, 0.5]],
])(
  'no seam: %s values, ratio %i, sigma %i, tolerance %f, steps %j',
  async (kind, ratio, sigma, tolerance, steps) => {
    const middle = Math.round(6.5 * sigma);
    const centre = [middle + 0.3, middle - 0.2, middle + 0.1];
    const coarse = cellBox(0, 2 * middle, steps);
    const fine = cellBox(
      [middle, middle - 8, middle - 8],
      [middle + 8, middle + 8, middle + 8],
      steps.map((step) => step / ratio),
    );
    const errorOn = async (boxes) => {
      const levels = boxes.map((box) => [kind === 'node' ? cornersOf(box) : box]);
      const source = gaussianCells(levels, [{ centre, sigma }], kind === 'average' ? kind : 'point');
      const solution = await solve(
        { ...source, centering: kind === 'node' ? kind : 'cell' },
        { backend, tolerance },
      );
      expect(solution.warnings).toEqual([]);
      return largest(levelErrors(solution.potential, gaussian(centre, sigma).potential));
    };
    const alone = await errorOn([coarse]);
    expect(alone).toBeLessThan(1e-2 / sigma ** (steps.every((step) => step === 1) ? 6 : 5));
    expect(await errorOn([coarse, fine])).toBeLessThan(Math.max(2 * alone, tolerance));
  },
);

test.each([
  [1e-4, [1, 1, 4]],
  [1e-6, [1, 4, 4]],
  [1e-8, [1, 1, 1.25]],
])(
  'noise on unequal cells is within the tolerance %f of one grid, with steps %j',
  async (tolerance, steps) => {
    const side = tolerance < 1e-7 ? 140 : 200;
    const [coarse, fine] = [2, 1].map((factor) => {
      const box = cellBox(
        0,
        side - (steps[1] === 1 && steps[2] === 4 ? 56 : 0),
        steps.map((step) => factor * step),
      );
      return { ...box, values: noise(box.shape[0] * box.shape[1] * box.shape[2], factor) };
    });
    const valuesOn = async (levels) =>
      (await solve({ centering: 'cell', levels }, { backend, tolerance })).potential.levels.at(-1)[0].values;
    expect(relativeError(await valuesOn([[coarse], [fine]]), await valuesOn([[fine]]))).toBeLessThan(
      tolerance,
    );
  },
);

test('a Gaussian that the faces cut converges at sixth order', async () => {
  const errors = [];
  for (const scale of [2, 4]) {
    const [centre, sigma] = [[3.3 * scale, scale, -0.4 * scale], 3 * scale];
    const levels = [[cellBox(-22 * scale, 22 * scale, 1)], [cellBox(-4 * scale, 4 * scale, 1 / 2)]];
    const { potential } = await solve(gaussianCells(levels, [{ centre, sigma }], 'average'), { backend });
    errors.push(largest(levelErrors(potential, gaussian(centre, sigma).potential)));
  }
  expect(Math.log2(errors[0] / errors[1])).toBeGreaterThan(5.5);
});

test('noise of zero mean on a coarsest level in patches is within the tolerance of one grid', async () => {
  const box = { ...cellBox(0, 192, 1), values: noise(192 ** 3, 11) };
  const [whole, inPatches] = [
    await solve({ centering: 'cell', levels: [[box]] }, { backend }),
    await solve({ centering: 'cell', levels: [[box]] }, { backend, method: 'mlc' }),
  ].map(({ potential }) => potential.levels[0][0].values);
  expect(relativeError(inPatches, whole)).toBeGreaterThan(0);
  expect(relativeError(inPatches, whole)).toBeLessThan(1e-6);
});

function unpack(name) {
  execFileSync('tar', ['-xzf', `${SAMPLES}/amrex/${name}.tar.gz`, '-C', at('.')]);
  return at(name);
}

test('the two clumps are solved from plotfile to plotfile, which yt opens', async () => {
  const { files } = JSON.parse(readFileSync(`${SAMPLES}/MANIFEST.json`, 'utf8'));
  const { gaussians } = files.find(({ path }) => path.includes('plt_two_clumps')).expected;
  const input = unpack('plt_two_clumps');
  const summary = json('solve', input, '--variable', 'density', '--equation', 'gravity', '-o', at('plt_phi'));
  const exact = mixture(
    gaussians.map(({ mass, ...blob }) => ({ ...blob, charge: 4 * Math.PI * mass })),
  ).potential;
  const potential = await read(at('plt_phi'));
  let [error, peak] = [0, 0];
  eachUncovered(potential, (position, value) => {
    error = Math.max(error, Math.abs(value - exact(...position)));
    peak = Math.max(peak, -exact(...position));
  });
  console.log(`two clumps: ${error / peak} at uncovered cells, by level ${levelErrors(potential, exact)}`);
  expect(error / peak).toBeLessThan(2e-4);
  expect(largest(levelErrors(potential, exact))).toBeLessThan(2e-4);
  expect(summary.charge / compositeCharge(await read(input, { variable: 'density' })).charge).toBeCloseTo(
    1,
    13,
  );
  const script =
    'import sys, yt; yt.set_log_level(50); print(yt.load(sys.argv[1]).all_data()["potential"].min().d)';
  const least = execFileSync('/usr/bin/python3', ['-c', script, at('plt_phi')], { encoding: 'utf8' });
  expect(-least / peak).toBeCloseTo(1, 3);
});

test('the ocean model, whose cells are 320:80:1, is refused with the reason and leaves no output', () => {
  const args = [
    'solve',
    unpack('remora_ratio3'),
    '--variable',
    'salt',
    '--equation',
    'gravity',
    '-o',
    at('plt_no'),
  ];
  expectRefusal(args, /unequal up to 4:1, and \[200, 50, 0.625\] is more: /);
  expect(existsSync(at('plt_no'))).toBe(false);
});
