/**
 * `postMessage` keeps only 32 bits of a typed array's offset and length in bytes, and says nothing. The buffer
 * arrives whole, so an array that reaches past 4 GiB travels as its buffer and its bounds.
 */
interface LongArray {
  readonly longBuffer: ArrayBufferLike;
  readonly byteOffset: number;
  readonly length: number;
}

const MOST_BYTES: number = 2 ** 32 - 1;

/** Goes through lists and plain objects, and copies only those in which something is replaced. */
function replaced(value: unknown, replace: (value: object) => object | undefined): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const replacement = replace(value);
  if (replacement) return replacement;
  const isList = Array.isArray(value);
  if (isList ? typeof value[0] === 'number' : Object.getPrototypeOf(value) !== Object.prototype) return value;
  let copy: object | undefined;
  for (const [key, entry] of isList ? value.entries() : Object.entries(value)) {
    const next = replaced(entry, replace);
    if (Object.is(next, entry)) continue;
    copy ??= isList ? [...value] : { ...value };
    Reflect.set(copy, key, next);
  }
  return copy ?? value;
}

export function packLongArrays<T>(message: T): T {
  return replaced(message, (value): LongArray | undefined =>
    value instanceof Float64Array && value.byteOffset + value.byteLength > MOST_BYTES
      ? { longBuffer: value.buffer, byteOffset: value.byteOffset, length: value.length }
      : undefined,
  ) as T;
}

export function unpackLongArrays<T>(message: T): T {
  return replaced(message, (value) => {
    const { longBuffer, byteOffset, length } = value as Partial<LongArray>;
    return longBuffer && new Float64Array(longBuffer, byteOffset, length);
  }) as T;
}
