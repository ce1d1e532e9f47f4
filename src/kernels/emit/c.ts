/** Emits kernels as C with the vector extensions of GCC and Clang. */
import type { Kind, Routine, Statement, Unit } from '../syntax.js';

const TYPE: Record<Kind, string> = { int: 'int64_t', ptr: 'cell_ptr', real: 'double', vec: 'vec' };
const INFIX: Partial<Record<string, string>> = {
  add: '+',
  sub: '-',
  mul: '*',
  div: '/',
  less: '<',
  equal: '==',
};

/** The prefix of exported symbols. */
export const SYMBOL_PREFIX: string = 'freepoisson_';

/** The index of the cell at address 0, for arrays outside the heap. It stays valid when the heap grows and moves. */
export const OUTSIDE_HEAP: number = 2 ** 50;

// Compilers do not find these instructions by themselves, and their headers take longer to read than a group to compile.
const AVX_COMPARISONS: string = `#define MIN(a, b) __builtin_ia32_minpd256(a, b)
#define MAX(a, b) __builtin_ia32_maxpd256(a, b)
#define LESS_BITS(a, b) __builtin_ia32_movmskpd256((vec)(a < b))`;
const AVX512_COMPARISONS: string = `#ifdef __clang__
#define MIN(a, b) choose((bits)(a < b), a, b)
#define MAX(a, b) choose((bits)(b < a), a, b)
#else
#define MIN(a, b) __builtin_ia32_minpd512_mask(a, b, a, 255, 4)
#define MAX(a, b) __builtin_ia32_maxpd512_mask(a, b, a, 255, 4)
#endif
#define LESS_BITS(a, b) (uint8_t)__builtin_ia32_cmppd512_mask(a, b, 1, 255, 4)`;

function prelude(lanes: number): string {
  const each = (item: (lane: number) => string | number, separator = ', '): string =>
    Array.from({ length: lanes }, (_, lane) => item(lane)).join(separator);
  // Adding halves keeps even and odd lanes apart until two lanes remain.
  let folded = '';
  for (let width = lanes / 2; width >= 2; width /= 2)
    folded += `a += SHUFFLE(a, a, ${each((i) => i ^ width)}); `;
  return `#include <stdint.h>
typedef double vec __attribute__((vector_size(${8 * lanes}), aligned(8), may_alias));
typedef int64_t bits __attribute__((vector_size(${8 * lanes})));
typedef double *cell_ptr __attribute__((may_alias));
typedef int32_t cell_int __attribute__((may_alias));
#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (bits){__VA_ARGS__})
#endif
#define SLIDE(a, b, n) SHUFFLE(a, b, ${each((i) => `n + ${i}`)})
#define INLINE static inline __attribute__((always_inline))
INLINE double *cell(int64_t heap, int64_t index) {
  return (double *)(index < ${OUTSIDE_HEAP / 2} ? heap + 8 * index : 8 * (index - ${OUTSIDE_HEAP}));
}
INLINE vec splat(double a) { return (vec){${each(() => 'a')}}; }
INLINE vec alternate(double a, double b) { return SHUFFLE(splat(a), splat(b), ${each((i) => i + (i & 1) * lanes)}); }
#define ZIP(a, b, n, p) SHUFFLE(a, b, ${each((i) => `(${i} & ~n) + p * n + (${i} & n ? ${lanes} : 0)`)})
INLINE vec fold(vec a) { ${folded}return a; }
INLINE vec keep(vec a, int64_t n) { return (vec)((bits)a & (bits)((vec){${each((i) => i)}} < splat(n))); }
INLINE vec magnitude(vec a) { return (vec)((bits)a & INT64_MAX); }
INLINE vec root(vec a) { return (vec){${each((i) => `__builtin_sqrt(a[${i}])`)}}; }
INLINE vec choose(bits mask, vec a, vec b) { return (vec)(((bits)a & mask) | ((bits)b & ~mask)); }
#if defined(__AVX512F__) && ${lanes} == 8 || defined(__AVX__) && ${lanes} == 4
${lanes === 8 ? AVX512_COMPARISONS : AVX_COMPARISONS}
#else
#define MIN(a, b) choose((bits)(a < b), a, b)
#define MAX(a, b) choose((bits)(b < a), a, b)
#define LESS_BITS(a, b) (${each((i) => `((a < b)[${i}] & ${2 ** i})`, ' | ')})
#endif
`;
}

