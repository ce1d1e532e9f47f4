import type { Machine } from '../../kernels/machine.js';
import type { Program } from '../../runtime/program.js';
import type { ConvolutionSpec } from './spec.js';
import { factorStages, spectrumStages } from './spectrum.js';
import { planeStages, slabStages } from './volume.js';

export type ConvolutionStages = ReturnType<typeof factorStages> &
  ReturnType<typeof spectrumStages> &
  ReturnType<typeof planeStages> &
  ReturnType<typeof slabStages>;

export const CONVOLUTION: Program<ConvolutionSpec, ConvolutionStages> = {
  name: 'convolution',
  create: (machine: Machine, spec: ConvolutionSpec) => ({
    ...factorStages(machine, spec),
    ...spectrumStages(machine, spec),
    ...planeStages(machine, spec),
    ...slabStages(machine, spec),
  }),
};
