/** Ghost values from the samples alone, by polynomials that shorten where the data are rough. */
import type { Placed } from '../amr/level-data.js';
import { type Box, shapeOf, volumeOf } from '../geometry/box.js';
import { AXES, type Axis } from '../geometry/vectors.js';
import { range } from '../kernels/loops/strip.js';
import { denseStrides } from '../kernels/machine.js';
import { lagrangeBasis } from '../numerics/lagrange.js';
import { tangentsOf } from '../numerics/stencils.js';
import { GHOSTS, SPECTRAL_WIDTHS, STANDARD_WIDTHS } from './stencil.js';

const differences = new Float64Array(SPECTRAL_WIDTHS.edge);
/** The forward differences at the edge, by order. */
const leading = new Float64Array(SPECTRAL_WIDTHS.edge);

/** A series has converged if its last terms are under this share of its first. */
const CONVERGED: number = 1e-3;
/** If it has, a shorter polynomial must promise to be this many times better. */
const SHORTENING_GAIN: number = 4;

/**
 * How many samples the polynomial should pass through. The error of its slope at the edge is a term of Newton's
 * series, the k-th difference over k. On smooth data the terms fall, and it takes all `count`. Near a peak or a
 * step they rise again, and a long polynomial would be wrong by many times the slope.
 */
function bestWidth(count: number): number {
  if (count < 4) return count;
  // Two terms stand for each error, since one may pass through zero.
  const errorOf = (order: number): number =>
    Math.max(Math.abs(leading[order - 1]) / (order - 1), Math.abs(leading[order]) / order);
  const size = errorOf(2);
  let best = count;
  let least = errorOf(count - 1);
  if (least < CONVERGED * size) least /= SHORTENING_GAIN;
  for (let width = 3; width < count; width++) {
    if (errorOf(width) >= least) continue;
    best = width;
    least = errorOf(width);
  }
  const curvature = Math.abs(leading[2]) / 2;
  return least > size / 2 && curvature > size / 2 ? 2 : best;
}

/**
 * Writes `GHOSTS` values, the nearest first, from `count` samples that start at an edge and lead inward. Returns how
 * many it used.
 */
export function extrapolateLine(
  values: Float64Array,
  start: number,
  stride: number,
  count: number,
  ghosts: Float64Array,
  at: number,
  ghostStride: number,
): number {
  for (let n = 0; n < count; n++) differences[n] = values[start + n * stride];
  leading[0] = differences[0];
  for (let order = 1; order < count; order++) {
    for (let n = 0; n < count - order; n++) differences[n] = differences[n + 1] - differences[n];
    leading[order] = differences[0];
  }
  const width = bestWidth(count);
  for (let order = 0; order < width; order++) differences[order] = leading[order];
  for (let m = 0; m < GHOSTS; m++) {
    for (let order = width - 2; order >= 0; order--) differences[order] -= differences[order + 1];
    ghosts[at + m * ghostStride] = differences[0];
  }
  return width;
}

const FAR_SAMPLES: number = 4;
const bridges: Map<number, { nodes: number[]; rows: Float64Array[] }> = new Map();

/** Interpolates across a narrow gap, from `near` samples that lead inward and `far` ones on its other side. */
function bridge(
  values: Float64Array,
  start: number,
  stride: number,
  near: number,
  gap: number,
  far: number,
  ghosts: Float64Array,
): void {
  const key = 256 * near + 16 * gap + far;
  let known = bridges.get(key);
  if (!known) {
    const nodes = [...range(near), ...range(far).map((n) => -gap - 1 - n)];
    known = { nodes, rows: range(gap).map((m) => lagrangeBasis(nodes, -1 - m)[0]) };
    bridges.set(key, known);
  }
  for (const [m, row] of known.rows.entries())
    ghosts[m] = known.nodes.reduce((sum, node, n) => sum + row[n] * values[start + node * stride], 0);
}

/** The marks of a sample with no value yet, and of one set in this round. A known one has 0. */
const [UNSET, FRESH] = [1, 2];
/** By a ghost's distance. Its error grows with that, and cancels in differences only along its own line. */
const GROWTH: readonly number[] = [1, 30, 400, 3e3, 2e4, 1e5];

