import type { Placed } from '../amr/level-data.js';
import { splitByBox } from '../amr/level-data.js';
import { type Box, grow, isEmpty, overlap, shapeOf, totalVolume, volumeOf } from '../geometry/box.js';
import { coveredBy, disjoint, parentsOf, subdivided } from '../geometry/box-sets.js';
import { BoxTree } from '../geometry/box-tree.js';
import { AXES } from '../geometry/vectors.js';
import { denseStrides } from '../kernels/machine.js';
import { WasmMachine } from '../kernels/wasm-machine.js';
import type { BoxValues } from '../problem/box-values.js';
import { partOf } from './blocks.js';
import type { ChargeBlock } from './charge-piece.js';
import { LevelReader } from './level-reader.js';
import type { SampleLevels } from './levels.js';
import { Differences, STANDARD_WIDTHS, type WeightRow } from './stencil.js';
import { tilesOf } from './tiles.js';
import { offsetIn, type ValueBlock } from './value-block.js';
import { type RowKind, Workspace } from './workspace.js';

/** Each sweep gains more than a digit on the covered cell centres next to a coarse–fine interface. */
const RESTRICTION_SWEEPS = 6;

/** A level's samples as charges, each of one cell volume. */
export function blockOf(lattice: SampleLevels, depth: number, samples: ValueBlock): ChargeBlock {
  const step = 1 / lattice.levels[depth].ratio;
  const offset = lattice.refine(0, step);
  return { ...samples, step: [step, step, step], offset: [offset, offset, offset], volume: step ** 3 };
}

/** Spreads what the blocks lack of `charge`, in cells of the base level, over them in proportion to |q|. */
export function withTotal(blocks: readonly ChargeBlock[], charge: number): readonly ChargeBlock[] {
  const absolute = total(blocks, Math.abs);
  const share = absolute > 0 ? (charge - total(blocks, Number)) / absolute : 0;
  for (const { values } of blocks)
    for (let n = 0; n < values.length; n++) values[n] += share * Math.abs(values[n]);
  return blocks;
}

/**
 * A hierarchy's density as point charges, by two rules of quadrature. Both give fine samples their full
 * weight and take it from the coarse samples that would interpolate them. They differ in that interpolant.
 */
export class CompositeCharge {
  private readonly lattice: SampleLevels;
  /** The density with its covered samples replaced by what covers them. */
  private readonly density: BoxValues;
  /** Where each level counts. Means fill up the coarse cells that they cover in part, as the solver has them do. */
  private readonly regions: readonly BoxTree[];
  /** The same with their near images, which take weight from the coarser samples as the regions do. */
  private readonly covers: readonly BoxTree[];

  constructor(
    { indices }: SampleLevels,
    density: BoxValues,
    private readonly averaged: boolean,
    private readonly workspace: Workspace = new Workspace(new WasmMachine(), indices),
  ) {
    const { lattice } = workspace;
    const finest = lattice.levels[lattice.levels.length - 1].firstId;
    this.lattice = lattice;
    this.density = density.map((values, id) => (id < finest ? values.slice() : values));
    this.regions = lattice.levels.map(({ merged }, depth) => {
      const ratio = depth > 0 && averaged ? this.ratio(depth - 1) : 1;
      return new BoxTree(
        ratio > 1 ? disjoint(merged.map((box) => subdivided(parentsOf(box, ratio), ratio))) : merged,
      );
    });
    this.covers = this.regions.map((region, depth) =>
      lattice.finiteAxes.length > 0 ? new BoxTree(lattice.levels[depth].withImages(region.boxes)) : region,
    );
    // Covered samples may hold anything, so they first get values that need no ghost.
    this.restrict(lattice.margin > 0 ? 'mean' : 'value', true);
  }

  /** Exact for charge that keeps off coarse–fine interfaces, however rough, and second order for charge on them. */
  local(): ChargeBlock[] {
    return this.blocks(this.reader(this.density), 1, (at) => {
      if (this.lattice.margin > 0) return { first: Math.round(at), count: 1, weights: Float64Array.of(1) };
      const first = Math.floor(at);
      return { first, count: 2, weights: Float64Array.of(first + 1 - at, at - first) };
    });
  }

