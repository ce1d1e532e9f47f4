/**
 * The language in which hot loops are written. A kernel is a TypeScript function that is run once for
 * each vector width: its JavaScript loops unroll, and what it does to `Value`s is recorded for an emitter.
 */
import type { Kind, Operation, Routine, Statement, Unit } from './syntax.js';

interface Recording {
  readonly lanes: number;
  readonly traced: Map<Kernel, Routine>;
  readonly slots: Kind[];
  block: Statement[];
}

let recording: Recording;

/** The number of doubles in a vector, for the target being described. */
export function lanes(): number {
  return recording.lanes;
}

type Operand<K extends Kind> = Value<K> | number;
export type Int = Value<'int'>;
export type Ptr = Value<'ptr'>;
export type Real = Value<'real'>;
export type Vec = Value<'vec'>;

function record<K extends Kind>(kind: K, operation: Operation, from: Value<Kind>[], immediate = 0): Value<K> {
  const slot = recording.slots.push(kind) - 1;
  recording.block.push({ type: 'set', slot, operation, operands: from.map((v) => v.slot), immediate });
  return new Value(kind, slot);
}

function lift<K extends Kind>(kind: K, operand: Operand<K>): Value<K> {
  return typeof operand === 'number' ? record(kind, 'constant', [], operand) : operand;
}

export class Value<K extends Kind> {
  constructor(
    readonly kind: K,
    readonly slot: number,
  ) {}

  private apply(operation: Operation, ...others: Operand<K>[]): Value<K> {
    return record(this.kind, operation, [this, ...others.map((other) => lift(this.kind, other))]);
  }

  add(other: Operand<K>): Value<K> {
    return this.apply('add', other);
  }
  sub(other: Operand<K>): Value<K> {
    return this.apply('sub', other);
  }
  mul(other: Operand<K>): Value<K> {
    return this.apply('mul', other);
  }
  div(other: Operand<K>): Value<K> {
    return this.apply('div', other);
  }
  neg(this: Vec): Vec {
    return this.apply('neg');
  }
  abs(this: Vec): Vec {
    return this.apply('abs');
  }
  sqrt(this: Vec): Vec {
    return this.apply('sqrt');
  }
  min(this: Vec, other: Operand<'vec'>): Vec {
    return this.apply('min', other);
  }
  max(this: Vec, other: Operand<'vec'>): Vec {
    return this.apply('max', other);
  }
  /** This in the lanes where a < b. The others, whatever they held, become `otherwise` or zero. */
  whereLess(this: Vec, a: Vec, b: Operand<'vec'>, otherwise?: Vec): Vec {
    return record('vec', 'whereLess', [a, lift('vec', b), this, ...(otherwise ? [otherwise] : [])]);
  }
  /** Bit n is set if this is less than `other` in lane n. */
  lessBits(this: Vec, other: Operand<'vec'>): Int {
    return record('int', 'lessBits', [this, lift('vec', other)]);
  }
  /** this + a·b */
  addProduct(this: Vec, a: Vec, b: Operand<'vec'>): Vec {
    return a.apply('mulAdd', b, this);
  }
  /** this − a·b */
  subProduct(this: Vec, a: Vec, b: Operand<'vec'>): Vec {
    return a.apply('mulSub', b, this);
  }
  less(this: Int, other: Operand<'int'>): Int {
    return this.apply('less', other);
  }
  equal(this: Int, other: Operand<'int'>): Int {
    return this.apply('equal', other);
  }
  splat(this: Real): Vec {
    return record('vec', 'splat', [this]);
  }
  paritySum(this: Vec, parity: 0 | 1): Real {
    return record('real', 'paritySum', [this], parity);
  }
  sum(this: Vec): Real {
    return this.paritySum(0).add(this.paritySum(1));
  }
  /** Zeroes all but the first `count` lanes, whatever they held. Any `count` is allowed. */
  keepLanes(this: Vec, count: Int): Vec {
    return record('vec', 'keepLanes', [this, count]);
  }

  /** The pointer `cells` further on. */
  at(this: Ptr, cells: Operand<'int'>): Ptr {
    return record('ptr', 'offset', [this, lift('int', cells)]);
  }
  // The offsets of loads and stores are constants of at least zero, and cost nothing.
  load(this: Ptr, offset = 0): Vec {
    return record('vec', 'load', [this], offset);
  }
  loadReal(this: Ptr, offset = 0): Real {
    return record('real', 'load', [this], offset);
  }
  loadInt(this: Ptr, offset = 0): Int {
    return record('int', 'load', [this], offset);
  }
  /** Reads a pointer that a kernel has stored. One into the heap goes stale when that grows. */
  loadPtr(this: Ptr, offset = 0): Ptr {
    return record('ptr', 'load', [this], offset);
  }
  broadcast(this: Ptr, offset = 0): Vec {
    return this.loadReal(offset).splat();
  }
  store(this: Ptr, value: Value<Kind>, offset = 0): void {
    recording.block.push({ type: 'store', pointer: this.slot, offset, value: value.slot });
  }
  /** A hint that the cell will be read soon. It may lie anywhere. */
  prefetch(this: Ptr, offset = 0): void {
    recording.block.push({ type: 'prefetch', pointer: this.slot, offset });
  }
}

