import { isShared } from './allocate.js';

/**
 * V8 copies shared memory a word at a time, at a third of the speed of memcpy. Node's Buffer.fill, given as many
 * bytes as it has to fill, is a memcpy, and from this many values on that is worth its slower call.
 */
export const MEMCPY_COUNT: number = 1024;
const fillBytes: ((this: Uint8Array, bytes: Uint8Array) => void) | undefined = globalThis.process?.versions
  ?.node
  ? Buffer.prototype.fill
  : undefined;

/** Well inside the longest Uint8Array of any runtime. */
const MOST_AT_ONCE: number = 2 ** 27;

type RunCopier = (at: number, start: number, count: number) => void;

/** Returns a function that copies runs of values between two arrays that do not overlap. */
export function copierBetween(to: Float64Array, from: Float64Array): RunCopier {
  // Asking for an array's buffer takes as long as copying a short run.
  const { buffer: target, byteOffset: targetOffset } = to;
  const { buffer: source, byteOffset: sourceOffset } = from;
  const memcpy = isShared(from) || isShared(to) ? fillBytes : undefined;
  return (at, start, count) => {
    if (!memcpy || count < MEMCPY_COUNT)
      return to.set(new Float64Array(source, sourceOffset + 8 * start, count), at);
    for (let done = 0; done < count; done += MOST_AT_ONCE) {
      const bytes = 8 * Math.min(MOST_AT_ONCE, count - done);
      memcpy.call(
        new Uint8Array(target, targetOffset + 8 * (at + done), bytes),
        new Uint8Array(source, sourceOffset + 8 * (start + done), bytes),
      );
    }
  };
}
