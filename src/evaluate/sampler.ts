import { AXES, type Axis, vec3 } from '../geometry/vectors.js';
import type { BoxValues } from '../problem/box-values.js';
import type { SampleGeometry } from './lattice.js';
import { contains, gapsIn, hull, intersect, overlaps, type Range } from './ranges.js';
import { averageRow, Differences, type Row, type Widths } from './stencil.js';
import { cutIntoTiles, groupByTile } from './tiles.js';
import { applyRows, copyCommon, emptyWindow, rowsAlong, type ValueBlock, windowOf } from './window.js';

const ONE = Float64Array.of(1);
/** Among more boxes than this, it is quicker to look for unwritten samples than to subtract the boxes. */
const FEW_BOXES = 8;
const GHOST_TILE = 16;
/** 64 MiB. */
const MAX_GHOST_TILES = 2048;

/** Reads any range of any level, whatever the cut into boxes. `room` is always from `SampleGeometry.roomAround`. */
export class Sampler {
  readonly lattice: SampleGeometry;
  readonly widths: Widths;
  private readonly data: BoxValues;
  private readonly averaged: boolean;
  private readonly rows: Map<number, Row> = new Map();
  private readonly ghosts: Map<string, ValueBlock> = new Map();
  private nesting: number = 0;

  /** `averaged` values are means over cells, and so is what is interpolated from them. */
  constructor(lattice: SampleGeometry, data: BoxValues, widths: Widths, averaged: boolean = false) {
    this.averaged = averaged;
    this.lattice = lattice;
    this.data = data;
    this.widths = widths;
  }

  /** The samples of a level that lie in `room`. */
  limits(depth: number, room: Range): Range {
    const { levels } = this.lattice;
    return depth === 0 ? room : this.lattice.within(room, levels[0], levels[depth]);
  }

  /**
   * A window that holds `range`, and may be one of the caller's own arrays. What the level lacks is
   * interpolated from the levels below it, and what the base level lacks is zero.
   */
  read(depth: number, range: Range, room: Range): ValueBlock {
    const boxes = this.lattice.levels[depth].search.meeting(range);
    const whole = boxes.find((box) => contains(box, range));
    if (whole) return windowOf(whole, this.data);
    const window = emptyWindow(range);
    const copyBoxes = (): void => {
      for (const box of boxes) copyCommon(windowOf(box, this.data), window);
    };
    let gaps: Range[] = [];
    if (depth > 0 && boxes.length <= FEW_BOXES) gaps = gapsIn(range, boxes);
    else if (depth > 0) {
      window.values.fill(NaN);
      copyBoxes();
      gaps = missing(window);
      if (gaps.length === 0) return window;
    }
    for (const gap of gaps.length > 2 ? [hull(gaps)] : gaps) this.fillGhosts(depth, gap, room, window);
    copyBoxes();
    return window;
  }

  /** Interpolates level `from` at the samples `range` of level `to`, which may be finer or coarser. `own` replaces some rows. */
  resample(
    from: number,
    to: number,
    range: Range,
    room: Range,
    own?: (axis: Axis, index: number) => Row | undefined,
  ): ValueBlock {
    const { levels, margin } = this.lattice;
    const { lo, hi } = this.limits(from, room);
    const [source, target] = [levels[from].ratio, levels[to].ratio];
    return this.transform(from, range, room, (axis, index) => {
      const row = own?.(axis, index);
      if (row) return row;
      const at = ((index + margin) * source[axis]) / target[axis] - margin;
      return this.averaged
        ? averageRow(at, source[axis] / target[axis], lo[axis], hi[axis], this.widths)
        : this.pointRow(at, lo[axis], hi[axis]);
    });
  }

  /** The values on `range` that a row for each axis and index makes from the samples of a level. */
  transform(
    depth: number,
    range: Range,
    room: Range,
    rowFor: (axis: Axis, index: number) => Row,
  ): ValueBlock {
    const rows = AXES.map((axis) => rowsAlong(range, axis, (index) => rowFor(axis, index)));
    const needed: Range = {
      lo: vec3((axis) => rows[axis].reduce((lo, row) => Math.min(lo, row.first), Infinity)),
      hi: vec3((axis) => rows[axis].reduce((hi, row) => Math.max(hi, row.first + row.count - 1), -Infinity)),
    };
    let window = this.readExactly(depth, needed, room);
    // The axis that shrinks most goes first, so that the others have less to do.
    const growth = vec3((axis) => rows[axis].length / (needed.hi[axis] - needed.lo[axis] + 1));
    for (const axis of AXES.toSorted((a, b) => growth[a] - growth[b])) {
      window = applyRows(window, axis, range.lo[axis], rows[axis]);
    }
    return window;
  }

