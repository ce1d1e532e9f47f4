/** What one thread keeps for evaluating on one layout of samples, so that a time loop plans only once. */
import type { Placed } from '../amr/level-data.js';
import { type Box, grow, shapeOf } from '../geometry/box.js';
import { BoxTree } from '../geometry/box-tree.js';
import type { Vec3 } from '../geometry/types.js';
import { AXES, type Axis } from '../geometry/vectors.js';
import { HeapRooms } from '../kernels/heap-rooms.js';
import { range } from '../kernels/loops/strip.js';
import type { Machine } from '../kernels/machine.js';
import { RowMatrix, type Terms } from '../kernels/row-matrix.js';
import { AxisOperator } from '../numerics/axis-operator.js';
import { CoarseFineInterface } from './interfaces.js';
import { type IndexLayout, SampleLevels } from './levels.js';
import { averageRow, Differences, GHOSTS, STANDARD_WIDTHS, type WeightRow, type Widths } from './stencil.js';
import { longTilesOf, TILE_SIDE, type Tile, tilesOf } from './tiles.js';

/** Ten points, or nine means, as the solvers take between levels. */
const BETWEEN_LEVELS: Widths = { half: 4, edge: 1 };

const [between, standard] = [BETWEEN_LEVELS, STANDARD_WIDTHS].map((widths) => new Differences(widths));

/**
 * The row for a place `at` among the source's samples, which the next call may overwrite. The target's step is `step`
 * of the source's.
 */
const ROWS = {
  between: (at: number): WeightRow => between.place(at),
  value: (at: number): WeightRow => standard.place(at),
  slope(at: number): WeightRow {
    const { first, count, slopes } = standard.place(at);
    return { first, count, weights: slopes };
  },
  /** From means to the mean over the target's cell. */
  mean: (at: number, step: number): WeightRow =>
    step > 1
      ? {
          first: Math.round(at - (step - 1) / 2),
          count: step,
          weights: new Float64Array(step).fill(1 / step),
        }
      : averageRow(at, step, BETWEEN_LEVELS),
  /** From means to the value. */
  centre: (at: number): WeightRow => averageRow(at, 0, STANDARD_WIDTHS),
};
export type RowKind = keyof typeof ROWS;

function termsOf({ first, count, weights }: WeightRow): Terms {
  const terms: [number, number][] = [];
  for (let m = 0; m < count; m++) if (weights[m] !== 0) terms.push([first + m, weights[m]]);
  return terms;
}

/** No block that an operator reads or writes is longer than this. */
const LONGEST: number = TILE_SIDE + 4 * GHOSTS;

/** `build` never gives `undefined`. */
function remembered<Key, T>(
  known: { get(key: Key): unknown; set(key: Key, value: never): unknown },
  key: Key,
  build: () => T,
): T {
  const found = known.get(key);
  if (found !== undefined) return found as T;
  const built = build();
  known.set(key, built as never);
  return built;
}

export class Workspace {
  readonly lattice: SampleLevels;
  private readonly known: Map<string, unknown> = new Map();
  private readonly facts: Map<string, WeakMap<object, unknown>> = new Map();
  private readonly rooms: HeapRooms;
  /** By the source's level and the target's, then by kind, then by the first place and the number of rows. */
  private readonly resamplers: Partial<Record<RowKind, Map<number, RowMatrix>>>[] = [];

  /** The machine serves only workspaces. What does not depend on the layout is kept with it, for the next one. */
  constructor(
    readonly machine: Machine,
    indices: IndexLayout,
  ) {
    this.lattice = new SampleLevels(indices);
    this.rooms = machine.once('workspace rooms', () => new HeapRooms(machine));
  }

  serves({ margin, conditions, levels }: IndexLayout): boolean {
    const own = this.lattice.indices;
    const isSame = (a: Box, b: Box): boolean =>
      AXES.every((axis) => a.lo[axis] === b.lo[axis] && a.hi[axis] === b.hi[axis]);
    return (
      JSON.stringify([margin, conditions, levels.length]) ===
        JSON.stringify([own.margin, own.conditions, own.levels.length]) &&
      levels.every(({ ratio, boxes }, depth) => {
        const level = own.levels[depth];
        const isAlike = ratio === level.ratio && boxes.length === level.boxes.length;
        return isAlike && boxes.every((box, n) => isSame(box, level.boxes[n]));
      })
    );
  }

