import { readFileSync } from 'node:fs';
import { PREBUILT } from './prebuilt-list.js';

/** A group's WebAssembly as the build left it, if it did. */
export function prebuiltWasm(name: string, isFused: boolean): Uint8Array<ArrayBuffer> | undefined {
  if (!PREBUILT[name]) return undefined;
  try {
    return readFileSync(new URL(`prebuilt/${name}${isFused ? '.fused' : ''}.wasm`, import.meta.url));
  } catch {
    // A bundler has left the file behind.
    return undefined;
  }
}
