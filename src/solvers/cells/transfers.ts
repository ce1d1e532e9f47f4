/** What one thread does to cells before and after MLC. Each stage has a task for each of a level's jobs. */
import { shapeOf } from '../../grid/box.js';
import type { RowMatrix } from '../../kernels/row-matrix.js';
import type { Program, Task } from '../../parallel/program.js';
import { Assembler, type CellArgs, type CellSpec } from './assembler.js';
import { BoxStore } from './box-store.js';
import { footprint, footprintIn, matricesWithin, restriction, toPoints } from './filters.js';
import { JOB_CELLS, SHIFT_REACH } from './geometry.js';

type Stage<Extra = unknown> = (task: Task, args: CellArgs & { readonly level: number } & Extra) => void;

export type TransferStages = {
  /** Writes the density of covered cells to `into`. A `guess` reads nothing beyond the finer boxes. */
  readonly restrictDensity: Stage<{ readonly into: Float64Array; readonly guess: boolean }>;
  readonly centrePotential: Stage;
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
      centrePotential({ index }, { level, targets }) {
        const { cells: box, from, ratio, sources } = jobs[level].centres[index];
        const block = assembler.block(from, sources);
        if (from === level) nodeStores[level].load(spec.nodes[level], block);
        else assembler.boxes[from].load(targets[from], block);
        const offset = from === level ? -levels[level].offset : (ratio - 1) / 2;
        const filter = machine.once(`centring ${ratio} ${offset}`, () =>
          from === level ? toPoints('point', SHIFT_REACH, offset) : restriction('point', ratio),
        );
        const whole = footprint(filter, box);
        const isCentred = `${whole.lo} ${whole.hi}` === `${sources.lo} ${sources.hi}`;
        const matrices = (): RowMatrix[] =>
          matricesWithin(machine, { step: ratio, offset, reach: SHIFT_REACH }, sources, box);
        const view = isCentred
          ? assembler.filtered(block, filter, box)
          : assembler.map.apply(block.view.at, shapeOf(sources), matrices());
        assembler.boxes[level].store(targets[level], { box, view });
      },
    };
  },
};
