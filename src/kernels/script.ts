/** Sequences of kernel calls that are recorded once and then replayed, which leaves the JIT nothing to do. */
import type { Machine } from './machine.js';

/**
 * Returns `work`, recorded at its first call with each `variant`. It must make the same calls every time, and
 * touch nothing but the heap, and that only through kernels and `Machine.write`.
 */
export function scripted(machine: Machine, work: (variant: number) => void): (variant?: number) => void {
  const scripts: (() => void)[] = [];
  return (variant = 0) => {
    scripts[variant] ??= machine.record(() => work(variant));
    scripts[variant]();
  };
}