  /** As `read`, but the window is `range` and no more. */
  readExactly(depth: number, range: Range, room: Range): ValueBlock {
    const window = this.read(depth, range, room);
    if (contains(range, window)) return window;
    const part = emptyWindow(range);
    copyCommon(window, part);
    return part;
  }

  /**
   * Calls `visit` with ranges that hold all of `parts`, which are on one level, and with the parts that each
   * is for. Small parts are gathered into tiles, since each visit pays for a margin of ghost samples.
   */
  gather<Part extends Range>(
    depth: number,
    parts: readonly Part[],
    visit: (range: Range, room: Range, parts: readonly Part[]) => void,
  ): void {
    const { lattice } = this;
    const seedOf = (range: Range): Range => lattice.around(range, lattice.levels[depth], lattice.levels[0]);
    for (const group of groupByTile(parts)) {
      for (const members of lattice.isSolid || lattice.holds(seedOf(hull(group)))
        ? [group]
        : group.map((part) => [part])) {
        const range = hull(members);
        visit(range, lattice.roomAround(seedOf(range), 2 * this.widths.half), members);
      }
    }
  }

  /** The samples of a level that the next finer one covers, in ranges no larger than a tile. */
  covered(depth: number): Range[] {
    const { lattice } = this;
    const [coarse, fine] = [lattice.levels[depth], lattice.levels[depth + 1]];
    return fine.boxes.flatMap((box) => cutIntoTiles(lattice.within(box, fine, coarse)));
  }

  /** Overwrites the samples of a level that the next finer one covers with `restrict(part, room)`. */
  replaceCovered(depth: number, restrict: (part: Range, room: Range) => ValueBlock): void {
    const coarse = this.lattice.levels[depth];
    this.gather(depth, this.covered(depth), (range, room, parts) => {
      const window = restrict(range, room);
      const boxes = coarse.search.meeting(range);
      for (const part of parts) {
        for (const box of boxes) if (overlaps(box, part)) copyCommon(window, windowOf(box, this.data), part);
      }
    });
    this.ghosts.clear();
  }

  /** Ghosts of ghosts are kept, in cubes. Otherwise every point would pay again for all the levels below it. */
  private fillGhosts(depth: number, gap: Range, room: Range, window: ValueBlock): void {
    const nested = this.nesting++ > 0;
    if (!nested) copyCommon(this.resample(depth - 1, depth, gap, room), window);
    for (const { lo } of nested ? cutIntoTiles(gap, GHOST_TILE) : []) {
      const first = vec3((axis) => Math.floor(lo[axis] / GHOST_TILE) * GHOST_TILE);
      const tile = intersect(
        { lo: first, hi: vec3((axis) => first[axis] + GHOST_TILE - 1) },
        this.limits(depth, room),
      );
      const key = `${depth} ${first} ${room.lo} ${room.hi}`;
      const ghosts = this.ghosts.get(key) ?? this.resample(depth - 1, depth, tile, room);
      if (this.ghosts.size >= MAX_GHOST_TILES) this.ghosts.clear();
      this.ghosts.set(key, ghosts);
      copyCommon(ghosts, window, gap);
    }
    this.nesting--;
  }

  private pointRow(at: number, lo: number, hi: number): Row {
    const left = Math.floor(at);
    if (at === left && at >= lo && at <= hi) return { first: at, count: 1, weights: ONE };
    const { half } = this.widths;
    if (left - half < lo || left + half >= hi) return new Differences(this.widths).place(at, lo, hi);
    const fraction = at - left;
    const centred =
      this.rows.get(fraction) ?? new Differences(this.widths).place(fraction, -Infinity, Infinity);
    this.rows.set(fraction, centred);
    return { first: left + centred.first, count: centred.count, weights: centred.weights };
  }
}

/** The bounding box of a window's NaNs, if it has any. */
function missing({ lo, hi, values }: ValueBlock): Range[] {
  const rows: Range[] = [];
  const length = hi[2] - lo[2] + 1;
  for (let i = lo[0], start = 0; i <= hi[0]; i++) {
    for (let j = lo[1]; j <= hi[1]; j++, start += length) {
      let first = 0;
      while (first < length && !Number.isNaN(values[start + first])) first++;
      if (first === length) continue;
      let last = length - 1;
      while (!Number.isNaN(values[start + last])) last--;
      rows.push({ lo: [i, j, lo[2] + first], hi: [i, j, lo[2] + last] });
    }
  }
  return rows.length > 0 ? [hull(rows)] : [];
}
