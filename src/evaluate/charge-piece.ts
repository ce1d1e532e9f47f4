import { type Box, overlap, shapeOf, volumeOf, withRange } from '../geometry/box.js';
import type { Vec3 } from '../geometry/types.js';
import { AXES, type Axis, vec3 } from '../geometry/vectors.js';
import { copyBetween } from '../kernels/array-blocks.js';
import { range } from '../kernels/loops/strip.js';
import { denseStrides } from '../kernels/machine.js';
import type { Terms } from '../kernels/row-matrix.js';
import { type AxisMap, mapAxes } from '../numerics/axis-map.js';
import { DEGREE, type Moments, TERMS } from '../numerics/multipole.js';
import { Differences, type WeightRow, type Widths } from './stencil.js';
import { offsetIn, type ValueBlock } from './value-block.js';

/** Point charges on a lattice. Sample n lies at base coordinate `offset + n·step`, with charge `volume·value`. */
export interface ChargeBlock extends ValueBlock {
  readonly offset: Vec3;
  readonly step: Vec3;
  /** In cells of the base level. */
  readonly volume: number;
}

/** `count` functions of one base coordinate. */
export interface AxisFunctions {
  readonly count: number;
  weightsAt(x: number): ArrayLike<number>;
}

const SPREAD: Widths = { half: 7, edge: 1 };

/** Shares a sample among `parts` charges a step along one axis, by interpolation, which keeps its moments. */
export class Subdivision {
  readonly parts: number;
  /** How many charges past the outermost sample the interpolant reaches. */
  readonly reach: number;
  private readonly rows: readonly WeightRow[];

  constructor(parts: number) {
    this.parts = parts;
    this.reach = parts === 1 ? 0 : (SPREAD.half + 1) * parts - 1;
    this.rows = Array.from({ length: parts }, (_, part): WeightRow => {
      if (part === 0) return { first: 0, count: 1, weights: Float64Array.of(1 / parts) };
      const { first, count, weights } = new Differences(SPREAD).place(part / parts);
      return { first, count, weights: weights.map((weight) => weight / parts) };
    });
  }

  row(charge: number): WeightRow {
    const left = Math.floor(charge / this.parts);
    const { first, count, weights } = this.rows[charge - left * this.parts];
    return { first: left + first, count, weights };
  }
}

/** A box of a block's charges, counted in the parts of its subdivisions. */
export class ChargePiece {
  readonly block: ChargeBlock;
  readonly box: Box;
  private readonly cuts: readonly Subdivision[];

  constructor(block: ChargeBlock, cuts: readonly Subdivision[], box?: Box) {
    this.block = block;
    this.cuts = cuts;
    this.box = box ?? {
      lo: vec3((axis) => block.lo[axis] * cuts[axis].parts - cuts[axis].reach),
      hi: vec3((axis) => (block.hi[axis] - 1) * cuts[axis].parts + cuts[axis].reach + 1),
    };
  }

  get count(): number {
    return volumeOf(this.box);
  }

  /** From the first charge to the last, in base coordinates. */
  get bounds(): Box {
    const { lo, hi } = this.box;
    return {
      lo: vec3((axis) => this.coordinate(axis, lo[axis])),
      hi: vec3((axis) => this.coordinate(axis, hi[axis] - 1)),
    };
  }

  /** The samples that the charges are made from. */
  get samples(): Box {
    const { box, cuts } = this;
    return overlap(this.block, {
      lo: vec3((axis) => Math.ceil((box.lo[axis] - cuts[axis].reach) / cuts[axis].parts)),
      hi: vec3((axis) => Math.floor((box.hi[axis] - 1 + cuts[axis].reach) / cuts[axis].parts) + 1),
    });
  }

  /** Adds the charges up to base coordinate `at` to `below`, and the rest to `above`. */
  split(axis: Axis, at: number, below: ChargePiece[], above: ChargePiece[]): void {
    const { block, cuts, box } = this;
    const cut = Math.floor(((at - block.offset[axis]) / block.step[axis]) * cuts[axis].parts) + 1;
    if (cut >= box.hi[axis]) below.push(this);
    else if (cut <= box.lo[axis]) above.push(this);
    else {
      below.push(new ChargePiece(block, cuts, withRange(box, axis, box.lo[axis], cut)));
      above.push(new ChargePiece(block, cuts, withRange(box, axis, cut, box.hi[axis])));
    }
  }

  /** Σ|q|, or a bound on it where samples are subdivided. */
  absoluteCharge(): number {
    const { block, samples } = this;
    const { values } = block;
    const [x, y, z] = AXES.map((axis) => this.powers(axis, samples, 0, 1).map(Math.abs));
    let total = 0;
    for (let i = 0; i < x.length; i++) {
      for (let j = 0; j < y.length; j++) {
        const start = offsetIn(block, samples.lo[0] + i, samples.lo[1] + j, samples.lo[2]);
        let row = 0;
        for (let k = 0; k < z.length; k++) row += z[k] * Math.abs(values[start + k]);
        total += x[i] * y[j] * row;
      }
    }
    return total * block.volume;
  }

