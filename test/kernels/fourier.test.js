import { expect, test } from 'vitest';
import { Fourier } from '../../dist/kernels/fourier.js';
import { SINE_PASS_COSTS } from '../../dist/kernels/loops/sines.js';
import { allocateSheet } from '../../dist/kernels/sheets.js';
import { createMachine } from '../support/backend.js';
import { noise, relativeError } from '../support/numbers.js';

const machine = await createMachine();
const upTo = (count, first = 0) => Array.from({ length: count }, (_, i) => first + i);

/** Runs a transform on noise, surrounded by NaN, and compares it with the matrix `entry(output, input)`. */
function check(inputs, outputs, columns, entry, run) {
  const values = noise(inputs * columns, inputs + columns);
  const expected = upTo(outputs).flatMap((k) =>
    upTo(columns).map((c) => upTo(inputs).reduce((sum, j) => sum + entry(k, j) * values[j * columns + c], 0)),
  );
  const source = allocateSheet(machine, inputs, columns);
  machine.heap.fill(Number.NaN, source.at, source.at + inputs * source.pitch);
  for (const j of upTo(inputs))
    machine.heap.set(values.subarray(j * columns, (j + 1) * columns), source.at + j * source.pitch);
  for (const transposed of [false, true]) {
    const target = transposed
      ? allocateSheet(machine, columns, outputs)
      : allocateSheet(machine, outputs, columns);
    run(source, target, columns, transposed);
    const cell = (k, c) =>
      machine.heap[target.at + (transposed ? c * target.pitch + k : k * target.pitch + c)];
    const actual = upTo(outputs).flatMap((k) => upTo(columns).map((c) => cell(k, c)));
    expect(relativeError(actual, expected)).toBeLessThan(2e-13);
  }
}

// Every radix alone and with twiddles, and primes that have no code of their own.
const LENGTHS = [...upTo(17, 2), 19, 32, 34, 46, 49, 81, 100, 121, 144, 169, 192, 289, 19 * 23];

// Each factor of the two-pass sine transform, in either pass.
const FACTORS = Object.keys(SINE_PASS_COSTS).map(Number);
const TWO_PASS_LENGTHS = [...new Set(FACTORS.flatMap((p) => [6, 36, p + (p % 2)].map((q) => (p * q) / 2)))];

test.each([5, 19, 24, 48, 90, 131])(
  'the sine transforms of length %i that read or write rows keep to them',
  (n) => {
    const fourier = Fourier.of(machine, n);
    for (const [count, lines] of [
      [1, 3],
      [n - 3, 21],
      [n - 2, 1030],
    ]) {
      const values = noise(lines * count, n);
      const rows = { at: machine.table([...values, ...upTo(16).map(() => Number.NaN)]), pitch: count };
      const modes = allocateSheet(machine, n - 1, lines);
      const sum = machine.allocate(1);
      fourier.sineOfRows(rows, [2, count], modes, [1, n - 1], lines, 'source', sum);
      expect(machine.heap[sum]).toBeCloseTo(
        values.reduce((a, b) => a + b),
        10,
      );
      const last = upTo(n - 1).map((k) => machine.heap[modes.at + k * modes.pitch + lines - 1]);
      const term = (k, j) => Math.sin((Math.PI * k * (j + 2)) / n) * values[(lines - 1) * count + j];
      expect(
        relativeError(
          last,
          upTo(n - 1, 1).map((k) => upTo(count).reduce((all, j) => all + term(k, j), 0)),
        ),
      ).toBeLessThan(2e-13);
      machine.heap.fill(0, rows.at, rows.at + values.length);
      fourier.sineToRows(modes, [1, n - 1], rows, [2, count], lines);
      const back = machine.heap.slice(rows.at, rows.at + values.length + 16);
      expect(
        relativeError(
          back.subarray(0, -16),
          values.map((value) => (value * n) / 2),
        ),
      ).toBeLessThan(2e-13);
      expect(back.subarray(-16).every(Number.isNaN)).toBe(true);
    }
  },
);

test.each([...LENGTHS, ...TWO_PASS_LENGTHS])(
  'the sine transform of length %i equals its defining sum',
  (n) => {
    const fourier = Fourier.of(machine, n);
    const skip = n > 4 ? 1 : 0;
    const [from, to] = [
      [1 + skip, n - 1 - 2 * skip],
      [1 + skip * (n % 3), n - 1 - skip * (n % 3)],
    ];
    const entry = (k, j) => Math.sin((Math.PI * (k + to[0]) * (j + from[0])) / n);
    check(from[1], to[1], 1 + ((5 * n) % 21), entry, (source, target, ...rest) =>
      fourier.sine(source, from, target, to, ...rest),
    );
  },
);

test.each([2, 4, 6, 8, 22, 38, 64, 90])(
  'analysis and synthesis of length %i equal their defining sums',
  (n) => {
    const fourier = Fourier.of(machine, n);
    const sinesAt = n / 2 + 3;
    const basis = (row, j) => {
      const k = row % sinesAt;
      return k > n / 2 ? 0 : (row < sinesAt ? Math.cos : Math.sin)((2 * Math.PI * j * k) / n);
    };
    check(
      n - 1,
      2 * sinesAt,
      19,
      (row, j) => basis(row, j + 1),
      (source, target, ...rest) => fourier.analyse(source, [1, n - 1], target, sinesAt, ...rest),
    );
    check(
      2 * sinesAt,
      n + 2,
      5,
      (j, row) => basis(row, j - 3),
      (source, target, ...rest) => fourier.synthesise(source, sinesAt, target, [-3, n + 2], ...rest),
    );
  },
);
