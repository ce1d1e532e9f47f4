import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { read, write } from '../../../dist/io.js';
import { expectRefusal, json, MAIN } from '../../cli/helpers.js';
import { axesOf, errorOf, problemOf } from '../../support/boundaries.js';
import { relativeError } from '../../support/numbers.js';
import { LAUNCHERS, launch } from '../mpi/launch.js';

const folder = mkdtempSync(join(tmpdir(), 'freepoisson-boundaries-'));
const at = (name) => join(folder, name);
afterAll(() => rmSync(folder, { recursive: true }));

/** Writes the density, and gives the flags that describe it. */
async function flagsFor(axes) {
  const { grid, options } = problemOf(axes);
  await write(at('rho.npy'), grid);
  const periodic = ['x', 'y', 'z'].filter((axis) => options.periodic[axis]);
  return [
    ...['--spacing', grid.spacing.join(), `--origin=${grid.origin.join()}`],
    ...(periodic.length > 0 ? ['--periodic', periodic.join()] : []),
    ...options.mirrors.flatMap(({ axis, at, parity }) => ['--mirror', `${axis}=${at}:${parity}`]),
  ];
}

const CASES = [
  [['periodic', 'periodic', 'periodic'], [1, 1.3, 0.8], 1e-12],
  [['odd even', 'odd odd', 'open'], [1, 1.3, 0.8], 1e-12],
  [['even', 'open', 'periodic'], undefined, 1e-5],
  [['odd', 'open', 'even'], undefined, 1e-5],
];

test.each(CASES.map((row, n) => [...row, Object.keys(LAUNCHERS)[n % 2]]))(
  'the command solves %j alone and on three ranks',
  async (kinds, stretches, bound, library) => {
    const axes = axesOf(kinds, [0, 3, 1], 16, stretches);
    const flags = await flagsFor(axes);
    const alone = json('solve', at('rho.npy'), '-o', at('alone.npy'), ...flags);
    const { values } = await read(at('alone.npy'));
    expect(errorOf(axes, values)).toBeLessThan(bound);
    const args = [MAIN, 'solve', '--mpi', at('rho.npy'), '-o', at('shared.npy'), '--json', ...flags];
    const { status, stdout, stderr } = await launch(library, 3, args).ended;
    expect(status, stderr).toBe(0);
    const shared = JSON.parse(stdout);
    expect(relativeError((await read(at('shared.npy'))).values, values)).toBeLessThan(
      shared.method === 'mlc' ? 1e-6 : 1e-13,
    );
    expect(shared.energy / alone.energy).toBeCloseTo(1, 5);
    expect(shared.warnings).toEqual(alone.warnings);
    expect(alone.warnings.join()).not.toMatch(/cut off|edge/);
  },
);

test('a 2D array with --periodic z is a plane of line charges, and comes back as 2D', async () => {
  const axes = axesOf(['open', 'odd odd', 'open'], [0, 3, 0], 16);
  axes[2] = { count: 1, step: 1, origin: 0, start: 0, waves: [{ size: 1, q: 0, lag: 0 }], walls: [] };
  const flags = await flagsFor(axes);
  await write(at('rho.npy'), { ...problemOf(axes).grid, metadata: { planar: true } });
  const shapeOf = (name) => /'shape': \((.*?)\)/.exec(readFileSync(at(name), 'latin1'))[1];
  json('solve', at('rho.npy'), '-o', at('alone.npy'), '--field', at('field.npy'), ...flags);
  const { status, stderr } = await launch('MPICH', 3, [
    MAIN,
    'solve',
    '--mpi',
    at('rho.npy'),
    '-o',
    at('shared.npy'),
    ...flags,
  ]).ended;
  expect(status, stderr).toBe(0);
  expect(['rho', 'alone', 'shared', 'field'].map((name) => shapeOf(`${name}.npy`))).toEqual([
    '49, 24',
    '49, 24',
    '49, 24',
    '3, 49, 24',
  ]);
  for (const name of ['alone.npy', 'shared.npy'])
    expect(errorOf(axes, (await read(at(name), { planar: true })).values)).toBeLessThan(1e-12);
  expectRefusal(['solve', at('rho.npy')], /expected a 3D array/);
  expect(json('info', at('alone.npy'), '--periodic', 'z').shape).toEqual([49, 24, 1]);
});

test('a period that is no number, or is given twice, is refused', async () => {
  await flagsFor(axesOf(['periodic', 'periodic', 'periodic'], [0, 0, 0], 4));
  const solving = (periodic) => ['solve', at('rho.npy'), '--spacing', '1', '--periodic', periodic];
  expectRefusal(solving('w'), /Expected axes/);
  expectRefusal(solving('x,xy=4'), /axis x is named twice/);
  expectRefusal(solving('x=0'), /positive period/);
  expectRefusal(solving('x=4.4'), /nearest that would work is 4/);
});
