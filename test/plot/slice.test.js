import { describe, expect, it } from 'vitest';
import { positionOf } from '../../dist/geometry/vectors.js';
import { contoursOf } from '../../dist/plot/contours.js';
import { outlinesOf, PLANES, rasterOf } from '../../dist/plot/slice.js';
import { sampleNear, volumeOf, zoomed } from '../../dist/plot/volume.js';

function filled(layout, formula) {
  const [nx, ny, nz] = layout.shape;
  const index = (at) => [Math.floor(at / (ny * nz)), Math.floor(at / nz) % ny, at % nz];
  const values = Float64Array.from({ length: nx * ny * nz }, (_, at) =>
    formula(...positionOf(layout, index(at))),
  );
  return { ...layout, values };
}

/** Each pixel's position and value. */
function pixels(volume, plane, at) {
  const { lo, hi } = volume.bounds;
  const { width, height, values } = rasterOf(volume, { ...plane, at, bounds: volume.bounds }, 40, 30);
  return Array.from(values, (value, pixel) => {
    const position = [at, at, at];
    const { across, up } = plane;
    position[across] = lo[across] + (((pixel % width) + 0.5) / width) * (hi[across] - lo[across]);
    position[up] = hi[up] - ((Math.floor(pixel / width) + 0.5) / height) * (hi[up] - lo[up]);
    return { position, value };
  });
}

const ramp = (x, y, z) => 100 + x - 2 * y + 3 * z;
const COARSE = { shape: [8, 8, 8], spacing: 1, origin: [0.5, 0.5, 0.5] };
const FINE = { shape: [4, 6, 8], spacing: 0.5, origin: [2.25, 1.25, 3.25] };
const nested = volumeOf({ centering: 'cell', levels: [[filled(COARSE, () => 1)], [], [filled(FINE, ramp)]] });

describe('slices', () => {
  it.each([
    ['unequal', [0.5, 0.2, 0.3], 1],
    [
      'skewed',
      [
        [0.5, 0.1, 0],
        [-0.2, 0.4, 0.1],
        [0.1, 0, 0.3],
      ],
      0.3,
    ],
    [
      'reversed and permuted',
      [
        [0, -0.5, 0],
        [0, 0, 0.2],
        [-0.3, 0, 0],
      ],
      1,
    ],
  ])('are exact for a linear function on %s axes', (_, spacing, share) => {
    const volume = volumeOf(filled({ shape: [5, 6, 7], spacing, origin: [-1, 2, 0.5] }, ramp));
    for (const plane of PLANES) {
      const at = 0.45 * volume.bounds.lo[plane.normal] + 0.55 * volume.bounds.hi[plane.normal];
      const inside = pixels(volume, plane, at).filter(({ value }) => !Number.isNaN(value));
      expect(inside.length).toBeGreaterThanOrEqual(1200 * share);
      expect(
        Math.max(...inside.map(({ position, value }) => Math.abs(value - ramp(...position)))),
      ).toBeLessThan(1e-10);
    }
  });

  it('show a grid of one point', () => {
    const volume = volumeOf({ shape: [1, 1, 1], spacing: 1e-30, values: Float64Array.of(7) });
    for (const { value } of pixels(volume, PLANES[0], 0)) expect(value).toBeCloseTo(7, 12);
  });

  it('show the finest data, inside the outline of their box', () => {
    for (const { position, value } of pixels(nested, PLANES[0], 4.1)) {
      const [x, y] = position;
      expect(value).toBeCloseTo(x > 2 && x < 4 && y > 1 && y < 4 ? ramp(...position) : 1, 10);
    }
    const outlines = (at) => outlinesOf(nested, { ...PLANES[0], at, bounds: nested.bounds });
    expect(outlines(4.1)).toEqual([
      [
        [2 / 8, 4 / 8],
        [4 / 8, 4 / 8],
        [4 / 8, 7 / 8],
        [2 / 8, 7 / 8],
      ],
    ]);
    expect(outlines(2.9)).toEqual([]);
  });

  it('do not see the NaN beside them', () => {
    const volume = volumeOf(filled(COARSE, (_x, _y, z) => (z > 4 ? Number.NaN : 2)));
    expect(volume).toMatchObject({ min: 2, max: 2, nonFinite: 256 });
    for (const { value } of pixels(volume, PLANES[0], 3.5)) expect(value).toBeCloseTo(2, 12);
  });
});

describe('volumes', () => {
  it('give the nearest sample of the finest box', () => {
    const position = [2.75, 1.25, 6.75];
    expect(sampleNear(nested, [2.6, 1.1, 6.9])).toEqual({ position, value: ramp(...position), level: 2 });
    expect(sampleNear(nested, [2.6, 0.9, 6.9])).toEqual({ position: [2.5, 0.5, 6.5], value: 1, level: 0 });
    expect(sampleNear(nested, [8.1, 1, 1])).toBeUndefined();
  });

  it('peak at the largest magnitude, in the middle of a plateau', () => {
    const grid = filled({ shape: [9, 9, 9], spacing: 1 }, (x) => (x === 1 ? -3 : 2));
    expect(volumeOf(grid).peak).toEqual([1, 4, 4]);
  });

  it('zoom in without leaving the data', () => {
    expect(zoomed(nested.bounds, [4, 0.5, 7.5], 4)).toEqual({ lo: [3, 0, 6], hi: [5, 2, 8] });
  });
});

describe('contours', () => {
  const raster = (formula) => ({
    width: 100,
    height: 100,
    values: Float64Array.from({ length: 1e4 }, (_, i) =>
      formula(((i % 100) + 0.5) / 100, (Math.floor(i / 100) + 0.5) / 100),
    ),
  });

  it('of a cone are circles, which end where the data do', () => {
    const radius = (x, y) => Math.hypot(x - 0.5, y - 0.4);
    const [circle] = contoursOf(
      raster((x, y) => (x < 0.5 ? radius(x, y) : Number.NaN)),
      [0.3],
    );
    for (const point of circle.flat()) expect(radius(...point)).toBeCloseTo(0.3, 3);
    const length = circle.reduce((sum, [a, b]) => sum + Math.hypot(a[0] - b[0], a[1] - b[1]), 0);
    expect(length).toBeCloseTo(Math.PI * 0.3 - 0.01, 3);
  });

  it('are left out of noise', () => {
    expect(
      contoursOf(
        raster((x, y) => Math.sin(1e5 * x * y)),
        [-0.5, 0, 0.5],
      ),
    ).toEqual([]);
  });
});
