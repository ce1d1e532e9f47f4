import { expect, test } from 'vitest';
import { cellVolume, positionOf } from '../../dist/geometry/vectors.js';

test('positions and volumes follow each form of spacing', () => {
  const shape = [4, 4, 4];
  const skewed = [
    [1, 0, 0],
    [1, 2, 0],
    [0, 1, -3],
  ];
  expect(positionOf({ shape, spacing: 0.5 }, [1, 2, 3])).toEqual([0.5, 1, 1.5]);
  expect(positionOf({ shape, spacing: [1, 2, 3], origin: [1, 1, 1] }, [1, 2, 3])).toEqual([2, 5, 10]);
  expect(positionOf({ shape, spacing: skewed }, [1, 2, 3])).toEqual([3, 7, -9]);
  expect(cellVolume(skewed)).toBe(6);
});
