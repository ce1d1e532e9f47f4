import { shapeOf } from '../grid/box.js';
import { FreePoissonError } from '../grid/errors.js';
import { positionOf, sampleAt, stepVectors, vec3 } from '../grid/geometry.js';
import { boxName, checkHierarchy, type Nesting } from '../grid/lattices.js';
import { invalid, show } from '../grid/validate.js';
import { Monitor } from '../parallel/monitor.js';
import type { Piece } from '../solvers/hierarchy/recipes.js';
import { streamThrough } from '../solvers/hierarchy/stream.js';
import type { Options, Patch, StreamedHierarchy, Summary } from './api.js';
import { ranksOf, sharedSettings } from './distributed/settings.js';
import { overflowError } from './grid-plan.js';
import {
  chargeAndEnergy,
  checkHierarchySettings,
  planNodeHierarchy,
  sourceScale,
  toleranceWarnings,
} from './hierarchy-engine.js';
import { resolveOptions, type Settings } from './options.js';

function patchOf(
  { lattices, layouts }: Nesting,
  { lattice, box, start, step, nodes }: Piece,
  values: Float64Array,
): Patch {
  const { level } = lattices[lattice];
  const layout = layouts[level][box];
  const steps = stepVectors(layout.spacing);
  return {
    level,
    box,
    start,
    step,
    shape: shapeOf(nodes),
    spacing: vec3((axis) => step * steps[axis][axis]),
    origin: positionOf(layout, start),
    values,
  };
}

function checkPatch({ level, box, start, step, shape, values }: Patch): void {
  const bad = values.findIndex((value) => !Number.isFinite(value));
  if (bad < 0) return;
  const within = sampleAt(bad, shape);
  throw invalid(
    `fill gave ${values[bad]} for sample ${show(vec3((axis) => start[axis] + step * within[axis]))} of ${boxName(level, box)}`,
  );
}

function checkSource(source: StreamedHierarchy, settings: Settings): Nesting {
  const nesting = checkHierarchy(source);
  checkHierarchySettings(settings);
  for (const name of ['fill', 'receive'] as const) {
    if (typeof source[name] !== 'function')
      throw invalid(`${name} must be a function, not ${show(source[name])}`);
  }
  if (nesting.centering !== 'node')
    throw new FreePoissonError('UNSUPPORTED', 'a streamed hierarchy must be node-centred');
  if (settings.mirrors.length > 0) {
    throw new FreePoissonError('UNSUPPORTED', 'a streamed hierarchy cannot have mirrors: use solve');
  }
  return nesting;
}

async function stream(source: StreamedHierarchy, settings: Settings): Promise<Summary> {
  const { ranks } = settings;
  const monitor = new Monitor(settings);
  const started = performance.now();
  const nesting = await ranks.agree(() => {
    monitor.report(0);
    return checkSource(source, settings);
  });
  await ranks.requireSame(
    [nesting.lattices, nesting.steps],
    'INVALID_INPUT',
    'boxes, and a streamed hierarchy must be whole on every rank',
  );
  const { team, solver, regions } = await planNodeHierarchy(nesting, settings, 0);
  try {
    const ends = await ranks.agree(() =>
      streamThrough(team, solver, regions, {
        fill: (piece, values) => source.fill(patchOf(nesting, piece, values)),
        receive: (piece, values) => source.receive(patchOf(nesting, piece, values)),
        inspect: (piece, values) => checkPatch(patchOf(nesting, piece, values)),
      }),
    );
    const planned = performance.now();
    const { communication, ...totals } = await solver.solve({
      ...ends,
      scale: sourceScale(settings, nesting.steps),
      monitor,
    });
    const { charge, energy } = chargeAndEnergy(totals, nesting.steps);
    if (!Number.isFinite(charge + energy)) throw overflowError();
    const timings = {
      plan: (planned - started) / 1000,
      solve: (performance.now() - planned) / 1000,
      stages: monitor.seconds,
    };
    monitor.finish();
    return {
      charge,
      energy,
      method: 'mlc',
      backend: team.machine.backend,
      threads: team.threads,
      warnings: toleranceWarnings(solver.plan, settings),
      timings,
      ...(communication && { communication }),
    };
  } finally {
    team.close();
  }
}

/**
 * Solves a hierarchy that is never in memory as a whole: only face data and the coarser levels are held. With a
 * communicator, every rank passes all the boxes, and `fill` and `receive` are called for its own patches.
 */
export async function solveStreamed(source: StreamedHierarchy, options: Options = {}): Promise<Summary> {
  const ranks = ranksOf(options);
  if (!ranks) return stream(source, resolveOptions(options));
  return ranks.inTurn(async () => stream(source, await sharedSettings(ranks, options)));
}
