/** Runs the stages of `program.ts` for a solution, on as many of its threads as the work can use. */
import { platform } from '#platform';
import { allocateValues } from '../base/allocate.js';
import { AXES } from '../geometry/vectors.js';
import type { BoxValues } from '../problem/box-values.js';
import { BlockingTeam } from '../runtime/blocking-team.js';
import type { LevelReader } from './level-reader.js';
import {
  EVALUATION,
  type EvaluationJob,
  type EvaluationSpec,
  type EvaluationStages,
  evaluationStages,
} from './program.js';
import type { Solved } from './solved.js';

/** With less work for each thread than a pass over this many samples, telling a worker costs more than it saves. */
const SAMPLES_PER_THREAD: number = 2 ** 19;

export interface Pass {
  readonly reader: LevelReader;
  /** What `reader` reads. */
  readonly potential: BoxValues;
  readonly shell?: () => BoxValues;
  readonly isSharp?: EvaluationJob['isSharp'];
  readonly field?: readonly BoxValues[];
  /** In samples of a pass. */
  readonly work: number;
}

/** `lead` is given the team, and a maker of arrays that its threads can write. */
export function runPass(
  solved: Solved,
  { reader, potential, shell, isSharp = () => false, field, work }: Pass,
  lead: (team: BlockingTeam<EvaluationStages>, allocate: (count: number) => Float64Array) => void,
): void {
  const { machine, lattice } = reader.workspace;
  const { duals } = solved.lattice;
  const { half } = solved.widths;
  const wanted = Math.min(solved.threads, Math.floor(work / SAMPLES_PER_THREAD));
  const canLend = (arrays: BoxValues): boolean => arrays.every((array) => machine.canLend(array));
  const threads = wanted > 1 && [potential, ...(field ?? [])].every(canLend) ? wanted : 1;
  const lend = (arrays: BoxValues): EvaluationSpec['potential'] => arrays.map((array) => machine.lend(array));
  const spec: EvaluationSpec | false = threads > 1 && {
    half,
    sharp: AXES.map((axis) => [-1, 1].map((outward) => isSharp(axis, outward))),
    indices: lattice.indices,
    potential: lend(potential),
    shell: shell && lend(shell()),
    field: field && { arrays: field.map(lend), duals },
  };
  const stages = evaluationStages(reader, { half, isSharp, field: field && { arrays: field, duals } });
  const team = new BlockingTeam(
    platform,
    solved.backend.code,
    threads,
    { name: EVALUATION.name, spec },
    stages,
  );
  try {
    lead(team, (count) => allocateValues(count, threads > 1));
  } finally {
    team.close();
  }
}
