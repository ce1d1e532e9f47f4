import { expect, test } from 'vitest';
import {
  boxes,
  cube,
  errorsAt,
  evaluatorOf,
  exactly,
  fieldError,
  gaussian,
  relativeError,
  sample,
  scatter,
} from './exact.js';

const blob = gaussian(0.13, [0.05, -0.03, 0.02]);
const H = 1 / 16;
const [LO, HI] = [
  [-1, -1, -1],
  [1, 1, 1],
];
const THROUGH = [
  [0, -0.25, -0.125],
  [0.25, 0.25, 0.25],
];

/** A fine box through the middle of the charge, above an empty level. */
function crossing(centering, ratio, cuts = 1, step = H) {
  return {
    centering,
    levels: [boxes(centering, step, LO, HI, cuts), [], boxes(centering, step / ratio, ...THROUGH, cuts)],
  };
}

/** Covered coarse density is spoilt, since nothing may read it. */
function evaluatorFor(layout, model, [lo, hi]) {
  const value = layout.samples === 'average' ? model.average : model.density;
  const density = sample(layout, value);
  const covered = (p) => p.every((x, axis) => x > lo[axis] - 1e-9 && x < hi[axis] + 1e-9);
  density.levels[0] = layout.levels[0].map((box) => sample(box, (p, h) => (covered(p) ? 1e9 : value(p, h))));
  return evaluatorOf(density, sample(layout, model.potential));
}

test.each([
  ['node', 'point', 2],
  ['node', 'point', 3],
  ['cell', 'point', 2],
  ['cell', 'point', 3],
  ['cell', 'average', 4],
])('charge across a boundary: %s, %s, ratio %d', (centering, samples, ratio) => {
  const evaluator = evaluatorFor({ ...crossing(centering, ratio, 2), samples }, blob, THROUGH);
  const [potential, field] = errorsAt(evaluator, blob, scatter(200, 0.35));
  expect(potential).toBeLessThan(1e-5);
  expect(field).toBeLessThan(2e-4);
  expect(fieldError(evaluator, blob)).toBeLessThan(2e-4);
  // Giving each sample its own cell's volume would leave 1e-3.
  for (const widths of [1.05, 1000])
    expect(Math.max(...errorsAt(evaluator, blob, scatter(20, widths, true)))).toBeLessThan(2e-5);
});

test.each(['node', 'cell'])('the cut into boxes does not matter: %s', (centering) => {
  const points = [...scatter(100, 0.35), ...scatter(100, 1.3)].flat();
  const [whole, cut] = [1, 5].map((cuts) => {
    const evaluator = exactly(crossing(centering, 2, cuts, 1 / 8), gaussian(0.2));
    return [evaluator.potentialAt(points), evaluator.fieldAt(points)];
  });
  for (const n of [0, 1]) expect(relativeError(cut[n], whole[n])).toBeLessThan(1e-9);
});

test.each(['node', 'cell'])('a charge that only the finest of three levels resolves: %s', (centering) => {
  const narrow = gaussian(0.02, [0.003, 0, -0.002]);
  const level = (h, half) => boxes(centering, h, [-half, -half, -half], [half, half, half]);
  const layout = { centering, levels: [level(1 / 16, 1), level(1 / 64, 0.3125), level(1 / 128, 0.125)] };
  const evaluator = exactly(layout, narrow);
  const [potential, field] = errorsAt(evaluator, narrow, scatter(200, 0.15));
  expect(potential).toBeLessThan(1e-4);
  expect(field).toBeLessThan(1e-3);
  // Differences of the coarse potential would be wrong by more than the field under the finer boxes.
  expect(fieldError(evaluator, narrow)).toBeLessThan(1e-3);
  expect(Math.max(...errorsAt(evaluator, narrow, scatter(20, 2, true)))).toBeLessThan(1e-7);
});

test.each(['node', 'cell'])('a base level that is no box: %s', (centering) => {
  const arm = boxes(centering, H, [1, -1, -1], [2, 0, 1], 2);
  const island = boxes(centering, H, [-1, 1.5, -1], [0, 2.5, 0]);
  const evaluator = exactly(
    { centering, levels: [[...boxes(centering, H, LO, HI), ...arm, ...island]] },
    blob,
  );
  const points = scatter(300, 1.8).map(([x, y, z]) => [x + 0.5, y + 0.7, z / 2]);
  expect(Math.max(...errorsAt(evaluator, blob, points))).toBeLessThan(2e-4);
  expect(fieldError(evaluator, blob)).toBeLessThan(2e-4);
});

