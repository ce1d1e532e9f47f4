import { AXES, type Axis, vec3 } from '../geometry/vectors.js';
import type { BoxValues } from '../problem/box-values.js';
import type { ChargeBlock } from './charge-piece.js';
import type { SampleGeometry } from './lattice.js';
import { gapsIn, grow, intersect, type Range, shapeOf } from './ranges.js';
import { Sampler } from './sampler.js';
import { averageRow, Differences, type Row, STANDARD_WIDTHS } from './stencil.js';
import { tilesMeeting } from './tiles.js';
import { copyCommon, emptyWindow, fillPart, offsetIn, type ValueBlock, windowOf } from './window.js';

/** Each sweep gains more than a digit on the covered cell centres next to a refinement boundary. */
const RESTRICTION_SWEEPS = 6;

/** A level's samples as charges, each of one cell volume. */
export function blockOf(lattice: SampleGeometry, depth: number, window: ValueBlock): ChargeBlock {
  const step = vec3((axis) => 1 / lattice.levels[depth].ratio[axis]);
  return {
    ...window,
    step,
    offset: vec3((axis) => lattice.refine(0, step[axis])),
    volume: step[0] * step[1] * step[2],
  };
}

/**
 * A hierarchy's density as point charges, by two rules of quadrature. Both give fine samples their full
 * weight and take it from the coarse samples that would interpolate them. They differ in that interpolant.
 */
export class CompositeCharge {
  private readonly lattice: SampleGeometry;
  private readonly averaged: boolean;
  /** The density with its covered samples replaced by what covers them. */
  private readonly density: BoxValues;

  constructor(lattice: SampleGeometry, density: BoxValues, averaged: boolean) {
    const finest = lattice.levels[lattice.levels.length - 1].boxes[0].id;
    this.lattice = lattice;
    this.averaged = averaged;
    this.density = density.map((values, id) => (id < finest ? values.slice() : values));
    const sampler = new Sampler(lattice, this.density, STANDARD_WIDTHS);
    for (let depth = lattice.levels.length - 2; depth >= 0; depth--) {
      const rows = AXES.map((axis) => {
        const ratio = this.ratio(depth, axis);
        const count = lattice.margin > 0 ? ratio : 1;
        return { ratio, count, weights: new Float64Array(count).fill(1 / count) };
      });
      sampler.replaceCovered(depth, (part, room) =>
        sampler.transform(depth + 1, part, room, (axis, index) => ({
          ...rows[axis],
          first: index * rows[axis].ratio,
        })),
      );
    }
  }

  /** Exact for charge that keeps off refinement boundaries, however rough, and second order for charge on them. */
  local(): ChargeBlock[] {
    return this.blocks(this.density, 1, (at) => {
      if (this.lattice.margin > 0) return { first: Math.round(at), count: 1, weights: Float64Array.of(1) };
      const first = Math.floor(at);
      return { first, count: 2, weights: Float64Array.of(first + 1 - at, at - first) };
    });
  }

  /** Of high order, if the coarse level resolves the charge near each refinement boundary. */
  smooth(local: readonly ChargeBlock[]): ChargeBlock[] {
    const points = this.averaged ? this.centresOfAverages() : this.restrictedPoints();
    const blocks = this.blocks(points, STANDARD_WIDTHS.half + 1, (at) =>
      new Differences(STANDARD_WIDTHS).place(at, -Infinity, Infinity),
    );
    const absolute = this.averaged ? total(blocks, Math.abs) : 0;
    if (absolute > 0) {
      // Averages state the total charge exactly, so the small error in it is spread over the charges.
      const share = (total(local, Number) - total(blocks, Number)) / absolute;
      for (const { values } of blocks)
        for (let n = 0; n < values.length; n++) values[n] += share * Math.abs(values[n]);
    }
    return blocks;
  }

  private ratio(depth: number, axis: Axis): number {
    return this.lattice.levels[depth + 1].ratio[axis] / this.lattice.levels[depth].ratio[axis];
  }

  /** Covered cell centres lie between fine ones, whose stencils reach back to them through the ghost cells. */
  private restrictedPoints(): BoxValues {
    const { lattice } = this;
    const sampler = new Sampler(lattice, this.density, STANDARD_WIDTHS);
    for (let sweep = 0; lattice.margin > 0 && sweep < RESTRICTION_SWEEPS; sweep++) {
      for (let depth = lattice.levels.length - 2; depth >= 0; depth--) {
        sampler.replaceCovered(depth, (part, room) => sampler.resample(depth + 1, depth, part, room));
      }
    }
    return this.density;
  }

