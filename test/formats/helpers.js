import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, expect } from 'vitest';
import { stepVectors } from '../../dist/geometry/vectors.js';
import { decode } from '../../dist/io.js';

/** A folder for one test file. `at(name)` is a path in it, and `at(name, content)` also creates the file. */
export function scratch() {
  const root = mkdtempSync(join(tmpdir(), 'freepoisson-test-'));
  afterAll(() => rmSync(root, { recursive: true, force: true }));
  return (name, content) => {
    const path = join(root, name);
    mkdirSync(dirname(path), { recursive: true });
    if (content !== undefined) writeFileSync(path, content);
    return path;
  };
}

export const parse = (name, content, options) => decode(new File([content], name), options);

/** Reads a set of files given as `{ path: content }`. */
export const parseAll = (files, options) =>
  decode(
    Object.entries(files).map(([path, content]) => new File([content], path)),
    options,
  );

export const fails = (promise, code, message) =>
  expect(promise).rejects.toMatchObject({
    name: 'FreePoissonError',
    code,
    message: expect.stringMatching(message),
  });

/** A value that gives its index away. */
export const marker = (i, j, k) => 100 * i + 10 * j + k;

/** The markers of a box, in the order of a file whose axes run from the slowest to the fastest. */
export function markers(shape, order = [0, 1, 2], value = marker) {
  const [a, b, c] = order;
  const list = [];
  const index = [0, 0, 0];
  for (index[a] = 0; index[a] < shape[a]; index[a]++) {
    for (index[b] = 0; index[b] < shape[b]; index[b]++) {
      for (index[c] = 0; index[c] < shape[c]; index[c]++) list.push(value(...index));
    }
  }
  return list;
}

/** Numbers as bytes. `type` is the name of a DataView setter, such as `Float32`. */
export function binary(numbers, type, littleEndian = true) {
  const size = Number(/\d+/.exec(type)[0]) / 8;
  const view = new DataView(new ArrayBuffer(size * numbers.length));
  numbers.forEach((x, i) => {
    view[`set${type}`](size * i, type.startsWith('Big') ? BigInt(x) : x, littleEndian);
  });
  return Buffer.from(view.buffer);
}

export const bytes = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));

/** A function of position with no symmetry. */
export const ramp = (x, y, z) => x + 10 * y - 100 * z + (x * y * z) / 3;

export function sampled(shape, spacing, origin, factor = 1) {
  const steps = stepVectors(spacing);
  const at = (...index) => origin.map((x, axis) => index.reduce((sum, n, i) => sum + n * steps[i][axis], x));
  const values = Float64Array.from(markers(shape, [0, 1, 2], (...index) => factor * ramp(...at(...index))));
  return { shape, spacing, origin, values };
}

export const lopsided = (factor) => sampled([3, 5, 19], [0.3, 0.4, 0.7], [-1.1, 2.2, 0.35], factor);

/** Two coarse boxes, and ratios 2 then 4, on a domain whose low corner is (−1, 2, 0.5). */
export function nested(centering = 'cell', factor = 1) {
  const box = (ratio, lo, cells) => {
    const spacing = [0.5, 0.25, 1].map((step) => step / ratio);
    const origin = [-1, 2, 0.5].map(
      (x, axis) => x + (lo[axis] + (centering === 'cell' ? 0.5 : 0)) * spacing[axis],
    );
    return sampled(
      cells.map((n) => (centering === 'cell' ? n : n + 1)),
      spacing,
      origin,
      factor,
    );
  };
  const levels = [
    [box(1, [0, 0, 0], [2, 6, 5]), box(1, [2, 0, 0], [2, 6, 5])],
    [box(2, [2, 4, 2], [4, 6, 4])],
    [box(8, [12, 20, 12], [4, 8, 4])],
  ];
  return { centering, samples: centering === 'cell' ? 'average' : 'point', levels };
}

export function expectClose(actual, expected, tolerance = 1e-14) {
  const [found, wanted] = [actual, expected].map((list) => [...list].flat());
  expect(found.length).toBe(wanted.length);
  const size = Math.max(...wanted.map(Math.abs));
  expect(Math.max(...found.map((x, i) => Math.abs(x - wanted[i])))).toBeLessThanOrEqual(tolerance * size);
}

export function expectSameGrid(actual, expected, tolerance = 0) {
  expect(actual.shape).toEqual(expected.shape);
  expectClose(stepVectors(actual.spacing), stepVectors(expected.spacing), tolerance + 1e-14);
  expectClose(actual.origin, expected.origin, tolerance + 1e-14);
  expectClose(actual.values, expected.values, tolerance);
}