test('a fine box in a corner of cells that are all charged', () => {
  const solid = { ...cube(1), average: () => 1 };
  const corner = [LO, [-0.5, -0.25, 0]];
  const layout = {
    centering: 'cell',
    samples: 'average',
    levels: [boxes('cell', 1 / 8, LO, HI), boxes('cell', 1 / 24, ...corner)],
  };
  const evaluator = evaluatorFor(layout, solid, corner);
  expect(Math.max(...errorsAt(evaluator, solid, scatter(50, 1.3, true)))).toBeLessThan(1e-4);
  expect(1e6 * evaluator.potentialAt([0, 1e6, 0])[0]).toBeCloseTo(8, 10);
});

test('a fine level that covers everything acts as that grid', () => {
  const wide = gaussian(0.5, [0.2, 0, 0]);
  const [fine] = boxes('node', 1 / 8, LO, HI);
  const layout = {
    centering: 'node',
    levels: [boxes('node', 1 / 2, LO, HI), boxes('node', 1 / 8, LO, HI, 2)],
  };
  const points = [...scatter(30, 1), ...scatter(30, 2, true)].flat();
  const [nested, single] = [evaluatorFor(layout, wide, [LO, HI]), exactly(fine, wide)];
  expect(relativeError(nested.potentialAt(points), single.potentialAt(points))).toBeLessThan(1e-8);
  expect(relativeError(nested.fieldAt(points), single.fieldAt(points))).toBeLessThan(1e-7);
});

test('field() keeps the layout, and no boxes give no field', () => {
  const [x] = exactly(crossing('cell', 2, 1, 1 / 8), blob).field();
  expect(x).toMatchObject(crossing('cell', 2, 1, 1 / 8));
  const nothing = { centering: 'node', levels: [[]] };
  expect([...evaluatorOf(nothing, nothing).fieldAt([1, 2, 3])]).toEqual([0, 0, 0]);
});

test('a deeply refined peak on a coarse node does not swamp the stencils that reach it', () => {
  const peak = gaussian(2 ** -11);
  const levels = Array.from({ length: 10 }, (_, depth) => 2 ** -depth).map((half) =>
    boxes('node', half / 8, [-half, -half, -half], [half, half, half]),
  );
  const evaluator = exactly({ centering: 'node', levels }, peak);
  for (const half of [0.27, 0.55]) {
    const [potential, field] = errorsAt(evaluator, peak, [[half, 0.01, 0], ...scatter(20, half, true)]);
    // Four samples from a peak, the coarse level allows no better. The uncut spike would give 50%.
    expect(potential).toBeLessThan(0.02);
    expect(field).toBeLessThan(0.1);
  }
});

test.each([
  ['node', 4],
  ['cell', 4],
  ['cell', 3],
])('a clump three coarse steps under a face leaves no seam: %s, ratio %d', (centering, ratio) => {
  const clump = gaussian((2 * H) / ratio, [0.004, -0.007, 0.01]);
  const half = [3 * H, 3 * H, 3 * H];
  const fine = boxes(
    centering,
    H / ratio,
    half.map((x) => -x),
    half,
    2,
  );
  const evaluator = exactly({ centering, levels: [boxes(centering, H, LO, HI), fine] }, clump);
  // Lines through all six faces. Coarse stencils alone would leave 1e-2 of the potential, and 1e-1 of the field.
  const distances = Array.from({ length: 50 }, (_, i) => H * (2 + i / 10));
  for (const axis of [0, 1, 2]) {
    for (const sign of [-1, 1]) {
      const line = distances.map((distance) => [0.011, -0.02, 0.017].with(axis, sign * distance));
      const [potential, field] = errorsAt(evaluator, clump, line);
      expect(potential).toBeLessThan(2e-4);
      expect(field).toBeLessThan(1e-3);
    }
  }
  for (const [axis, { levels }] of evaluator.field().entries()) {
    const exact = levels[1].map((box) => sample(box, (at) => clump.field(at)[axis]).values);
    const joined = (arrays) => arrays.flatMap((values) => [...values]);
    expect(relativeError(joined(levels[1].map(({ values }) => values)), joined(exact))).toBeLessThan(1e-3);
  }
});

test('a stencil beside a notch in the base level does not take a face that lies beyond it', () => {
  const base = [...boxes('cell', H, LO, [0.25, 1, 1]), ...boxes('cell', H, [0.25, -1, -1], [1, 0, 1])];
  const fine = boxes('cell', H / 2, [0, 2 * H, -0.5], [0.25, 0.5, 0.5]);
  const wide = gaussian(0.2);
  const evaluator = exactly({ centering: 'cell', levels: [base, fine] }, wide);
  const line = Array.from({ length: 40 }, (_, i) => [0.249, H * (i / 10 - 2), 0.01]);
  expect(errorsAt(evaluator, wide, line)[0]).toBeLessThan(1e-4);
});
