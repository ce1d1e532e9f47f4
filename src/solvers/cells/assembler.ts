import { groupGaps } from '../../amr/gaps.js';
import type { Placed } from '../../amr/level-data.js';
import { LevelData, type PlaneSink } from '../../amr/level-data.js';
import { type Box, boundingBox, minus, overlap, shapeOf, totalVolume, volumeOf } from '../../geometry/box.js';
import { BoxTree } from '../../geometry/box-tree.js';
import type { Vec3 } from '../../geometry/types.js';
import { AXES, type Axis, pointCount, vec3 } from '../../geometry/vectors.js';
import { denseStrides, type Machine, shifted, type View } from '../../kernels/machine.js';
import { AxisOperator } from '../../numerics/axis-operator.js';
import { faceOf, tangentsOf } from '../../numerics/stencils.js';
import type { Window } from '../nodes/window.js';
import { Convolver } from './convolver.js';
import {
  type Filter,
  footprint,
  footprintIn,
  matrixOf,
  PROLONGATION_REACH,
  prolongation,
} from './filters.js';
import type { Seam } from './geometry.js';
import { FINE_LAYERS, layersBehind, seamStencil } from './seams.js';
import type { CellArgs, CellSpec } from './spec.js';

/** What a level takes over from the next coarser one: that density times `window`, on the cells of `reach`. */
export interface Handover {
  readonly reach: BoxTree;
  readonly window?: Window;
}

/** Takes the place of the usual filter along one axis. */
interface AxisFilter {
  readonly axis: Axis;
  readonly filter: Filter;
}

/** The density on any cells of any level: the finest data there, or else made from the coarser level's. */
export class Assembler {
  private readonly map: AxisOperator;
  private readonly convolver: Convolver;
  /** Room for the layers behind a seam. */
  private readonly layers: number;
  private readonly levels: readonly {
    readonly block: number;
    readonly given: LevelData;
    readonly covered: LevelData;
    readonly present: BoxTree;
    readonly filter: Filter;
    readonly seams: readonly Seam[];
    readonly seamTree: BoxTree;
  }[];

  /** `largest` bounds the shape of the blocks that will be asked for. */
  constructor(
    private readonly machine: Machine,
    private readonly spec: CellSpec,
    largest: Vec3,
  ) {
    const { samples, levels } = spec.geometry;
    // Going down a level halves a box and adds a margin, so small boxes grow up to this size.
    const bound = vec3((axis) => Math.max(largest[axis], 4 * PROLONGATION_REACH + 4));
    this.map = new AxisOperator(machine, bound);
    this.layers = machine.allocate((FINE_LAYERS * pointCount(bound)) / Math.min(...bound));
    this.convolver = new Convolver(machine, bound);
    this.levels = levels.map(({ merged, ratio, seams }, level) => ({
      block: machine.allocate(bound[0] * AxisOperator.strides(bound)[0]),
      given: new LevelData(machine, spec.stores[level].density),
      covered: new LevelData(machine, spec.stores[level].covered),
      present: new BoxTree(merged),
      filter: prolongation(samples, ratio),
      seams,
      seamTree: new BoxTree(seams.map(({ box }) => box)),
    }));
  }

  /** The level's scratch block, laid out for `filtered`. Assembling a finer level spoils it. */
  block(level: number, box: Box): Placed {
    return { box, view: { at: this.levels[level].block, strides: AxisOperator.strides(shapeOf(box)) } };
  }

  /** A scratch block through a filter. The next call, and `assemble`, spoil the result. */
  filtered(block: Placed, filter: Filter, targets: Box, across?: AxisFilter): View {
    const matrices = AXES.map((axis) =>
      matrixOf(this.machine, axis === across?.axis ? across.filter : filter, block.box, targets, axis),
    );
    return this.map.apply(block.view.at, shapeOf(block.box), matrices);
  }

  /** The same, a plane at a time. That is faster if the filter has one phase, and the block all of its footprint. */
  filterInto(sink: PlaneSink, block: Placed, filter: Filter, targets: Box): void {
    if (filter.phases.length === 1 && volumeOf(footprint(filter, targets)) === volumeOf(block.box)) {
      this.convolver.apply(block, filter, targets, sink);
      return;
    }
    const result = this.filtered(block, filter, targets);
    for (let x = 0; x < shapeOf(targets)[0]; x++) sink(x, shifted(result, [x, 0, 0]));
  }

