/** The table of methods, and the choice among them. */
import { FreePoissonError } from '../base/errors.js';
import { isBounded, requireUnbounded } from '../problem/boundaries.js';
import { countPoints, type Problem } from '../problem/problem.js';
import { fitsInMemory, threadCount } from '../problem/resources.js';
import type { Settings } from '../problem/settings.js';
import type { Method } from '../problem/types.js';
import { BOUNDED_METHODS } from './bounded.js';
import { GRID_METHODS, needsCubicCells } from './grids.js';
import { CELL_METHODS } from './hierarchies.js';
import type { MethodRow } from './method.js';
import { NODE_METHOD } from './nodes.js';
import { PAPER_METHODS } from './paper.js';

const METHODS: readonly MethodRow[] = [
  ...GRID_METHODS,
  ...BOUNDED_METHODS,
  ...CELL_METHODS,
  NODE_METHOD,
  ...PAPER_METHODS,
];

function rowFor(name: Method, { kind, settings }: Problem): MethodRow | undefined {
  const bounded = isBounded(settings.boundaries);
  return METHODS.find(
    (row) =>
      row.name === name &&
      row.kind === kind &&
      row.scheme === settings.scheme &&
      (row.isBounded ?? false) === bounded,
  );
}

export function checkHierarchySettings({ method, screening }: Settings, hasCells: boolean = false): void {
  if (method !== 'auto' && method !== 'mlc') {
    throw new FreePoissonError(
      'UNSUPPORTED',
      `the method ${method} solves one uniform grid; a hierarchy needs mlc`,
    );
  }
  if (screening > 0 && !hasCells)
    throw new FreePoissonError(
      'UNSUPPORTED',
      'screening works on a uniform grid and on a hierarchy of cells, and not on one of nodes',
    );
}

/** On a grid James is the faster at every size, but on a flat one its faces take more memory than the output. */
function automaticMethod(problem: Problem): Method {
  const { kind, settings } = problem;
  if (kind !== 'grid') return 'mlc';
  if (settings.scheme === 'paper') return settings.monopoleSeparation === undefined ? 'james' : 'mlc';
  if (needsCubicCells(problem)) return 'spectral';
  if (isBounded(settings.boundaries)) return 'james';
  const points = countPoints(problem);
  const needs = (name: Method): number =>
    8 * points + (rowFor(name, problem) as MethodRow).design(problem).bytes(threadCount(settings, points));
  return fitsInMemory(needs('james')) || needs('james') <= needs('mlc') ? 'james' : 'mlc';
}

function describe(name: Method, { kind, settings }: Problem): string {
  if (settings.scheme === 'paper') return "the paper's scheme";
  return kind === 'grid' ? `the method ${name}` : `a ${kind}-centred hierarchy`;
}

export function chooseMethod(problem: Problem): MethodRow {
  const { kind, settings } = problem;
  if (kind !== 'grid') checkHierarchySettings(settings, kind === 'cell');
  const name = settings.method === 'auto' ? automaticMethod(problem) : settings.method;
  const row = rowFor(name, problem);
  if (!row) requireUnbounded(settings.boundaries, describe(name, problem));
  if (!row && kind === 'cell')
    throw new FreePoissonError('UNSUPPORTED', 'the paper scheme needs a node-centred hierarchy');
  const objection = row ? row.objection?.(problem) : "the paper's scheme has only james and mlc";
  if (!row || objection)
    throw new FreePoissonError('UNSUPPORTED', `the method ${name} cannot solve this: ${objection}`);
  return row;
}
