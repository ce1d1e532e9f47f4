import { vec3 } from '../grid/geometry.js';
import { checkHierarchy, type Nesting } from '../grid/lattices.js';
import type { Hierarchy, Spacing, Vec3 } from '../grid/types.js';
import { checkLayout } from '../grid/validate.js';
import type { Lent } from '../kernels/machine.js';
import {
  allocateBoxes,
  type BoxValues,
  checkBoxesFinite,
  checkBoxOutputs,
  checkBoxValues,
  checkSomeFinite,
  copyBoxes,
  lendBoxes,
  partlyUnread,
  sharedNodeCheck,
} from './box-values.js';
import { planCellHierarchy } from './cell-engine.js';
import { overflowError, scaleBetween } from './grid-plan.js';
import {
  chargeAndEnergy,
  checkHierarchySettings,
  countPoints,
  planNodeHierarchy,
  sourceScale,
  toleranceWarnings,
} from './hierarchy-engine.js';
import type { Settings } from './options.js';
import { cutChargeWarnings } from './paper-cuts.js';
import type { Plan } from './plan.js';

export function rescaled(nesting: Nesting, spacing: Spacing, origin: Vec3 | undefined): Nesting {
  const anchor = nesting.layouts[nesting.lattices[0].level][0];
  const next = checkLayout({ shape: anchor.shape, spacing, origin: origin ?? anchor.origin });
  const factor = scaleBetween(anchor.spacing, next.spacing);
  const scaled = (value: Spacing): Spacing =>
    typeof value === 'number' ? value * factor : (value.map((entry) => scaled(entry)) as unknown as Spacing);
  const layouts = nesting.layouts.map((boxes) =>
    boxes.map((box) => ({
      shape: box.shape,
      spacing: scaled(box.spacing),
      origin: vec3((axis) => next.origin[axis] + factor * (box.origin[axis] - anchor.origin[axis])),
    })),
  );
  return { ...nesting, layouts, steps: vec3((axis) => factor * nesting.steps[axis]) };
}

function withValues({ centering, layouts }: Nesting, values: BoxValues): Hierarchy {
  return {
    centering,
    levels: layouts.map((boxes, level) => boxes.map((box, i) => ({ ...box, values: values[level][i] }))),
  };
}

export async function planHierarchy(given: unknown, settings: Settings): Promise<Plan<Hierarchy>> {
  let nesting = checkHierarchy(given);
  checkHierarchySettings(settings);
  const { lattices, layouts } = nesting;
  const { team, solver } =
    nesting.centering === 'cell'
      ? await planCellHierarchy(nesting, settings, 8 * countPoints(nesting))
      : await planNodeHierarchy(nesting, settings, 8 * countPoints(nesting));
  const seams = nesting.centering === 'node' ? lattices.map(sharedNodeCheck) : [];
  const unread = partlyUnread(nesting);
  // Stand-ins for arrays that the workers cannot reach.
  const standIns: BoxValues[] = [];
  const reachable = (values: BoxValues, which: number): BoxValues => {
    if (lendBoxes(team, lattices, values)) return values;
    standIns[which] ??= allocateBoxes(layouts, (count) => team.allocate(count));
    return standIns[which];
  };
  return {
    team,
    method: 'mlc',
    async solve(input, out, run) {
      const values = checkBoxValues(input, layouts);
      const result =
        out === undefined
          ? allocateBoxes(layouts, (count) => team.allocateResult(count))
          : checkBoxOutputs(out, layouts, values);
      const [from, to] = [reachable(values, 0), reachable(result, 1)];
      if (from !== values) copyBoxes(values, from);
      await checkSomeFinite(team, from, layouts, unread, run);
      const [sources, targets] = [from, to].map((arrays) => lendBoxes(team, lattices, arrays) as Lent[][]);
      const scale = sourceScale(settings, nesting.steps);
      const totals = await solver.solve({
        args: { sources, targets },
        scale,
        monitor: run,
      });
      const { charge, energy } = chargeAndEnergy(totals, nesting.steps);
      if (!Number.isFinite(charge + energy)) {
        checkBoxesFinite(values, layouts);
        throw overflowError();
      }
      if (to !== result) copyBoxes(to, result);
      const density = { ...withValues(nesting, values), samples: nesting.samples };
      return {
        density,
        potential: withValues(nesting, result),
        charge,
        energy,
        warnings: [
          ...toleranceWarnings(solver.plan, settings),
          ...seams.flatMap((check) => check(values)),
          ...('base' in solver.plan
            ? cutChargeWarnings(solver.plan, lattices, { density: values, potential: result, scale })
            : []),
        ],
      };
    },
    rescale(spacing, origin) {
      nesting = rescaled(nesting, spacing, origin);
    },
  };
}
