/** The layouts with their densities, and the error against their exact potentials for `coulomb`. */
import type { Grid, Hierarchy, Vec3 } from 'freepoisson';
import { type Clump, type Cube, type Refinement, triple } from './layouts.js';

/** The error is taken at so many pairs of a sample and a Gaussian, at most. */
const MOST_PAIRS: number = 6e7;
/** In coarse cells, the blocks of which every box's shadow is made. */
const SHADOW_GRAIN: number = 4;

export function randomSource(seed: number): () => number {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

export function erf(x: number): number {
  if (Math.abs(x) > 6) return Math.sign(x);
  let [term, sum] = [x, x];
  for (let k = 1; Math.abs(term) > 1e-17 * Math.abs(sum); k++) {
    term *= (2 * x * x) / (2 * k + 1);
    sum += term;
  }
  return (2 / Math.sqrt(Math.PI)) * Math.exp(-x * x) * sum;
}

function filled({ lo, side }: Cube, step: number, clumps: readonly Clump[], hasNodes: boolean): Grid {
  const count = side + +hasNodes;
  const values = new Float64Array(count ** 3);
  for (const { mass, sigma, at } of clumps) {
    if (lo.some((i, axis) => i * step > at[axis] + 9 * sigma || (i + side) * step < at[axis] - 9 * sigma))
      continue;
    const width = sigma * Math.SQRT2;
    const [x, y, z] = lo.map((first, axis) =>
      Float64Array.from({ length: count }, (_, i) => {
        const from = ((first + i) * step - at[axis]) / width;
        if (hasNodes) return Math.exp(-from * from) / (Math.sqrt(Math.PI) * width);
        return (erf(from + step / width) - erf(from)) / (2 * step);
      }),
    );
    for (let i = 0, n = 0; i < count; i++)
      for (let j = 0; j < count; j++)
        for (let k = 0; k < count; k++) values[n++] += mass * x[i] * y[j] * z[k];
  }
  const origin = triple((axis) => (lo[axis] + (hasNodes ? 0 : 0.5)) * step);
  return { shape: [count, count, count], spacing: step, origin, values };
}

/** Cell averages, or values at the cells' corners. */
export function densityOn({ root, cubes, clumps }: Refinement, centering: 'cell' | 'node'): Hierarchy {
  const levels = cubes.map((list, level) =>
    list.map((cube) => filled(cube, 2 ** -level / root, clumps, centering === 'node')),
  );
  return centering === 'node' ? { centering, levels } : { centering, samples: 'average', levels };
}

function exactAt(point: Vec3, clumps: readonly Clump[]): number {
  let sum = 0;
  for (const { mass, sigma, at } of clumps) {
    const r = Math.sqrt((point[0] - at[0]) ** 2 + (point[1] - at[1]) ** 2 + (point[2] - at[2]) ** 2) + 1e-300;
    sum += (mass * erf(r / (sigma * Math.SQRT2))) / r;
  }
  return sum;
}

/** Whether a cell of the coarser level lies under one of `cubes`. */
function shadowOf(cubes: readonly Cube[]): (cell: Vec3) => boolean {
  const grain = 2 * SHADOW_GRAIN;
  const blocks = new Set<string>();
  for (const { lo, side } of cubes) {
    for (let i = 0; i < side; i += grain)
      for (let j = 0; j < side; j += grain)
        for (let k = 0; k < side; k += grain)
          blocks.add(`${[lo[0] + i, lo[1] + j, lo[2] + k].map((n) => n / grain)}`);
  }
  return (cell) => blocks.has(`${cell.map((n) => Math.floor(n / SHADOW_GRAIN))}`);
}

/** The largest error at samples that no finer box covers, over the potential's peak. */
export function relativeError({ levels }: Hierarchy, { cubes, clumps }: Refinement): number {
  const count = levels.flat().reduce((sum, { values }) => sum + values.length, 0);
  const stride = Math.ceil((count * clumps.length) / MOST_PAIRS) | 1;
  let [error, peak, n] = [0, 0, 0];
  for (const [level, boxes] of levels.entries()) {
    const isCovered = shadowOf(cubes[level + 1] ?? []);
    for (const [box, { shape, spacing, origin = [0, 0, 0], values }] of boxes.entries()) {
      for (; n < values.length; n += stride) {
        const index = triple((axis) => Math.floor(n / shape[0] ** (2 - axis)) % shape[0]);
        const exact = exactAt(
          triple((axis) => origin[axis] + index[axis] * (spacing as number)),
          clumps,
        );
        const gap = Math.abs(values[n] - exact);
        peak = Math.max(peak, exact);
        if (!(gap <= error) && !isCovered(triple((axis) => cubes[level][box].lo[axis] + index[axis])))
          error = gap;
      }
      n -= values.length;
    }
  }
  return error / peak;
}
