/** Emits kernels as WebAssembly with 128-bit SIMD. Pointers are byte addresses inside a routine. */
import type { Kind, Routine, Statement, Unit } from '../syntax.js';
import { assemble, doubles, signed, unsigned, type WasmFunction } from './wasm-binary.js';

export const WASM_LANES: number = 2;

const simd = (opcode: number): number[] => [0xfd, ...unsigned(opcode)];
const get = (slot: number): number[] => (slot < 0x80 ? [0x20, slot] : [0x20].concat(unsigned(slot)));
const i32 = (value: number): number[] => [0x41, ...signed(value)];
const v128 = (...values: number[]): number[] => [...simd(0x0c), ...doubles(...values)];
const CELLS_TO_BYTES: number[] = [...i32(3), 0x74];
const TYPE: Record<Kind, number> = { int: 0x7f, ptr: 0x7f, real: 0x7c, vec: 0x7b };
const RELAXED_MUL_ADD: number[] = simd(0x107);
const RELAXED_MUL_SUB: number[] = simd(0x108);

const OPCODES: Record<Kind, Partial<Record<string, number[]>>> = {
  ptr: { load: [0x28], store: [0x36] },
  int: {
    add: [0x6a],
    sub: [0x6b],
    mul: [0x6c],
    div: [0x6d],
    less: [0x48],
    equal: [0x46],
    load: [0x28],
    store: [0x36],
  },
  real: { add: [0xa0], sub: [0xa1], mul: [0xa2], div: [0xa3], load: [0x2b], store: [0x39] },
  vec: {
    abs: simd(0xec),
    neg: simd(0xed),
    sqrt: simd(0xef),
    add: simd(0xf0),
    sub: simd(0xf1),
    mul: simd(0xf2),
    div: simd(0xf3),
    min: simd(0xf6),
    max: simd(0xf7),
    splat: simd(0x14),
    load: simd(0x00),
    store: simd(0x0b),
  },
};

function opcode(kind: Kind, operation: string): number[] {
  const bytes = OPCODES[kind][operation];
  if (!bytes) throw new Error(`the kernel language has no ${operation} for ${kind}`);
  return bytes;
}

function expression(statement: Statement & { type: 'set' }, kind: Kind, fused: boolean): number[] {
  const { operation, immediate } = statement;
  const [a = [], b = [], c = [], d] = statement.operands.map(get);
  switch (operation) {
    case 'constant':
      if (kind === 'vec') return v128(immediate, immediate);
      return kind === 'real' ? [0x44, ...doubles(immediate)] : i32(immediate);
    case 'copy':
      return a;
    case 'offset':
      return a.concat(b, CELLS_TO_BYTES, 0x6a);
    case 'select':
      return b.concat(c, a, 0x1b);
    case 'load':
      return a.concat(opcode(kind, 'load'), 0, unsigned(8 * immediate));
    case 'mulAdd':
      return fused ? a.concat(b, c, RELAXED_MUL_ADD) : c.concat(a, b, simd(0xf2), simd(0xf0));
    case 'mulSub':
      return fused ? a.concat(b, c, RELAXED_MUL_SUB) : c.concat(a, b, simd(0xf2), simd(0xf1));
    case 'whereLess':
      return d ? c.concat(d, a, b, simd(0x49), simd(0x52)) : c.concat(a, b, simd(0x49), simd(0x4e));
    case 'lessBits':
      return a.concat(b, simd(0x49), simd(0xc4));
    case 'alternate':
      return a.concat(simd(0x14), b, simd(0x22), 1);
    case 'paritySum':
      return a.concat(simd(0x21), immediate);
    case 'keepLanes':
      // a & ((0, 1) < splat(double(count)))
      return a.concat(v128(0, 1), b, 0xb7, simd(0x14), simd(0x49), simd(0x4e));
    case 'slide':
      return a.concat(
        b,
        simd(0x0d),
        Array.from({ length: 16 }, (_, i) => 8 * immediate + i),
      );
    case 'zip': {
      const bytes = Array.from({ length: 16 }, (_, i) => 8 * (immediate & 1) + (i < 8 ? i : i + 8));
      return a.concat(b, simd(0x0d), bytes);
    }
    default:
      throw new Error(`the kernel language has no ${operation} for ${kind}`);
  }
}

