import { FreePoissonError, invalidOption } from '../base/errors.js';
import { isRecord, show } from '../geometry/validate.js';
import { Ranks } from '../runtime/ranks.js';
import { isBounded } from './boundaries.js';
import type { Settings } from './settings.js';
import type { Options } from './types.js';

/** The ranks of the caller's communicator, if there is one. */
export function ranksOf(options: unknown): Ranks | undefined {
  const communicator = isRecord(options) ? options.communicator : undefined;
  if (communicator === undefined || communicator instanceof Ranks) return communicator;
  throw invalidOption(
    `communicator must come from connect() in freepoisson/mpi, and is ${show(communicator)}`,
  );
}

/** Checks the options on every rank, and that all have asked for the same problem. */
export async function sharedSettings<S extends Settings>(
  ranks: Ranks,
  options: Options,
  resolve: (options: Options) => S,
): Promise<S> {
  const settings = await ranks.agree(() => {
    const own = resolve({ ...options, communicator: undefined });
    // Particles and bounded problems have solvers of their own.
    if ('interaction' in own || isBounded(own.boundaries)) return own;
    if (own.method !== 'auto' && own.method !== 'mlc') {
      const reason = `the method ${own.method} runs in one process only`;
      throw new FreePoissonError('UNSUPPORTED', `ranks solve by mlc in open space: ${reason}`);
    }
    return { ...own, method: 'mlc' as const };
  });
  // The ranks may differ in how they run. JSON leaves out what is undefined.
  const how = { backend: undefined, threads: undefined, signal: undefined, ranks: undefined };
  await ranks.requireSame({ ...settings, ...how }, 'INVALID_OPTION', 'options');
  return { ...settings, ranks };
}