  /** Adds the moments about `centre`, in base coordinates, one axis at a time. */
  addMoments(centre: Vec3, moments: Moments): void {
    const { block, samples } = this;
    const [x, y, z] = AXES.map((axis) => this.powers(axis, samples, centre[axis], TERMS));
    const [nx, ny, nz] = shapeOf(samples).map(Math.trunc);
    const rows = workspace(0, TERMS * ny);
    const planes = workspace(1, TERMS * TERMS * nx);
    for (let i = 0; i < nx; i++) {
      for (let j = 0; j < ny; j++) {
        const start = offsetIn(block, samples.lo[0] + i, samples.lo[1] + j, samples.lo[2]);
        sumPowers(block.values, start, nz, z, TERMS, rows, j, ny);
      }
      for (let c = 0; c <= DEGREE; c++)
        sumPowers(rows, c * ny, ny, y, TERMS - c, planes, c * nx + i, TERMS * nx);
    }
    for (let b = 0; b <= DEGREE; b++) {
      for (let c = 0; b + c <= DEGREE; c++) {
        sumPowers(planes, (b * TERMS + c) * nx, nx, x, TERMS - b - c, rows, 0, 1);
        for (let a = 0; a + b + c <= DEGREE; a++)
          moments[(a * TERMS + b) * TERMS + c] += block.volume * rows[a];
      }
    }
  }

  /** Values that include those on `box`: the block itself, unless it is subdivided. */
  values(): ValueBlock {
    const { block, box, cuts, samples } = this;
    const axes = AXES.filter((axis) => cuts[axis].parts > 1);
    if (axes.length === 0) return block;
    const maps = axes.map((along) => ({
      along,
      length: shapeOf(box)[along],
      terms(charge: number): Terms {
        const { first, count, weights } = cuts[along].row(box.lo[along] + charge);
        return range(count).map((n) => [first + n - samples.lo[along], weights[n]]);
      },
    }));
    return { ...box, values: mapAxes(this.sampleValues(), shapeOf(samples), maps) };
  }

  /** The charges, summed against some functions along each axis that has them. Others must not be subdivided. */
  projected(functions: readonly (AxisFunctions | undefined)[]): Float64Array {
    const { samples } = this;
    const shape = shapeOf(samples);
    const maps = AXES.flatMap((along): AxisMap[] => {
      const own = functions[along];
      if (!own) return [];
      const table = this.shares(along, samples, own);
      const terms = (p: number): Terms => range(shape[along]).map((n) => [n, table[n * own.count + p]]);
      return [{ along, length: own.count, terms }];
    });
    return mapAxes(this.sampleValues(), shape, maps).map((value) => value * this.block.volume);
  }

  /** The step between charges, in base coordinates. */
  get step(): Vec3 {
    return vec3((axis) => this.block.step[axis] / this.cuts[axis].parts);
  }

  /** The base coordinate of a charge. */
  coordinate(axis: Axis, charge: number): number {
    return this.block.offset[axis] + (charge / this.cuts[axis].parts) * this.block.step[axis];
  }

  /** The values of `samples`, in an array of their own unless they are the whole block. */
  private sampleValues(): Float64Array {
    const { block, samples } = this;
    if (volumeOf(samples) === volumeOf(block)) return block.values;
    const shape = shapeOf(samples);
    const part = new Float64Array(volumeOf(samples));
    const source = { at: offsetIn(block, ...samples.lo), strides: denseStrides(shapeOf(block)) };
    copyBetween(part, { at: 0, strides: denseStrides(shape) }, block.values, source, shape);
    return part;
  }

  /** The first `terms` powers of the distance from `centre`, for `shares`. */
  private powers(axis: Axis, samples: Box, centre: number, terms: number): Float64Array {
    const powers = new Float64Array(terms).fill(1);
    const weightsAt = (x: number): Float64Array => {
      for (let p = 1; p < terms; p++) powers[p] = powers[p - 1] * (x - centre);
      return powers;
    };
    return this.shares(axis, samples, { count: terms, weightsAt });
  }

  /** For each sample, the sums of some functions over its share in this piece, along one axis. */
  private shares(axis: Axis, samples: Box, { count: terms, weightsAt }: AxisFunctions): Float64Array {
    const length = Math.trunc(shapeOf(samples)[axis]);
    const table = new Float64Array(length * terms);
    for (let charge = this.box.lo[axis]; charge < this.box.hi[axis]; charge++) {
      const { first, count, weights } = this.cuts[axis].row(charge);
      const values = weightsAt(this.coordinate(axis, charge));
      const start = Math.trunc(first - samples.lo[axis]);
      for (let n = Math.max(0, -start); n < Math.min(count, length - start); n++)
        for (let p = 0; p < terms; p++) table[(start + n) * terms + p] += weights[n] * values[p];
    }
    return table;
  }
}

const workspaces: Float64Array[] = [new Float64Array(0), new Float64Array(0)];

function workspace(which: number, length: number): Float64Array {
  if (workspaces[which].length < length) workspaces[which] = new Float64Array(2 * length);
  return workspaces[which];
}

/** Writes the first `count` moments of a run of values to `out`, from `at` in steps of `stride`. */
function sumPowers(
  values: Float64Array,
  start: number,
  length: number,
  powers: Float64Array,
  count: number,
  out: Float64Array,
  at: number,
  stride: number,
): void {
  const terms = TERMS;
  let p = 0;
  // Four independent sums keep the processor busy.
  for (; p + 4 <= count; p += 4, at += 4 * stride) {
    let s0 = 0;
    let s1 = 0;
    let s2 = 0;
    let s3 = 0;
    for (let k = 0, n = p; k < length; k++, n += terms) {
      const value = values[start + k];
      s0 += value * powers[n];
      s1 += value * powers[n + 1];
      s2 += value * powers[n + 2];
      s3 += value * powers[n + 3];
    }
    out[at] = s0;
    out[at + stride] = s1;
    out[at + 2 * stride] = s2;
    out[at + 3 * stride] = s3;
  }
  for (; p < count; p++, at += stride) {
    let sum = 0;
    for (let k = 0, n = p; k < length; k++, n += terms) sum += values[start + k] * powers[n];
    out[at] = sum;
  }
}
