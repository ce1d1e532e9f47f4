import { type Box, boundingBox, minus, shapeOf, volumeOf } from '../../grid/box.js';
import { BoxTree } from '../../grid/box-tree.js';
import { pointCount, vec3 } from '../../grid/geometry.js';
import type { Vec3 } from '../../grid/types.js';
import { TAPS_EXCESS } from '../../kernels/loops/taps.js';
import { denseStrides, type Lent, type Machine, shifted, type View } from '../../kernels/machine.js';
import type { Window } from '../hierarchy/window.js';
import { groupGaps } from '../interpolation.js';
import type { Placed } from '../mlc/stores.js';
import { SeparableMap } from '../separable.js';
import { BoxStore } from './box-store.js';
import { Convolver } from './convolver.js';
import {
  type Filter,
  footprint,
  footprintIn,
  matricesOf,
  PROLONGATION_REACH,
  prolongation,
} from './filters.js';
import type { CellGeometry } from './geometry.js';
import type { LevelJobs } from './jobs.js';

/** What every thread knows of a cell-centred hierarchy. The arrays are by level, but for the finest. */
export interface CellSpec {
  readonly geometry: CellGeometry;
  readonly jobs: readonly LevelJobs[];
  /** The density on the `covered` boxes of the jobs. */
  readonly covered: readonly Float64Array[];
  /** The potential on each level's `nodes`. */
  readonly nodes: readonly Float64Array[];
}

/** The caller's arrays, by level and box. */
export interface CellArgs {
  readonly sources: readonly (readonly Lent[])[];
  readonly targets: readonly (readonly Lent[])[];
}

/** What a level takes over from the next coarser one: that density times `window`, on the cells of `reach`. */
export interface Handover {
  readonly reach: readonly Box[];
  readonly window?: Window;
}

/** The density on any cells of any level: the finest data there, or else made from the coarser level's. */
export class Assembler {
  /** For the caller's boxes, by level. */
  readonly boxes: readonly BoxStore[];
  readonly map: SeparableMap;
  readonly convolver: Convolver;
  private readonly result: number;
  private readonly levels: readonly {
    readonly block: number;
    readonly covered: BoxStore;
    readonly present: BoxTree;
    readonly reach: BoxTree;
    readonly filter: Filter;
  }[];

  /** `largest` bounds the shape of the blocks that will be asked for. */
  constructor(
    private readonly machine: Machine,
    private readonly spec: CellSpec,
    private readonly handovers: readonly Handover[],
    largest: Vec3,
  ) {
    const { samples, levels } = spec.geometry;
    // Going down a level halves a box and adds a margin, so small boxes grow up to this size.
    const bound = vec3((axis) => Math.max(largest[axis], 4 * PROLONGATION_REACH + 4));
    this.map = new SeparableMap(machine, bound);
    this.convolver = new Convolver(machine, bound);
    this.result = machine.allocate(pointCount(bound));
    this.boxes = levels.map(({ boxes }) => new BoxStore(machine, boxes));
    this.levels = levels.map(({ merged, ratio }, level) => ({
      block: machine.allocate(bound[0] * SeparableMap.strides(bound)[0] + TAPS_EXCESS),
      covered: new BoxStore(machine, spec.jobs[level]?.covered ?? []),
      present: new BoxTree(merged),
      reach: new BoxTree(level > 0 ? handovers[level].reach : []),
      filter: prolongation(samples, ratio),
    }));
  }

  /** The level's scratch block, laid out for `filtered`. Assembling a finer level spoils it. */
  block(level: number, box: Box): Placed {
    return { box, view: { at: this.levels[level].block, strides: SeparableMap.strides(shapeOf(box)) } };
  }

  /** A scratch block through a filter. The next call, and `assemble`, spoil the result. */
  filtered(block: Placed, filter: Filter, targets: Box): View {
    const shape = shapeOf(targets);
    if (filter.phases.length > 1 || volumeOf(footprint(filter, targets)) !== volumeOf(block.box))
      return this.map.apply(
        block.view.at,
        shapeOf(block.box),
        matricesOf(this.machine, filter, block.box, targets),
      );
    const result = { at: this.result, strides: denseStrides(shape) };
    this.convolver.apply(block, filter, result, shape);
    return result;
  }

  /** Fills a block. Returns false if it wrote only zeros. */
  assemble(level: number, block: Placed, sources: CellArgs['sources']): boolean {
    const { machine } = this;
    const { present, reach, covered } = this.levels[level];
    const at = ({ lo }: Box): View => shifted(block.view, minus(lo, block.box.lo));
    const missing = present.uncovered(block.box);
    const zeros = new BoxTree(missing.flatMap((part) => reach.uncovered(part)));
    const gaps = missing.flatMap((part) => zeros.uncovered(part));
    const volume = (boxes: readonly Box[]): number => boxes.reduce((sum, box) => sum + volumeOf(box), 0);
    let charged = volume(missing) < volumeOf(block.box);
    for (const part of zeros.boxes) machine.zero(at(part), shapeOf(part));
    for (const parts of groupGaps(gaps, block.box)) {
      const bounds = boundingBox(parts);
      const values = this.prolong(level, bounds, sources);
      for (const part of parts) {
        if (values) machine.copy(at(part), shifted(values, minus(part.lo, bounds.lo)), shapeOf(part));
        else machine.zero(at(part), shapeOf(part));
      }
      charged ||= values !== undefined;
    }
    this.boxes[level].load(sources[level], block);
    covered.load(this.spec.covered[level], block);
    return charged;
  }

  private prolong(level: number, box: Box, sources: CellArgs['sources']): View | undefined {
    const { filter } = this.levels[level];
    // Zeros beyond the domain would ring in the cells next to its edge.
    const coarse = this.block(
      level - 1,
      footprintIn(filter, box, this.spec.geometry.levels[level - 1].bounds),
    );
    if (!this.assemble(level - 1, coarse, sources)) return undefined;
    this.handovers[level].window?.keepFineShare(coarse.box, coarse.view);
    if (this.machine.measure(coarse.view, shapeOf(coarse.box)).magnitude === 0) return undefined;
    return this.filtered(coarse, filter, box);
  }
}
