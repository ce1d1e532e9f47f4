/** Interpolates the potential on the finest level that covers a point. Points are in base coordinates. */
import type { Placed } from '../amr/level-data.js';
import { viewAt } from '../amr/level-data.js';
import { type Box, boxAt, grow, volumeOf } from '../geometry/box.js';
import type { Vec3 } from '../geometry/types.js';
import { AXES, type Axis, vec3 } from '../geometry/vectors.js';
import { INTERPOLATION, POINT_CELLS } from '../kernels/loops/differences.js';
import { pitchFor, range, STRIP } from '../kernels/loops/strip.js';
import { FOR_COARSE_SIDE, type InterfaceFace, OUTER_STEPS } from './interfaces.js';
import type { LevelReader } from './level-reader.js';
import { binBox, MOST_POINTS, type PointBatch } from './point-batches.js';
import { Differences, GHOSTS, STANDARD_WIDTHS, type StencilWidths } from './stencil.js';

/** Loading a point's own samples costs about as much as this many more of a whole bin. */
const LOAD_OVERHEAD: number = 4000;

/** The Lagrange polynomial of `own` among the nodes from `centre − half` to `centre + half`, by powers of x − ½. */
function cardinal(own: number, centre: number, half: number): number[] {
  if (Math.abs(own - centre) > half) return [];
  let powers = [1];
  for (let node = centre - half; node <= centre + half; node++) {
    if (node !== own)
      powers = [...powers, 0].map((c, p) => ((powers[p - 1] ?? 0) + (0.5 - node) * c) / (own - node));
  }
  return powers;
}

export class Interior {
  /** The samples on each side of the two polynomials that are blended: see `Differences`. */
  private readonly half: number;
  private readonly taps: number;
  private readonly width: number;
  private readonly stencil: Differences = new Differences(STANDARD_WIDTHS);
  private readonly tables: number[] = [];

  constructor(
    private readonly potential: LevelReader,
    private readonly widths: StencilWidths,
  ) {
    this.half = widths.half;
    this.taps = 2 * widths.half + 2;
    this.width = pitchFor(this.taps);
  }

  /** For each point of a batch, writes φ and its three slopes by the base coordinates to four cells of `results`. */
  evaluate({ depth, tile, from, to }: PointBatch, at: Float64Array, results: Float64Array): void {
    const { potential, half, taps } = this;
    const { workspace } = potential;
    const { lattice } = workspace;
    const pointAt = (n: number): Vec3 => [at[3 * n], at[3 * n + 1], at[3 * n + 2]];
    const read = (box: Box): Placed => {
      const block = workspace.block('points', box);
      potential.read(0, block);
      return block;
    };
    const bin = depth === 0 && lattice.isSolid ? grow(binBox(lattice, tile), half + 1) : undefined;
    if (!bin) this.interpolate(depth, potential.tile(depth, tile), at, from, to, results);
    else if ((to - from) * (taps ** 3 + LOAD_OVERHEAD) > volumeOf(bin))
      this.interpolate(0, read(bin), at, from, to, results);
    else {
      for (let n = from; n < to; n++) {
        const corner = vec3((axis) => Math.floor(at[3 * n + axis]) - half);
        this.interpolate(0, read(boxAt(corner, [taps, taps, taps])), at, n, n + 1, results);
      }
    }
    for (let n = from; n < to && depth + 1 < lattice.levels.length; n++) {
      const face = this.nearestFace(depth + 1, pointAt(n));
      if (face) results.set(this.besideFace(face, pointAt(n)), 4 * n);
    }
  }

  private interpolate(
    depth: number,
    { box, view }: Placed,
    at: Float64Array,
    from: number,
    to: number,
    results: Float64Array,
  ): void {
    const { half, taps, width } = this;
    const { workspace } = this.potential;
    const { machine, lattice } = workspace;
    const { ratio } = lattice.levels[depth];
    const { margin } = lattice;
    const records = workspace.scratch('point records', (POINT_CELLS + 4) * MOST_POINTS);
    const sums = records + POINT_CELLS * MOST_POINTS;
    const weights = workspace.scratch('point weights', 6 * width);
    const ints = [0, 0, 0, 0];
    for (let n = from, record = records; n < to; n++, record += POINT_CELLS) {
      ints[0] = 0;
      for (let axis = 0; axis < 3; axis++) {
        const index = (at[3 * n + axis] + margin) * ratio - margin;
        const left = Math.floor(index);
        ints[0] += (left - half - box.lo[axis]) * view.strides[axis];
        ints[1 + axis] = this.tableAt(depth, axis as Axis, left);
        machine.heap[record + 4 + axis] = index - left - 0.5;
      }
      machine.writeInts(record, ints);
    }
    const [plane, row] = view.strides;
    machine
      .use(INTERPOLATION)
      .interpolatePoints(sums, records, to - from, view.at, plane, row, taps, 0, weights, width);
    const { heap } = machine;
    for (let n = 0; n < 4 * (to - from); n++)
      results[4 * from + n] = heap[sums + n] * (n % 4 > 0 ? ratio : 1);
  }

