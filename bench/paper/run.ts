/** One solve of the example, through the public interface. */
import { freemem } from 'node:os';
import {
  type Backend,
  FreePoissonError,
  type Options,
  type Scheme,
  type Summary,
  solve,
  solveStreamed,
} from 'freepoisson';
import { type Cube, exampleLevels, pointsOf } from './boxes.js';
import { type Block, Example } from './example.js';
import { ErrorNorms, type Errors } from './norms.js';
import { type Traffic, usageOfAll } from './ranks.js';
import { cpuSeconds, solveRepeatedly } from './stored.js';

export interface Case {
  readonly levels: 1 | 2 | 3;
  /** The paper's N: the finest spacing is 1/N. */
  readonly size: number;
  readonly m: number;
  readonly scheme: Scheme;
  /** False only in Table 2. */
  readonly monopoleSeparation: boolean;
}

export interface Result extends Case {
  /** The samples whose potential was received, coarsest level first. */
  readonly points: readonly number[];
  readonly errors: Errors;
  readonly maxByLevel: readonly number[];
  readonly backend: Backend;
  readonly threads: number;
  /** Wall-clock seconds. `example` is the part of `solve` in which the caller sampled ρ and the exact φ. */
  readonly seconds: Summary['timings'] & { readonly example: number };
  /** The processor time of the solve, on all threads. */
  readonly cpuSeconds: number;
  /** The most that the process has held so far. */
  readonly peakBytes: number;
  /** Under mpirun. */
  readonly traffic?: Traffic;
}

export type RunChoices = Pick<Options, 'backend' | 'threads' | 'tolerance' | 'onProgress' | 'communicator'>;

function blockOf(box: Cube, values: Float64Array): Block {
  return { ...box, spacing: [box.spacing, box.spacing, box.spacing], values };
}

/** The density, the potential and the solver's own memory, for each point of a stored grid. */
const STORED_BYTES: number = 20;

/**
 * Streamed as a hierarchy of one level, the paper's scheme makes the same solve in little more than half the
 * memory. Its stages are then not timed apart.
 */
function mustStream({ size, scheme }: Case): boolean {
  return scheme === 'paper' && STORED_BYTES * (size + 1) ** 3 > freemem();
}

/** With `solves`, a hierarchy is held in memory and solved so many times with one plan. */
export async function runCase(given: Case, choices: RunChoices, solves?: number): Promise<Result> {
  const example = new Example(given.m);
  const levels = exampleLevels(given.levels, given.size);
  const norms = new ErrorNorms(example, levels);
  let [planned, exampleSeconds] = [0, 0];
  const options: Options = {
    ...choices,
    scheme: given.scheme,
    monopoleSeparation: given.monopoleSeparation ? undefined : false,
    onProgress(progress) {
      // As in the paper, the times leave out what is done once for many solves.
      if (!['planning', 'solve'].includes(progress.stage)) planned ||= cpuSeconds();
      choices.onProgress?.(progress);
    },
  };
  const timed = (work: () => void): void => {
    const start = performance.now();
    work();
    exampleSeconds += (performance.now() - start) / 1000;
  };

  let summary: Summary;
  let ended: number;
  if (given.levels === 1 && !mustStream(given)) {
    const [[box]] = levels;
    // The solver cannot count the density, whose pages are not yet in use.
    if (STORED_BYTES * box.shape[0] ** 3 > freemem())
      throw new FreePoissonError(
        'TOO_LARGE',
        `a grid of ${box.shape[0]}³ points does not fit in the free memory`,
      );
    const density = blockOf(box, new Float64Array(box.shape[0] ** 3));
    example.fill(density);
    const solution = await solve(density, { ...options, method: 'james' });
    [summary, ended] = [solution, cpuSeconds()];
    norms.add(0, blockOf(box, solution.potential.values as Float64Array));
  } else if (solves && given.levels > 1) {
    if (STORED_BYTES * pointsOf(levels.flat()) > freemem() * (choices.communicator?.size ?? 1))
      throw new FreePoissonError('TOO_LARGE', 'the hierarchy does not fit in the free memory');
    const repeated = await solveRepeatedly(example, levels, solves, options);
    [summary, ended] = [repeated.solution, planned + repeated.cpuSeconds];
    for (const [level, slabs] of repeated.potential.entries())
      for (const slab of slabs) norms.add(level, slab);
  } else {
    summary = await solveStreamed(
      {
        centering: 'node',
        levels,
        fill: (patch) => timed(() => example.fill(patch as Block)),
        receive: (patch) => timed(() => norms.add(patch.level, patch as Block)),
      },
      given.levels === 1 ? { ...options, mehrstellen: 'density' } : options,
    );
    ended = cpuSeconds();
  }
  const { communicator } = choices;
  const usage = { cpuSeconds: ended - planned, peakBytes: 1024 * process.resourceUsage().maxRSS };
  if (communicator) await norms.addOthers(communicator);
  return {
    ...given,
    points: norms.points,
    errors: norms.errors(),
    maxByLevel: norms.largest.map((error) => error / example.peak),
    backend: summary.backend,
    threads: summary.threads,
    seconds: { ...summary.timings, example: exampleSeconds },
    ...(communicator ? await usageOfAll(communicator, usage, summary) : usage),
  };
}
