import { type ErrorCode, FreePoissonError } from '../base/errors.js';
import type { Pending, Transport } from './transport.js';

/** The processes of a job. Every rank makes the same calls with it, in the same order. */
export interface Communicator {
  /** This process, from 0 to `size` − 1. */
  readonly rank: number;
  readonly size: number;
  /** Gives every rank the values of all, in the order of the ranks. They travel as JSON. */
  gather<T>(value: T): Promise<T[]>;
  /** Leaves the job. A program that ends without this call leaves it then. */
  close(): Promise<void>;
}

/** What a rank has come to a meeting for. Ranks that differ would otherwise wait for each other for ever. */
const PURPOSES = ['close', 'gather', 'agree', 'add', 'add up', 'compare', 'swap'] as const;
type Purpose = (typeof PURPOSES)[number];
/** A purpose and two numbers. */
const SEAT: number = 3;

export const TAGS = { swap: 0, alarm: 1, exchange: 2 } as const;

/** MPI makes copies of what it adds up. */
const ADDED_AT_ONCE: number = 2 ** 20;

/** A poll that takes this long has moved data, and more is likely to follow at once. */
const BUSY_POLL_MS: number = 0.01;

/** Something that was thrown, which may itself be undefined. */
export interface Failure {
  readonly error: unknown;
}

const encode = (value: unknown): Uint8Array => new TextEncoder().encode(JSON.stringify([value]));

/** FNV-1a. It only has to notice mistakes. */
const digest = (bytes: Uint8Array): number =>
  bytes.reduce((hash, byte) => Math.imul(hash ^ byte, 0x01000193), 0x811c9dc5);

/** The communicator. Without a transport it is the single process, and every call returns at once. */
export class Ranks implements Communicator {
  readonly rank: number;
  readonly size: number;
  private turn: Promise<unknown> = Promise.resolve();
  /** Set once no more meetings are possible. */
  private end?: FreePoissonError;
  private hasLeft: boolean = false;

  constructor(readonly transport?: Transport) {
    this.rank = transport?.rank ?? 0;
    this.size = transport?.size ?? 1;
  }

