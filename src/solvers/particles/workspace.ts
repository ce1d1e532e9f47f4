/** An array is replaced by one so much longer than is needed, so that a growing count seldom allocates. */
const HEADROOM: number = 1.25;

/** Arrays that are kept from one sum to the next, under their names. What they hold at first is left over. */
export class SumWorkspace {
  private readonly buffers: Map<string, ArrayBufferLike> = new Map();

  /** `allocate` gives memory that all the threads can reach. */
  constructor(
    private readonly allocate: (cells: number) => Float64Array,
    readonly threads: number = 1,
  ) {}

  /** If `keeps`, a longer array starts with what the shorter one held. */
  doubles(name: string, length: number, keeps: boolean = false): Float64Array {
    return new Float64Array(this.buffer(name, length, keeps), 0, length);
  }

  ints(name: string, length: number, keeps: boolean = false): Int32Array {
    return new Int32Array(this.buffer(name, Math.ceil(length / 2), keeps), 0, length);
  }

  copyOf(name: string, values: ArrayLike<number>): Int32Array {
    const copy = this.ints(name, values.length);
    copy.set(values);
    return copy;
  }

  private buffer(name: string, cells: number, keeps: boolean): ArrayBufferLike {
    const old = this.buffers.get(name);
    if (old && old.byteLength >= 8 * cells) return old;
    const values = this.allocate(Math.ceil(HEADROOM * cells));
    if (old && keeps) new Uint8Array(values.buffer).set(new Uint8Array(old));
    this.buffers.set(name, values.buffer);
    return values.buffer;
  }
}
