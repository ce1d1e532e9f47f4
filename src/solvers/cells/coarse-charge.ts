/**
 * The stages that give a level the finer level's charge R, whose potential is that level's samples c.
 *
 * R is added to the density, so it goes through the scheme's filter F and local term K, which it does not need.
 * Hence R is the Laplacian of t = F⁻¹c, with a few terms of the series for that inverse. The solve then gives
 * c + D, with the excess D = F·t − c + K·R. That is local, and is taken off afterwards.
 */

import type { Placed } from '../../amr/level-data.js';
import { LevelData } from '../../amr/level-data.js';
import { type Box, grow, shapeOf } from '../../geometry/box.js';
import { vec3 } from '../../geometry/vectors.js';
import { type Machine, shifted, type View } from '../../kernels/machine.js';
import { allocatePadded } from '../../kernels/sheets.js';
import { StencilOperator } from '../../numerics/stencils.js';
import type { Task } from '../../runtime/program.js';
import type { CellSpec } from './spec.js';

/** `scale` turns the level's density into the undivided Laplacian of the potential. */
type Stage<Extra = unknown> = (
  task: Task,
  args: { readonly level: number; readonly scale: number } & Extra,
) => void;

export type CoarseChargeStages = {
  /** Finds R, its sum and the first part of D. */
  readonly differentiate: Stage;
  /** Adds R to the density, and with it `lost` to each cell. */
  readonly inject: Stage<{ readonly lost: number }>;
  readonly amend: (task: Task, args: { readonly level: number }) => void;
};

export function coarseChargeStages(machine: Machine, spec: CellSpec): CoarseChargeStages {
  const { plan, jobs, arrays } = spec;
  const { scheme, inverseTerms: ghosts } = plan;
  const oneMinusFilter = scheme.filter.map((coefficient, term) => +(term === 0) - coefficient);
  const [laplacian, filter, localTerm, remainder] = [
    scheme.laplacian,
    scheme.filter,
    scheme.correction,
    oneMinusFilter,
  ].map((stencil) => new StencilOperator(machine, stencil));
  const boxes = jobs.flatMap(({ coarseCharge }) => coarseCharge);
  const largest = vec3((axis) =>
    boxes.reduce((most, box) => Math.max(most, shapeOf(box)[axis] + 2 * ghosts), 0),
  );
  const [samples, first, second, third] = [0, 1, 2, 3].map(() =>
    shifted(allocatePadded(machine, largest), [ghosts, ghosts, 0]),
  );
  const stores = spec.stores.map(({ region, sampled, charged }) => ({
    region: new LevelData(machine, region),
    sampled: new LevelData(machine, sampled),
    charged: new LevelData(machine, charged),
  }));
  /** The part of a block around a task's box. Along z, the blocks start at the outermost ghost. */
  const around = (block: View, box: Box, margin: number): Placed => ({
    box: grow(box, margin),
    view: shifted(block, [-margin, -margin, ghosts - margin]),
  });

  function apply(
    operator: StencilOperator,
    target: View,
    source: View,
    box: Box,
    margin: number,
    adds: boolean,
  ): void {
    const [planes, rows] = shapeOf(grow(box, margin));
    for (let x = -margin; x < planes - margin; x++)
      operator.apply(shifted(target, [x, -margin, 0]).at, shifted(source, [x, -margin, 0]), rows, adds);
  }

  return {
    differentiate({ index }, { level, scale }) {
      const box = jobs[level].coarseCharge[index];
      const [values, { sampled, charged }] = [arrays[level], stores[level]];
      sampled.load(values.samples, around(samples, box, ghosts));
      let inverse = samples;
      for (let margin = ghosts - 1; margin > 0; margin--) {
        const next = inverse === first ? second : first;
        const [to, from] = [next, samples].map((block) => around(block, box, margin));
        apply(remainder, next, inverse, box, margin, false);
        machine.add(to.view, from.view, shapeOf(to.box));
        inverse = next;
      }
      const result = around(third, box, 0);
      laplacian.setScale(scale && 1 / scale);
      apply(laplacian, third, inverse, box, 0, false);
      charged.store(values.coarseCharge, result);
      values.extraSums[index] = machine.measure(result.view, shapeOf(box)).sum;
      apply(filter, third, inverse, box, 0, false);
      machine.add(result.view, around(samples, box, 0).view, shapeOf(box), -1);
      charged.store(values.excess, result);
    },
    inject({ index }, { level, scale, lost }) {
      const box = jobs[level].coarseCharge[index];
      const [shape, values, { region, sampled, charged }] = [shapeOf(box), arrays[level], stores[level]];
      const [finer, charge, excess, own] = [samples, first, second, third].map((block) =>
        around(block, box, 0),
      );
      const product = (a: Placed, b: Placed): number => machine.measure(a.view, shape, b.view.at).product;
      sampled.load(values.samples, finer);
      charged.loadOrZero(values.coarseCharge, around(first, box, 1));
      charged.load(values.excess, excess);
      region.load(values.source, own);
      localTerm.setScale(scale);
      apply(localTerm, second, first, box, 0, true);
      // The solve's Σρφ is ⟨s + R, G(s + R)⟩. The energy has the two terms across, with c for GR, and not R's own.
      values.extraProducts[index] =
        product(charge, finer) + product(charge, excess) + 2 * product(own, excess);
      machine.add(own.view, charge.view, shape);
      machine.fill(charge.view, shape, lost);
      machine.add(own.view, charge.view, shape);
      region.store(values.source, own);
      charged.store(values.excess, excess);
    },
    amend({ index }, { level }) {
      const box = jobs[level].coarseCharge[index];
      const { region, charged } = stores[level];
      const [own, excess] = [first, second].map((block) => around(block, box, 0));
      region.load(arrays[level].potential, own);
      charged.load(arrays[level].excess, excess);
      machine.add(own.view, excess.view, shapeOf(box), -1);
      region.store(arrays[level].potential, own);
    },
  };
}
