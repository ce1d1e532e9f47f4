import { beforeAll, expect, test } from 'vitest';
import { FactoredTransform } from '../../dist/kernels/factored-transform.js';
import { basisOf } from '../../dist/solvers/bounded/basis.js';
import { createMachine } from '../support/backend.js';
import { noise, relativeError } from '../support/numbers.js';

const [COLUMNS, PITCH, ROWS] = [19, 32, 144];
let [machine, source, target] = [];

beforeAll(async () => {
  machine = await createMachine();
  [source, target] = [0, 1].map(() => machine.allocate(ROWS * ROWS));
});

/** Against the matrix, with NaN wherever the transform has no business. */
function expectMatrix(factorisation, inputs, entry, turned) {
  const transform = new FactoredTransform(machine, factorisation);
  const values = noise(inputs * COLUMNS, inputs);
  machine.heap.fill(Number.NaN, source, source + ROWS * ROWS);
  for (let j = 0; j < inputs; j++)
    machine.heap.set(values.subarray(j * COLUMNS, (j + 1) * COLUMNS), source + j * PITCH);
  transform.run({ at: source, pitch: PITCH }, { at: target, pitch: ROWS }, COLUMNS, turned);
  const [actual, expected] = [[1], [1]];
  for (let k = 0; k < transform.outputs; k++) {
    const row = Array.from({ length: inputs }, (_, j) => entry(k, j));
    for (let c = 0; c < COLUMNS; c++) {
      actual.push(machine.heap[target + (turned ? c * ROWS + k : k * ROWS + c)]);
      expected.push(row.reduce((sum, weight, j) => sum + weight * values[j * COLUMNS + c], 0));
    }
  }
  expect(relativeError(actual, expected)).toBeLessThan(1e-12);
}

// 97 and 37 go by Rader's method, 94 and 107 by Bluestein's, and 37, 94 and 107 between unlike walls as cosines.
const COUNTS = [1, 2, 3, 4, 15, 37, 38, 94, 97, 107];

test.each(COUNTS)('a period of %i has the Hartley functions', (period) => {
  const { phases, analysis, synthesis } = basisOf({ kind: 'periodic', period }, period);
  const mode = (k, j) => (Math.cos(phases[k] * j) + Math.sin(phases[k] * j)) / Math.sqrt(period);
  expect(new Set(phases).size).toBe(period);
  expectMatrix(analysis, period, mode, true);
  expectMatrix(synthesis, period, (j, k) => mode(k, j), false);
});

test.each(Array.from({ length: 16 }, (_, bits) => [0, 1, 2, 3].map((bit) => (bits >> bit) & 1)))(
  'walls that are odd: %i %i, and between samples: %i %i, have sines and cosines',
  (lowOdd, highOdd, lowHalf, highHalf) => {
    for (const count of COUNTS) {
      const low = { index: 0 - lowHalf / 2, sign: 1 - 2 * lowOdd };
      const high = { index: count - 1 + highHalf / 2, sign: 1 - 2 * highOdd };
      if (high.index - low.index < 1) continue;
      const { phases, analysis, synthesis } = basisOf({ kind: 'closed', low, high }, count);
      const weight = (j) => (j === low.index || j === high.index ? 0.5 : 1);
      const live = count - lowOdd * (1 - lowHalf) - highOdd * (1 - highHalf);
      const wave = (k, j) => (k < live ? (lowOdd ? Math.sin : Math.cos)(phases[k] * (j - low.index)) : 0);
      const norms = phases.map(
        (_, k) => phases.reduce((sum, _phase, j) => sum + weight(j) * wave(k, j) ** 2, 0) || 1,
      );
      const mode = (k, j) => wave(k, j) / Math.sqrt(norms[k]);
      expect(new Set(phases.slice(0, live)).size).toBe(live);
      for (let k = 0; k < live; k++)
        expect(mode(k, high.index + 0.3)).toBeCloseTo(high.sign * mode(k, high.index - 0.3), 10);
      expectMatrix(analysis, count, (k, j) => weight(j) * mode(k, j), count % 2 === 0);
      expectMatrix(synthesis, count, (j, k) => mode(k, j), count % 2 === 1);
    }
  },
);
