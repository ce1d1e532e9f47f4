import { createHash } from 'node:crypto';
import { hostname } from 'node:os';
import { FreePoissonError } from '../../base/errors.js';
import { cpuQuota, readText } from '../cgroups.js';
import { usableCores } from '../machine-limits.js';
import type { Pending, Transport } from '../transport.js';
import type { MpiLibrary } from './library.js';

/** Counts are 32-bit, so a longer message goes in parts, which MPI keeps in order. */
const PART_BYTES: number = 2 ** 30;

/** A wait polls without a break at first, and then sleeps for a tenth of its age, so as to leave the core free. */
const SPIN_MS: number = 0.2;
const LONGEST_SLEEP_MS: number = 0.5;
/** How often a wait lets timers and signals run. */
const SLICE_MS: number = 25;

const sleeper: Int32Array = new Int32Array(new SharedArrayBuffer(4));

export function sleep(ms: number): void {
  Atomics.wait(sleeper, 0, 0, ms);
}

/** Two numbers: the same on ranks that run on the same cores of a machine, and on those under one CPU quota. */
function placesOfProcess(): Float64Array {
  // Other systems than Linux do not bind ranks to cores.
  const cores = /Cpus_allowed:.*/.exec(readText('/proc/self/status') ?? '')?.[0];
  return Float64Array.from([cores, cpuQuota()?.folder], (place) =>
    createHash('sha256').update(`${hostname()} ${place}`).digest().readUIntLE(0, 6),
  );
}

export class MpiTransport implements Transport {
  readonly rank: number;
  readonly size: number;
  readonly cores: number;
  isClosed: boolean = false;
  /** A copy of MPI_COMM_WORLD, so that our messages never meet those of other code in the process. */
  private readonly group: unknown;
  private readonly startedMpi: boolean;
  /** The arrays that MPI is using, which must not be collected. */
  private readonly inUse: Set<unknown> = new Set();
  private readonly flag: Int32Array = new Int32Array(new ArrayBuffer(4));
  private lastYield: number = 0;

  constructor(private readonly mpi: MpiLibrary) {
    const { calls, world, byte } = mpi;
    const ask = (call: (...args: unknown[]) => void, ...args: unknown[]): number => {
      call(...args, this.flag);
      return this.flag[0];
    };
    if (ask(calls.Finalized)) throw new FreePoissonError('CLOSED', 'MPI has ended, and cannot start again');
    this.startedMpi = !ask(calls.Initialized);
    if (this.startedMpi) ask(calls.Init_thread, null, null, mpi.threadFunneled);
    const room = new BigUint64Array(1);
    calls.Comm_dup(world, room);
    this.group = mpi.handleIn(room);
    this.rank = ask(calls.Comm_rank, this.group);
    this.size = ask(calls.Comm_size, this.group);
    const [own, places] = [placesOfProcess(), new Float64Array(2 * this.size)];
    calls.Allgather(own, 16, byte, places, 16, byte, this.group);
    const [sharers, inQuota] = own.map((place) => places.filter((other) => other === place).length);
    this.cores = usableCores(sharers, inQuota);
  }

  /** Starts calls whose last argument is a request. */
  private begin(call: (...args: unknown[]) => void, argumentLists: unknown[][], arrays: unknown[]): Pending {
    const { calls, ignoredStatus } = this.mpi;
    const requests = argumentLists.map((args) => {
      const request = new BigUint64Array(1);
      call(...args, this.group, request);
      return request;
    });
    this.inUse.add(arrays);
    return {
      isDone: () => {
        for (; requests.length > 0; requests.shift()) {
          calls.Test(requests[0], this.flag, ignoredStatus);
          if (!this.flag[0]) return false;
        }
        this.inUse.delete(arrays);
        return true;
      },
    };
  }

  private parts(rank: number, tag: number, values: Float64Array): unknown[][] {
    const { address, byte } = this.mpi;
    return Array.from({ length: Math.ceil(values.byteLength / PART_BYTES) }, (_, part) => {
      const offset = part * PART_BYTES;
      return [
        address(values) + BigInt(offset),
        Math.min(PART_BYTES, values.byteLength - offset),
        byte,
        rank,
        tag,
      ];
    });
  }

  send(to: number, tag: number, values: Float64Array): Pending {
    return this.begin(this.mpi.calls.Isend, this.parts(to, tag, values), [values]);
  }

  receive(from: number, tag: number, values: Float64Array): Pending {
    return this.begin(this.mpi.calls.Irecv, this.parts(from, tag, values), [values]);
  }

  allGather(own: Float64Array, all: Float64Array): Pending {
    const { calls, address, byte } = this.mpi;
    const args = [address(own), own.byteLength, byte, address(all), own.byteLength, byte];
    return this.begin(calls.Iallgather, [args], [own, all]);
  }

  allGatherBytes(own: Uint8Array, all: Uint8Array, lengths: readonly number[]): Pending {
    if (all.length >= 2 ** 31)
      throw new FreePoissonError('TOO_LARGE', `cannot gather ${all.length} bytes: the limit is 2 GiB`);
    const { calls, address, byte } = this.mpi;
    const [counts, starts] = [Int32Array.from(lengths), new Int32Array(this.size)];
    for (let rank = 1; rank < this.size; rank++) starts[rank] = starts[rank - 1] + counts[rank - 1];
    const args = [address(own), own.length, byte, address(all), address(counts), address(starts), byte];
    return this.begin(calls.Iallgatherv, [args], [own, all, counts, starts]);
  }

  allToAll(own: Float64Array, theirs: Float64Array): Pending {
    const { calls, address, byte } = this.mpi;
    return this.begin(calls.Ialltoall, [[address(own), 8, byte, address(theirs), 8, byte]], [own, theirs]);
  }

  addUp(values: Float64Array): Pending {
    const { calls, address, inPlace, double, sum } = this.mpi;
    return this.begin(calls.Iallreduce, [[inPlace, address(values), values.length, double, sum]], [values]);
  }

  pause(idleMs: number): void | Promise<void> {
    if (idleMs > SPIN_MS) sleep(Math.min(LONGEST_SLEEP_MS, idleMs / 10));
    if (performance.now() - this.lastYield < SLICE_MS) return;
    this.lastYield = performance.now();
    return new Promise((resolve) => setImmediate(resolve));
  }

  close(): void {
    if (this.startedMpi && !this.isClosed) this.mpi.calls.Finalize();
    this.isClosed = true;
  }

  /** Ends every rank. */
  abort(status: number): void {
    this.mpi.calls.Abort(this.mpi.world, status);
  }
}
