/**
 * A cell-centred hierarchy as the MLC pipeline's threads read and write it. A window shares each coarse cell's
 * value between its own level and the finer cells inside it, and only then do cells become nodes. Every step
 * keeps the sum of averages, however rough they are.
 */
import { coalesce, grow, minus, overlap, shapeOf } from '../../grid/box.js';
import { BoxTree } from '../../grid/box-tree.js';
import { vec3 } from '../../grid/geometry.js';
import { tileBox } from '../../grid/tiling.js';
import { type Machine, shifted, type View } from '../../kernels/machine.js';
import { allocatePadded } from '../../kernels/sheets.js';
import { FineSum, ownProduct } from '../hierarchy/quadrature.js';
import { Window } from '../hierarchy/window.js';
import type { PatchData } from '../mlc/parts.js';
import type { LevelPlan } from '../mlc/plan.js';
import { type MlcSpec, mlcProgram } from '../mlc/stages.js';
import { Assembler, type CellArgs, type CellSpec, type Handover } from './assembler.js';
import { BoxStore } from './box-store.js';
import { footprint } from './filters.js';
import { type CellLevel, subdivided, WINDOW_MARGIN } from './geometry.js';

/** The cells of a level on which its window is not zero. */
function handoverTo(machine: Machine, level: LevelPlan, { domain }: CellLevel): Handover {
  const { tiling, targets, ratio } = level;
  const margin = WINDOW_MARGIN * ratio;
  const inside = new BoxTree(domain);
  const reach = coalesce(targets.map((tile) => tileBox(tiling, tile)))
    .map(({ lo, hi }) => ({ lo: minus(lo, tiling.size), hi: vec3((axis) => hi[axis] + tiling.size[axis]) }))
    .map((box) => grow(box, -margin))
    .flatMap((box) => inside.meeting(box).map((index) => overlap(box, domain[index])));
  // A coarse cell takes the window's value at its first fine node.
  return { reach, window: new Window(machine, level, [margin - ratio, margin]) };
}

function cellData(machine: Machine, { plan, data: spec }: MlcSpec<CellSpec>): PatchData<CellArgs> {
  const { levels } = spec.geometry;
  const planned = plan.levels.filter(({ demand }) => demand !== undefined);
  const handovers = levels.map(
    (level, i): Handover => (i > 0 ? handoverTo(machine, planned[i], level) : { reach: [] }),
  );
  const fineSums = levels.map(({ voids }, i) => (i > 0 ? new FineSum(planned[i], voids) : undefined));
  const widths = levels.map(({ toNodes }) => toNodes?.phases[0].length ?? 1);
  const largest = vec3((axis) =>
    Math.max(...planned.map(({ tiling }, i) => tiling.size[axis] + 2 + widths[i])),
  );
  const assembler = new Assembler(machine, spec, handovers, largest);
  const charged = planned.map(
    ({ tiling, charged }) => new BoxTree(charged.map((tile) => tileBox(tiling, tile))),
  );
  const nodeStores = levels.map(({ nodes }) => new BoxStore(machine, nodes));
  /** The density before the finer level has taken its share, for the energy. */
  const wholes = planned.slice(0, -1).map(({ tiling: { size } }) =>
    machine.once(`whole ${size}`, () =>
      allocatePadded(
        machine,
        vec3((axis) => size[axis] + 1),
      ),
    ),
  );

  return {
    read({ level: index, tile, step, args }, density) {
      const level = plan.levels[index].demand as number;
      const box = tileBox(plan.levels[index].tiling, tile);
      const nodes = grow(box, 1, 2);
      // The shift to nodes reaches two cells further than the sum's own interpolation.
      const isCovered = fineSums[level + 1]?.takesAll(grow(nodes, 2));
      if (isCovered || charged[level].meeting(box).length === 0) return false;
      const target = shifted(density, [-1, -1, -1]);
      const { toNodes } = levels[level];
      if (!toNodes) return assembler.assemble(level, { box: nodes, view: target }, args.sources);
      const cells = assembler.block(level, footprint(toNodes, nodes));
      if (!assembler.assemble(level, cells, args.sources)) return false;
      const finer = planned[level + 1];
      const isShared = finer && charged[level + 1].meeting(subdivided(cells.box, finer.ratio)).length > 0;
      const shift = (to: View): void => assembler.convolver.apply(cells, toNodes, to, shapeOf(nodes));
      const keepsWhole = finer && step === 'final';
      if (keepsWhole || !isShared) shift(target);
      if (keepsWhole) machine.copy(wholes[level], density, shapeOf(grow(nodes, -1)));
      if (isShared) {
        handovers[level + 1].window?.takeCoarseShare(cells.box, cells.view);
        shift(target);
      }
      return true;
    },
    write({ level: index, tile, args }, owned, potential, density) {
      const level = plan.levels[index].demand as number;
      const corner = tileBox(plan.levels[index].tiling, tile).lo;
      for (const box of owned) {
        const block = { box, view: shifted(potential, minus(box.lo, corner)) };
        if (levels[level].offset !== 0) nodeStores[level].store(spec.nodes[level], block);
        else assembler.boxes[level].store(args.targets[level], block);
      }
      if (!density) return 0;
      return ownProduct(machine, owned, corner, wholes[level] ?? density, potential, fineSums[level + 1]);
    },
  };
}

export const CELL_MLC = mlcProgram('cell mlc', cellData);
