import { describe, expect, test } from 'vitest';
import { cellVolume } from '../../../dist/geometry/vectors.js';
import {
  centred,
  cube,
  directSum,
  ellipsoid,
  errorsAt,
  evaluatorOf,
  exactly,
  fieldError,
  gaussian,
  positions,
  random,
  relativeError,
  sample,
  scatter,
} from './exact.js';

const blob = gaussian(0.13, [0.05, -0.03, 0.02]);
const cubic = (cells) => centred([cells + 1, cells + 1, cells + 1], 2 / cells);
const SKEWED = [
  [0.06, 0.01, -0.012],
  [-0.02, 0.065, 0.01],
  [0.015, -0.01, -0.06],
];
const standard = exactly(cubic(32), blob);

describe('inside a grid', () => {
  test('potential and field converge at order 7 or better, on the faces too', () => {
    const [coarse, fine] = [standard, exactly(cubic(48), blob)].map((evaluator) => [
      fieldError(evaluator, blob),
      ...errorsAt(evaluator, blob, scatter(300, 0.4)),
      ...errorsAt(evaluator, blob, scatter(300, 1, true)),
    ]);
    for (const n of coarse.keys()) expect(Math.log(coarse[n] / fine[n]) / Math.log(1.5)).toBeGreaterThan(7);
  });

  test('at the samples, the point methods give the grids', () => {
    const layout = centred([14, 9, 11], SKEWED);
    const evaluator = exactly(layout, blob);
    const nodes = positions(layout);
    const [x, y, z] = evaluator.field().map((component) => component.values);
    expect(relativeError(evaluator.potentialAt(nodes.flat()), nodes.map(blob.potential))).toBeLessThan(1e-13);
    expect(
      relativeError(
        evaluator.fieldAt(nodes.flat()),
        nodes.flatMap((_, n) => [x[n], y[n], z[n]]),
      ),
    ).toBeLessThan(1e-11);
  });

  test('a spectral solution is interpolated to near its own accuracy', () => {
    const [potential, field] = errorsAt(
      exactly(cubic(48), blob, { order: Infinity, tolerance: 1e-6 }),
      blob,
      scatter(50, 0.3),
    );
    expect(potential).toBeLessThan(1e-11);
    expect(field).toBeLessThan(1e-10);
  });

  test.each([[[0.05, 0.06, 0.04]], [SKEWED]])('spacing %j', (spacing) => {
    const evaluator = exactly(centred([36, 33, 41], spacing), blob);
    const [potential, field] = errorsAt(evaluator, blob, scatter(400, 1.2));
    expect(potential).toBeLessThan(1e-5);
    expect(field).toBeLessThan(3e-4);
    expect(fieldError(evaluator, blob)).toBeLessThan(5e-4);
  });

  test('a point charge near the edge does not spoil the field there', () => {
    const point = gaussian(0.25, [-3, 0, 0]);
    const evaluator = exactly(centred([17, 17, 17], 1), point);
    // A parabola is 17% low here. The nine-point stencil would be wrong by many times the field.
    expect(relativeError([evaluator.field()[0].values[8 * 17 + 8]], [-1 / 25])).toBeLessThan(0.2);
    expect(relativeError(evaluator.fieldAt([-7.9, 0, 0]), [-1 / 4.9 ** 2, 0, 0])).toBeLessThan(0.2);
  });

  test.each([
    [1e-30, 1e18],
    [1e30, 1e-10],
    [1e30, 1e18],
    [1e-30, 1e-10],
  ])('density %d, length %d', (rho, length) => {
    const shrink = (p) => p.map((x) => x / length);
    const scaled = {
      density: (p) => rho * blob.density(shrink(p)),
      potential: (p) => rho * length ** 2 * blob.potential(shrink(p)),
      field: (p) => blob.field(shrink(p)).map((x) => rho * length * x),
    };
    const evaluator = exactly(centred([33, 33, 33], length / 16), scaled);
    for (const half of [0.4, 1.5, 1000]) {
      const points = scatter(10, half * length, true);
      expect(Math.max(...errorsAt(evaluator, scaled, points))).toBeLessThan(half < 1 ? 3e-4 : 1e-7);
    }
  });
});

