import type { Compiled } from './language.js';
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
import { replayKernel } from './loops/replay.js';
import { applyTaps, combineRows } from './loops/rows.js';
import * as stencils from './loops/stencils.js';
import { sweepSurface, sweepTorus } from './loops/surface.js';
import { analyse, sineTransform, synthesise } from './loops/transforms.js';
import { twistedForward, twistedInverse } from './loops/twisted.js';

/** A kernel that is listed here exists on both back ends, and can be part of a script. */
export const REPLAYABLE = {
  ...blocks,
  ...stencils,
  sineTransform,
  analyse,
  synthesise,
  solvePlainLines,
  solveFilteredLines,
  solveCompleteLines,
  solveAndCollectLines,
  probeLines,
  foldLayer,
  sumLayers,
  packSpectrum,
  unpackSpectrum,
  sweepSurface,
  sweepTorus,
  ...convolution,
  twistedForward,
  twistedInverse,
  multiplyMatrices,
  applyTaps,
  combineRows,
};

/** Every kernel that JavaScript can call. */
export const LIBRARY = { ...REPLAYABLE, replay: replayKernel(Object.values(REPLAYABLE)) };

export type Kernels = { readonly [Name in keyof typeof LIBRARY]: Compiled<(typeof LIBRARY)[Name]> };
