/** The paper's tables: the solves that each needs, and its rows with our figures beside the published ones. */
import type { Scheme } from 'freepoisson';
import { exampleLevels, pointsOf } from './boxes.js';
import { ERRORS, POINTS, TIMINGS, type Timing } from './published.js';
import type { Case, Result } from './run.js';

interface Table {
  readonly title: string;
  readonly levels: Case['levels'];
}

export const TABLES: Readonly<Record<number, Table>> = {
  1: { title: 'errors of three-level MLC', levels: 3 },
  2: { title: 'errors of three-level MLC without monopole separation', levels: 3 },
  3: { title: 'errors of two-level MLC', levels: 2 },
  4: { title: 'errors on one grid', levels: 1 },
  5: { title: 'points on each level', levels: 3 },
  6: { title: 'times of three-level MLC', levels: 3 },
  7: { title: 'times of two-level MLC', levels: 2 },
  8: { title: 'times on one grid', levels: 1 },
  9: { title: 'communication in three-level MLC, under mpirun', levels: 3 },
};

/** Unset lists are those of the published table. */
export interface Selection {
  readonly table: number;
  readonly scheme: Scheme;
  readonly ms?: readonly number[];
  readonly sizes?: readonly number[];
}

export function casesOf({ table, scheme, ms, sizes }: Selection): Case[] {
  const rows = ERRORS[table] ?? TIMINGS[table === 9 ? 6 : table]?.map(({ size }) => [7, size]) ?? [];
  const distinct = (column: number): number[] => [...new Set(rows.map((row) => row[column]))];
  const { levels } = TABLES[table];
  return (ms ?? distinct(0)).flatMap((m) =>
    (sizes ?? distinct(1)).map((size) => ({ levels, size, m, scheme, monopoleSeparation: table !== 2 })),
  );
}

/** A case, and its result or the reason that there is none. */
export type Outcome = Result | (Case & { readonly notRun: string });

export const wasRun = (outcome: Outcome): outcome is Result => !('notRun' in outcome);

const NORMS = ['max', 'l2Fine', 'l2All'] as const;
type Norms = Partial<Record<(typeof NORMS)[number], number>>;

function publishedErrors(table: number, m: number, size: number): Norms | undefined {
  const row = ERRORS[table]?.find((entry) => entry[0] === m && entry[1] === size);
  return row && Object.fromEntries(row.slice(2).map((value, i) => [NORMS[i], value]));
}

/** Equation (40). */
function ratesBetween(
  coarse: Norms | undefined,
  fine: Norms | undefined,
  refinement: number,
): Norms | undefined {
  if (!coarse || !fine) return undefined;
  const known = NORMS.filter((norm) => coarse[norm] !== undefined);
  return Object.fromEntries(
    known.map((norm) => [norm, Math.log(Number(coarse[norm]) / Number(fine[norm])) / Math.log(refinement)]),
  );
}

export type Row = Outcome & {
  readonly rates?: Norms;
  /** Processor microseconds for each fine point. */
  readonly grind?: number;
  readonly published: { readonly errors?: Norms; readonly rates?: Norms; readonly timing?: Timing };
};

export function rowsOf(table: number, outcomes: readonly Outcome[]): Row[] {
  return outcomes.map((outcome, index) => {
    const { m, size } = outcome;
    const errors = publishedErrors(table, m, size);
    const rates = ratesBetween(publishedErrors(table, m, size / 2), errors, 2);
    const published = { errors, rates, timing: TIMINGS[table]?.find((timing) => timing.size === size) };
    if (!wasRun(outcome)) return { ...outcome, published };
    const before: Outcome | undefined = outcomes[index - 1];
    const follows = before?.m === m && before.size !== size && wasRun(before);
    return {
      ...outcome,
      rates: follows ? ratesBetween(before.errors, outcome.errors, size / before.size) : undefined,
      grind: (1e6 * outcome.cpuSeconds) / outcome.points[outcome.points.length - 1],
      published,
    };
  });
}

export interface CountRow {
  readonly levels: 2 | 3;
  readonly size: number;
  /** Coarsest level first. */
  readonly points: readonly number[];
  readonly published: { readonly points?: readonly number[] };
}

/** Table 5, from the boxes that the solves are given. */
export function countRows(sizes: readonly number[] | undefined): CountRow[] {
  return ([3, 2] as const).flatMap((levels) =>
    (sizes ?? Object.keys(POINTS[levels]).map(Number)).map((size) => ({
      levels,
      size,
      points: exampleLevels(levels, size).map(pointsOf),
      published: { points: POINTS[levels][size] },
    })),
  );
}
