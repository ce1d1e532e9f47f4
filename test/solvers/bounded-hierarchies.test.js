import { expect, test } from 'vitest';
import { solve } from '../../dist/index.js';
import { backend } from '../support/backend.js';
import { checkBounded } from '../support/bounded-hierarchies.js';
import { cellBox, cutCellBox, lookUpIn } from '../support/cells.js';
import { boxesOf, solvePart } from '../support/distributed.js';
import { levelErrors, sampleLevels } from '../support/hierarchies.js';
import { largest } from '../support/numbers.js';
import { onRanks } from '../support/ranks.js';

const options = { backend, threads: 1, equation: 'gravity' };
const periodic = { x: true, y: true, z: true };

test.each([
  [['periodic', 'periodic', 'periodic'], 'average', 2, 0],
  [['odd even', 'periodic', 'open'], 'point', 2, 0],
  [['even even', 'odd', 'odd odd'], 'average', 3, 0],
  [['open', 'even', 'periodic'], 'point', 2, 0.3],
])('%j, %s values at ratio %i, screening %f: as a fine spectral grid', async (...which) => {
  for (const error of await checkBounded(...which)) expect(error).toBeLessThan(1e-5);
});

/** The parts of a box of cells within the period 24 along x. */
const wrapped = ([x, y, z], [X, Y, Z], spacing) =>
  [-24, 0]
    .map((by) => [Math.max(0, x + by), Math.min(24, X + by)])
    .filter(([from, to]) => from < to)
    .map(([from, to]) => cellBox([from, y, z], [to, Y, Z], spacing));

function shiftedNoise(by) {
  const levels = [
    cutCellBox(cellBox(0, 24, 1), 2),
    wrapped([4 + by, 0, 6], [14 + by, 9, 15], 1 / 2),
    wrapped([6 + by, 0, 8], [11 + by, 4, 12], 1 / 4),
  ];
  const rough = (x, y, z) => Math.sin(91 * ((x - by + 24) % 24) ** 2 + 57 * y * y + 13 * z * y) + 0.3;
  return { ...sampleLevels(levels, rough, 'cell'), samples: 'average' };
}

test('rough data, shifted by whole coarse cells across the periodic edge, give the shifted answer', async () => {
  const [home, away] = [0, 15].map(shiftedNoise);
  const [expected, actual] = [
    await solve(home, { ...options, periodic }),
    await solve(away, { ...options, periodic }),
  ];
  for (const level of [1, 2]) {
    expect(actual.potential.levels[level]).toHaveLength(2);
    const lookUp = lookUpIn(expected.potential.levels[level][0]);
    const shifted = (x, y, z) => lookUp((x + 9) % 24, y, z);
    expect(largest(levelErrors({ levels: [actual.potential.levels[level]] }, shifted))).toBeLessThan(1e-12);
  }
  expect(actual.energy / expected.energy).toBeCloseTo(1, 12);
});

test.each([3, 7])('boxes that wrap and touch a wall give the same on %i ranks', async (size) => {
  const source = shiftedNoise(15);
  const bounded = {
    ...options,
    method: 'mlc',
    periodic: { x: true },
    mirrors: [{ axis: 'y', at: 0, parity: 'odd' }],
  };
  const whole = await solve(source, bounded);
  const differences = await onRanks(size, (communicator) =>
    solvePart(source, whole, boxesOf, { ...bounded, communicator }),
  );
  expect(Math.max(...differences)).toBeLessThan(1e-13);
});

test('a wall through the cells, too short a period, and nodes are refused with the reason', async () => {
  const source = shiftedNoise(0);
  const mirrors = [0.5, 24].map((at) => ({ axis: 'z', at, parity: 'odd' }));
  await expect(solve(source, { ...options, mirrors })).rejects.toThrow(
    'the nearest place that would work is z = 0',
  );
  await expect(solve(source, { ...options, periodic: { y: 20 } })).rejects.toThrow('the period only 20');
  await expect(
    solve({ centering: 'node', levels: [source.levels[0]] }, { ...options, periodic }),
  ).rejects.toThrow('a node-centred hierarchy cannot have a periodic axis');
});
