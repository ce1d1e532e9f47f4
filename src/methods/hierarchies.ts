/** MLC on a hierarchy in memory. */
import { ALL_OPEN } from '../amr/images.js';
import { wallsOf } from '../geometry/conditions.js';
import { shortestStep } from '../geometry/vectors.js';
import { isBounded } from '../problem/boundaries.js';
import type { BoxValues } from '../problem/box-values.js';
import { conditionsOf, countPoints, ownBoxes, type Problem, rootLayout } from '../problem/problem.js';
import { requireMemory } from '../problem/resources.js';
import { planStores } from '../solvers/hierarchy/distribution.js';
import {
  type HierarchyOptions,
  type HierarchyPlan,
  planHierarchy,
  screensEnough,
  unequalCellsFloor,
} from '../solvers/hierarchy/plan.js';
import { HierarchySolver, hierarchyBytes } from '../solvers/hierarchy/solver.js';
import { LARGEST_WHOLE_GRID } from './boxes.js';
import type { Design, Engine, MethodRow } from './method.js';

/** `method: 'mlc'` makes the plan that suits any number of ranks, and `'auto'` the fastest for one process. */
const MOST_ROOT_POINTS = { auto: LARGEST_WHOLE_GRID, mlc: 2 ** 22 } as const;

function optionsOf(problem: Problem): HierarchyOptions {
  const { kind, nesting, settings } = problem;
  return {
    sampling: kind === 'node' ? 'node' : nesting.samples,
    steps: nesting.steps,
    conditions: isBounded(settings.boundaries) ? conditionsOf(problem) : ALL_OPEN,
    tolerance: settings.tolerance,
    screening: settings.screening * shortestStep(nesting.steps),
    isResolved: settings.resolvedAtInterfaces === true,
    mostRootPoints:
      MOST_ROOT_POINTS[settings.method === 'auto' && settings.ranks.size === 1 ? 'auto' : 'mlc'],
  };
}

function hasOnlyFinite(arrays: BoxValues): boolean {
  return arrays.every((values) => {
    let sum = 0;
    for (let i = 0; i < values.length; i++) sum += 0 * values[i];
    return sum === 0;
  });
}

function missedTolerance(plan: HierarchyPlan, unmet: number): string[] {
  const floor = unequalCellsFloor(plan);
  const reasons = [
    unmet > 0 && `where they overlap, patches still differ by ${unmet.toExponential(0)}`,
    floor && `joining levels of unequal cells may cost up to ${floor.toExponential(0)}`,
  ];
  return reasons
    .filter(Boolean)
    .map(
      (reason) =>
        `the tolerance ${plan.options.tolerance.toExponential()} was not reached: ${reason} of the potential's peak`,
    );
}

export function designHierarchy(problem: Problem): Design<Engine & { warnings(): string[] }> {
  const { nesting, boxRanks, settings } = problem;
  const { lattices } = nesting;
  const { ranks } = settings;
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
      let [planned, unit] = [plan, shortestStep(nesting.steps)];
      return {
        stagesArrays: true,
        async solve(density, potential, scale, monitor) {
          const [spoilt] = await ranks.add(+!hasOnlyFinite(density.slice(0, unread)), 0);
          if (spoilt) return { sum: Number.NaN, product: Number.NaN };
          const screening = settings.screening * unit;
          if (!screensEnough(planned, screening)) {
            // With room to shrink further, since every plan stays with the team.
            planned = planHierarchy(lattices, { ...plan.options, screening: screening / 16 });
            const more = planStores(planned, lattices, place);
            solver = await HierarchySolver.create(team, planned, lattices, more, ranks, place);
          }
          return solver.solve(density, potential, { scale, screening, unit }, monitor);
        },
        rescale(step) {
          unit = step;
        },
        warnings: () => missedTolerance(planned, solver.unmet),
      };
    },
  };
}

/** The levels share their walls and periods, so these must lie on faces of the coarsest cells, and around them all. */
function boundaryObjection(problem: Problem): string | undefined {
  const { shape, origin } = rootLayout(problem);
  for (const [axis, condition] of conditionsOf(problem).entries()) {
    const [name, count, step] = ['xyz'[axis], shape[axis], problem.nesting.steps[axis]];
    if (condition.kind === 'periodic' && condition.period < count)
      return `the hierarchy is ${count} coarse cells long along ${name}, and the period only ${condition.period}`;
    const walls = wallsOf(condition).map(({ index }) => index);
    const place = (index: number): string => `${name} = ${+(origin[axis] + index * step).toPrecision(12)}`;
    const isOutside = (index: number, wall: number): boolean =>
      walls.length === 1 ? index < 0 || index > count - 1 : wall === 0 ? index < 0 : index > count - 1;
    for (const [wall, index] of walls.entries()) {
      if (isOutside(index, wall) && !Number.isInteger(index)) continue;
      const isLow = walls.length === 1 ? 2 * index < count : wall === 0;
      const nearest = isLow ? Math.min(index, 0) - 0.5 : Math.max(index, count - 1) + 0.5;
      return (
        `the mirror ${place(index)} must lie on a face of the coarsest cells, with none of them behind it: ` +
        `the nearest place that would work is ${place(nearest)}`
      );
    }
  }
  return undefined;
}

const ROW = { name: 'mlc', scheme: 'default', design: designHierarchy } as const;

export const CELL_METHODS: readonly MethodRow[] = [
  { ...ROW, kind: 'cell' },
  { ...ROW, kind: 'cell', isBounded: true, objection: boundaryObjection },
];
