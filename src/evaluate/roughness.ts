/** The parts of the error estimate that pass over the samples: sums of high differences, a tile at a time. */
import type { Placed } from '../amr/level-data.js';
import { viewAt } from '../amr/level-data.js';
import { type Box, plus, shapeOf } from '../geometry/box.js';
import type { Vec3 } from '../geometry/types.js';
import { AXES, type Axis } from '../geometry/vectors.js';
import { DIFFERENCES, TERM_CELLS } from '../kernels/loops/differences.js';
import { pitchFor } from '../kernels/loops/strip.js';
import { fillCommon } from './blocks.js';
import type { LevelReader } from './level-reader.js';
import { forwardDifference } from './stencil.js';

/** `factor` times the undivided centred difference of order 2·half along an axis. */
export interface ErrorTerm {
  readonly axis: Axis;
  readonly half: number;
  readonly factor: number;
}

export interface Worst {
  readonly error: number;
  /** The sample, on the level that was searched. */
  readonly index: Vec3;
}

export function reachOf(terms: readonly ErrorTerm[], box: Box): Box {
  const reach = (axis: Axis): number =>
    Math.max(0, ...terms.map((term) => (term.axis === axis ? term.half : 0)));
  const [x, y, z] = AXES.map(reach);
  return { lo: plus(box.lo, [-x, -y, -z]), hi: plus(box.hi, [x, y, z]) };
}

/** A level's samples and their images, with NaN where it has none, and if `isMasked` where a finer level covers them. */
export function ownSamples(reader: LevelReader, depth: number, box: Box, isMasked: boolean): Placed {
  const { workspace } = reader;
  const { machine, lattice } = workspace;
  const [level, finer] = [lattice.levels[depth], lattice.levels.at(depth + 1)];
  const block = workspace.block('long tile', box);
  for (const gap of level.outline.uncovered(box)) fillCommon(machine, block, gap, Number.NaN);
  reader.load(depth, block);
  if (!finer || !isMasked) return block;
  for (const index of finer.outline.meeting(lattice.within(box, level, finer)))
    fillCommon(machine, block, lattice.within(finer.outline.boxes[index], finer, level), Number.NaN);
  return block;
}

export function largestIn({ workspace }: LevelReader, block: Placed, box: Box): number {
  const { machine } = workspace;
  const result = workspace.scratch('largest', 2);
  const { at, strides } = viewAt(block, box);
  machine.heap[result] = 0;
  machine.use(DIFFERENCES).raiseToLargest(result, at, strides[0], strides[1], ...shapeOf(box));
  return machine.heap[result];
}

/**
 * The largest sum of the terms' sizes in `box`, on every `step`-th plane and row. Terms that meet a NaN are left out.
 * Its place is looked for only if it exceeds `known`.
 */
export function worstIn(
  reader: LevelReader,
  block: Placed,
  box: Box,
  terms: readonly ErrorTerm[],
  step: number = 1,
  known: number = Infinity,
): Worst {
  const { workspace } = reader;
  const { machine } = workspace;
  const [nx, ny, columns] = shapeOf(box);
  const first = plus(box.lo, [Math.min(step >> 1, nx - 1), Math.min(step >> 1, ny - 1), 0]);
  const [planes, rows] = [0, 1].map((axis) => Math.ceil((box.hi[axis] - first[axis]) / step));
  const table = workspace.scratch('error terms', TERM_CELLS * 6);
  const errors = workspace.block('errors', { lo: [0, 0, 0], hi: [planes, rows, columns] });
  const { at, strides } = viewAt(block, { lo: first, hi: box.hi });
  for (const [n, { axis, half, factor }] of terms.entries()) {
    const weights = forwardDifference(2 * half).slice(half);
    machine.writeInts(table + n * TERM_CELLS, [strides[axis], half]);
    machine.write(
      table + n * TERM_CELLS + 2,
      weights.map((weight) => factor * weight),
    );
  }
  const pitch = pitchFor(columns);
  // biome-ignore format: one line is easier to scan
  machine.use(DIFFERENCES).sumDifferences(errors.view.at, pitch, at, step * strides[0], step * strides[1], planes, rows, columns, table, terms.length);
  const error = largestIn(reader, errors, errors.box);
  for (let row = 0; error > known && row < planes * rows; row++) {
    const start = errors.view.at + row * pitch;
    const column = machine.heap.subarray(start, start + columns).indexOf(error);
    if (column >= 0)
      return { error, index: plus(first, [step * Math.floor(row / rows), step * (row % rows), column]) };
  }
  return { error, index: first };
}
