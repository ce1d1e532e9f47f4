import { FreePoissonError } from './errors.js';

/** False in a page that is not cross-origin isolated. */
export const CAN_SHARE_MEMORY: boolean = typeof SharedArrayBuffer === 'function';

/** A zeroed array that worker threads can use in place, where the runtime shares memory. */
export function allocateValues(count: number): Float64Array {
  try {
    return new Float64Array(CAN_SHARE_MEMORY ? new SharedArrayBuffer(8 * count) : new ArrayBuffer(8 * count));
  } catch (cause) {
    const size = `${((8 * count) / 2 ** 30).toPrecision(3)} GiB`;
    throw new FreePoissonError('TOO_LARGE', `cannot allocate ${count} values (${size})`, { cause });
  }
}
