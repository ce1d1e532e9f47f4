/** Sequences of kernel calls that are recorded once and then cost one call, and leave the JIT nothing to do. */
import { type Kernels, REPLAYABLE } from './library.js';
import type { Machine } from './machine.js';

function record(machine: Machine, work: () => void): [list: number, cells: number] {
  const calls: { number: number; args: number[] }[] = [];
  const recorders = Object.keys(REPLAYABLE).map((name, number) => [
    name,
    (...args: number[]): void => void calls.push({ number, args }),
  ]);
  machine.divert(Object.fromEntries(recorders) as Kernels, work);
  const cells = calls.reduce((sum, { args }) => sum + 1 + args.length, 0);
  const list = machine.allocate(cells);
  const { heap } = machine;
  const ints = new Int32Array(heap.buffer, heap.byteOffset + 8 * list, 2 * cells);
  const signatures = Object.values(REPLAYABLE).map(({ signature }): readonly string[] => signature);
  let cell = 0;
  for (const { number, args } of calls) {
    ints[2 * cell++] = number;
    for (let i = 0; i < args.length; i++, cell++) {
      if (signatures[number][i] === 'real') heap[list + cell] = args[i];
      else ints[2 * cell] = args[i];
    }
  }
  return [list, cells];
}

/**
 * Returns `work`, recorded at its first call with each `variant`. It must make the same calls every time, and
 * touch nothing but the heap, and that only through kernels and `Machine.write`.
 */
export function scripted(machine: Machine, work: (variant: number) => void): (variant?: number) => void {
  const scripts: [number, number][] = [];
  return (variant = 0) => {
    scripts[variant] ??= record(machine, () => work(variant));
    const script = scripts[variant];
    machine.kernels.replay(script[0], script[1], 0);
  };
}