function expression(statement: Statement & { type: 'set' }, kind: Kind): string {
  const { operation, immediate } = statement;
  const [a, b, c, d] = statement.operands.map((slot) => `v${slot}`);
  switch (operation) {
    case 'constant':
      if (kind === 'int') return `${immediate}`;
      return kind === 'vec' ? `splat(${immediate.toExponential()})` : immediate.toExponential();
    case 'copy':
      return a;
    case 'offset':
      return `${a} + ${b}`;
    case 'select':
      return `${a} ? ${b} : ${c}`;
    case 'load':
      return `*(${kind === 'int' ? 'cell_int' : TYPE[kind]} *)(${a} + ${immediate})`;
    case 'mulAdd':
      return `${c} + ${a} * ${b}`;
    case 'mulSub':
      return `${c} - ${a} * ${b}`;
    case 'neg':
      return `-${a}`;
    case 'abs':
      return `magnitude(${a})`;
    case 'sqrt':
      return `root(${a})`;
    case 'min':
      return `MIN(${a}, ${b})`;
    case 'max':
      return `MAX(${a}, ${b})`;
    case 'whereLess':
      return d ? `choose((bits)(${a} < ${b}), ${c}, ${d})` : `(vec)((bits)${c} & (bits)(${a} < ${b}))`;
    case 'lessBits':
      return `LESS_BITS(${a}, ${b})`;
    case 'splat':
      return `splat(${a})`;
    case 'alternate':
      return `alternate(${a}, ${b})`;
    case 'paritySum':
      return `fold(${a})[${immediate}]`;
    case 'keepLanes':
      return `keep(${a}, ${b})`;
    case 'slide':
      return `SLIDE(${a}, ${b}, ${immediate})`;
    case 'zip':
      return `ZIP(${a}, ${b}, ${immediate >> 1}, ${immediate & 1})`;
    default:
      return `${a} ${INFIX[operation]} ${b}`;
  }
}

function emitRoutine(routine: Routine, unit: Unit): string {
  const block = (statements: Statement[]): string => `{\n${statements.map(emit).join('\n')}\n}`;
  const emit = (statement: Statement): string => {
    switch (statement.type) {
      case 'set':
        return `v${statement.slot} = ${expression(statement, routine.slots[statement.slot])};`;
      case 'store':
        return `*(${TYPE[routine.slots[statement.value]]} *)(v${statement.pointer} + ${statement.offset}) = v${statement.value};`;
      case 'prefetch':
        return `__builtin_prefetch(v${statement.pointer} + ${statement.offset}, 0, 2);`;
      case 'while':
        return `while (v${statement.counter} < v${statement.limit}) ${block(statement.body)}`;
      case 'if':
        return `if (v${statement.condition}) ${block(statement.body)} else ${block(statement.otherwise)}`;
      case 'call':
        return `routine${unit.routines.indexOf(statement.callee)}(${statement.operands.map((slot) => `v${slot}`)});`;
    }
  };
  const declared = routine.slots.map((kind, slot) => `${TYPE[kind]} v${slot}`);
  const parameters = declared.slice(0, routine.parameterCount).join(', ');
  const locals = declared.slice(routine.parameterCount).join('; ');
  const name = `routine${unit.routines.indexOf(routine)}`;
  return `static __attribute__((noinline)) void ${name}(${parameters}) {\n${locals};\n${block(routine.body)}\n}\n`;
}

/**
 * The function that JavaScript calls. It takes the address of doubles that hold the heap's address and then the
 * arguments, with heap indices for pointers: one argument crosses to native code much faster than a dozen.
 */
function entryPoint(name: string, routine: Routine, unit: Unit): string {
  const operands = routine.slots.slice(0, routine.parameterCount).map((kind, i) => {
    if (kind === 'ptr') return `cell(a[0], a[${i + 1}])`;
    return `(${TYPE[kind]})a[${i + 1}]`;
  });
  const call = `routine${unit.routines.indexOf(routine)}(${operands})`;
  return `void ${SYMBOL_PREFIX}${name}(int64_t address) { const double *a = (const double *)address; ${call}; }\n`;
}

/**
 * What scripts need. `addresses` writes the address of each entry point. `replay` is given the heap's address,
 * a count of calls, and then the calls, one after another:
 *
 *     | entry point | n | room for the heap's address | argument 1 | … | argument n |
 */
function scriptSupport(unit: Unit): string {
  const addresses = [...unit.exports.keys()].map((name, i) => `a[${i}] = (int64_t)${SYMBOL_PREFIX}${name};`);
  return `void ${SYMBOL_PREFIX}_addresses(int64_t address) { double *a = (double *)address; ${addresses.join(' ')} }
void ${SYMBOL_PREFIX}_replay(int64_t address) {
  double *a = (double *)address, *call = a + 2;
  for (int64_t left = a[1]; left > 0; left--, call += 3 + (int64_t)call[1]) {
    call[2] = a[0];
    ((void (*)(int64_t))(int64_t)call[0])((int64_t)(call + 2));
  }
}
`;
}

export function emitC(unit: Unit, lanes: number): string {
  return [
    prelude(lanes),
    ...unit.routines.map((routine) => emitRoutine(routine, unit)),
    ...[...unit.exports].map(([name, routine]) => entryPoint(name, routine, unit)),
    scriptSupport(unit),
  ].join('');
}
