/** The methods for one uniform grid, and the choice among them. */
import { FreePoissonError } from '../grid/errors.js';
import { pointCount } from '../grid/geometry.js';
import type { GridLayout } from '../grid/types.js';
import { cubicStep, show } from '../grid/validate.js';
import type { Monitor } from '../parallel/monitor.js';
import type { Team } from '../parallel/team.js';
import { ConvolutionSolver } from '../solvers/convolution/convolution.js';
import { convolutionBytes, convolutionObjection, designConvolution } from '../solvers/convolution/design.js';
import type { KernelName } from '../solvers/convolution/terms.js';
import type { GridSolver } from '../solvers/grid-solver.js';
import { JamesSolver } from '../solvers/james/james.js';
import { jamesBytes, jamesLayout } from '../solvers/james/layout.js';
import { mlcBytes } from '../solvers/mlc/pipeline.js';
import { createUniformMlc, planUniform } from '../solvers/mlc/uniform.js';
import { compactScheme } from '../solvers/stencils.js';
import type { Method } from './api.js';
import type { Settings } from './options.js';
import { choosePaperMethod } from './paper-scheme.js';
import { fitsInMemory, threadCount } from './resources.js';

export interface GridMethod {
  /** Why the method cannot serve this problem, if it cannot. */
  objection(layout: GridLayout, settings: Settings): string | undefined;
  /** The memory that a solver holds, beside the input and the output. */
  bytes(layout: GridLayout, settings: Settings, threads: number): number;
  plan(team: Team, layout: GridLayout, settings: Settings, monitor: Monitor): Promise<GridSolver>;
}

function needsCubicCells({ spacing }: GridLayout, { screening }: Settings): string | undefined {
  if (screening > 0) return 'it has no screening';
  if (!cubicStep(spacing))
    return `it needs equal spacing on axes at right angles, and the spacing is ${show(spacing)}`;
  return undefined;
}

function convolutionMethod(name: KernelName): GridMethod {
  return {
    objection: (layout) => convolutionObjection(name, layout),
    bytes: (layout, _settings, threads) => convolutionBytes(designConvolution(name, layout), threads),
    plan: (team, layout, { screening }, monitor) =>
      ConvolutionSolver.plan(team, designConvolution(name, layout), screening, monitor),
  };
}

const GRID_METHODS: Readonly<Record<Method, GridMethod>> = {
  mlc: {
    objection: needsCubicCells,
    bytes: ({ shape }, { tolerance }, threads) => mlcBytes(planUniform(shape, { tolerance }), threads),
    plan: (team, { shape }, { tolerance }) => createUniformMlc(team, shape, { tolerance }),
  },
  james: {
    objection: needsCubicCells,
    bytes: ({ shape }, _settings, threads) => jamesBytes(jamesLayout(shape, 8), threads),
    plan: (team, { shape }) => JamesSolver.plan(team, shape, compactScheme([1, 1, 1])),
  },
  spectral: convolutionMethod('spectral'),
  integrated: convolutionMethod('integrated'),
};

/** James is the faster at every size, but on a flat grid its faces take more memory than the output. */
function automaticMethod(layout: GridLayout, settings: Settings): Method {
  if (needsCubicCells(layout, settings)) return 'spectral';
  const points = pointCount(layout.shape);
  const needs = (method: Method): number =>
    8 * points + GRID_METHODS[method].bytes(layout, settings, threadCount(settings, points));
  return fitsInMemory(needs('james')) || needs('james') <= needs('mlc') ? 'james' : 'mlc';
}

export function chooseGridMethod(layout: GridLayout, settings: Settings): [Method, GridMethod] {
  if (settings.scheme === 'paper') return choosePaperMethod(layout, settings);
  const name = settings.method === 'auto' ? automaticMethod(layout, settings) : settings.method;
  const method = GRID_METHODS[name];
  const objection = method.objection(layout, settings);
  if (objection)
    throw new FreePoissonError('UNSUPPORTED', `the method ${name} cannot solve this: ${objection}`);
  return [name, method];
}
