/** What one thread does to cells around the solves. Each stage has a task for each of a level's jobs. */

import { LevelData } from '../../amr/level-data.js';
import { type Box, minus, overlap, shapeOf } from '../../geometry/box.js';
import { intersection } from '../../geometry/box-sets.js';
import { BoxTree } from '../../geometry/box-tree.js';
import { vec3 } from '../../geometry/vectors.js';
import { denseStrides, type Machine, shifted, type View } from '../../kernels/machine.js';
import type { Program, Task } from '../../runtime/program.js';
import { Window } from '../nodes/window.js';
import { Assembler, type Handover } from './assembler.js';
import { type CoarseChargeStages, coarseChargeStages } from './coarse-charge.js';
import { footprint, footprintIn, prolongation, restriction, unaveraging } from './filters.js';
import { JOB_SHAPE } from './jobs.js';
import { WINDOW_MARGIN } from './plan.js';
import type { StoreName } from './share.js';
import type { CellArgs, CellSpec } from './spec.js';

type Stage<Extra = unknown> = (task: Task, args: { readonly level: number } & Extra) => void;
type Sources = Pick<CellArgs, 'sources'>;

export type TransferStages = CoarseChargeStages & {
  /** Writes the density of covered cells to `into`. A `guess` reads nothing beyond the finer boxes. */
  readonly restrictDensity: Stage<Sources & { readonly into: Float64Array; readonly guess: boolean }>;
  /** The level's share of the density, as point values. */
  readonly gather: Stage<Sources>;
  /** The finer level's own potential at this level's centres. */
  readonly sample: Stage;
  /** Adds the potential of the coarser levels' shares, and hands the sum to the caller. */
  readonly complete: Stage<Pick<CellArgs, 'targets'>>;
  readonly resample: Stage<Pick<CellArgs, 'targets'>>;
};

/** Room for the margins of any filter. */
const MARGINS: number = 8;

function handoversOf(machine: Machine, { geometry, plan }: CellSpec): Handover[] {
  return plan.levels.map(({ coupling }, level) => {
    if (!coupling) return { reach: new BoxTree([]) };
    const { ratio, domain } = geometry.levels[level];
    const margin = WINDOW_MARGIN * ratio;
    // A coarse cell takes the window's value at its first fine cell.
    const window = new Window(machine, coupling.window, [margin - ratio, margin]);
    return { reach: new BoxTree(intersection(coupling.windowed, domain)), window };
  });
}

function createStages(machine: Machine, spec: CellSpec): TransferStages {
  const { geometry, plan, jobs, arrays } = spec;
  const { samples, levels } = geometry;
  const largest = vec3((axis) => JOB_SHAPE[axis] + MARGINS);
  const handovers = handoversOf(machine, spec);
  const assembler = new Assembler(machine, spec, largest);
  const unshared = levels.map(({ domain }) => ({ reach: new BoxTree(domain) }));
  const storesOf = (name: StoreName): LevelData[] =>
    spec.stores.map((stores) => new LevelData(machine, stores[name]));
  const [regions, coveredStores, sampleStores, results] = (
    ['region', 'covered', 'sampled', 'result'] as const
  ).map(storesOf);
  const toPoints = samples === 'average' ? unaveraging() : undefined;
  const filters = levels.map(({ ratio }) => ({
    point: restriction('point', ratio),
    average: restriction('average', ratio),
    finer: prolongation('point', ratio, plan.reach),
  }));
  const interpolated = plan.levels.map((level) => new BoxTree(level.interpolated));
  const spare = machine.allocate(largest[0] * largest[1] * largest[2]);

  /** The potential of the coarser levels' shares is what the next one has beyond this level's own samples. */
  function interpolateOthers(level: number, box: Box): View {
    const filter = filters[level].finer;
    const coarse = assembler.block(level - 1, footprint(filter, box));
    const room = { box: coarse.box, view: { at: spare, strides: denseStrides(shapeOf(coarse.box)) } };
    regions[level - 1].load(arrays[level - 1].potential, coarse);
    const own = sampleStores[level - 1].readable(arrays[level - 1].samples, room);
    machine.add(coarse.view, own.view, shapeOf(coarse.box), -1);
    return assembler.filtered(coarse, filter, box);
  }

  return {
    ...coarseChargeStages(machine, spec),
    restrictDensity({ index }, { level, sources, into, guess }) {
      const { boxes, rim } = jobs[level].covered;
      const box = boxes[index];
      const filter = filters[level + 1][guess && index < rim ? 'average' : samples];
      const fine = assembler.block(level + 1, footprintIn(filter, box, levels[level + 1].bounds));
      assembler.assemble(level + 1, fine, sources, unshared);
      assembler.filterInto(coveredStores[level].sink(into, box), fine, filter, box);
    },
    gather({ index }, { level, sources }) {
      const box = jobs[level].region[index];
      const cells = assembler.block(level, toPoints ? footprint(toPoints, box) : box);
      const finer = handovers.at(level + 1)?.window;
      const isCharged = !finer?.takesAll(cells.box) && assembler.assemble(level, cells, sources, handovers);
      if (isCharged) finer?.takeCoarseShare(cells.box, cells.view);
      else machine.zero(cells.view, shapeOf(box));
      const { source } = arrays[level];
      if (isCharged && toPoints) assembler.filterInto(regions[level].sink(source, box), cells, toPoints, box);
      else regions[level].store(source, { box, view: cells.view });
    },
    sample({ index }, { level }) {
      const box = jobs[level].sampled[index];
      const filter = filters[level + 1].point;
      const room = assembler.block(level + 1, footprint(filter, box));
      const fine = regions[level + 1].readable(arrays[level + 1].potential, room);
      assembler.filterInto(sampleStores[level].sink(arrays[level].samples, box), fine, filter, box);
    },
    complete({ index }, { level, targets }) {
      const box = jobs[level].needed[index];
      let whole = regions[level].readable(arrays[level].potential, assembler.block(level, box));
      if (level > 0) {
        const view = interpolateOthers(level, box);
        machine.add(view, whole.view, shapeOf(box));
        whole = { box, view };
        for (const index of interpolated[level].meeting(box)) {
          const part = overlap(box, interpolated[level].boxes[index]);
          regions[level].store(arrays[level].potential, {
            box: part,
            view: shifted(view, minus(part.lo, box.lo)),
          });
        }
      }
      results[level].store(targets[level], whole);
    },
    resample({ index }, { level, targets }) {
      const { cells, from, ratio } = jobs[level].resampled[index];
      const filter = machine.once(`centres ${ratio}`, () => restriction('point', ratio));
      const fine = assembler.block(from, footprint(filter, cells));
      results[from].load(targets[from], fine);
      assembler.filterInto(results[level].sink(targets[level], cells), fine, filter, cells);
    },
  };
}

export const CELL_TRANSFERS: Program<CellSpec, TransferStages> = {
  name: 'cell transfers',
  create: createStages,
};
