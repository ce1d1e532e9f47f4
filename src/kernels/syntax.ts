/**
 * The form in which a kernel reaches an emitter: typed slots and structured statements.
 * `ptr` addresses 8-byte cells, `real` is a double and `vec` a SIMD vector of doubles.
 */
export type Kind = 'int' | 'ptr' | 'real' | 'vec';

export type Operation =
  // Arithmetic, on operands of the result's kind.
  | 'add'
  | 'sub'
  | 'mul'
  | 'div'
  | 'neg'
  | 'abs'
  | 'sqrt'
  /** Of vectors, lane by lane. What they make of NaN depends on the target. */
  | 'min'
  | 'max'
  /** a < b ? c : d, lane by lane. Without d it is zero. */
  | 'whereLess'
  /** An int whose bit n says whether a < b in lane n. */
  | 'lessBits'
  /** a·b + c and c − a·b, fused where the target can. */
  | 'mulAdd'
  | 'mulSub'
  /** The literal `immediate`. */
  | 'constant'
  | 'copy'
  /** A pointer moved by an int, in cells. */
  | 'offset'
  /** Comparisons of ints, giving 0 or 1. */
  | 'less'
  | 'equal'
  /** condition ? a : b, for ints and pointers. */
  | 'select'
  /** Reads at a pointer plus `immediate` cells. An int is the low half of its cell. */
  | 'load'
  | 'splat'
  /** (a, b, a, b, …) */
  | 'alternate'
  /** The sum of the lanes whose parity is `immediate`. */
  | 'paritySum'
  /** A vector with every lane from the given one on set to zero. */
  | 'keepLanes'
  /** The lanes of a followed by b, from lane `immediate` on. */
  | 'slide'
  /** With `immediate` = 2n + p, and vectors cut into runs of n lanes: the runs of parity p, of a and b in turn. */
  | 'zip';

export type Statement =
  | { type: 'set'; slot: number; operation: Operation; operands: number[]; immediate: number }
  | { type: 'store'; pointer: number; offset: number; value: number }
  | { type: 'prefetch'; pointer: number; offset: number }
  /** Runs `body` while int slot `counter` is below int slot `limit`. */
  | { type: 'while'; counter: number; limit: number; body: Statement[] }
  | { type: 'if'; condition: number; body: Statement[]; otherwise: Statement[] }
  | { type: 'call'; callee: Routine; operands: number[] };

export interface Routine {
  /** The kind of each slot. The first `parameterCount` slots are the parameters. */
  readonly slots: Kind[];
  readonly parameterCount: number;
  readonly body: Statement[];
}

/** Every routine, callees before callers, and the names under which some are exported. */
export interface Unit {
  readonly routines: readonly Routine[];
  readonly exports: ReadonlyMap<string, Routine>;
}
