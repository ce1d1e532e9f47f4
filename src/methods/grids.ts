/** The default scheme's methods for one uniform grid. */
import { boundingBox, moved, shapeOf } from '../geometry/box.js';
import type { Vec3 } from '../geometry/types.js';
import { cubicStep, show } from '../geometry/validate.js';
import { compactScheme } from '../numerics/stencils.js';
import { firstBox, type Problem } from '../problem/problem.js';
import { BOXES_MLC } from '../solvers/boxes/data.js';
import { ConvolutionSolver } from '../solvers/convolution/convolution.js';
import { convolutionBytes, convolutionObjection, designConvolution } from '../solvers/convolution/design.js';
import type { KernelName } from '../solvers/convolution/terms.js';
import type { GridSolver } from '../solvers/grid-solver.js';
import { JamesSolver } from '../solvers/james/james.js';
import { jamesBytes, jamesLayout } from '../solvers/james/layout.js';
import { mlcBytes } from '../solvers/mlc/division.js';
import type { MlcPlan } from '../solvers/mlc/plan.js';
import { createUniformMlc, gridBox, planUniform, UNIFORM_MLC } from '../solvers/mlc/uniform.js';
import { designOnBoxes } from './boxes.js';
import type { Design, Engine, MethodRow } from './method.js';
import { designUnfolded } from './unfolded.js';

export function gridEngine(solver: GridSolver, stagesArrays: boolean = true): Engine {
  return {
    stagesArrays,
    solve: ([density], [potential], scale, monitor) => solver.solve(density, potential, scale, monitor),
    rescale: (step) => solver.rescale?.(step),
  };
}

export function needsCubicCells(problem: Problem): string | undefined {
  const { spacing } = firstBox(problem);
  if (problem.settings.screening > 0) return 'it has no screening';
  if (cubicStep(spacing)) return undefined;
  return `it needs equal spacing on axes at right angles, and the spacing is ${show(spacing)}`;
}

/** One scheme's MLC for a uniform grid. */
export interface UniformMlc {
  plan(shape: Vec3): MlcPlan;
  readonly whole: typeof UNIFORM_MLC;
  readonly inBlocks: typeof BOXES_MLC;
}

/** Ranks follow the plan that one process makes for the whole grid, with their blocks as the boxes of a lone level. */
export function designUniformMlc(problem: Problem, mlc: UniformMlc): Design {
  if (problem.boxRanks && problem.settings.mirrors.length > 0)
    return designUnfolded(problem, (open) => designUniformMlc(open, mlc));
  const { boxes } = problem.nesting.lattices[0];
  const shape = shapeOf(boundingBox(boxes));
  const plan = mlc.plan(shape);
  if (!problem.boxRanks) {
    return {
      bytes: (threads) => mlcBytes(mlc.whole.parts, plan, threads),
      start: async (team) => gridEngine(await createUniformMlc(team, mlc.whole, plan, shape), false),
    };
  }
  const grid = gridBox(shape);
  const blocks = boxes.map((box) => moved(box, grid.lo));
  const level = {
    ratio: 1,
    boxes: blocks,
    wanted: [grid],
    support: [grid],
    voids: [],
    sharpAtInterface: false,
  };
  return designOnBoxes(problem, { program: mlc.inBlocks, plan, regions: [level] });
}

export function defaultUniformMlc({ tolerance }: Problem['settings']): UniformMlc {
  return { plan: (shape) => planUniform(shape, { tolerance }), whole: UNIFORM_MLC, inBlocks: BOXES_MLC };
}

function convolution(name: KernelName): MethodRow {
  return {
    name,
    scheme: 'default',
    kind: 'grid',
    objection: (problem) => convolutionObjection(name, firstBox(problem)),
    design(problem) {
      const design = designConvolution(name, firstBox(problem));
      return {
        bytes: (threads) => convolutionBytes(design, threads),
        start: async (team, monitor) =>
          gridEngine(await ConvolutionSolver.plan(team, design, problem.settings.screening, monitor)),
      };
    },
  };
}

export const GRID_METHODS: readonly MethodRow[] = [
  {
    name: 'james',
    scheme: 'default',
    kind: 'grid',
    objection: needsCubicCells,
    design(problem) {
      const { shape } = firstBox(problem);
      return {
        bytes: (threads) => jamesBytes(jamesLayout(shape, 8), threads),
        start: async (team) => gridEngine(await JamesSolver.plan(team, shape, compactScheme([1, 1, 1]))),
      };
    },
  },
  {
    name: 'mlc',
    scheme: 'default',
    kind: 'grid',
    objection: needsCubicCells,
    design: (problem) => designUniformMlc(problem, defaultUniformMlc(problem.settings)),
  },
  convolution('spectral'),
  convolution('integrated'),
];
