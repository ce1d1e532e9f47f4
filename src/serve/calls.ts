/** What a client may call. Arguments and options go to the library as they are, and it checks them. */
import { platform } from '#platform';
import { createSolver, createVorticitySolver, solve, solveEsp, solveVorticity } from '../api/solve.js';
import { invalidOption } from '../base/errors.js';
import { invalid, isRecord, show } from '../geometry/validate.js';
import type { RunOptions } from '../problem/types.js';

type Callable = (...args: never[]) => unknown;
type Call = (args: readonly unknown[], run: RunOptions) => unknown;

let nativeKernels: Promise<unknown> | undefined;

/** `args`, with `run` added to the options at `place`. */
function withRun(args: readonly unknown[], place: number, run: RunOptions): never[] {
  const options = args[place] ?? {};
  if (!isRecord(options)) throw invalidOption(`options must be an object, not ${show(options)}`);
  return [...Array.from({ length: place }, (_, i) => args[i]), { ...options, ...run }] as never[];
}

/** A process that lives long repays the build. Where that fails, `'auto'` is WebAssembly, as it is in the library. */
function planning(entry: Callable): Call {
  return async (args, run) => {
    if (!isRecord(args[1]) || args[1].backend !== 'wasm') {
      nativeKernels ??= platform.kernelCode('native').catch(() => {});
      await nativeKernels;
    }
    return entry(...withRun(args, 1, run));
  };
}

function transferring(name: 'read' | 'write', place: number): Call {
  return async (args, { signal }) => {
    const entry: Callable = (await import('../io.js'))[name];
    return entry(...withRun(args, place, { signal }));
  };
}

const FUNCTIONS: Readonly<Record<string, Call>> = {
  solve: planning(solve),
  solveEsp: planning(solveEsp),
  solveVorticity: planning(solveVorticity),
  createSolver: planning(createSolver),
  createVorticitySolver: planning(createVorticitySolver),
  read: transferring('read', 1),
  write: transferring('write', 2),
  plot: async ([data, options = {}]) => (await import('./picture.js')).pictureOf(data, options),
  energyScale: async ([unit, options = {}]) =>
    (await import('./energy-scale.js')).energyScaleFor(unit, options),
};

export function callFunction(name: string, args: readonly unknown[], run: RunOptions): unknown {
  if (Object.hasOwn(FUNCTIONS, name)) return FUNCTIONS[name](args, run);
  throw invalid(
    `there is no function ${show(name)}: there are about, map, ${Object.keys(FUNCTIONS).join(', ')}`,
  );
}

/** Only an object's own members are public. */
export function memberOf(target: unknown, name: string): unknown {
  if (isRecord(target) && Object.hasOwn(target, name)) return target[name];
  const known = isRecord(target) ? Object.keys(target).join(', ') : 'none';
  throw invalid(`this result has no member ${show(name)}: it has ${known}`);
}

export function callMethod(
  target: unknown,
  name: string,
  args: readonly unknown[],
  run: RunOptions,
): unknown {
  const method = memberOf(target, name);
  if (typeof method !== 'function') throw invalid(`${name} is not a method: ask for it with only`);
  return method.apply(target, name === 'solve' ? withRun(args, 1, run) : args);
}
