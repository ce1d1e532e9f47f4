import type { Machine } from '../../kernels/machine.js';
import type { Program } from '../../parallel/program.js';
import { greenStages } from './green-spectrum.js';
import type { JamesSpec } from './spec.js';
import { surfaceStages } from './surface.js';
import { planeStages, slabStages } from './volume.js';

export type JamesStages = ReturnType<typeof greenStages> &
  ReturnType<typeof planeStages> &
  ReturnType<typeof slabStages> &
  ReturnType<typeof surfaceStages>;

export const JAMES: Program<JamesSpec, JamesStages> = {
  name: 'james',
  create: (machine: Machine, spec: JamesSpec) => ({
    ...greenStages(machine, spec),
    ...planeStages(machine, spec),
    ...slabStages(machine, spec),
    ...surfaceStages(machine, spec),
  }),
};