/** A routine that is not exported is traced just before the first kernel that calls it, and is named after that. */
function nameOf(routine: Routine, { routines, exports }: Unit): string {
  const index = routines.indexOf(routine);
  const [name, caller] = [...exports].find(([, kernel]) => routines.indexOf(kernel) >= index) ?? [];
  return caller === routine ? `${name}` : `${name}.${index}`;
}

function emitRoutine(routine: Routine, unit: Unit, fused: boolean): WasmFunction {
  const code: number[] = [];
  const put = (...parts: number[][]): void => {
    for (let i = 0; i < parts.length; i++) for (let j = 0; j < parts[i].length; j++) code.push(parts[i][j]);
  };
  const local = (access: number, slot: number): void => {
    if (slot < 0x80) code.push(access, slot);
    else if (slot < 0x4000) code.push(access, (slot & 0x7f) | 0x80, slot >> 7);
    else put([access], unsigned(slot));
  };
  const emit = (statement: Statement): void => {
    if (statement.type === 'set') {
      const kind = routine.slots[statement.slot];
      // Most statements are one instruction on their operands, and building lists for those slows the start.
      const instruction = statement.operation === 'load' ? undefined : OPCODES[kind][statement.operation];
      if (instruction) for (let i = 0; i < statement.operands.length; i++) local(0x20, statement.operands[i]);
      put(instruction ?? expression(statement, kind, fused));
      local(0x21, statement.slot);
    } else if (statement.type === 'store') {
      const store = opcode(routine.slots[statement.value], 'store');
      put(get(statement.pointer), get(statement.value), store, [0], unsigned(8 * statement.offset));
    } else if (statement.type === 'while') {
      const test = [...get(statement.counter), ...get(statement.limit), 0x48];
      put(test, [0x04, 0x40, 0x03, 0x40]);
      statement.body.forEach(emit);
      put(test, [0x0d, 0, 0x0b, 0x0b]);
    } else if (statement.type === 'if') {
      put(get(statement.condition), [0x04, 0x40]);
      statement.body.forEach(emit);
      put([0x05]);
      statement.otherwise.forEach(emit);
      put([0x0b]);
    } else if (statement.type === 'call') {
      put(...statement.operands.map(get), [0x10], unsigned(unit.routines.indexOf(statement.callee)));
    } // WebAssembly has no prefetch.
  };
  routine.body.forEach(emit);
  const types = routine.slots.map((kind) => TYPE[kind]);
  return {
    name: nameOf(routine, unit),
    parameters: types.slice(0, routine.parameterCount),
    locals: types.slice(routine.parameterCount),
    code,
  };
}

/** The function that JavaScript calls: it turns heap indices into addresses. */
function entryPoint(routine: Routine, unit: Unit): WasmFunction {
  const kinds = routine.slots.slice(0, routine.parameterCount);
  const operands = kinds.flatMap((kind, slot) => get(slot).concat(kind === 'ptr' ? CELLS_TO_BYTES : []));
  const code = [...operands, 0x10, ...unsigned(unit.routines.indexOf(routine))];
  return {
    name: `enter ${nameOf(routine, unit)}`,
    parameters: kinds.map((kind) => TYPE[kind]),
    locals: [],
    code,
  };
}

/** Whether the runtime has relaxed SIMD, and so fused multiply-add. */
export function hasFusedMultiplyAdd(): boolean {
  // Drafts of the proposal gave the operands in another order, so the probe is run, not just validated.
  const code = [
    ...i32(0),
    ...v128(2, 2),
    ...v128(3, 3),
    ...v128(5, 5),
    ...RELAXED_MUL_SUB,
    ...simd(0x0b),
    0,
    0,
  ];
  const bytes = assemble([{ name: 'probe', parameters: [], locals: [], code }], [['probe', 0]]);
  if (!WebAssembly.validate(bytes)) return false;
  const memory = new WebAssembly.Memory({ initial: 1 });
  const { probe } = new WebAssembly.Instance(new WebAssembly.Module(bytes), { heap: { memory } }).exports;
  (probe as () => void)();
  return new Float64Array(memory.buffer)[0] === 5 - 2 * 3;
}

export function emitWasm(unit: Unit, fused: boolean): Uint8Array<ArrayBuffer> {
  const functions = unit.routines.map((routine) => emitRoutine(routine, unit, fused));
  const exports = [...unit.exports].map(([name, routine]): [string, number] => [
    name,
    functions.push(entryPoint(routine, unit)) - 1,
  ]);
  return assemble(functions, exports);
}
