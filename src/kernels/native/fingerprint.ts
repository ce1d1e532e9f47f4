import { emitC } from '../emit/c.js';
import { traceLibrary } from '../language.js';
import { LIBRARY } from '../library.js';

let source: string | undefined;

/** Text that changes whenever a kernel or the emitter does: the C at the widest vectors, where it is shortest. */
export function sourceFingerprint(): string {
  source ??= emitC(traceLibrary(LIBRARY, 8), 8);
  return source;
}
