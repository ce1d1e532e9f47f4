/** One client's requests, and the results that are kept for it. Requests overlap, and each gets one last reply. */
import { FreePoissonError } from '../base/errors.js';
import { invalid, isRecord } from '../geometry/validate.js';
import type { Progress, RunOptions } from '../problem/types.js';
import { callFunction, callMethod, memberOf } from './calls.js';
import type { Message, MessageListener } from './frames.js';
import { type ClientRequest, parseRequest } from './request.js';
import { Segment, type SharedMemory } from './segments.js';
import { PackedResult, revived } from './values.js';

export type SendMessage = (id: number, body: object, arrays?: readonly Float64Array[]) => void;

interface RunningRequest {
  readonly controller: AbortController;
  /** Set while it waits for the client's `into`. */
  resume?: (into: unknown) => void;
}

/** The members that the request asks for. Getters stay getters, and so unread, unless they or their owners are named. */
function selected(result: unknown, { only, also = [] }: ClientRequest): unknown {
  if (!only && also.length === 0) return result;
  const members = only || !isRecord(result) ? {} : Object.getOwnPropertyDescriptors(result);
  for (const name of [...(only ?? []), ...also]) {
    const member = memberOf(result, name);
    const value = isRecord(member) ? { ...member } : member;
    members[name] = { value, enumerable: true };
  }
  return Object.defineProperties({}, members);
}

/** Solvers and segments hold more than memory. */
function release(result: unknown): void {
  if (isRecord(result) && typeof result.close === 'function') result.close();
}

export class Server implements MessageListener {
  private readonly running: Map<number, RunningRequest> = new Map();
  private readonly kept: Map<number, unknown> = new Map();
  private readonly segmentIds: WeakMap<ArrayBufferLike, number> = new WeakMap();

  constructor(
    private readonly send: SendMessage,
    private readonly version: string,
    private readonly memory: SharedMemory | undefined,
  ) {}

  get isIdle(): boolean {
    return this.running.size === 0;
  }

  onMessage({ id, text, values }: Message): void {
    try {
      const request = parseRequest(text);
      for (const dropped of request.drop ?? []) this.drop(dropped);
      const resume = this.running.get(id)?.resume;
      if (resume && 'into' in request) resume(request.into);
      else if (id === 0) {
        if (Object.keys(request).join() !== 'drop') throw invalid('a message with the id 0 has drop alone');
      } else if (this.running.has(id) || this.kept.has(id)) throw invalid(`the id ${id} is in use`);
      else void this.answer(id, request, values);
    } catch (error) {
      this.onRefusal(id, error);
    }
  }

  onRefusal(id: number, error: unknown): void {
    const { code, message } =
      error instanceof FreePoissonError ? error : { code: 'FAILED', message: `${error}` };
    this.send(id, { error: { code, message } });
  }

  /** Cancels all that runs, and frees all that is kept. */
  close(): void {
    for (const id of [...this.running.keys(), ...this.kept.keys()]) this.drop(id);
  }

  private drop(id: number): void {
    const running = this.running.get(id);
    running?.controller.abort();
    running?.resume?.(null);
    const result = this.kept.get(id);
    if (result instanceof Segment) this.segmentIds.delete(result.values.buffer);
    release(result);
    this.kept.delete(id);
  }

  private async answer(id: number, request: ClientRequest, values: Float64Array): Promise<void> {
    const running: RunningRequest = { controller: new AbortController() };
    const { signal } = running.controller;
    const revive = (value: unknown): unknown =>
      revived(value, (segment) => (segment === 0 ? values : this.segment(segment)));
    const onProgress = request.progress
      ? (progress: Progress): void => this.send(id, { progress })
      : undefined;
    this.running.set(id, running);
    let result: unknown;
    try {
      const args = revive(request.args ?? []) as unknown[];
      let into = revive(request.into);
      result = await this.perform(request, args, { signal, onProgress });
      const packed = new PackedResult(
        result instanceof Segment || signal.aborted ? null : selected(result, request),
        this.segmentIds,
      );
      if (!into && packed.count > Math.max(0, request.inline ?? Infinity)) {
        const answer = new Promise((resolve) => {
          running.resume = resolve;
        });
        this.send(id, { room: packed.count });
        into = revive(await answer);
      }
      if (signal.aborted) throw new FreePoissonError('ABORTED', 'the request was cancelled');
      if (into) packed.moveTo(into);
      this.send(id, { result: packed.json }, packed.arrays);
      if (request.keep && request.call !== undefined) return this.keep(id, result);
    } catch (error) {
      this.onRefusal(id, error);
    } finally {
      this.running.delete(id);
    }
    if (request.call !== undefined) release(result);
  }

  private perform({ call, on }: ClientRequest, args: readonly unknown[], run: RunOptions): unknown {
    if (on !== undefined) {
      const target = this.kept.get(on);
      if (target === undefined || target instanceof Segment)
        throw new FreePoissonError('CLOSED', `no solver or solution is kept under the id ${on}`);
      return call === undefined ? target : callMethod(target, call, args, run);
    }
    if (call === undefined) throw invalid('a request needs call, on or both');
    if (call === 'about') return { version: this.version, segmentValues: this.memory?.mostValues ?? 0 };
    if (call !== 'map') return callFunction(call, args, run);
    if (!this.memory) throw new FreePoissonError('UNAVAILABLE', 'there is no shared memory here');
    return this.memory.map(args[0], args[1]);
  }

  private keep(id: number, result: unknown): void {
    this.kept.set(id, result);
    if (result instanceof Segment) this.segmentIds.set(result.values.buffer, id);
  }

  private segment(id: number): Float64Array {
    const segment = this.kept.get(id);
    if (segment instanceof Segment) return segment.values;
    throw invalid(`no segment is kept under the id ${id}`);
  }
}
