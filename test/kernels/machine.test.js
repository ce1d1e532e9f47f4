import { expect, test } from 'vitest';
import { rowsAt, runIn } from '../../dist/kernels/machine.js';
import { RowMatrix } from '../../dist/kernels/row-matrix.js';
import { scripted } from '../../dist/kernels/script.js';
import { createMachine } from '../support/backend.js';
import { noise, relativeError } from '../support/numbers.js';

const upTo = (count) => Array.from({ length: count }, (_, i) => i);

test('a readable run stays valid when the heap grows', async () => {
  const machine = await createMachine();
  const values = noise(200, 1);
  const [scratch, copy] = [machine.allocate(100), machine.allocate(100)];
  const at = machine.readable(values, 5, 100, scratch);
  machine.allocate(2 * machine.heap.length);
  machine.copy(rowsAt(copy, 0), rowsAt(at, 0), [1, 1, 100]);
  expect(machine.heap.subarray(copy, copy + 100)).toEqual(values.subarray(5, 105));
});

test('copies and sums touch exactly their block, at every length and alignment', async () => {
  const machine = await createMachine();
  const [values, at] = [noise(120, 2), machine.allocate(120)];
  for (const columns of [0, 1, 2, 7, 8, 9, 15, 16, 17, 33]) {
    for (const offset of upTo(9)) {
      const isInside = (n) => n >= offset && n < offset + 100 && (n - offset) % 50 < columns;
      const [block, shape] = [rowsAt(at + offset, 50), [1, 2, columns]];
      machine.heap.fill(7, at, at + 120);
      machine.load(block, runIn(values, offset, 50), shape);
      machine.add(block, block, shape, 3);
      const result = new Float64Array(120).fill(1);
      machine.accumulate(runIn(result, offset, 50), block, shape);
      expect(
        [...machine.heap.subarray(at, at + 120)].filter((value, n) => !isInside(n) && value !== 7),
      ).toEqual([]);
      expect(
        relativeError(
          result,
          upTo(120).map((n) => (isInside(n) ? 1 + 4 * values[n] : 1)),
        ),
      ).toBeLessThan(1e-15);
    }
  }
});

test.each([1, 3, 4, 5, 9])('a sparse matrix of %i rows writes those and no others', async (count) => {
  const machine = await createMachine();
  const values = noise(6 * 32, count);
  const [source, target] = [machine.table(values), machine.table(upTo(12 * 32).map(() => 1))];
  const rows = upTo(count).map((i) => [
    [i % 6, i + 1],
    [5, -2],
    [i % 6, 0.5],
  ]);
  new RowMatrix(machine, rows).apply({ at: source, pitch: 32 }, { at: target, pitch: 32 }, 32, true);
  const expected = upTo(12 * 32).map((n) =>
    (rows[n >> 5] ?? []).reduce((sum, [row, weight]) => sum + weight * values[32 * row + (n % 32)], 1),
  );
  expect(relativeError(machine.heap.subarray(target, target + 12 * 32), expected)).toBeLessThan(1e-15);
});

test('a script repeats its calls on new data, and runs its JavaScript once for each variant', async () => {
  const machine = await createMachine();
  const [data, constants] = [machine.table([1, 2, 3]), machine.allocate(3)];
  let recordings = 0;
  const run = scripted(machine, (variant) => {
    recordings++;
    machine.write(constants, [10, 20, 30]);
    machine.add(rowsAt(data, 0), rowsAt(constants, 0), [1, 1, 3], variant + 0.5);
    machine.clear(constants, 3);
  });
  for (const variant of [0, 2, 0]) run(variant);
  expect([...machine.heap.subarray(data, data + 3), machine.heap[constants], recordings]).toEqual([
    36, 72, 108, 0, 2,
  ]);
});

test('a task that comes again has all the others recorded, but not run', async () => {
  const machine = await createMachine();
  const [counts, one, recorded] = [machine.allocate(4), rowsAt(machine.table([1]), 0), []];
  const work = (task) => {
    recorded.push(task);
    machine.add(rowsAt(counts + task, 0), one, [1, 1, 1]);
  };
  const run = scripted(machine, work, 4);
  for (const task of [2, 0]) run(task);
  expect(recorded).toEqual([2, 0]);
  for (const task of [2, 3]) run(task);
  expect(recorded).toEqual([2, 0, 1, 3]);
  expect([...machine.heap.subarray(counts, counts + 4)]).toEqual([1, 0, 2, 1]);
});

test('a script follows its arrays to other places, alignments and lengths', async () => {
  const machine = await createMachine();
  const room = rowsAt(machine.allocate(20), 0);
  // A scale as large as a stand-in's address must not be taken for one.
  const scale = 2 ** 50 + 2 ** 47;
  const run = scripted(machine, (_, [source, target]) => {
    machine.load(room, runIn(source, source.length - 20), [1, 1, 20]);
    machine.copy(room, room, [1, 1, 20], scale);
    machine.store(runIn(target, 0), room, [1, 1, 20]);
  });
  const [values, results] = [noise(200, 3), new Float64Array(200)];
  for (const [start, length] of [
    [0, 30],
    [64, 30],
    [0, 30],
    [99, 30],
    [131, 41],
  ]) {
    const [source, target] = [values, results.fill(0)].map((array) => array.subarray(start, start + length));
    run(0, [source, target]);
    expect([...target]).toEqual(upTo(length).map((n) => (n < 20 ? scale * source[length - 20 + n] : 0)));
  }
});