/**
 * Fills the samples of `holes` from the rest of a block. Each takes the line that promises the least
 * error, and those on no such line follow from the first ghosts. What is out of reach becomes zero.
 */
export function extrapolateInto(heap: Float64Array, { box, view }: Placed, holes: readonly Box[]): void {
  const shape = shapeOf(box);
  const dense = denseStrides(shape);
  const marks = new Uint8Array(volumeOf(box));
  const errors = new Float64Array(marks.length);
  const eachRow = (visit: (mark: number, cell: number, length: number) => void): void => {
    for (const { lo, hi } of holes) {
      const k = lo[2] - box.lo[2];
      for (let i = lo[0] - box.lo[0]; i < hi[0] - box.lo[0]; i++) {
        for (let j = lo[1] - box.lo[1]; j < hi[1] - box.lo[1]; j++) {
          const cell = view.at + i * view.strides[0] + j * view.strides[1] + k;
          visit(i * dense[0] + j * dense[1] + k, cell, hi[2] - lo[2]);
        }
      }
    }
  };
  eachRow((mark, cell, length) => {
    marks.fill(UNSET, mark, mark + length);
    heap.fill(0, cell, cell + length);
  });
  const ghosts = new Float64Array(GHOSTS);
  const fillLine = (axis: Axis, mark: number, cell: number): void => {
    const [length, markStep, step] = [shape[axis], dense[axis], view.strides[axis]];
    for (let n = 1; n < length; n++) {
      const isKnown = marks[mark + n * markStep] === 0;
      if (isKnown === (marks[mark + (n - 1) * markStep] === 0)) continue;
      const inward = isKnown ? 1 : -1;
      const edge = isKnown ? n : n - 1;
      const room = Math.min(STANDARD_WIDTHS.edge, isKnown ? length - n : n);
      let count = 1;
      while (count < room && marks[mark + (edge + count * inward) * markStep] === 0) count++;
      const width = extrapolateLine(heap, cell + edge * step, inward * step, count, ghosts, 0, 1);
      const last = Math.min(width, count - 1);
      const error = Math.max(Math.abs(leading[Math.max(0, last - 1)]), Math.abs(leading[last]));
      const most = Math.min(GHOSTS, isKnown ? n : length - n);
      let gap = 1;
      while (gap < most && marks[mark + (edge - (gap + 1) * inward) * markStep] !== 0) gap++;
      let far = 0;
      const farthest = gap < most ? Math.min(width, FAR_SAMPLES, (isKnown ? n : length - n) - gap) : 0;
      while (far < farthest && marks[mark + (edge - (gap + 1 + far) * inward) * markStep] === 0) far++;
      if (far > 0)
        bridge(
          heap,
          cell + edge * step,
          inward * step,
          Math.min(width, STANDARD_WIDTHS.edge - far),
          gap,
          far,
          ghosts,
        );
      for (let m = 1, to = edge - inward; m <= gap; m++, to -= inward) {
        if (marks[mark + to * markStep] === FRESH && errors[mark + to * markStep] <= error * GROWTH[m - 1])
          continue;
        marks[mark + to * markStep] = FRESH;
        errors[mark + to * markStep] = error * GROWTH[m - 1];
        heap[cell + to * step] = ghosts[m - 1];
      }
    }
  };
  const crossed = AXES.filter((axis) => holes.some((hole) => shapeOf(hole)[axis] < shape[axis]));
  // Faces, then edges, then corners.
  for (let round = 0; round < crossed.length; round++) {
    for (const axis of crossed) {
      const [a, b] = tangentsOf(axis);
      for (let i = 0; i < shape[a]; i++) {
        for (let j = 0; j < shape[b]; j++)
          fillLine(axis, i * dense[a] + j * dense[b], view.at + i * view.strides[a] + j * view.strides[b]);
      }
    }
    for (let n = 0; n < marks.length; n++) if (marks[n] !== UNSET) marks[n] = 0;
    if (!marks.includes(UNSET)) return;
  }
}
