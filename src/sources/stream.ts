/** A node-centred hierarchy whose values are made and taken piece by piece. */

import type { Piece } from '../amr/fill-plan.js';
import { FreePoissonError } from '../base/errors.js';
import { shapeOf } from '../geometry/box.js';
import { boxName, checkHierarchy, type Nesting } from '../geometry/nesting.js';
import { invalid, overflowError, show } from '../geometry/validate.js';
import { positionOf, sampleAt, stepVectors, vec3 } from '../geometry/vectors.js';
import { type Design, startMethod } from '../methods/method.js';
import { designStream, type StreamEngine } from '../methods/streams.js';
import { checkHierarchySettings } from '../methods/table.js';
import { requireUnbounded } from '../problem/boundaries.js';
import type { Plan, Source, Untimed } from '../problem/plan.js';
import { type Problem, unitsOf } from '../problem/problem.js';
import { resolveOptions, type Settings } from '../problem/settings.js';
import type { Method, Patch, StreamedHierarchy, Summary } from '../problem/types.js';
import type { Monitor } from '../runtime/monitor.js';
import type { StreamEnds } from '../solvers/boxes/stream.js';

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
  requireUnbounded(settings.boundaries, 'a streamed hierarchy');
  if (settings.mirrors.length > 0) {
    throw new FreePoissonError('UNSUPPORTED', 'a streamed hierarchy cannot have mirrors: use solve');
  }
  return nesting;
}

async function planStream(
  source: StreamedHierarchy,
  settings: Settings,
  planning: Monitor,
): Promise<Plan<Untimed<Summary>>> {
  const { ranks } = settings;
  const nesting = await ranks.agree(() => checkSource(source, settings));
  await ranks.requireSame(
    [nesting.lattices, nesting.steps],
    'INVALID_INPUT',
    'boxes, and a streamed hierarchy must be whole on every rank',
  );
  const problem: Problem = { kind: 'node', nesting, depth: nesting.layouts.length, settings };
  const ends: StreamEnds = {
    fill: (piece, values) => source.fill(patchOf(nesting, piece, values)),
    receive: (piece, values) => source.receive(patchOf(nesting, piece, values)),
    inspect: (piece, values) => checkPatch(patchOf(nesting, piece, values)),
  };
  const choose = (): [Method, Design<StreamEngine>] => ['mlc', designStream(problem, ends)];
  const { team, method, started: engine } = await startMethod(problem, 0, choose, planning);
  return {
    async solve(_input, _out, monitor) {
      const { scale, volume } = unitsOf(problem);
      const { sum, product, communication, warnings } = await engine.solve(scale, monitor);
      const [charge, energy] = [sum * volume, (product * volume) / 2];
      if (!Number.isFinite(charge + energy)) throw overflowError();
      const how = { method, backend: team.machine.backend, threads: team.threads };
      return {
        charge,
        energy,
        ...how,
        warnings,
        ...(communication && { communication }),
      };
    },
    close: () => team.close(),
  };
}

export function streamSource(source: StreamedHierarchy): Source<Settings, Untimed<Summary>> {
  return {
    takesRanks: true,
    settings: resolveOptions,
    plan: (settings, monitor) => planStream(source, settings, monitor),
  };
}
