import type { Compiled } from './language.js';
import * as blocks from './loops/blocks.js';
import * as convolution from './loops/convolution.js';
import { solveCompleteLines, solveFilteredLines, solvePlainLines, sumLayers } from './loops/lines.js';
import { multiplyMatrices } from './loops/matrices.js';
import * as stencils from './loops/stencils.js';
import { packSpectrum, sweepSurface, sweepSurfaceAndAlias, unpackSpectrum } from './loops/surface.js';
import { applyTaps } from './loops/taps.js';
import { analyse, sineTransform, synthesise } from './loops/transforms.js';
import { twistedForward, twistedInverse } from './loops/twisted.js';

/** Every kernel that JavaScript can call. One listed here exists on both back ends. */
export const LIBRARY = {
  ...blocks,
  ...stencils,
  sineTransform,
  analyse,
  synthesise,
  solvePlainLines,
  solveFilteredLines,
  solveCompleteLines,
  sumLayers,
  packSpectrum,
  unpackSpectrum,
  sweepSurface,
  sweepSurfaceAndAlias,
  ...convolution,
  twistedForward,
  twistedInverse,
  multiplyMatrices,
  applyTaps,
};

export type Kernels = { readonly [Name in keyof typeof LIBRARY]: Compiled<(typeof LIBRARY)[Name]> };
