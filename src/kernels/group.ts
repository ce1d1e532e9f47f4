import type { Compiled, Kernel } from './language.js';

type KernelTable = Readonly<Record<string, Kernel>>;

/** Kernels that are compiled, cached and loaded together, when a machine first uses one of them. */
export interface KernelGroup<Table extends KernelTable = KernelTable> {
  /** Lower-case letters and hyphens, since it goes into file names. No two groups share one. */
  readonly name: string;
  readonly kernels: Table;
}

/** A group's kernels as JavaScript calls them. */
export type KernelsOf<Group extends KernelGroup> = {
  readonly [Name in keyof Group['kernels']]: Compiled<Group['kernels'][Name]>;
};

export function kernelGroup<Table extends KernelTable>(name: string, kernels: Table): KernelGroup<Table> {
  return { name, kernels };
}
