import { createRequire } from 'node:module';
import { FreePoissonError } from '../../base/errors.js';
import { behindGate } from './exit-gate.js';

export type Koffi = typeof import('koffi').default;

/** Loads the foreign function interface, which is an optional dependency. */
export async function loadKoffi(): Promise<Koffi> {
  try {
    // Its CommonJS form loads in half the time.
    return behindGate(() => createRequire(import.meta.url)('koffi'));
  } catch (cause) {
    const message =
      'calling native code needs the optional package koffi, which did not load: run "npm install koffi"';
    throw new FreePoissonError('UNAVAILABLE', message, { cause });
  }
}
