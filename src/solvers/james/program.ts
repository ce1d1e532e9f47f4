import type { Machine } from '../../kernels/machine.js';
import type { Program, Task } from '../../parallel/program.js';
import type { JamesSpec } from './spec.js';
import { surfaceStages } from './surface.js';
import { sweepStage } from './sweep.js';
import { planeStages, slabStages } from './volume.js';

export type JamesStages = ReturnType<typeof planeStages> &
  ReturnType<typeof slabStages> &
  ReturnType<typeof surfaceStages> & { readonly sweep: (task: Task) => void };

export const JAMES: Program<JamesSpec, JamesStages> = {
  name: 'james',
  create: (machine: Machine, spec: JamesSpec) => ({
    ...planeStages(machine, spec),
    ...slabStages(machine, spec),
    ...surfaceStages(machine, spec),
    sweep: sweepStage(machine, spec),
  }),
};
