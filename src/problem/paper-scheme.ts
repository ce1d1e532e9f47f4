/** What `scheme: 'paper'` serves, and with which of its choices. */
import { FreePoissonError } from '../grid/errors.js';
import type { Nesting } from '../grid/lattices.js';
import type { GridLayout } from '../grid/types.js';
import { cubicStep, show } from '../grid/validate.js';
import type { LevelRegions } from '../solvers/hierarchy/regions.js';
import { mlcBytes } from '../solvers/mlc/pipeline.js';
import type { MlcPlan, PaperVariant, PlanOptions } from '../solvers/mlc/plan.js';
import { createUniformMlc, planUniform } from '../solvers/mlc/uniform.js';
import { paperGridBytes } from '../solvers/paper/grid-layout.js';
import { PaperGridSolver } from '../solvers/paper/grid-solver.js';
import { planPaper } from '../solvers/paper/plan.js';
import type { Method } from './api.js';
import type { GridMethod } from './grid-methods.js';
import type { Settings } from './options.js';

/** As the paper runs MLC: with monopole separation, and with equation (15). */
function mlcVariant({ monopoleSeparation = true, mehrstellen = 'potential' }: Settings): PaperVariant {
  return { monopoleSeparation, mehrstellen };
}

export const mlcOptions = (settings: Settings): PlanOptions => ({
  tolerance: settings.tolerance,
  paper: mlcVariant(settings),
});

const needsCubicCells: GridMethod['objection'] = ({ spacing }, { screening }) => {
  if (screening > 0) return "the paper's scheme has no screening";
  if (cubicStep(spacing)) return undefined;
  return `the paper's scheme needs equal spacing on axes at right angles, and the spacing is ${show(spacing)}`;
};

const james: GridMethod = {
  objection: (layout, settings) =>
    settings.monopoleSeparation === undefined
      ? needsCubicCells(layout, settings)
      : 'it has no patches, so monopoleSeparation belongs to the method mlc',
  bytes: ({ shape }, _settings, threads) => paperGridBytes(shape, threads),
  // The paper's single grid, in its Table 4, takes equation (14).
  plan: (team, { shape }, { mehrstellen = 'density' }) => PaperGridSolver.plan(team, shape, mehrstellen),
};

const mlc: GridMethod = {
  objection: needsCubicCells,
  bytes: ({ shape }, settings, threads) => mlcBytes(planUniform(shape, mlcOptions(settings)), threads),
  plan: (team, { shape }, settings) => createUniformMlc(team, shape, mlcOptions(settings)),
};

export function choosePaperMethod(layout: GridLayout, settings: Settings): [Method, GridMethod] {
  const automatic = settings.monopoleSeparation === undefined ? 'james' : 'mlc';
  const name = settings.method === 'auto' ? automatic : settings.method;
  const method = name === 'james' ? james : name === 'mlc' ? mlc : undefined;
  const objection = method ? method.objection(layout, settings) : "the paper's scheme has only james and mlc";
  if (!method || objection)
    throw new FreePoissonError('UNSUPPORTED', `the method ${name} cannot solve this: ${objection}`);
  return [name, method];
}

export function planPaperHierarchy(
  { steps }: Nesting,
  regions: readonly LevelRegions[],
  settings: Settings,
): MlcPlan {
  if (!cubicStep(steps))
    throw new FreePoissonError(
      'UNSUPPORTED',
      `the paper's scheme needs equal spacing, and the spacing is ${show(steps)}`,
    );
  return planPaper(regions, mlcVariant(settings));
}
