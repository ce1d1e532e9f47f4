import { FreePoissonError } from './errors.js';

/** False in a page that is not cross-origin isolated. */
export const CAN_SHARE_MEMORY: boolean = typeof SharedArrayBuffer === 'function';

export function isShared(array: Float64Array): boolean {
  return CAN_SHARE_MEMORY && array.buffer instanceof SharedArrayBuffer;
}

const ballast: WeakMap<object, ArrayBuffer> = new WeakMap();
const MOST_BALLAST_BYTES: number = 2 ** 27;

/**
 * V8 does not count shared memory when it decides to collect garbage, so a time loop would pile up dead
 * results. An ordinary buffer that lives as long is counted, and costs nothing since it is never touched.
 */
export function addBallast(holder: object, bytes: number): void {
  if (bytes > 0) ballast.set(holder, new ArrayBuffer(Math.min(bytes, MOST_BALLAST_BYTES)));
}

/** A process may leave this much shared memory uncounted. A single job then never stops to collect. */
let uncountedBytes: number = 2 ** 27;

/** A zeroed array. Worker threads can use a shared one in place. */
export function allocateValues(count: number, shared: boolean = CAN_SHARE_MEMORY): Float64Array {
  try {
    const values = new Float64Array(shared ? new SharedArrayBuffer(8 * count) : new ArrayBuffer(8 * count));
    if (shared && 8 * count <= uncountedBytes) uncountedBytes -= 8 * count;
    else if (shared) addBallast(values.buffer, 8 * count);
    return values;
  } catch (cause) {
    const size = `${((8 * count) / 2 ** 30).toPrecision(3)} GiB`;
    throw new FreePoissonError('TOO_LARGE', `cannot allocate ${count} values (${size})`, { cause });
  }
}

const POOL_CELLS: number = 2 ** 13;
let pool: ArrayBuffer = new ArrayBuffer(0);
let poolUsed: number = 0;

/** A zeroed array for one thread. Short ones share a buffer, since making one takes longer than filling it. */
export function allocatePooled(count: number): Float64Array {
  if (count > POOL_CELLS / 4) return new Float64Array(count);
  if (8 * (poolUsed + count) > pool.byteLength) [pool, poolUsed] = [new ArrayBuffer(8 * POOL_CELLS), 0];
  poolUsed += count;
  return new Float64Array(pool, 8 * (poolUsed - count), count);
}
