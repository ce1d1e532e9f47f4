import { FreePoissonError } from '../grid/errors.js';
import { AXES, cellVolume, pointCount, stepVectors } from '../grid/geometry.js';
import type { Grid, GridLayout, Spacing } from '../grid/types.js';
import {
  checkFinite,
  checkLayout,
  checkOutput,
  checkValues,
  invalid,
  SAME_STEP,
  show,
} from '../grid/validate.js';
import type { Monitor } from '../parallel/monitor.js';
import { chooseGridMethod } from './grid-methods.js';
import { type Settings, sourceFactor } from './options.js';
import type { Plan } from './plan.js';
import { requireMemory, threadCount, withTeam } from './resources.js';

export function shortestStep(spacing: Spacing): number {
  return Math.min(...stepVectors(spacing).map((step) => Math.hypot(...step)));
}

/** The factor between two spacings. A plan depends on the shape of a cell, and not on its size. */
export function scaleBetween(from: Spacing, to: Spacing): number {
  const factor = shortestStep(to) / shortestStep(from);
  const [before, after] = [stepVectors(from), stepVectors(to)];
  const alike = AXES.every((i) =>
    AXES.every((j) => Math.abs(after[i][j] - factor * before[i][j]) <= SAME_STEP * Math.hypot(...after[i])),
  );
  if (alike) return factor;
  throw new FreePoissonError(
    'UNSUPPORTED',
    `rescale keeps the shape of a cell, but ${show(to)} is no multiple of ${show(from)}`,
  );
}

/** For a result that is not finite although every value is. */
export function overflowError(): FreePoissonError {
  return invalid('the values are too large for this spacing: the potential or the energy overflows');
}

export async function planGrid(given: unknown, settings: Settings, monitor: Monitor): Promise<Plan<Grid>> {
  let layout: GridLayout = checkLayout(given);
  const { shape } = layout;
  const points = pointCount(shape);
  const what = `solving ${shape.join('×')} points`;
  requireMemory(8 * points, what);
  const [name, method] = chooseGridMethod(layout, settings);
  requireMemory(
    8 * points + method.bytes(layout, settings, threadCount(settings, points)),
    `${what} by ${name}`,
  );
  return withTeam(settings, points, async (team) => {
    const solver = await method.plan(team, layout, settings, monitor);
    return {
      team,
      method: name,
      async solve(input, out, run) {
        const solved = layout;
        const values = checkValues(input, shape);
        const target = out === undefined ? team.allocateResult(points) : checkOutput(out, shape, [values]);
        const scale = sourceFactor(settings) * shortestStep(solved.spacing) ** 2;
        const { sum, product } = await solver.solve(values, target, scale, run);
        const volume = cellVolume(solved.spacing);
        const [charge, energy] = [sum * volume, (product * volume) / 2];
        if (!Number.isFinite(charge + energy)) {
          checkFinite(values, shape);
          throw overflowError();
        }
        return {
          density: { ...solved, values },
          potential: { ...solved, values: target },
          charge,
          energy,
          warnings: [],
        };
      },
      rescale(spacing, origin = layout.origin) {
        const next = checkLayout({ shape, spacing, origin });
        scaleBetween(layout.spacing, next.spacing);
        solver.rescale?.(shortestStep(next.spacing));
        layout = next;
      },
    };
  });
}
