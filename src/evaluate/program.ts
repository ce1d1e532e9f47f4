/** The passes over a potential that threads can share. */

import type { Axis } from '../geometry/vectors.js';
import type { ArrayRef, Machine } from '../kernels/machine.js';
import type { Program, Task } from '../runtime/program.js';
import { type FieldTarget, Gradient } from './gradient.js';
import { Interior } from './interior.js';
import { LevelReader } from './level-reader.js';
import type { IndexLayout } from './levels.js';
import type { PointBatch } from './point-batches.js';
import { type ErrorTerm, largestIn, ownSamples, reachOf, worstIn } from './roughness.js';
import { StencilWidths } from './stencil.js';
import { Workspace } from './workspace.js';

export interface EvaluationJob {
  /** The samples on each side of a centred difference. */
  readonly half: number;
  /** The sides near which they narrow: see `StencilWidths`. */
  readonly isSharp: (axis: Axis, outward: number) => boolean;
  readonly field?: FieldTarget;
}

export interface EvaluationSpec extends Omit<EvaluationJob, 'isSharp'> {
  /** By axis, at its low and its high side. */
  readonly sharp: readonly (readonly boolean[])[];
  readonly indices: IndexLayout;
  readonly potential: readonly ArrayRef[];
  readonly shell?: readonly ArrayRef[];
}

interface PointArgs {
  readonly batches: readonly PointBatch[];
  readonly at: Float64Array;
  readonly results: Float64Array;
}

interface RoughnessArgs {
  readonly depth: number;
  /** The numbers of the tiles, in the level's sweep. */
  readonly tiles: readonly number[];
  readonly terms: readonly ErrorTerm[];
  readonly step: number;
  /** For each task: the error, its sample, and max|φ|. */
  readonly results: Float64Array;
}
export const ROUGHNESS_CELLS: number = 5;

export type EvaluationStages = {
  readonly gradient: (task: Task, args: { readonly depth: number }) => void;
  readonly points: (task: Task, args: PointArgs) => void;
  readonly roughness: (task: Task, args: RoughnessArgs) => void;
};

export function evaluationStages(
  potential: LevelReader,
  { half, isSharp, field }: EvaluationJob,
): EvaluationStages {
  const widths = new StencilWidths(potential.workspace.lattice, half, isSharp);
  const gradient = field && new Gradient(potential, widths, field);
  const interior = new Interior(potential, widths);
  return {
    gradient: ({ index }, { depth }) => gradient?.fill(depth, index),
    points: ({ index }, { batches, at, results }) => interior.evaluate(batches[index], at, results),
    roughness({ index }, { depth, tiles, terms, step, results }) {
      const tile = potential.workspace.sweep(depth)[tiles[index]];
      const block = ownSamples(potential, depth, reachOf(terms, tile), true);
      const { error, index: sample } = worstIn(potential, block, tile, terms, step, step > 1 ? Infinity : 0);
      results.set(
        [error, ...sample, step > 1 ? largestIn(potential, block, tile) : 0],
        ROUGHNESS_CELLS * index,
      );
    },
  };
}

/** A worker's last workspace, for the next step of a time loop. */
let last: WeakRef<Workspace> | undefined;

export const EVALUATION: Program<EvaluationSpec, EvaluationStages> = {
  name: 'evaluation',
  create(machine: Machine, spec: EvaluationSpec): EvaluationStages {
    const known = last?.deref();
    const fits = known?.machine.backend === machine.backend && known.serves(spec.indices);
    const workspace = fits ? known : new Workspace(machine, spec.indices);
    last = new WeakRef(workspace);
    const { shell } = spec;
    return evaluationStages(new LevelReader(workspace, spec.potential, 'potential', shell && (() => shell)), {
      ...spec,
      isSharp: (axis, outward) => spec.sharp[axis][+(outward > 0)],
    });
  },
};
