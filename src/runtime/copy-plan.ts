/** Copy schedules between ranks: built once, and run as one packed message for each pair. */

import type { Vec3 } from '../geometry/types.js';
import { pointCount } from '../geometry/vectors.js';
import { type ArrayRef, type ArrayView, denseStrides, type Machine, type View } from '../kernels/machine.js';
import { type Ranks, TAGS } from './ranks.js';
import type { MessageKind, Session } from './session.js';
import type { Pending } from './transport.js';

/** Some values of one of a list of arrays. */
export interface Block extends View {
  readonly array: number;
  readonly shape: Vec3;
}

/** Lists of things for other ranks, by rank. */
export type ByRank<T> = Map<number, T[]>;

export function addFor<T>(lists: ByRank<T>, rank: number, item: T): void {
  if (!lists.get(rank)?.push(item)) lists.set(rank, [item]);
}

export function mapByRank<T, U>(lists: ByRank<T>, change: (item: T) => U): ByRank<U> {
  return new Map([...lists].map(([rank, items]) => [rank, items.map(change)]));
}

/** Sends records of `length` numbers to ranks that do not know to expect them, and returns those that came. */
export async function swapRecords(
  ranks: Ranks,
  records: ByRank<number[]>,
  length: number,
): Promise<ByRank<Float64Array>> {
  const heard = await ranks.swap(
    new Map([...records].map(([rank, list]) => [rank, Float64Array.from(list.flat())])),
  );
  const cut = (all: Float64Array): Float64Array[] =>
    Array.from({ length: all.length / length }, (_, i) => all.subarray(i * length, (i + 1) * length));
  return new Map([...heard].map(([rank, all]) => [rank, cut(all)]));
}

/** A face across z has rows of one value, so its longer axis goes innermost. */
function transfer(
  machine: Machine,
  to: ArrayRef,
  target: View,
  from: ArrayRef,
  source: View,
  shape: Vec3,
  adds: boolean,
): void {
  const order = ([x, y, z]: Vec3): Vec3 => (shape[2] < 4 ? [z, x, y] : [x, y, z]);
  const within = (array: ArrayRef, { at, strides }: View): ArrayView => ({
    at,
    strides: order(strides),
    array,
  });
  machine.move(within(to, target), within(from, source), order(shape), adds);
}

export function packedLength(blocks: ByRank<Pick<Block, 'shape'>>): number {
  return [...blocks.values()].flat().reduce((sum, { shape }) => sum + pointCount(shape), 0);
}

/** One end of an exchange. */
export interface Messages {
  readonly messages: readonly (readonly [rank: number, values: Float64Array])[];
  pack?(arrays: readonly ArrayRef[]): void;
}

/** Blocks for, or from, other ranks, end to end in a buffer. */
export class MessageBuffer implements Messages {
  readonly messages: Messages['messages'];
  /** In the order of the blocks. */
  readonly places: { block: Block; packed: View }[] = [];

  /** `buffer` may be longer than the blocks. */
  constructor(
    private readonly machine: Machine,
    blocks: ByRank<Block>,
    private readonly buffer: Float64Array,
  ) {
    let end = 0;
    this.messages = [...blocks].map(([rank, list]) => {
      const start = end;
      for (const block of list) {
        this.places.push({ block, packed: { at: end, strides: denseStrides(block.shape) } });
        end += pointCount(block.shape);
      }
      return [rank, buffer.subarray(start, end)];
    });
  }

  pack(arrays: readonly ArrayRef[]): void {
    for (const { block, packed } of this.places)
      transfer(this.machine, this.buffer, packed, arrays[block.array], block, block.shape, false);
  }

  unpack(arrays: readonly ArrayRef[], adds: boolean): void {
    for (const { block, packed } of this.places)
      transfer(this.machine, arrays[block.array], block, this.buffer, packed, block.shape, adds);
  }

  /** The blocks that have a value other than zero. */
  charged(): Block[] {
    return this.places.flatMap(({ block, packed: { at } }) => {
      const end = at + pointCount(block.shape);
      for (let i = at; i < end; i++) if (this.buffer[i] !== 0) return block;
      return [];
    });
  }
}

/**
 * The messages of one phase. Work may go on between `start` and `finish`. All ranks start their exchanges in the
 * same order, and that alone matches the messages.
 */
export class CopyPlan<End extends Messages = MessageBuffer> {
  private pending: Pending[] = [];

  constructor(
    private readonly kind: MessageKind,
    readonly outgoing: End,
    readonly incoming: End,
  ) {}

  /** Without `arrays`, the outgoing buffer is already filled. */
  start(session: Session, arrays?: readonly ArrayRef[]): void {
    const { transport } = session.ranks;
    if (!transport) return;
    const began = performance.now();
    const costs = session.costs[this.kind];
    session.underWay = this.kind;
    this.pending = this.incoming.messages.map(([rank, values]) =>
      transport.receive(rank, TAGS.exchange, values),
    );
    if (arrays && !session.isHalted) this.outgoing.pack?.(arrays);
    for (const [rank, values] of this.outgoing.messages) {
      this.pending.push(transport.send(rank, TAGS.exchange, values));
      costs.bytes += values.byteLength;
      costs.messages++;
    }
    costs.seconds += (performance.now() - began) / 1000;
  }

  /** `take` uses what has come. It is not called after an alarm. */
  async finish(session: Session, take?: (incoming: End) => void): Promise<void> {
    if (this.pending.length === 0) return;
    const began = performance.now();
    await session.wait(this.kind, this.pending.splice(0));
    if (!session.isHalted) take?.(this.incoming);
    session.costs[this.kind].seconds += (performance.now() - began) / 1000;
  }
}