/** A value that a loop or branch may change. Reading it gives its latest value, not a snapshot. */
export class Variable<K extends Kind> extends Value<K> {
  constructor(initial: Value<K>) {
    super(initial.kind, record(initial.kind, 'copy', [initial]).slot);
  }
  set(value: Value<K>): void {
    const { slot } = this;
    recording.block.push({ type: 'set', slot, operation: 'copy', operands: [value.slot], immediate: 0 });
  }
}

export const int = (value: Operand<'int'>): Int => lift('int', value);
export const vec = (value: number): Vec => lift('vec', value);
export const alternate = (even: Real, odd: Real): Vec => record('vec', 'alternate', [even, odd]);

/** The vector that starts `by` lanes into `low`, and goes on into `high`. */
export const slide = (low: Vec, high: Vec, by: number): Vec => record('vec', 'slide', [low, high], by);

export function select<K extends 'int' | 'ptr'>(condition: Int, yes: Value<K>, no: Operand<K>): Value<K> {
  return record(yes.kind, 'select', [condition, yes, lift(yes.kind, no)]);
}

export const min = (a: Int, b: Operand<'int'>): Int => select(a.less(b), a, b);

/** Transposes a square of `lanes()` vectors: its 2×2 blocks first, then 2×2 blocks of those, and so on. */
export function transposeSquare(rows: readonly Vec[]): readonly Vec[] {
  let current = rows;
  for (let run = 1; run < lanes(); run *= 2) {
    const from = current;
    current = from.map((_, i) =>
      record('vec', 'zip', [from[i & ~run], from[i | run]], 2 * run + +((i & run) > 0)),
    );
  }
  return current;
}

function block(describe: () => void): Statement[] {
  const outer = recording.block;
  const inner: Statement[] = [];
  recording.block = inner;
  describe();
  recording.block = outer;
  return inner;
}

/** Runs `body`, which must advance `counter`, while `counter < limit`. */
export function loopWhileBelow(counter: Variable<'int'>, limit: Operand<'int'>, body: () => void): void {
  const bound = int(limit);
  recording.block.push({ type: 'while', counter: counter.slot, limit: bound.slot, body: block(body) });
}

export function loop(
  from: Operand<'int'>,
  limit: Operand<'int'>,
  step: number,
  body: (index: Int) => void,
): void {
  const index = new Variable(int(from));
  loopWhileBelow(index, limit, () => {
    body(index);
    index.set(index.add(step));
  });
}

/** Runs `body` `count` times, moving each pointer on by its stride after every turn. */
export function walk(
  count: Operand<'int'>,
  cursors: readonly (readonly [start: Ptr, stride: Operand<'int'>])[],
  body: (...pointers: Ptr[]) => void,
): void {
  const pointers = cursors.map(([start]) => new Variable(start));
  loop(0, count, 1, () => {
    body(...pointers);
    for (const [i, pointer] of pointers.entries()) pointer.set(pointer.at(cursors[i][1]));
  });
}

export function when(condition: Int, body: () => void, otherwise: () => void = () => {}): void {
  const branches = { body: block(body), otherwise: block(otherwise) };
  recording.block.push({ type: 'if', condition: condition.slot, ...branches });
}

type Signature = readonly Exclude<Kind, 'vec'>[];
type Values<S extends Signature> = { [I in keyof S]: Value<S[I]> };

export interface Kernel<S extends Signature = Signature> {
  readonly signature: S;
  describe(...parameters: Values<S>): void;
}

/** A kernel as JavaScript calls it: pointers are indices into the machine's heap. */
export type Compiled<K> = K extends Kernel<infer S> ? (...args: { [I in keyof S]: number }) => void : never;

export function kernel<const S extends Signature>(
  signature: S,
  describe: (...parameters: Values<S>) => void,
): Kernel<S> {
  return { signature, describe };
}

function trace(source: Kernel, width: number, traced: Map<Kernel, Routine>): Routine {
  const known = traced.get(source);
  if (known) return known;
  const outer = recording;
  const routine: Routine = {
    slots: [...source.signature],
    parameterCount: source.signature.length,
    body: [],
  };
  recording = { lanes: width, traced, slots: routine.slots, block: routine.body };
  source.describe(...source.signature.map((kind, slot) => new Value(kind, slot)));
  recording = outer;
  traced.set(source, routine);
  return routine;
}

export function call<S extends Signature>(callee: Kernel<S>, ...operands: Values<S>): void {
  const routine = trace(callee, recording.lanes, recording.traced);
  recording.block.push({ type: 'call', callee: routine, operands: operands.map((value) => value.slot) });
}

/** Records a library of kernels for vectors of `width` doubles. */
export function traceLibrary(library: Readonly<Record<string, Kernel>>, width: number): Unit {
  const traced = new Map<Kernel, Routine>();
  const exports = new Map(
    Object.entries(library).map(([name, entry]) => [name, trace(entry, width, traced)]),
  );
  return { routines: [...traced.values()], exports };
}