  /** Fills a block. Returns false if it wrote only zeros. */
  assemble(
    level: number,
    block: Placed,
    sources: CellArgs['sources'],
    handovers: readonly Handover[],
  ): boolean {
    const { machine } = this;
    const { present, seams, seamTree } = this.levels[level];
    const { reach } = handovers[level];
    const at = ({ lo }: Box): View => shifted(block.view, minus(lo, block.box.lo));
    const missing = present.uncovered(block.box);
    const zeros = new BoxTree(missing.flatMap((part) => reach.uncovered(part)));
    const gaps = missing.flatMap((part) => zeros.uncovered(part));
    let charged = totalVolume(missing) < volumeOf(block.box);
    for (const part of zeros.boxes) machine.zero(at(part), shapeOf(part));
    for (const parts of groupGaps(gaps, block.box)) {
      const bounds = boundingBox(parts);
      const values = this.prolong(level, bounds, sources, handovers);
      for (const part of parts) {
        if (values) machine.copy(at(part), shifted(values, minus(part.lo, bounds.lo)), shapeOf(part));
        else machine.zero(at(part), shapeOf(part));
      }
      charged ||= values !== undefined;
    }
    for (const gap of gaps) {
      for (const seam of seamTree.meeting(gap).map((index) => seams[index])) {
        const box = overlap(gap, seam.box);
        charged = this.mend(level, seam, { box, view: at(box) }, sources, handovers) || charged;
      }
    }
    this.loadPresent(level, block, sources);
    return charged;
  }

  private loadPresent(level: number, block: Placed, sources: CellArgs['sources']): void {
    const { given, covered } = this.levels[level];
    given.load(sources[level], block);
    covered.load(this.spec.arrays[level].covered, block);
  }

  /** Fills a part of a seam again, with its own stencil. Returns false if it wrote only zeros. */
  private mend(
    level: number,
    seam: Seam,
    { box, view }: Placed,
    sources: CellArgs['sources'],
    handovers: readonly Handover[],
  ): boolean {
    const { machine } = this;
    const { samples, levels } = this.spec.geometry;
    const [{ ratio }, { axis }] = [levels[level], seam];
    const { filter, layerWeights } = machine.once(`seam ${ratio} ${seam.direction} ${seam.distance}`, () =>
      seamStencil(samples, ratio, seam),
    );
    const values = this.prolong(level, box, sources, handovers, { axis, filter });
    if (values) machine.copy(view, values, shapeOf(box));
    else machine.zero(view, shapeOf(box));
    const behind = layersBehind(seam, box, ratio);
    const layers = { at: this.layers, strides: denseStrides(shapeOf(behind)) };
    this.loadPresent(level, { box: behind, view: layers }, sources);
    const [first, second] = tangentsOf(axis);
    const flat: Vec3 = [1, shapeOf(box)[first], shapeOf(box)[second]];
    for (let cell = box.lo[axis]; cell < box.hi[axis]; cell++) {
      for (const [layer, weight] of layerWeights[cell - seam.box.lo[axis]].entries())
        machine.add(faceOf(view, axis, cell - box.lo[axis]), faceOf(layers, axis, layer), flat, weight);
    }
    return values !== undefined || machine.measure(layers, shapeOf(behind)).magnitude !== 0;
  }

  private prolong(
    level: number,
    box: Box,
    sources: CellArgs['sources'],
    handovers: readonly Handover[],
    across?: AxisFilter,
  ): View | undefined {
    const { filter } = this.levels[level];
    // Zeros beyond the domain would ring in the cells next to its edge.
    const coarse = this.block(
      level - 1,
      footprintIn(filter, box, this.spec.geometry.levels[level - 1].bounds),
    );
    if (!this.assemble(level - 1, coarse, sources, handovers)) return undefined;
    handovers[level].window?.keepFineShare(coarse.box, coarse.view);
    if (this.machine.measure(coarse.view, shapeOf(coarse.box)).magnitude === 0) return undefined;
    return this.filtered(coarse, filter, box, across);
  }
}
