/** MLC on a hierarchy in memory. */
import { ALL_OPEN } from '../amr/images.js';
import { shortestStep } from '../geometry/vectors.js';
import type { BoxValues } from '../problem/box-values.js';
import { countPoints, ownBoxes, type Problem } from '../problem/problem.js';
import { requireMemory } from '../problem/resources.js';
import { type HierarchyOptions, planHierarchy, screensEnough } from '../solvers/hierarchy/plan.js';
import { planStores } from '../solvers/hierarchy/share.js';
import { HierarchySolver, hierarchyBytes } from '../solvers/hierarchy/solver.js';
import type { Design, MethodRow } from './method.js';

/** `method: 'mlc'` makes the plan that suits any number of ranks, and `'auto'` the fastest for one process. */
const MOST_ROOT_POINTS = { auto: 1.6e8, mlc: 2 ** 22 } as const;

function optionsOf({ kind, nesting, settings }: Problem): HierarchyOptions {
  return {
    sampling: kind === 'node' ? 'node' : nesting.samples,
    steps: nesting.steps,
    conditions: ALL_OPEN,
    tolerance: settings.tolerance,
    screening: settings.screening * shortestStep(nesting.steps),
    sharpAtInterface: !settings.resolvedAtInterfaces,
    mostRootPoints: MOST_ROOT_POINTS[settings.method === 'auto' ? 'auto' : 'mlc'],
  };
}

function hasOnlyFinite(arrays: BoxValues): boolean {
  return arrays.every((values) => {
    let sum = 0;
    for (let i = 0; i < values.length; i++) sum += 0 * values[i];
    return sum === 0;
  });
}

function design(problem: Problem): Design {
  const { nesting, boxRanks, settings } = problem;
  const { lattices } = nesting;
  const { tolerance, ranks } = settings;
  const points = countPoints(problem);
  // The patches' density and potential take at least twice as much as the result.
  requireMemory((24 * points) / ranks.size, `solving a hierarchy of ${points} ${problem.kind}s`);
  const place = { rank: ranks.rank, size: ranks.size, boxRanks };
  const plan = planHierarchy(lattices, optionsOf(problem));
  const stores = planStores(plan, lattices, place);
  // The solver never reads the levels under one that covers everything.
  const firstRead = lattices[plan.levels.find(({ lattice }) => lattice !== undefined)?.lattice ?? 0].level;
  const unread = ownBoxes(problem).slice(0, firstRead).flat().length;
  return {
    bytes: (threads) => hierarchyBytes(plan, stores, ranks, threads),
    async start(team) {
      let solver = await HierarchySolver.create(team, plan, lattices, stores, ranks, place);
      let [planned, { screening }] = [plan, plan.options];
      return {
        stagesArrays: true,
        async solve(density, potential, scale, monitor) {
          const [spoilt] = await ranks.add(+!hasOnlyFinite(density.slice(0, unread)), 0);
          if (spoilt) return { sum: Number.NaN, product: Number.NaN };
          if (!screensEnough(planned, screening)) {
            // With room to shrink further, since every plan stays with the team.
            planned = planHierarchy(lattices, { ...plan.options, screening: screening / 16 });
            const more = planStores(planned, lattices, place);
            solver = await HierarchySolver.create(team, planned, lattices, more, ranks, place);
          }
          return solver.solve(density, potential, { scale, screening }, monitor);
        },
        rescale(step) {
          screening = settings.screening * step;
        },
        warnings: () =>
          solver.unmet > 0
            ? [
                `the tolerance ${tolerance.toExponential()} was not reached: where they overlap, patches still differ ` +
                  `by ${solver.unmet.toExponential(0)} of the potential's peak`,
              ]
            : [],
      };
    },
  };
}

export const CELL_METHOD: MethodRow = { name: 'mlc', scheme: 'default', kind: 'cell', design };
