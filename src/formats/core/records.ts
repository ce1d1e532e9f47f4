// Binary records of one size, whose fields may differ in type and need no alignment.
import type { NumberKind, NumberType } from './binary.js';
import { type ByteSource, CHUNK_BYTES, viewOf } from './bytes.js';
import { invalid } from './errors.js';

type Getter = (view: DataView, at: number, littleEndian: boolean) => number;

const GETTERS: Readonly<Partial<Record<NumberKind, Getter>>> = {
  f4: (view, at, little) => view.getFloat32(at, little),
  f8: (view, at, little) => view.getFloat64(at, little),
  i1: (view, at) => view.getInt8(at),
  i2: (view, at, little) => view.getInt16(at, little),
  i4: (view, at, little) => view.getInt32(at, little),
  i8: (view, at, little) => Number(view.getBigInt64(at, little)),
  u1: (view, at) => view.getUint8(at),
  u2: (view, at, little) => view.getUint16(at, little),
  u4: (view, at, little) => view.getUint32(at, little),
  u8: (view, at, little) => Number(view.getBigUint64(at, little)),
};

/** Every `stride`th element of an array: x is `{ values: positions, stride: 3 }`. */
export interface Strided {
  readonly values: Float64Array;
  readonly stride: number;
}

export interface RecordField {
  readonly offset: number;
  readonly type: NumberType;
  readonly target: Strided;
}

/** The x, y and z of xyz triples, from the particle `first` on. */
export function coordinatesOf(positions: Float64Array, first = 0): Strided[] {
  return [0, 1, 2].map((axis) => ({ values: positions.subarray(3 * first + axis), stride: 3 }));
}

/** Copies a field of the records in `bytes` to its target, where they are numbered from `first`. */
export function copyField(bytes: Uint8Array, recordBytes: number, field: RecordField, first: number): void {
  const { offset, type, target } = field;
  const [view, get] = [viewOf(bytes), GETTERS[type.kind]];
  if (!get) throw invalid('a field is in half precision: save it as single or double');
  const { values, stride } = target;
  for (let at = offset, to = first * stride; at < bytes.length; at += recordBytes, to += stride)
    values[to] = get(view, at, type.littleEndian);
}

export async function readRecords(
  source: ByteSource,
  { start, count, recordBytes }: { start: number; count: number; recordBytes: number },
  fields: readonly RecordField[],
): Promise<void> {
  const batch = Math.min(count, Math.ceil(CHUNK_BYTES / recordBytes));
  const room = new Uint8Array(batch * recordBytes);
  for (let first = 0; first < count; first += batch) {
    const length = Math.min(batch, count - first) * recordBytes;
    const bytes = await source.read(start + first * recordBytes, length, room);
    if (bytes.length < length) throw invalid('truncated: the data end too early');
    for (const field of fields) copyField(bytes, recordBytes, field, first);
  }
}
