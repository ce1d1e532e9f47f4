/** What a method is, and how any of them is started. */
import type { BoxValues } from '../problem/box-values.js';
import type { LevelValues } from '../problem/level-values.js';
import { countPoints, firstBox, type Problem } from '../problem/problem.js';
import { requireMemory, requireSharedMemory, threadCount, withTeam } from '../problem/resources.js';
import type { Method, Scheme } from '../problem/types.js';
import type { Monitor } from '../runtime/monitor.js';
import type { RunTotals } from '../runtime/session.js';
import type { Team } from '../runtime/team.js';

/** One solve's values on this rank, by the caller's levels and boxes, with ∇²φ = scale·ρ as in `unitsOf`. */
export interface SolvedValues {
  readonly density: LevelValues;
  readonly potential: LevelValues;
  readonly scale: number;
}

/** A method, planned for a problem on a team. */
export interface Engine {
  /** Set if `solve` takes any arrays. Otherwise it is given ones that the team's threads can reach. */
  readonly stagesArrays?: boolean;
  /** The arrays are those of this rank's boxes, coarsest first. The totals are over all ranks. */
  solve(density: BoxValues, potential: BoxValues, scale: number, monitor: Monitor): Promise<RunTotals>;
  /** This rank's part of Σ|ρ| in the last solve, if the engine has added that up. */
  magnitude?(): number;
  /** About the last solve. Every rank calls it. */
  warnings?(solved: SolvedValues): readonly string[] | Promise<readonly string[]>;
  /** Gives the new shortest step to an engine that has a length of its own, as screening is. */
  rescale?(shortestStep: number): void;
}

/** A method's choices for one problem. Making it takes no threads and little memory. */
export interface Design<Started = Engine> {
  /** The memory that the engine will hold on this rank, beside the input and the output. */
  bytes(threads: number): number;
  /** Every rank calls it. */
  start(team: Team, monitor: Monitor): Promise<Started>;
}

/** A row of the table of methods. */
export interface MethodRow {
  readonly name: Method;
  readonly scheme: Scheme;
  readonly kind: Problem['kind'];
  /** Set on the rows for periodic or closed axes. These serve single mirrors on the other axes too. */
  readonly isBounded?: boolean;
  /** Why the method cannot serve this problem, if it cannot. */
  objection?(problem: Problem): string | undefined;
  design(problem: Problem): Design;
}

/** Designs, checks the memory, borrows threads and starts. `resultBytes` is this rank's potential. */
export async function startMethod<Started>(
  problem: Problem,
  resultBytes: number,
  choose: () => readonly [Method, Design<Started>],
  monitor: Monitor,
): Promise<{ team: Team; method: Method; started: Started }> {
  const { kind, boxRanks, settings } = problem;
  const points = countPoints(problem);
  const size = kind === 'grid' && !boxRanks ? firstBox(problem).shape.join('×') : points;
  const what = kind === 'cell' ? `solving a hierarchy of ${size} cells` : `solving ${size} points`;
  const [method, design, bytes] = await settings.ranks.agree(() => {
    // Designing takes time. No method stores less than a byte for four points, and every rank lists all patches.
    requireMemory(resultBytes + points / Math.min(4 * settings.ranks.size, 4000), what);
    const [method, design] = choose();
    const bytes = resultBytes + design.bytes(threadCount(settings, points));
    requireMemory(bytes, `${what} by ${method}`);
    return [method, design, bytes] as const;
  });
  await requireSharedMemory(settings.ranks, bytes, `${what} by ${method}`);
  return withTeam(settings, points, async (team) => ({
    team,
    method,
    started: await design.start(team, monitor),
  }));
}
