/** The groups that most solvers share, which `machine.kernels` offers. Any other is reached by `machine.use`. */
import { type KernelsOf, kernelGroup } from './group.js';
import * as blocks from './loops/blocks.js';
import * as convolution from './loops/convolution.js';
import {
  foldLayer,
  probeLines,
  solveAndCollectLines,
  solveCompleteLines,
  solveFilteredLines,
  solvePlainLines,
  sumLayers,
} from './loops/lines.js';
import { multiplyMatrices } from './loops/matrices.js';
import { packSpectrum, unpackSpectrum } from './loops/packing.js';
import { applyTaps, combineRows } from './loops/rows.js';
import * as stencils from './loops/stencils.js';
import { sweepSurface, sweepTorus } from './loops/surface.js';
import { analyse, sineTransform, synthesise } from './loops/transforms.js';
import { twistedForward, twistedInverse } from './loops/twisted.js';

export const BLOCKS = kernelGroup('blocks', { ...blocks, packSpectrum, unpackSpectrum });
export const ROWS = kernelGroup('rows', { ...stencils, multiplyMatrices, applyTaps, combineRows });
export const TRANSFORMS = kernelGroup('transforms', { sineTransform, analyse, synthesise });
export const LINE_SOLVES = kernelGroup('lines', {
  solvePlainLines,
  solveFilteredLines,
  solveCompleteLines,
  solveAndCollectLines,
  probeLines,
  foldLayer,
  sumLayers,
  sweepSurface,
  sweepTorus,
});
export const TWISTED = kernelGroup('twisted', { ...convolution, twistedForward, twistedInverse });

export const COMMON_GROUPS = [BLOCKS, ROWS, TRANSFORMS, LINE_SOLVES, TWISTED] as const;

export type Kernels = KernelsOf<typeof BLOCKS> &
  KernelsOf<typeof ROWS> &
  KernelsOf<typeof TRANSFORMS> &
  KernelsOf<typeof LINE_SOLVES> &
  KernelsOf<typeof TWISTED>;
