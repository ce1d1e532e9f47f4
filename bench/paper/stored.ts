/** The example as a simulation would solve it: held in memory, shared among the ranks, and planned once. */
import { createSolver, type Hierarchy, type Options, type Solution } from 'freepoisson';
import type { Cube } from './boxes.js';
import type { Block, Example } from './example.js';

interface Slab extends Block {
  /** The planes that no later slab has. */
  readonly own: number;
}

/** A rank's part of a level: an even share of the planes of constant x, through one box after another. */
function slabsOf(boxes: readonly Cube[], rank: number, size: number): Slab[] {
  const planes = boxes.reduce((sum, { shape }) => sum + shape[0], 0);
  const [first, end] = [rank, rank + 1].map((share) => Math.round((planes * share) / size));
  let before = 0;
  return boxes.flatMap(({ shape, spacing: h, origin }): Slab[] => {
    const [from, to] = [Math.max(0, first - before), Math.min(shape[0], end - before)];
    before += shape[0];
    if (from >= to) return [];
    // A slab shares its last plane with the next, since a box spans the cells between its nodes.
    const count = Math.min(shape[0], to + 1) - from;
    const values = new Float64Array(count * shape[1] * shape[2]);
    const corner = [origin[0] + from * h, origin[1], origin[2]] as const;
    return [
      { shape: [count, shape[1], shape[2]], spacing: [h, h, h], origin: corner, values, own: to - from },
    ];
  });
}

export interface Repeated {
  /** The solve that was the fastest on its slowest rank. */
  readonly solution: Solution<Hierarchy>;
  readonly cpuSeconds: number;
  /** This rank's potential, by level, without the planes that the next rank has too. */
  readonly potential: readonly (readonly Block[])[];
}

export function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

export async function solveRepeatedly(
  example: Example,
  cubes: readonly (readonly Cube[])[],
  solves: number,
  options: Options,
): Promise<Repeated> {
  const { communicator } = options;
  const levels = cubes.map((boxes) => slabsOf(boxes, communicator?.rank ?? 0, communicator?.size ?? 1));
  for (const slab of levels.flat()) example.fill(slab);
  const solver = await createSolver({ centering: 'node', levels }, options);
  const density = levels.map((slabs) => slabs.map(({ values }) => values));
  const out = density.map((arrays) => arrays.map(({ length }) => new Float64Array(length)));
  const runs = [];
  for (let run = 0; run < solves; run++) {
    const started = cpuSeconds();
    const solution = await solver.solve(density, { out });
    const used = cpuSeconds() - started;
    const times = (await communicator?.gather(solution.timings.solve)) ?? [solution.timings.solve];
    runs.push({ solution, cpuSeconds: used, slowest: Math.max(...times) });
  }
  await solver.close();
  const potential = levels.map((slabs, level) =>
    slabs.map(({ shape: [, rows, columns], spacing, origin, own }, box): Block => {
      const values = out[level][box].subarray(0, own * rows * columns);
      return { shape: [own, rows, columns], spacing, origin, values };
    }),
  );
  return { ...runs.reduce((a, b) => (b.slowest < a.slowest ? b : a)), potential };
}
