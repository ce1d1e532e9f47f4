/** What one thread does to cells before and after MLC. Each stage has a task for each of a level's jobs. */
import { grow, shapeOf, volumeOf } from '../../grid/box.js';
import type { RowMatrix } from '../../kernels/row-matrix.js';
import type { Program, Task } from '../../parallel/program.js';
import { Assembler, type CellArgs, type CellSpec } from './assembler.js';
import { BoxStore } from './box-store.js';
import { footprint, footprintIn, matricesWithin, restriction, toPoints } from './filters.js';
import { SHIFT_REACH } from './geometry.js';
import { JOB_CELLS } from './jobs.js';

type Stage<Extra = unknown> = (task: Task, args: CellArgs & { readonly level: number } & Extra) => void;

export type TransferStages = {
  /** Writes the density of covered cells to `into`. A `guess` reads nothing beyond the finer boxes. */
  readonly restrictDensity: Stage<{ readonly into: Float64Array; readonly guess: boolean }>;
  readonly shiftPotential: Stage;
  readonly restrictPotential: Stage;
};

/** Room for the margins of any filter. */
const LARGEST: number = JOB_CELLS + 2 * SHIFT_REACH;

export const CELL_TRANSFERS: Program<CellSpec, TransferStages> = {
  name: 'cell transfers',
  create(machine, spec) {
    const { geometry, jobs } = spec;
    const { samples, levels } = geometry;
    const handovers = levels.map(({ domain }) => ({ reach: domain }));
    const assembler = new Assembler(machine, spec, handovers, [LARGEST, LARGEST, LARGEST]);
    const coveredStores = jobs.map(({ covered }) => new BoxStore(machine, covered));
    const nodeStores = levels.map(({ nodes }) => new BoxStore(machine, nodes));
    const toCentres = levels.map(({ offset }) => toPoints('point', SHIFT_REACH, -offset));
    const restrictions = levels.slice(1).map(({ ratio }) => ({
      point: restriction('point', ratio),
      average: restriction('average', ratio),
    }));
    return {
      restrictDensity({ index }, { level, sources, into, guess }) {
        const box = jobs[level].covered[index];
        const filter = restrictions[level][guess && index < jobs[level].rim ? 'average' : samples];
        const fine = assembler.block(level + 1, footprintIn(filter, box, levels[level + 1].bounds));
        assembler.assemble(level + 1, fine, sources);
        coveredStores[level].store(into, { box, view: assembler.filtered(fine, filter, box) });
      },
      shiftPotential({ index }, { level, targets }) {
        const { cells: box, nodes } = jobs[level].shifted[index];
        const block = assembler.block(level, nodes);
        nodeStores[level].load(spec.nodes[level], block);
        const matrices = (): RowMatrix[] =>
          matricesWithin(machine, SHIFT_REACH, -levels[level].offset, nodes, box);
        const view =
          volumeOf(nodes) === volumeOf(grow(box, SHIFT_REACH))
            ? assembler.filtered(block, toCentres[level], box)
            : assembler.map.apply(block.view.at, shapeOf(nodes), matrices());
        assembler.boxes[level].store(targets[level], { box, view });
      },
      restrictPotential({ index }, { level, targets }) {
        const box = jobs[level].restricted[index];
        const filter = restrictions[level].point;
        const fine = assembler.block(level + 1, footprint(filter, box));
        assembler.boxes[level + 1].load(targets[level + 1], fine);
        assembler.boxes[level].store(targets[level], { box, view: assembler.filtered(fine, filter, box) });
      },
    };
  },
};
