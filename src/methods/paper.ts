/** What `scheme: 'paper'` serves, and with which of its choices. */
import { levelRegions } from '../amr/regions.js';
import { FreePoissonError } from '../base/errors.js';
import { cubicStep, show } from '../geometry/validate.js';
import { firstBox, type Problem } from '../problem/problem.js';
import type { Settings } from '../problem/settings.js';
import { gridBox } from '../solvers/mlc/uniform.js';
import { paperGridBytes } from '../solvers/paper/grid-layout.js';
import { PaperGridSolver } from '../solvers/paper/grid-solver.js';
import { planPaper } from '../solvers/paper/plan.js';
import { HIERARCHY_PAPER_MLC, UNIFORM_PAPER_MLC } from '../solvers/paper/programs.js';
import type { PaperVariant } from '../solvers/paper/variant.js';
import { type BoxesMlc, designOnBoxes } from './boxes.js';
import { designUniformMlc, gridEngine, type UniformMlc } from './grids.js';
import type { MethodRow } from './method.js';
import { cutChargeWarnings } from './paper-cuts.js';

/** As the paper runs MLC: with monopole separation, and with equation (15). */
function mlcVariant({ monopoleSeparation = true, mehrstellen = 'potential' }: Settings): PaperVariant {
  return { monopoleSeparation, mehrstellen };
}

export function paperUniformMlc(settings: Settings): UniformMlc {
  return {
    plan(shape) {
      const grid = [gridBox(shape)];
      return planPaper([{ ratio: 1, wanted: grid, support: grid }], mlcVariant(settings), true);
    },
    whole: UNIFORM_PAPER_MLC,
    inBlocks: HIERARCHY_PAPER_MLC,
  };
}

export function paperBoxesMlc(problem: Problem): BoxesMlc {
  const { lattices, steps } = problem.nesting;
  if (!cubicStep(steps))
    throw new FreePoissonError(
      'UNSUPPORTED',
      `the paper's scheme needs equal spacing, and the spacing is ${show(steps)}`,
    );
  const regions = levelRegions(lattices);
  const plan = planPaper(regions, mlcVariant(problem.settings));
  return {
    program: HIERARCHY_PAPER_MLC,
    plan,
    regions,
    warnings: (solved) => cutChargeWarnings(plan, problem, solved),
  };
}

function needsCubicCells(problem: Problem): string | undefined {
  const { spacing } = firstBox(problem);
  if (problem.settings.screening > 0) return "the paper's scheme has no screening";
  if (cubicStep(spacing)) return undefined;
  return `the paper's scheme needs equal spacing on axes at right angles, and the spacing is ${show(spacing)}`;
}

export const PAPER_METHODS: readonly MethodRow[] = [
  {
    name: 'james',
    scheme: 'paper',
    kind: 'grid',
    objection: (problem) =>
      problem.settings.monopoleSeparation === undefined
        ? needsCubicCells(problem)
        : 'it has no patches, so monopoleSeparation belongs to the method mlc',
    design(problem) {
      const { shape } = firstBox(problem);
      // The paper's single grid, in its Table 4, takes equation (14).
      const { mehrstellen = 'density' } = problem.settings;
      return {
        bytes: (threads) => paperGridBytes(shape, threads),
        start: async (team) => gridEngine(await PaperGridSolver.plan(team, shape, mehrstellen), false),
      };
    },
  },
  {
    name: 'mlc',
    scheme: 'paper',
    kind: 'grid',
    objection: needsCubicCells,
    design: (problem) => designUniformMlc(problem, paperUniformMlc(problem.settings)),
  },
  {
    name: 'mlc',
    scheme: 'paper',
    kind: 'node',
    design: (problem) => designOnBoxes(problem, paperBoxesMlc(problem)),
  },
];