  once<T>(key: string, build: () => T): T {
    return remembered(this.known, key, build);
  }

  /** Builds something once for an object, and keeps it for as long as that lives. */
  about<T>(subject: object, topic: string, build: () => T): T {
    return remembered(
      remembered(this.facts, topic, () => new WeakMap()),
      subject,
      build,
    );
  }

  /** Notes the kernels that `work` calls on the heap, and returns a function that runs them. */
  record(work: () => void): () => void {
    const replay = this.machine.record(work, []);
    return () => replay([]);
  }

  scratch(name: string, cells: number): number {
    return this.rooms.room(name, cells);
  }

  /** Scratch for a box, laid out as `AxisOperator` takes it. */
  block(name: string, box: Box): Placed {
    const shape = shapeOf(box);
    const strides = AxisOperator.strides(shape);
    // Transposes run on to a whole vector of rows.
    return { box, view: { at: this.scratch(name, shape[0] * strides[0] + 8 * strides[1]), strides } };
  }

  tiles(depth: number): readonly Tile[] {
    return this.once(`tiles ${depth}`, () => tilesOf(this.lattice.levels[depth].merged));
  }

  /** The tiles with their ghosts. */
  paddedTiles(depth: number): BoxTree {
    return this.once(
      `padded ${depth}`,
      () => new BoxTree(this.tiles(depth).map((tile) => grow(tile, GHOSTS))),
    );
  }

  /** The tiles for one pass over a level that takes nothing from another. */
  sweep(depth: number): readonly Tile[] {
    if (depth > 0 || !this.lattice.isSolid) return this.tiles(depth);
    return this.once('long tiles', () => longTilesOf(this.lattice.bounds));
  }

  interface(depth: number): CoarseFineInterface {
    return this.once(`interface ${depth}`, () => new CoarseFineInterface(this.lattice, depth));
  }

  get operator(): AxisOperator {
    return this.machine.once(
      'workspace operator',
      () => new AxisOperator(this.machine, [LONGEST, LONGEST, LONGEST]),
    );
  }

  matrix(key: string, rows: () => readonly Terms[]): RowMatrix {
    return this.machine.once(key, () => new RowMatrix(this.machine, rows()));
  }

  /** Along one axis, from the samples `source` of level `from` to the samples `target` of level `to`. */
  rows(kind: RowKind, axis: Axis, source: Box, from: number, target: Box, to: number): RowMatrix {
    const { levels, margin } = this.lattice;
    const least = Math.min(levels[from].ratio, levels[to].ratio);
    const [up, down] = [levels[from].ratio / least, levels[to].ratio / least];
    // The first target's place among the sources, times `down`, which is exact.
    const start = (target.lo[axis] + margin) * up - (source.lo[axis] + margin) * down;
    const count = target.hi[axis] - target.lo[axis];
    const pair = from * levels.length + to;
    this.resamplers[pair] ??= {};
    this.resamplers[pair][kind] ??= new Map();
    // A number is much quicker to look up than the name, under which other levels share the matrix.
    return remembered(this.resamplers[pair][kind], 2 * start * (LONGEST + 1) + count, () =>
      this.matrix(`${kind} ${start} ${up} ${down} ${count}`, () =>
        range(count).map((n) => termsOf(ROWS[kind]((start + n * up) / down, up / down))),
      ),
    );
  }

  /** The result lies in scratch that the next use of `operator` overwrites. */
  resample(kinds: RowKind | readonly RowKind[], source: Placed, from: number, box: Box, to: number): Placed {
    const matrices = AXES.map((axis) =>
      this.rows(typeof kinds === 'string' ? kinds : kinds[axis], axis, source.box, from, box, to),
    );
    const shape: Vec3 = shapeOf(source.box);
    return { box, view: this.operator[to < from ? 'reduce' : 'apply'](source.view.at, shape, matrices) };
  }
}
