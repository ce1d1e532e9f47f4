/** What a convolution will be made of, and what that costs, before anything is allocated. */

import type { GridLayout } from '../../geometry/types.js';
import { AXES, stepVectors, vec3 } from '../../geometry/vectors.js';
import { pitchFor, roundUp, STRIP } from '../../kernels/loops/strip.js';
import { LINES } from '../../kernels/loops/twisted.js';
import { type ConvolutionLayout, convolutionLayout } from './layout.js';
import { metricOf } from './metric.js';
import { nodeCount } from './panels.js';
import { mostNodes } from './spectrum.js';
import { type KernelName, kernelTerms, type Term } from './terms.js';

export interface ConvolutionDesign {
  readonly layout: ConvolutionLayout;
  readonly terms: readonly Term[];
  readonly quadrants: number;
  readonly nodesPerBatch: number;
  /** The shortest step, in which the terms measure lengths. */
  readonly unit: number;
  /** Of the arrays in a `ConvolutionSpec`. */
  readonly lengths: { readonly spectrum: number; readonly overflow: number; readonly factors: number[] };
}

/** A small grid gets this much room for planning, so that it needs few batches. */
const LEAST_OVERFLOW: number = 2 ** 20;

/** Planning evaluates a kernel at no more points than this, which takes under a minute. */
const MOST_VALUES: number = 2 ** 31;
/** Nor does a panel have more nodes, since its cost grows as their square. */
const MOST_ORDER: number = 4096;
/** Beyond this ratio of steps, powers of it near the range of a double. */
const MOST_ASPECT: number = 1e30;

export function designConvolution(name: KernelName, { shape, spacing }: GridLayout): ConvolutionDesign {
  const layout = convolutionLayout(shape);
  const { axes, modes, quadrantCells, overflowCells } = layout;
  const steps = stepVectors(spacing);
  const unit = Math.min(...steps.map((step) => Math.hypot(...step)));
  const [a, b, c] = axes.map((axis) => vec3((i) => steps[axis][i] / unit));
  const metric = metricOf([a, b, c]);
  const terms = kernelTerms(name, layout.shape, metric);
  const quadrants = metric.skewed ? 4 : 1;
  const lengths = {
    spectrum: quadrants * modes[1] * quadrantCells + LINES,
    overflow: Math.max(overflowCells, quadrants * modes[0] * modes[1], LEAST_OVERFLOW),
    factors: mostNodes(terms).map((nodes, axis) => (metric.skewed ? 2 : 1) * nodes * modes[axis]),
  };
  // A batch has a plane over (ky, kx) and a line over kz for each node.
  const nodesPerBatch = Math.floor(
    lengths.overflow / Math.max(quadrants * modes[0] * modes[1], shape[axes[2]]),
  );
  return { layout, terms, quadrants, nodesPerBatch, unit, lengths };
}

/** The points at which planning evaluates a term. */
export function termValues({ panels }: Term, quadrants: number): number {
  return AXES.reduce((product: number, axis) => product * nodeCount(panels[axis]), quadrants);
}

/** Why a kernel cannot be planned for these cells, if it cannot. */
export function convolutionObjection(name: KernelName, grid: GridLayout): string | undefined {
  const steps = stepVectors(grid.spacing).map((step) => Math.hypot(...step));
  if (Math.max(...steps) > MOST_ASPECT * Math.min(...steps))
    return `its longest step may be at most ${MOST_ASPECT} times the shortest`;
  const { terms, quadrants } = designConvolution(name, grid);
  const affordable = (term: Term): boolean =>
    termValues(term, quadrants) <= MOST_VALUES &&
    term.panels.flat().every(({ order }) => order <= MOST_ORDER);
  if (terms.every(affordable)) return undefined;
  const angle = (Math.asin(Math.min(...terms[0].metric.sines)) * 180) / Math.PI;
  return `the cells are too skewed: one axis lies ${angle.toPrecision(2)}° from the plane of the other two`;
}

/** The bytes that a solver holds, beside its input and output. */
export function convolutionBytes(
  { layout, terms, quadrants, lengths }: ConvolutionDesign,
  threads: number,
): number {
  const { modes, quadrantCells } = layout;
  const nodes = mostNodes(terms);
  const factors = lengths.factors.reduce((sum, length) => sum + length);
  const slabs = 6 * roundUp(modes[0], LINES) * modes[2] + 2 * quadrants * quadrantCells;
  const tables = 6 * STRIP * (modes[0] + modes[1] + modes[2]);
  const planning = 1.5 * factors + quadrants * nodes[0] * nodes[1] + pitchFor(modes[0]) * Math.max(...modes);
  return 8 * (lengths.spectrum + lengths.overflow + factors + threads * (slabs + tables + planning));
}