  private centresOfAverages(): BoxValues {
    const { lattice } = this;
    const sampler = new Sampler(lattice, this.density, STANDARD_WIDTHS, true);
    const points = this.density.map((values) => new Float64Array(values.length));
    lattice.levels.forEach((level, depth) => {
      const { lo, hi } = sampler.limits(depth, lattice.bounds);
      for (const tile of tilesMeeting(level.boxes)) {
        const window = sampler.transform(depth, tile, lattice.bounds, (axis, index) =>
          averageRow(index, 0, lo[axis], hi[axis], STANDARD_WIDTHS),
        );
        for (const box of level.search.meeting(tile)) copyCommon(window, windowOf(box, points));
      }
    });
    return points;
  }

  /** `interpolant` gives the coarse weights at a fractional index, at most `reach` samples away. */
  private blocks(density: BoxValues, reach: number, interpolant: (at: number) => Row): ChargeBlock[] {
    const { lattice } = this;
    const sampler = new Sampler(lattice, density, STANDARD_WIDTHS);
    return lattice.levels.flatMap((level, depth) => {
      const finer = lattice.levels.at(depth + 1);
      const limits = sampler.limits(depth, lattice.bounds);
      const touched = finer?.boxes.map((box) =>
        intersect(grow(lattice.around(box, finer, level), reach), limits),
      );
      return tilesMeeting([...level.boxes, ...(touched ?? [])]).flatMap((tile) => {
        const charges = emptyWindow(tile);
        for (const box of level.search.meeting(tile)) fillPart(charges, box, 1);
        if (finer) this.yieldToFiner(charges, depth, reach, interpolant);
        if (charges.values.every((weight) => weight === 0)) return [];
        const { values } = sampler.readExactly(depth, tile, lattice.bounds);
        for (let n = 0; n < values.length; n++) charges.values[n] *= values[n];
        return [blockOf(lattice, depth, charges)];
      });
    });
  }

  /** Takes the finer level's share from `weights`: all of it, less the share of the gaps between its boxes. */
  private yieldToFiner(
    weights: ValueBlock,
    depth: number,
    reach: number,
    interpolant: (at: number) => Row,
  ): void {
    const { lattice } = this;
    const [level, finer] = [lattice.levels[depth], lattice.levels[depth + 1]];
    const limits = lattice.within(lattice.bounds, lattice.levels[0], finer);
    const near = lattice.within(grow(weights, reach), level, finer);
    const boxes = finer.search.meeting(near);
    if (boxes.length === 0) return;
    const { values } = weights;
    for (let n = 0; n < values.length; n++) values[n] -= 1;
    const phases = AXES.map((axis) => {
      const ratio = this.ratio(depth, axis);
      return Array.from({ length: ratio }, (_, phase) => interpolant(lattice.refine(phase, 1 / ratio)));
    });
    for (const gap of gapsIn(intersect(near, limits), boxes)) {
      const part: Range = intersect(grow(lattice.around(gap, finer, level), reach), weights);
      const [x, y, z] = AXES.map((axis) => {
        // A gap at the outer edge goes on beyond it, so that edge samples keep their whole weight.
        const lo = gap.lo[axis] === limits.lo[axis] ? near.lo[axis] : gap.lo[axis];
        const hi = gap.hi[axis] === limits.hi[axis] ? near.hi[axis] : gap.hi[axis];
        return shares(phases[axis], lo, hi, part.lo[axis], shapeOf(part)[axis]);
      });
      for (let i = 0; i < x.length; i++) {
        for (let j = 0; j < y.length; j++) {
          const start = offsetIn(weights, part.lo[0] + i, part.lo[1] + j, part.lo[2]);
          for (let k = 0; k < z.length; k++) values[start + k] += x[i] * y[j] * z[k];
        }
      }
    }
  }
}

/** What `count` coarse samples from `first` on contribute to fine samples `lo` to `hi`, in coarse steps. */
function shares(phases: readonly Row[], lo: number, hi: number, first: number, count: number): Float64Array {
  const result = new Float64Array(Math.max(0, count));
  const ratio = phases.length;
  for (let fine = lo; fine <= hi; fine++) {
    const coarse = Math.floor(fine / ratio);
    const row = phases[fine - coarse * ratio];
    const start = coarse + row.first - first;
    for (let n = Math.max(0, -start); n < Math.min(row.count, count - start); n++)
      result[start + n] += row.weights[n] / ratio;
  }
  return result;
}

function total(blocks: readonly ChargeBlock[], size: (value: number) => number): number {
  return blocks.reduce(
    (sum, { values, volume }) => sum + volume * values.reduce((part, value) => part + size(value), 0),
    0,
  );
}