  /** The table of `interpolatePoints` for points from sample `left` to the next. */
  private tableAt(depth: number, axis: Axis, left: number): number {
    const { half, taps, width, tables } = this;
    const { workspace } = this.potential;
    const first = depth > 0 ? half : this.widths.halfAt(axis, left);
    const second = depth > 0 ? half : this.widths.halfAt(axis, left + 1);
    tables[first * STRIP + second] ??= workspace.once(`blend ${half} ${first} ${second}`, () => {
      const table = new Float64Array(taps * 2 * width);
      for (const tap of range(taps)) {
        for (const [centre, reach] of [first, second].entries()) {
          // The two shares are ½ ∓ u.
          const slope = 2 * centre - 1;
          const add = (power: number, column: number, term: number): void => {
            table[(taps - 1 - power) * 2 * width + column] += term / 2;
            table[(taps - 2 - power) * 2 * width + column] += term * slope;
          };
          for (const [power, coefficient] of cardinal(tap - half, centre, reach).entries()) {
            add(power, tap, coefficient);
            if (power > 0) add(power - 1, width + tap, power * coefficient);
          }
        }
      }
      return workspace.machine.table(table);
    });
    return tables[first * STRIP + second];
  }

  /** The face of level `depth` on whose coarse side a point lies, if any. */
  private nearestFace(depth: number, at: Vec3): InterfaceFace | undefined {
    const { workspace } = this.potential;
    const { lattice } = workspace;
    const { ratio } = lattice.levels[depth];
    const reach = (OUTER_STEPS * ratio) / lattice.levels[depth - 1].ratio;
    const index = vec3((axis) => lattice.refine(at[axis], ratio));
    const sample = vec3((axis) => Math.round(index[axis]));
    let [best, least]: [InterfaceFace | undefined, number] = [undefined, reach];
    for (const face of workspace.interface(depth).meeting(grow(boxAt(sample, [1, 1, 1]), reach))) {
      const { axis, layer } = face;
      const beyond = face.outward * (index[axis] - face.last);
      const isOver = AXES.every(
        (own) => own === axis || (sample[own] >= layer.lo[own] && sample[own] < layer.hi[own]),
      );
      if (isOver && beyond > 0 && beyond < least && face.hasRoom) [best, least] = [face, beyond];
    }
    return best;
  }

  /** The sum of both levels' parts. */
  private besideFace(face: InterfaceFace, at: Vec3): number[] {
    const { workspace } = this.potential;
    const { machine, lattice } = workspace;
    const { axis: normal, outward, last, nearest } = face;
    const { width } = this;
    const finest = lattice.levels[face.depth].ratio;
    const across = face.weightsAt(FOR_COARSE_SIDE, outward * (lattice.refine(at[normal], finest) - last));
    const { coarse, fine } = FOR_COARSE_SIDE;
    const sides = [
      { depth: face.depth - 1, from: 0, count: coarse, start: nearest, direction: outward },
      { depth: face.depth, from: coarse, count: fine, start: last, direction: -outward },
    ];
    const total = [0, 0, 0, 0];
    for (const { depth, from, count, start, direction } of sides) {
      const { ratio } = lattice.levels[depth];
      const table = new Float64Array(6 * width);
      const spans = AXES.map((axis) => {
        if (axis !== normal) {
          const row = this.stencil.place(lattice.refine(at[axis], ratio));
          table.set(row.weights, 2 * axis * width);
          table.set(row.slopes, (2 * axis + 1) * width);
          return [row.first, row.count];
        }
        for (const [n, values] of across.entries()) {
          const own = values.slice(from, from + count);
          table.set(direction > 0 ? own : own.reverse(), (2 * axis + n) * width);
        }
        return [direction > 0 ? start : start + 1 - count, count];
      });
      const [corner, shape] = [0, 1].map((n) => vec3((axis) => spans[axis][n]));
      const box = boxAt(corner, shape);
      // Ghosts outside the domain are extrapolated from the block, which must hold a whole polynomial.
      const isAtEdge = lattice.outside(lattice.levels[depth], box).length > 0;
      const block = workspace.block('points', isAtEdge ? grow(box, STANDARD_WIDTHS.edge - GHOSTS) : box);
      this.potential.read(depth, block);
      const weights = workspace.scratch('point weights', 6 * width);
      const sums = workspace.scratch('point sums', 4);
      machine.heap.set(table, weights);
      const view = viewAt(block, box);
      machine
        .use(INTERPOLATION)
        .contract(sums, view.at, view.strides[0], view.strides[1], ...shape, weights, width);
      total[0] += machine.heap[sums];
      for (const axis of AXES)
        total[1 + axis] += machine.heap[sums + 1 + axis] * (axis === normal ? finest : ratio);
    }
    return total;
  }
}