describe('outside a grid', () => {
  test.each([1.01, 2, 1000, 1e12])('a Gaussian at %d widths', (widths) => {
    expect(Math.max(...errorsAt(standard, blob, scatter(600, widths, true)))).toBeLessThan(1e-7);
  });

  test('the potential vanishes past the range of numbers', () => {
    expect([...standard.potentialAt([1e308, -1e308, 0]), ...standard.fieldAt([1e308, 0, 0])]).toEqual([
      0, 0, 0, 0,
    ]);
  });

  test.each([0, 1, 25])('noise on skewed axes matches the direct sum, with screening %d', (screening) => {
    const next = random(7);
    const density = sample(centred([30, 27, 25], SKEWED), () => next() - 0.3);
    const evaluator = evaluatorOf(density, density, { strength: 1, screening });
    const exact = directSum(density, cellVolume(SKEWED), screening);
    for (const half of [1.5, 3, 20])
      expect(Math.max(...errorsAt(evaluator, exact, scatter(4, half, true)))).toBeLessThan(1e-8);
  });

  test('a neutral charge keeps its relative accuracy far away', () => {
    const density = { shape: [1, 1, 3], spacing: 1, values: Float64Array.of(1, -2, 1) };
    const [potential] = evaluatorOf(density, density).potentialAt([0, 0, 1e6 + 1]);
    expect(potential / 2e-18).toBeCloseTo(1, 9);
  });

  test('charge that fills the grid is right just past the edge, with no step', () => {
    const solid = cube(1);
    const evaluator = exactly(centred([32, 32, 32], 1 / 16), solid);
    const past = (steps) => scatter(60, 1 + (steps - 0.5) / 16, true);
    for (const steps of [1e-4, 0.2, 0.45, 0.8, 2]) {
      const [potential, field] = errorsAt(evaluator, solid, past(steps));
      expect(potential).toBeLessThan(1e-4);
      expect(field).toBeLessThan(steps < 2 ? 0.02 : 1e-4);
    }
    expect(
      relativeError(evaluator.potentialAt(past(1e-5).flat()), evaluator.potentialAt(past(0).flat())),
    ).toBeLessThan(1e-6);
  });

  test.each([[[100, 100, 1]], [[1, 1, 1000]], [[1, 4, 2]]])(
    'cells stretched %j do not show as rows of charges',
    (steps) => {
      const model = ellipsoid(steps.map((step) => 2.5 * step));
      const density = sample(centred([33, 33, 33], steps), model.density);
      const thin = steps.indexOf(1);
      const points = [17, 40, 250, 2500].map((away) =>
        steps.map((step, axis) => (axis === thin ? away : 1.3 * step)),
      );
      const evaluator = evaluatorOf(density, density);
      for (const point of points) expect(Math.max(...errorsAt(evaluator, model, [point]))).toBeLessThan(1e-6);
    },
  );
});

describe('narrow grids', () => {
  test('one sample', () => {
    const layout = { shape: [1, 1, 1], spacing: 0.5, origin: [1, 2, 3] };
    const evaluator = evaluatorOf(
      sample(layout, () => 8),
      sample(layout, () => -15),
      { strength: -2, screening: 0 },
    );
    expect(evaluator.field().map((component) => Math.abs(component.values[0]))).toEqual([0, 0, 0]);
    expect(relativeError(evaluator.potentialAt([1, 2, 3, 1, 2, 7]), [-15, -0.5])).toBeLessThan(1e-15);
    expect(relativeError(evaluator.fieldAt([1, 2, 7]), [0, 0, -0.125])).toBeLessThan(1e-15);
  });

  test('two planes of charge repel with the field of a slab', () => {
    const density = sample(centred([2, 21, 21], 0.1), () => 1);
    const [x] = evaluatorOf(density, density).field();
    // An endless sheet gives 2πρh; one of side 2.1 at distance 0.1 gives 91.46%. The planes' difference is zero.
    expect(relativeError([x.values[21 * 21 + 220]], [0.9146 * 0.2 * Math.PI])).toBeLessThan(0.06);
    expect(x.values[220]).toBeCloseTo(-x.values[21 * 21 + 220], 6);
  });
});

describe('misuse', () => {
  test.each([
    [[0, 0], /length, 2, is not a multiple of 3/],
    [[0, 0, 0, 1, Number.NaN, 1], /y coordinate of point 1 is NaN/],
    [[0, 0, Infinity], /z coordinate of point 0 is Infinity/],
    [[[0, 0, 0]], /flat list.*entry 0 is not a number/],
    [undefined, /flat list/],
  ])('points %j', (points, message) => {
    for (const method of ['potentialAt', 'fieldAt']) {
      expect(() => standard[method](points)).toThrow(
        expect.objectContaining({ code: 'INVALID_INPUT', message: expect.stringMatching(message) }),
      );
    }
  });

  test('overwritten arrays are refused only by what needs them', () => {
    const [density, potential] = [blob.density, blob.potential].map((value) => sample(cubic(12), value));
    const evaluator = evaluatorOf(density, potential);
    const before = evaluator.fieldAt([0.1, 0.2, 0.3]);
    density.values.reverse();
    expect(evaluator.fieldAt([0.1, 0.2, 0.3])).toEqual(before);
    expect(() => evaluator.potentialAt([5, 0, 0])).toThrow(/density, whose array has been changed/);
    potential.values.reverse();
    expect(() => evaluator.field()).toThrow(/potential, whose array has been changed/);
  });
});
