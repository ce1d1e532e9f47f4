/** The way up: the composite density on every patch, and the charge that each level hands to the coarser one. */
import { hasCopies } from '../../amr/copy-list.js';
import { type InterfaceRun, mendRun, wholeCellsOf } from '../../amr/interface-runs.js';
import { type Placed, viewAt } from '../../amr/level-data.js';
import { anterpolation, footprint, pointValues, prolongation, restriction } from '../../amr/transfers.js';
import { type Box, isEmpty, sampled, shapeOf } from '../../geometry/box.js';
import { parentsOf } from '../../geometry/box-sets.js';
import { AXES } from '../../geometry/vectors.js';
import type { PatchWorkspace } from './workspace.js';

/** Each method is a task on this rank's patch `n` of a level. */
export class DensityTasks {
  constructor(private readonly work: PatchWorkspace) {}

  /** The coarse samples under the core. Point values get the mean of their fine cells, as a first guess. */
  restrict(level: number, n: number): void {
    const { work } = this;
    const { patches, copies, ratio } = work.spec.levels[level];
    const { core, coarse } = patches[n];
    if (!hasCopies(copies.givenInCore, n)) return;
    const block = this.zeroed(core);
    work.copier.load(copies.givenInCore, n, block.view);
    work.copier.load(copies.coveredInCore, n, block.view);
    const targets = (work.spec.sampling === 'node' ? sampled : parentsOf)(core, ratio);
    const transfer = work.transfer(restriction, ratio);
    work.store(coarse, targets, work.transfers.apply(transfer, block, targets));
  }

  /** Point values at the coarse centres. Near a box's faces they read the halo that `fill` made from the last guess. */
  restrictAgain(level: number, n: number): void {
    const { work } = this;
    const { patches, copies, ratio } = work.spec.levels[level];
    const { core, density, coarse } = patches[n];
    const [transfer, targets] = [work.transfer(pointValues, ratio), parentsOf(core, ratio)];
    const block = work.loaded(0, density, density.box);
    work.copier.load(copies.coveredInCore, n, viewAt(block, core));
    work.store(coarse, targets, work.transfers.apply(transfer, block, targets));
  }

  /**
   * The density on the block: the finest data where there are any, and else the coarser level's interpolant. On the
   * core it also keeps the detail, which is the density less that interpolant.
   */
  fill(level: number, n: number): void {
    const { work } = this;
    const { machine, copier, spec } = work;
    const { patches, copies, ratio, isRefined } = spec.levels[level];
    const { core, block, room, runs, voids, density, potential, number } = patches[n];
    const detail = work.scratch(1, core).view;
    let filled: Placed;
    if (isRefined) {
      const transfer = work.transfer(prolongation, ratio);
      const coarse = work.scratch(0, footprint(transfer, room));
      copier.load(copies.coarseDensity, n, coarse.view);
      filled = { box: room, view: work.transfers.apply(transfer, coarse, room) };
      machine.copy(detail, viewAt(filled, core), shapeOf(core), -1);
    } else filled = this.zeroed(room);
    for (const box of voids) machine.zero(viewAt(filled, box), shapeOf(box));
    copier.load(copies.given, n, filled.view);
    if (hasCopies(copies.covered, n)) {
      // NaN if a covered value is not finite, and else 0.
      spec.reports[level].sums[number] = 0 * machine.measure(viewAt(filled, core), shapeOf(core)).sum;
      copier.load(copies.covered, n, filled.view);
    }
    if (runs.length > 0) filled = this.mended(filled, runs, ratio);
    work.store(density, block, viewAt(filled, block));
    if (!isRefined) return;
    machine.add(detail, viewAt(filled, core), shapeOf(core));
    work.store(potential, core, detail);
  }

  /** Hands the coarser level what its own density lacks: the detail, and the charge from finer levels. */
  handOver(level: number, n: number): void {
    const { work } = this;
    const { patches, copies, ratio, isRefined } = work.spec.levels[level];
    const { core, density, potential, coarse } = patches[n];
    const charge = work.loaded(0, isRefined ? potential : density, core);
    work.copier.add(copies.finerChargeInCore, n, charge.view);
    work.store(
      coarse,
      coarse.box,
      work.transfers.apply(work.transfer(anterpolation, ratio), charge, coarse.box),
    );
  }

  /** The first level's source, which holds the charge of all levels. */
  collect(level: number, n: number): void {
    const { work } = this;
    const { patches, copies } = work.spec.levels[level];
    const { core, density, number } = patches[n];
    const { view } = work.loaded(0, density, core);
    work.copier.add(copies.finerChargeInCore, n, view);
    work.spec.reports[level].sums[number] += work.machine.measure(view, shapeOf(core)).sum;
    work.copier.store(copies.toRoot, n, view);
  }

  /** Makes the runs beside the boxes again. The coarser level's density is still in the first scratch block. */
  private mended(filled: Placed, runs: readonly InterfaceRun[], ratio: number): Placed {
    const { work } = this;
    const { machine, spec } = work;
    if (spec.sampling !== 'point' || ratio % 2 === 1) {
      for (const run of runs) mendRun(machine, run, filled, spec.sampling, ratio);
      return filled;
    }
    const transfer = work.transfer(prolongation, ratio);
    const [coarse, block] = [work.scratch(0, footprint(transfer, filled.box)), work.scratch(2, filled.box)];
    machine.copy(block.view, filled.view, shapeOf(filled.box));
    for (const axis of AXES) {
      const centres = { box: block.box, view: work.transfers.applyAcross(axis, transfer, coarse, block.box) };
      for (const run of runs.filter((one) => one.axis === axis)) {
        const cells = wholeCellsOf(run, ratio);
        if (!isEmpty(cells)) machine.copy(viewAt(block, cells), viewAt(centres, cells), shapeOf(cells));
        mendRun(machine, run, block, spec.sampling, ratio);
      }
    }
    return block;
  }

  private zeroed(box: Box): Placed {
    const block = this.work.scratch(0, box);
    this.work.machine.clear(block.view.at, shapeOf(box)[0] * block.view.strides[0]);
    return block;
  }
}
