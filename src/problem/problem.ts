/** A density on samples, as the methods see it: a grid is a hierarchy of one level, and one process is one rank. */

import { FreePoissonError } from '../base/errors.js';
import { boundingBox, boxAt, minus, shapeOf, totalVolume, ZERO } from '../geometry/box.js';
import type { Conditions } from '../geometry/conditions.js';
import { type BoxRanks, checkHierarchy, type Nesting } from '../geometry/nesting.js';
import type { Grid, GridLayout, Hierarchy, HierarchyLayout } from '../geometry/types.js';
import { checkLayout, isRecord } from '../geometry/validate.js';
import { cellVolume, positionOf, shortestStep, stepVectors, vec3 } from '../geometry/vectors.js';
import { assemble, type Part, partOf } from './assembly.js';
import { conditionsOn, isBounded } from './boundaries.js';
import type { LevelValues } from './level-values.js';
import { type Settings, sourceFactor } from './settings.js';

export interface Problem {
  readonly kind: Part['kind'];
  /** The boxes of all ranks. */
  readonly nesting: Nesting;
  /** Unless one process has all the boxes, or they are streamed. */
  readonly boxRanks?: BoxRanks;
  /** The number of levels that this rank's source has. */
  readonly depth: number;
  readonly settings: Settings;
}

export function isHierarchy(source: unknown): source is HierarchyLayout {
  return isRecord(source) && ('levels' in source || 'centering' in source);
}

/** For a source that this process has whole. */
export function wholeProblem(source: unknown, settings: Settings): Problem {
  if (isHierarchy(source)) {
    const nesting = checkHierarchy(source);
    return { kind: nesting.centering, nesting, depth: nesting.layouts.length, settings };
  }
  const layout = checkLayout(source);
  const nesting: Nesting = {
    centering: 'node',
    samples: 'point',
    layouts: [[layout]],
    lattices: [{ level: 0, ratio: 1, boxes: [boxAt(ZERO, layout.shape)] }],
    steps: vec3((axis) => Math.hypot(...stepVectors(layout.spacing)[axis])),
  };
  return { kind: 'grid', nesting, depth: 1, settings };
}

/** For boxes that each rank brings. */
export async function sharedProblem(part: Part, settings: Settings): Promise<Problem> {
  const isOpen = !isBounded(settings.boundaries);
  const assembly = await assemble(settings.ranks, part, isOpen);
  if (isOpen && settings.mirrors.length > 0 && assembly.kind !== 'grid') {
    const need = 'only where some axis is periodic or closed';
    throw new FreePoissonError('UNSUPPORTED', `ranks can share a hierarchy with mirrors ${need}`);
  }
  return { ...assembly, depth: part.levels.length, settings };
}

/** Checks the layout that the caller passed. Under MPI, every rank then knows the boxes of all. */
export async function problemOf(source: unknown, settings: Settings): Promise<Problem> {
  const { ranks } = settings;
  if (ranks.size === 1) return wholeProblem(source, settings);
  return sharedProblem(await ranks.agree(() => partOf(source)), settings);
}

/** The first box of the coarsest level. For a grid in one process, that is the grid. */
export function firstBox({ nesting }: Problem): Required<GridLayout> {
  return nesting.layouts[nesting.lattices[0].level][0];
}

/** The box around the coarsest level of all ranks, as one grid. Its sample 0 has the index 0 on that lattice. */
export function rootLayout(problem: Problem): Required<GridLayout> {
  const { boxes } = problem.nesting.lattices[0];
  const first = firstBox(problem);
  const whole = boundingBox(boxes);
  const origin = positionOf(first, minus(whole.lo, boxes[0].lo));
  return { shape: shapeOf(whole), spacing: first.spacing, origin };
}

/** The boundaries of a bounded problem, in the indices of its coarsest lattice. */
export function conditionsOf(problem: Problem): Conditions {
  return conditionsOn(rootLayout(problem), problem.settings.boundaries);
}

/** Walls, and periods that are numbers, stay as they are when the samples are rescaled. A plan cannot follow that. */
export function requireSameConditions(before: Problem, after: Problem): void {
  const { boundaries, mirrors } = before.settings;
  // In one process, the plan around this one sees to single mirrors in open space.
  if (!isBounded(boundaries) && !(before.boxRanks && mirrors.length > 0)) return;
  if (JSON.stringify(conditionsOf(before)) === JSON.stringify(conditionsOf(after))) return;
  throw new FreePoissonError(
    'UNSUPPORTED',
    'this rescale would move the samples against a mirror or a period: make a new solver',
  );
}

export function countPoints({ nesting }: Problem): number {
  return totalVolume(nesting.lattices.flatMap(({ boxes }) => boxes));
}

/** By the caller's levels, the numbers of this rank's boxes among those of all ranks. */
export function ownBoxes({ nesting, boxRanks, depth, settings }: Problem): number[][] {
  const levels = Array.from({ length: depth }, (): number[] => []);
  for (const [lattice, { level, boxes }] of nesting.lattices.entries())
    for (const box of boxes.keys())
      if (!boxRanks || boxRanks[lattice][box] === settings.ranks.rank) levels[level].push(box);
  return levels;
}

export function ownLayouts(problem: Problem): Required<GridLayout>[][] {
  return ownBoxes(problem).map((boxes, level) => boxes.map((box) => problem.nesting.layouts[level][box]));
}

/**
 * Solvers work with lengths in units of the coarsest level's shortest step. There ∇²φ = `scale`·ρ, and a sum over
 * samples times `volume` is an integral.
 */
export function unitsOf(problem: Problem): { scale: number; volume: number } {
  const spacing = problem.kind === 'grid' ? firstBox(problem).spacing : problem.nesting.steps;
  return { scale: sourceFactor(problem.settings) * shortestStep(spacing) ** 2, volume: cellVolume(spacing) };
}

/** This rank's values as the caller lays them out. A rank with no block of a grid has one without samples. */
export function laidOut(problem: Problem, values: LevelValues): Grid | Hierarchy {
  const levels = ownLayouts(problem).map((boxes, level) =>
    boxes.map(({ shape, spacing, origin }, i) => ({ shape, spacing, origin, values: values[level][i] })),
  );
  if (problem.kind !== 'grid') return { centering: problem.kind, levels };
  return levels[0][0] ?? { ...firstBox(problem), shape: ZERO, values: new Float64Array(0) };
}
