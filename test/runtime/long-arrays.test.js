import { expect, test } from 'vitest';
import { packLongArrays, unpackLongArrays } from '../../dist/runtime/long-arrays.js';

test('shared arrays that reach past 4 GiB survive a message', () => {
  // Pages that are never touched take no memory.
  const buffer = new SharedArrayBuffer(2 ** 32 + 800);
  const [long, far, short] = [
    new Float64Array(buffer, 16),
    new Float64Array(buffer, 2 ** 32 + 8, 3),
    new Float64Array(buffer, 8, 2),
  ];
  const message = { spec: { arrays: [{ long }, { far, short }], shape: [1, 2, 3] }, scale: Number.NaN };
  const { spec, scale } = unpackLongArrays(structuredClone(packLongArrays(message)));
  const bounds = ({ byteOffset, length }) => [byteOffset, length];
  expect(spec.arrays.flatMap(Object.values).map(bounds)).toEqual([long, far, short].map(bounds));
  expect([spec.shape, scale]).toEqual([[1, 2, 3], Number.NaN]);
  spec.arrays[0].long[2 ** 29] = 7;
  expect(far[1]).toBe(7);
  expect(message.spec.arrays[0].long === long).toBe(true);
});
