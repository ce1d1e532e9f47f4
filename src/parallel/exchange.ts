/** Copy schedules between ranks: built once, and run as one packed message for each pair. */
import { pointCount } from '../grid/geometry.js';
import type { Vec3 } from '../grid/types.js';
import { denseStrides, type View } from '../kernels/machine.js';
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

/** From this length on, a row is copied faster by the runtime than by a loop. */
const LONG_ROW: number = 48;

function transfer(
  to: Float64Array,
  target: View,
  from: Float64Array,
  source: View,
  shape: Vec3,
  adds: boolean,
): void {
  // A face across z has rows of one value, so its longer axis goes innermost.
  const [outer, middle, inner] = shape[2] < 4 ? [2, 0, 1] : [0, 1, 2];
  const [count, targetStep, sourceStep] = [shape[inner], target.strides[inner], source.strides[inner]];
  const byRuntime = !adds && targetStep === 1 && sourceStep === 1 && count >= LONG_ROW;
  for (let i = 0; i < shape[outer]; i++) {
    for (let j = 0; j < shape[middle]; j++) {
      let t = target.at + i * target.strides[outer] + j * target.strides[middle];
      let s = source.at + i * source.strides[outer] + j * source.strides[middle];
      if (byRuntime) to.set(from.subarray(s, s + count), t);
      else if (adds) for (let k = 0; k < count; k++, t += targetStep, s += sourceStep) to[t] += from[s];
      else for (let k = 0; k < count; k++, t += targetStep, s += sourceStep) to[t] = from[s];
    }
  }
}

export function parcelLength(blocks: ByRank<Pick<Block, 'shape'>>): number {
  return [...blocks.values()].flat().reduce((sum, { shape }) => sum + pointCount(shape), 0);
}

/** One end of an exchange: blocks for, or from, other ranks, end to end in a buffer. */
export class Parcels {
  readonly messages: readonly (readonly [rank: number, values: Float64Array])[];
  /** In the order of the blocks. */
  readonly places: { block: Block; packed: View }[] = [];

  /** `buffer` may be longer than the blocks. */
  constructor(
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

  pack(arrays: readonly Float64Array[]): void {
    for (const { block, packed } of this.places)
      transfer(this.buffer, packed, arrays[block.array], block, block.shape, false);
  }

  unpack(arrays: readonly Float64Array[], adds: boolean): void {
    for (const { block, packed } of this.places)
      transfer(arrays[block.array], block, this.buffer, packed, block.shape, adds);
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
export class Exchange {
  private pending: Pending[] = [];

  constructor(
    private readonly kind: MessageKind,
    readonly outgoing: Parcels,
    readonly incoming: Parcels,
  ) {}

  /** Without `arrays`, the outgoing buffer is already filled. */
  start(session: Session, arrays?: readonly Float64Array[]): void {
    const { transport } = session.ranks;
    if (!transport) return;
    const began = performance.now();
    const costs = session.costs[this.kind];
    this.pending = this.incoming.messages.map(([rank, values]) =>
      transport.receive(rank, TAGS.exchange, values),
    );
    if (arrays && !session.isHalted) this.outgoing.pack(arrays);
    for (const [rank, values] of this.outgoing.messages) {
      this.pending.push(transport.send(rank, TAGS.exchange, values));
      costs.bytes += values.byteLength;
      costs.messages++;
    }
    costs.seconds += (performance.now() - began) / 1000;
  }

  /** `take` uses what has come. It is not called after an alarm. */
  async finish(session: Session, take?: (incoming: Parcels) => void): Promise<void> {
    if (this.pending.length === 0) return;
    const began = performance.now();
    await session.wait(this.kind, this.pending.splice(0));
    if (!session.isHalted) take?.(this.incoming);
    session.costs[this.kind].seconds += (performance.now() - began) / 1000;
  }
}