  /** Of high order, if the coarse level resolves the charge near each coarse–fine interface. */
  smooth(local: readonly ChargeBlock[]): readonly ChargeBlock[] {
    // Covered cell centres lie between fine ones, whose stencils reach back to them through the ghost cells.
    for (let sweep = 0; this.lattice.margin > 0 && !this.averaged && sweep < RESTRICTION_SWEEPS; sweep++)
      this.restrict('value', false);
    const points = new LevelReader(
      this.workspace,
      this.averaged ? this.centresOfMeans() : this.density,
      'points',
    );
    const blocks = this.blocks(points, STANDARD_WIDTHS.half + 1, (at) =>
      new Differences(STANDARD_WIDTHS).place(at),
    );
    // Means state the total charge exactly.
    return this.averaged ? withTotal(blocks, total(local, Number)) : blocks;
  }

  private ratio(depth: number): number {
    return this.lattice.levels[depth + 1].ratio / this.lattice.levels[depth].ratio;
  }

  private reader(values: BoxValues): LevelReader {
    return new LevelReader(this.workspace, values, this.averaged ? 'means' : 'points');
  }

  /** Overwrites covered samples, from the finest level down. With `isOwn`, only those that need no ghost. */
  private restrict(kind: RowKind, isOwn: boolean): void {
    const { lattice, workspace } = this;
    for (let depth = lattice.levels.length - 1; depth > 0; depth--) {
      const [coarse, fine] = lattice.levels.slice(depth - 1);
      const reader = this.reader(this.density);
      const whole =
        isOwn && lattice.margin > 0
          ? new BoxTree(coveredBy(fine.merged, this.ratio(depth - 1), 0))
          : undefined;
      // Stores wait until the level has been read, so that no tile's ghosts depend on another's result.
      const results = workspace.tiles(depth).flatMap((tile, index) => {
        const box = lattice.within(tile, fine, coarse);
        if (isEmpty(box)) return [];
        const block = isOwn
          ? workspace.block('tile', grow(tile, this.ratio(depth - 1)))
          : reader.tile(depth, index);
        if (isOwn) {
          workspace.machine.zero(block.view, shapeOf(block.box));
          reader.load(depth, block);
        }
        const parts = whole
          ? whole.meeting(box).map((n) => overlap(whole.boxes[n], box))
          : tile.parts.map((part) => lattice.within(part, fine, coarse)).filter((part) => !isEmpty(part));
        return [{ samples: this.copyOut(workspace.resample(kind, block, depth, box, depth - 1)), parts }];
      });
      for (const { samples, parts } of results) {
        const block = workspace.block('tile', samples);
        const shape = shapeOf(samples);
        workspace.machine.load(
          block.view,
          { array: samples.values, at: 0, strides: denseStrides(shape) },
          shape,
        );
        for (const part of parts) reader.store(depth - 1, partOf(block, part));
      }
    }
  }

  private copyOut({ box, view }: Placed): ValueBlock {
    const [shape, values] = [shapeOf(box), new Float64Array(volumeOf(box))];
    this.workspace.machine.store({ array: values, at: 0, strides: denseStrides(shape) }, view, shape);
    return { lo: box.lo, hi: box.hi, values };
  }

  private centresOfMeans(): BoxValues {
    const { lattice, workspace } = this;
    const boxes = lattice.levels.flatMap((level) => level.boxes);
    const points = splitByBox(new Float64Array(totalVolume(boxes)), boxes);
    const [means, centres] = [this.reader(this.density), this.reader(points)];
    for (const depth of lattice.levels.keys()) {
      for (const [index, tile] of workspace.tiles(depth).entries()) {
        const block = workspace.resample('centre', means.tile(depth, index), depth, tile, depth);
        for (const part of tile.parts) centres.store(depth, partOf(block, part));
      }
    }
    return points;
  }

