// HDF5 keeps strings in global heaps. The library walks one by the sizes of its objects, and never ends if one is zero.
import { type ByteSource, startsWith, viewOf } from '../core/bytes.js';
import { invalid } from '../core/errors.js';

/** Of the heap and of each object. Both end in a size. */
const HEADER_BYTES = 16;

/** If `bytes`, read at `position`, start a global heap, fails unless a walk through it ends. */
export function checkGlobalHeap(
  bytes: Uint8Array,
  position: number,
  readNow: NonNullable<ByteSource['readNow']>,
): void {
  if (bytes.length < HEADER_BYTES || !startsWith(bytes, 'GCOL\x01')) return;
  const end = viewOf(bytes).getUint32(8, true);
  const header = new Uint8Array(HEADER_BYTES);
  for (let at = HEADER_BYTES; at + HEADER_BYTES <= end; ) {
    const isRead = at + HEADER_BYTES <= bytes.length;
    if (!isRead && readNow(position + at, header) < HEADER_BYTES) return;
    const object = viewOf(isRead ? bytes.subarray(at) : header);
    const size = object.getUint32(8, true);
    // Object 0 is the free space, whose size counts its header.
    const step = object.getUint16(0, true) === 0 ? size : HEADER_BYTES + 8 * Math.ceil(size / 8);
    if (step === 0 || step > end)
      throw invalid(`the HDF5 file is damaged in the heap of strings at byte ${position}`);
    at += step;
  }
}
