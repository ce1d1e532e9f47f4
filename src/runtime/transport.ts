/** What a communicator needs from MPI. No call blocks, and an array is left alone until its call is done. */

export interface Pending {
  /** Asking also moves all messages along. */
  isDone(): boolean;
}

export interface Transport {
  readonly rank: number;
  readonly size: number;
  /** The threads that this rank can run without crowding the others on its machine. */
  readonly cores: number;
  /** Messages with the same ranks and tag arrive in order. They may have any length, which both ends know. */
  send(to: number, tag: number, values: Float64Array): Pending;
  receive(from: number, tag: number, values: Float64Array): Pending;
  /** Lays every rank's array, all of one length, end to end in `all`. */
  allGather(own: Float64Array, all: Float64Array): Pending;
  /** The same for arrays of different lengths. */
  allGatherBytes(own: Uint8Array, all: Uint8Array, lengths: readonly number[]): Pending;
  /** Entry r of `own` goes to rank r, and entry r of `theirs` comes from it. */
  allToAll(own: Float64Array, theirs: Float64Array): Pending;
  /** Replaces each value with its sum over the ranks. */
  addUp(values: Float64Array): Pending;
  /** Gives the processor away between two polls, for a time that suits a wait which has lasted so long. */
  pause(idleMs: number): void | Promise<void>;
  /** Every rank calls this, once nothing is pending. */
  close(): void;
}