  /** Runs one collective operation at a time, so that calls which overlap keep their order on all ranks. */
  inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.turn.then(work);
    const ignore = (): void => {};
    this.turn = result.then(ignore, ignore);
    return result;
  }

  /** Returns the seconds of the wait in which no data moved. */
  async wait(requests: readonly Pending[], onPoll?: () => void): Promise<number> {
    let [idle, lastBusy] = [0, performance.now()];
    for (let next = 0; next < requests.length; ) {
      const before = performance.now();
      const isDone = requests[next].isDone();
      onPoll?.();
      const after = performance.now();
      if (isDone) next++;
      if (isDone || after - before > BUSY_POLL_MS) lastBusy = after;
      else {
        await this.transport?.pause(after - lastBusy);
        idle += performance.now() - before;
      }
    }
    return idle / 1000;
  }

  private arrive(purpose: Purpose, numbers: readonly number[]): { seats: Float64Array; pending: Pending[] } {
    const own = Float64Array.of(PURPOSES.indexOf(purpose), numbers[0] ?? 0, numbers[1] ?? 0);
    if (!this.transport) return { seats: own, pending: [] };
    const seats = new Float64Array(SEAT * this.size);
    return { seats, pending: [this.transport.allGather(own, seats)] };
  }

  /** Every collective operation starts here. Gives each rank's first and second number. */
  private async meet(purpose: Purpose, ...numbers: number[]): Promise<Float64Array[]> {
    if (this.end) throw this.end;
    const { seats, pending } = this.arrive(purpose, numbers);
    await this.wait(pending);
    const [purposes, first, second] = [0, 1, 2].map((column) => {
      const values = new Float64Array(this.size);
      for (let rank = 0; rank < values.length; rank++) values[rank] = seats[SEAT * rank + column];
      return values;
    });
    const gone = purposes.indexOf(PURPOSES.indexOf('close'));
    const astray = purposes.findIndex((other) => other !== purposes[0]);
    if (astray < 0) return [first, second];
    const fault =
      gone < 0 ? `ranks 0 and ${astray} are making different calls` : `rank ${gone} has left the job`;
    this.end = new FreePoissonError(
      'FAILED',
      `${fault}: every rank must make the same calls in the same order`,
    );
    throw this.end;
  }

  /** The values of the ranks whose length is not zero. */
  private async collect<T>(own: Uint8Array, lengths: readonly number[]): Promise<T[]> {
    const total = lengths.reduce((a, b) => a + b);
    const all = this.transport ? new Uint8Array(total) : own;
    if (this.transport)
      await this.wait([this.transport.allGatherBytes(own.subarray(0, lengths[this.rank]), all, lengths)]);
    const decoder = new TextDecoder();
    let end = 0;
    return lengths.flatMap((length) => {
      end += length;
      return length === 0 ? [] : JSON.parse(decoder.decode(all.subarray(end - length, end)));
    });
  }

  gather<T>(value: T): Promise<T[]> {
    return this.inTurn(() => this.pool(value));
  }

  /** `gather`, for a caller whose turn it is. */
  async pool<T>(value: T): Promise<T[]> {
    const own = encode(value);
    const [lengths] = await this.meet('gather', own.length);
    return this.collect(own, [...lengths]);
  }

  /** Two sums over the ranks, with the same bits on each. */
  async add(first: number, second: number): Promise<number[]> {
    const columns = await this.meet('add', first, second);
    return columns.map((column) => column.reduce((a, b) => a + b));
  }

  /** Replaces each value with its sum over the ranks. Returns the seconds in which no data moved. */
  async addUp(values: Float64Array): Promise<number> {
    if (!this.transport) return 0;
    const start = performance.now();
    await this.meet('add up');
    let idle = (performance.now() - start) / 1000;
    for (let first = 0; first < values.length; first += ADDED_AT_ONCE)
      idle += await this.wait([this.transport.addUp(values.subarray(first, first + ADDED_AT_ONCE))]);
    return idle;
  }

  /** Throws on all ranks unless `value`, which is named `what`, is the same on each. */
  async requireSame(value: unknown, code: ErrorCode, what: string): Promise<void> {
    if (this.size === 1) return;
    const [digests] = await this.meet('compare', digest(encode(value)));
    const odd = digests.findIndex((other) => other !== digests[0]);
    if (odd >= 0) throw new FreePoissonError(code, `ranks 0 and ${odd} passed different ${what}`);
  }

  /** If any rank has failed, all throw: its own error, and the others that of the first such rank. */
  async settle(failure: Failure | undefined): Promise<void> {
    const { error } = failure ?? {};
    const code = error instanceof FreePoissonError ? error.code : 'FAILED';
    const own = failure ? encode([code, String((error as Error)?.message ?? error)]) : new Uint8Array(0);
    const [lengths] = await this.meet('agree', own.length);
    const first = lengths.findIndex((length) => length > 0);
    if (first < 0) return;
    const [[firstCode, message]] = await this.collect<[ErrorCode, string]>(
      own,
      Array.from(lengths, (length, rank) => (rank === first ? length : 0)),
    );
    throw failure ? error : new FreePoissonError(firstCode, `rank ${first}: ${message}`);
  }

  /** Runs work that involves no other rank. If it fails on one, it fails on all. */
  async agree<T>(work: () => T | Promise<T>): Promise<T> {
    let result: T | undefined;
    let failure: Failure | undefined;
    try {
      result = await work();
    } catch (error) {
      failure = { error };
    }
    await this.settle(failure);
    return result as T;
  }

  /** Sends arrays to ranks that do not know to expect them. Returns what came, in the order of the ranks. */
  async swap(outgoing: ReadonlyMap<number, Float64Array>): Promise<Map<number, Float64Array>> {
    const { transport } = this;
    const incoming = new Map<number, Float64Array>();
    if (!transport) return incoming;
    await this.meet('swap');
    const [own, theirs] = [new Float64Array(this.size), new Float64Array(this.size)];
    for (const [rank, { length }] of outgoing) own[rank] = length;
    await this.wait([transport.allToAll(own, theirs)]);
    for (const [rank, length] of theirs.entries())
      if (length > 0) incoming.set(rank, new Float64Array(length));
    await this.wait([
      ...[...incoming].map(([rank, values]) => transport.receive(rank, TAGS.swap, values)),
      ...[...outgoing]
        .filter(([, { length }]) => length > 0)
        .map(([rank, values]) => transport.send(rank, TAGS.swap, values)),
    ]);
    return incoming;
  }

  /** Tells the others that this rank is going, once. The transport may close when what this returns is done. */
  leave(): Pending[] | undefined {
    if (this.hasLeft) return undefined;
    const pending = this.end ? [] : this.arrive('close', []).pending;
    this.hasLeft = true;
    this.end = new FreePoissonError('CLOSED', 'the communicator has been closed');
    return pending;
  }

  close(): Promise<void> {
    return this.inTurn(async () => {
      const pending = this.leave();
      if (!pending) return;
      await this.wait(pending);
      this.transport?.close();
    });
  }
}
