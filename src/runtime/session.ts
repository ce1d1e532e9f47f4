import type { Monitor } from './monitor.js';
import { secondsSince } from './monitor.js';
import { type Failure, type Ranks, TAGS } from './ranks.js';
import type { Pending } from './transport.js';

/** One kind of message, as one rank saw it in one solve. */
export interface MessageCosts {
  /** Packing, sending, waiting and unpacking. */
  seconds: number;
  /** The part of `seconds` in which no data moved, as when another rank was still at work. */
  waiting: number;
  /** Sent by this rank. */
  bytes: number;
  messages: number;
}

/**
 * `boundary` is face values and the coarse potential for them, `residuals` is coarse charge, `coarse` is what goes
 * to and from the coarsest solve, `data` is the caller's values, and `totals` is the closing sums.
 */
export type MessageKind = 'boundary' | 'coarse' | 'residuals' | 'data' | 'totals';
export type Communication = Readonly<Record<MessageKind, Readonly<MessageCosts>>>;

function noCosts(): Record<MessageKind, MessageCosts> {
  const none = (): MessageCosts => ({ seconds: 0, waiting: 0, bytes: 0, messages: 0 });
  return { boundary: none(), coarse: none(), residuals: none(), data: none(), totals: none() };
}

export const secondsOf = (costs: Communication): number =>
  Object.values(costs).reduce((all, { seconds }) => all + seconds, 0);

/** The alarm spreads along a tree with so many branches at each rank. */
const BRANCHES: number = 16;

/** Thrown to end a stage that another rank's failure has made pointless. */
const HALTED: unique symbol = Symbol('halted');

/**
 * One solve on all ranks. A rank that fails raises an alarm, and then all skip their work but still pass their
 * messages. So nobody waits for one that never comes, all throw the same error, and the ranks stay usable.
 */
export class Session {
  readonly costs: Record<MessageKind, MessageCosts> = noCosts();
  isHalted: boolean = false;
  /** The kind that was sent last. MPI moves data when it is polled during work, and that time counts for this. */
  underWay: MessageKind = 'totals';
  private failure?: Failure;
  private readonly neighbours: readonly { rank: number; word: Float64Array; heard: Pending }[];
  private said?: Pending[];

  constructor(readonly ranks: Ranks) {
    const { rank, size, transport } = ranks;
    const children = Array.from({ length: BRANCHES }, (_, child) => BRANCHES * rank + child + 1);
    this.neighbours = [Math.floor((rank - 1) / BRANCHES), ...children].flatMap((other) => {
      if (!transport || other < 0 || other >= size) return [];
      const word = new Float64Array(1);
      return { rank: other, word, heard: transport.receive(other, TAGS.alarm, word) };
    });
  }

  /** Each neighbour gets exactly one word in a solve: the alarm, or at the end that all is well. */
  private speak(): Pending[] {
    const { transport } = this.ranks;
    const word = Float64Array.of(+this.isHalted);
    this.said ??= transport ? this.neighbours.map(({ rank }) => transport.send(rank, TAGS.alarm, word)) : [];
    return this.said;
  }

  /** Makes all ranks skip the rest of their work. */
  halt(): void {
    this.isHalted = true;
    this.speak();
  }

  private listen(): void {
    if (!this.isHalted && this.neighbours.some(({ heard, word }) => heard.isDone() && word[0])) this.halt();
  }

  /** To be called now and then during work: it keeps messages moving, and ends the work after an alarm. */
  check(): void {
    const start = performance.now();
    this.listen();
    this.costs[this.underWay].seconds += secondsSince(start);
    if (this.isHalted) throw HALTED;
  }

  /** Runs work that involves no other rank, unless the solve has been halted. */
  async attempt<T>(work: () => T | Promise<T>): Promise<T | undefined> {
    try {
      this.check();
      return await work();
    } catch (error) {
      if (error !== HALTED) this.failure ??= { error };
      this.halt();
      return undefined;
    }
  }

  async wait(kind: MessageKind, requests: readonly Pending[]): Promise<void> {
    // Listening is itself a poll, which must not pass for moving data.
    let next = 0;
    this.costs[kind].waiting += await this.ranks.wait(requests, () => {
      if (next++ % 16 === 15) this.listen();
    });
  }

  /** The sum of a number over the ranks. */
  async add(value: number): Promise<number> {
    const start = performance.now();
    const [sum] = await this.ranks.add(value, 0);
    this.costs.totals.waiting += secondsSince(start);
    this.costs.totals.seconds += secondsSince(start);
    return sum;
  }

  /** Replaces each value with its sum over the ranks. It counts as one message, however MPI does it. */
  async addUp(kind: MessageKind, values: Float64Array): Promise<void> {
    const [start, costs] = [performance.now(), this.costs[kind]];
    costs.waiting += await this.ranks.addUp(values);
    costs.seconds += secondsSince(start);
    costs.bytes += values.byteLength;
    costs.messages++;
  }

  /** Throws on all ranks if one has failed. Otherwise adds up two numbers over them. */
  async end(first: number, second: number): Promise<number[]> {
    const start = performance.now();
    await this.ranks.wait([...this.speak(), ...this.neighbours.map(({ heard }) => heard)]);
    await this.ranks.settle(this.failure);
    this.costs.totals.waiting += secondsSince(start);
    const sums = await this.ranks.add(first, second);
    this.costs.totals.seconds += secondsSince(start);
    return sums;
  }
}

/** Sums over the samples, not yet weighted by a cell's volume. */
export interface Totals {
  /** Σρ. Not finite if a sample is not, and the solve has then stopped early. */
  readonly sum: number;
  /** Σρφ */
  readonly product: number;
}

export interface RunTotals extends Totals {
  /** If there are several ranks. */
  readonly communication?: Communication;
}

/** Runs one solve on all ranks, and adds up the totals that each finds. */
export async function inSession(
  ranks: Ranks,
  monitor: Monitor,
  work: (session: Session, monitor: Monitor) => Promise<Totals>,
): Promise<RunTotals> {
  const session = new Session(ranks);
  const own = await work(
    session,
    monitor.watched(() => session.check()),
  );
  const [sum, product] = await session.end(own.sum, own.product);
  if (ranks.size === 1) return { sum, product };
  monitor.seconds.communication = secondsOf(session.costs);
  return { sum, product, communication: session.costs };
}