  /** `interpolant` gives the coarse weights at a fractional index, at most `reach` samples away. */
  private blocks(density: LevelReader, reach: number, interpolant: (at: number) => WeightRow): ChargeBlock[] {
    const { lattice, regions, workspace } = this;
    return lattice.levels.flatMap((level, depth) => {
      const finer = lattice.levels.at(depth + 1);
      const touched = finer?.outline.boxes
        .map((box) => overlap(grow(lattice.around(box, finer, level), reach), lattice.boundsOn(level)))
        .filter((box) => !isEmpty(box));
      const beyond = disjoint((touched ?? []).flatMap((box) => regions[depth].uncovered(box)));
      return tilesOf([...regions[depth].boxes, ...beyond]).flatMap((tile) => {
        const weights: ValueBlock = { lo: tile.lo, hi: tile.hi, values: new Float64Array(volumeOf(tile)) };
        for (const index of regions[depth].meeting(tile))
          fill(weights, overlap(tile, regions[depth].boxes[index]), 1);
        if (finer) this.yieldToFiner(weights, depth, reach, interpolant);
        // Tiles may overlap, though their parts do not.
        for (const other of new BoxTree(tile.parts).uncovered(tile)) fill(weights, other, 0);
        if (weights.values.every((weight) => weight === 0)) return [];
        const block = workspace.block('tile', tile);
        density.read(depth, block);
        const { values } = this.copyOut(block);
        for (let n = 0; n < values.length; n++) weights.values[n] *= values[n];
        return [blockOf(lattice, depth, weights)];
      });
    });
  }

  /** Takes the finer level's share from `weights`: all of it, less the share of the gaps between its boxes. */
  private yieldToFiner(
    weights: ValueBlock,
    depth: number,
    reach: number,
    interpolant: (at: number) => WeightRow,
  ): void {
    const { lattice } = this;
    const [level, finer] = lattice.levels.slice(depth);
    const region = this.covers[depth + 1];
    const limits = finer.imageBounds;
    const near = lattice.within(grow(weights, reach), level, finer);
    if (region.meeting(near).length === 0) return;
    const { values } = weights;
    for (let n = 0; n < values.length; n++) values[n] -= 1;
    const ratio = this.ratio(depth);
    const phases = Array.from({ length: ratio }, (_, phase) => interpolant(lattice.refine(phase, 1 / ratio)));
    for (const gap of region.uncovered(overlap(near, limits))) {
      const part = overlap(grow(lattice.around(gap, finer, level), reach), weights);
      const [x, y, z] = AXES.map((axis) => {
        // A gap at the outer edge goes on beyond it, so that edge samples keep their whole weight.
        const lo = gap.lo[axis] === limits.lo[axis] ? near.lo[axis] : gap.lo[axis];
        const hi = gap.hi[axis] === limits.hi[axis] ? near.hi[axis] : gap.hi[axis];
        return shares(phases, lo, hi, part.lo[axis], shapeOf(part)[axis]);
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

function fill(block: ValueBlock, { lo, hi }: Box, value: number): void {
  for (let i = lo[0]; i < hi[0]; i++)
    for (let j = lo[1]; j < hi[1]; j++)
      block.values.fill(value, offsetIn(block, i, j, lo[2]), offsetIn(block, i, j, hi[2]));
}

/** What `count` coarse samples from `first` on contribute to the fine samples from `lo` up to `hi`, in coarse steps. */
function shares(
  phases: readonly WeightRow[],
  lo: number,
  hi: number,
  first: number,
  count: number,
): Float64Array {
  const result = new Float64Array(Math.max(0, count));
  const ratio = phases.length;
  for (let fine = lo; fine < hi; fine++) {
    const coarse = Math.floor(fine / ratio);
    const row = phases[fine - coarse * ratio];
    const start = coarse + row.first - first;
    for (let n = Math.max(0, -start); n < Math.min(row.count, count - start); n++)
      result[start + n] += row.weights[n] / ratio;
  }
  return result;
}

function total(blocks: readonly ChargeBlock[], size: (value: number) => number): number {
  let sum = 0;
  for (const { values, volume } of blocks) {
    let part = 0;
    for (let n = 0; n < values.length; n++) part += size(values[n]);
    sum += volume * part;
  }
  return sum;
}
