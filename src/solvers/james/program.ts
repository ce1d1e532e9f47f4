import type { Machine } from '../../kernels/machine.js';
import type { Program, Task } from '../../runtime/program.js';
import type { JamesSpec } from './spec.js';
import { faceScratchCells, surfaceStages } from './surface.js';
import { sweepStage } from './sweep.js';
import { planeStages, slabStages } from './volume.js';

export type JamesStages = ReturnType<typeof planeStages> &
  ReturnType<typeof slabStages> &
  ReturnType<typeof surfaceStages> & { readonly sweep: (task: Task) => void };

export const JAMES: Program<JamesSpec, JamesStages> = {
  name: 'james',
  create(machine: Machine, spec: JamesSpec) {
    const scratch = machine.allocate(faceScratchCells(spec.layout));
    return {
      ...planeStages(machine, spec),
      ...slabStages(machine, spec),
      ...surfaceStages(machine, spec, scratch),
      sweep: sweepStage(machine, spec, scratch),
    };
  },
};
