import { behindGate } from './exit-gate.js';
import type { Koffi } from './koffi.js';

const HUGE_PAGE_BYTES: number = 2 ** 21;
const MADV_HUGEPAGE: number = 14;

type Advise = (address: number, bytes: number, advice: number) => void;
let madvise: Advise | undefined;

function findMadvise(koffi: Koffi): Advise {
  try {
    if (process.platform === 'linux')
      return koffi.load('libc.so.6').func('madvise', 'int', ['int64_t', 'int64_t', 'int']);
  } catch {
    // Another C library. The advice is only for speed.
  }
  return () => {};
}

/** Asks Linux for huge pages. A slab of a volume has each row on another page, and is read a third faster so. */
export function adviseHugePages(koffi: Koffi, address: number, bytes: number): void {
  const start = Math.ceil(address / HUGE_PAGE_BYTES) * HUGE_PAGE_BYTES;
  const end = Math.floor((address + bytes) / HUGE_PAGE_BYTES) * HUGE_PAGE_BYTES;
  madvise ??= behindGate(() => findMadvise(koffi));
  if (start < end) madvise(start, end - start, MADV_HUGEPAGE);
}
