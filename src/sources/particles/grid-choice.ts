/** Fits a grid to a cloud of particles. */

import type { GridLayout, Vec3 } from '../../geometry/types.js';
import { invalid } from '../../geometry/validate.js';
import { AXES, pointCount, vec3 } from '../../geometry/vectors.js';
import { isBounded } from '../../problem/boundaries.js';
import { MARGIN } from '../../solvers/particles/mesh-transfer.js';
import { FEWEST_MACROPARTICLES, macroparticleCell } from '../beams/macroparticles.js';
import { boundedLayout, filling } from './bounded-grid.js';
import { type Cloud, isPoint } from './cloud.js';
import { MOST_SEPARATED, neighbourDistance, SOFT_CELLS } from './neighbours.js';
import type { ParticleSettings } from './options.js';

/** What a plan depends on: the nodes that span the cloud, and the proportions of a cell. */
export interface MeshDesign {
  readonly shape: Vec3;
  readonly cell: Vec3;
  /** With a period or two walls the grid cannot be rescaled, and the plan depends on all of it. */
  readonly layout?: Required<GridLayout>;
}

export interface GridChoice {
  /** The same object for as long as one plan serves. */
  readonly design: MeshDesign;
  readonly layout: Required<GridLayout>;
}

/** An automatic grid has a node for each particle, within these limits. */
const FEWEST_NODES: number = 64 ** 3;
const MOST_NODES: number = 256 ** 3;
/** To separate the particles of a modest cloud, it may have up to this many. */
const MOST_SEPARATING_NODES: number = 160 ** 3;
const MOST_CELLS_ALONG: number = 1024;
/** A cloud of so many particles is a body with a thickness. If under half of `CELLS_ACROSS` span that, all do. */
const BODY_PARTICLES: number = 512;
const CELLS_ACROSS: number = 32;
/** A cloud too thin for cells of this ratio counts as flat. */
const MOST_STRETCH: number = 2 ** 14;
/** A plan is kept until its cells are this much longer, or its nodes this many times more, than a new one's. */
const MOST_COARSENING: number = 1.5;
const MOST_EXCESS: number = 4;
/** Relative to a coordinate: the least size of a cloud, and the least step, that its rounding leaves room for. */
const LEAST_EXTENT: number = 2 ** -36;
const LEAST_STEP: number = 2 ** -49;
const TINY: number = 1e-60;
const HEADROOM: number = 1.2;
/** Steps are powers of this. With the nodes on their multiples, the lattice rests while the particles move. */
const RUNG: number = 2 ** (1 / 8);

const rungAbove = (step: number): number => 2 ** (Math.ceil(8 * Math.log2(step) - 1e-9) / 8);
const cube = (step: number): Vec3 => [step, step, step];

/** The cloud keeps half a cell from the ends on average, so that the grid is free to snap to the lattice. */
const shapeFor = (extent: Vec3, cell: Vec3): Vec3 =>
  vec3((axis) => Math.max(3, Math.ceil(extent[axis] / cell[axis]) + 2));

const nodesOf = (shape: Vec3): number => pointCount(vec3((axis) => shape[axis] + 2 * MARGIN));

function designForCount(extent: Vec3, count: number, mayStretch: boolean): MeshDesign {
  const budget = Math.max(FEWEST_NODES, Math.min(MOST_NODES, count));
  for (let step = rungAbove(Math.max(...extent) / MOST_CELLS_ALONG); ; step = rungAbove(step * RUNG)) {
    const cell = vec3((axis) => {
      const isThin = extent[axis] < (step * CELLS_ACROSS) / 2 && extent[axis] > step / MOST_STRETCH;
      if (!(isThin && mayStretch && count >= BODY_PARTICLES)) return step;
      return Math.max(rungAbove(extent[axis] / CELLS_ACROSS), step / MOST_STRETCH);
    });
    const shape = shapeFor(extent, cell);
    if (nodesOf(shape) <= budget) return { shape, cell };
  }
}

/** Where the count leaves typical neighbours within the softening, finer cubes part them as far as the limit allows. */
function automaticDesign(cloud: Cloud, extent: Vec3, mayStretch: boolean): MeshDesign {
  const count = cloud.charges.length;
  const design = designForCount(extent, count, mayStretch);
  if (count > MOST_SEPARATED) return design;
  const wanted = Math.max(neighbourDistance(cloud) / SOFT_CELLS, Math.max(...extent) / MOST_CELLS_ALONG);
  for (let step = rungAbove(wanted); step < Math.max(...design.cell); step = rungAbove(step * RUNG)) {
    const shape = shapeFor(extent, cube(step));
    if (nodesOf(shape) <= MOST_SEPARATING_NODES) return { shape, cell: cube(step) };
  }
  return design;
}

/** Cells in the proportions of a bunch's core, as near to the best size as its halo and the limits allow. */
function bunchDesign(cloud: Cloud, extent: Vec3): MeshDesign | undefined {
  const best = cloud.charges.length >= FEWEST_MACROPARTICLES && macroparticleCell(cloud);
  if (!best) return undefined;
  const isRound = Math.max(...best) < 1.3 * Math.min(...best);
  const wanted = isRound ? cube(Math.cbrt(best[0] * best[1] * best[2])) : best;
  for (let factor = 1 / Math.sqrt(RUNG); ; factor *= RUNG) {
    const cell = vec3((axis) => rungAbove(Math.max(factor * wanted[axis], extent[axis] / MOST_CELLS_ALONG)));
    const shape = shapeFor(extent, cell);
    if (nodesOf(shape) <= MOST_NODES) return { shape, cell };
  }
}

function designOfShape(extent: Vec3, shape: Vec3, mayStretch: boolean): MeshDesign {
  const least = vec3((axis) => extent[axis] / (shape[axis] - 2));
  const step = rungAbove(Math.max(...least));
  // Nearly cubic cells are made cubic, which the faster and more accurate method needs.
  if (!mayStretch || Math.min(...least) > step / 1.3) return { shape, cell: cube(step) };
  const cell = vec3((axis) =>
    least[axis] > step / MOST_STRETCH ** 2 ? Math.max(rungAbove(least[axis]), step / MOST_STRETCH) : step,
  );
  return { shape, cell };
}

/** The smallest steps of this design that hold the cloud. */
function stepsFor({ shape, cell }: MeshDesign, extent: Vec3): Vec3 {
  const factor = rungAbove(Math.max(...AXES.map((axis) => extent[axis] / ((shape[axis] - 2) * cell[axis]))));
  return vec3((axis) => rungAbove(factor * cell[axis]));
}

/** The cloud's size, kept above the rounding of its positions. A single point borrows a length. */
function extentOf(cloud: Cloud, { planes }: ParticleSettings): Vec3 {
  const { lo, hi } = cloud;
  const reach = Math.max(...lo.map(Math.abs), ...hi.map(Math.abs));
  const least = Math.max(reach * LEAST_EXTENT, TINY);
  if (isPoint(cloud)) {
    const gaps = planes.map(({ axis, at }) => Math.abs(at - lo[axis])).filter((gap) => gap > 0);
    return cube(Math.max(least, gaps.length > 0 ? Math.min(...gaps, 1e60) / 256 : (reach || 1) * 2 ** -20));
  }
  const extent = vec3((axis) => Math.max(hi[axis] - lo[axis], Math.abs(lo[axis]) * LEAST_EXTENT));
  return Math.max(...extent) >= TINY ? extent : cube(TINY);
}

function chooseDesign(
  cloud: Cloud,
  settings: ParticleSettings,
  before: MeshDesign | undefined,
): [MeshDesign, Vec3] {
  const { request, method } = settings;
  const extent = extentOf(cloud, settings);
  // Neighbours come and go from step to step, so a plan that was refined for them is kept when they part.
  const alwaysLean = request.kind === 'automatic' ? MOST_SEPARATING_NODES : FEWEST_NODES;
  const isLean = (design: MeshDesign, shape: Vec3): boolean =>
    pointCount(design.shape) <= Math.max(alwaysLean, MOST_EXCESS * pointCount(shape));
  if (request.kind === 'spacing') {
    const { steps } = request;
    const needed = shapeFor(extent, steps);
    if (before && isLean(before, needed) && AXES.every((axis) => before.shape[axis] >= needed[axis]))
      return [before, steps];
    return [{ shape: vec3((axis) => Math.ceil(needed[axis] * (before ? HEADROOM : 1))), cell: steps }, steps];
  }
  const mayStretch = method !== 'james' && method !== 'mlc';
  const ideal =
    request.kind === 'shape'
      ? designOfShape(extent, request.shape, mayStretch)
      : isPoint(cloud)
        ? designOfShape(extent, cube(3), false)
        : (settings.gamma && mayStretch && bunchDesign(cloud, extent)) ||
          automaticDesign(cloud, extent, mayStretch);
  if (!before) return [ideal, ideal.cell];
  const steps = stepsFor(before, extent);
  const isFine = AXES.every((axis) => steps[axis] <= MOST_COARSENING * ideal.cell[axis]);
  return isFine && (isPoint(cloud) || isLean(before, ideal.shape)) ? [before, steps] : [ideal, ideal.cell];
}

/** `before` is the design that has been planned, if one has. */
export function chooseGrid(
  cloud: Cloud,
  settings: ParticleSettings,
  before: MeshDesign | undefined,
): GridChoice {
  const { request, planes } = settings;
  if (request.kind === 'fixed')
    return { design: before ?? { shape: request.layout.shape, cell: cube(1) }, layout: request.layout };
  if (isBounded(settings.boundaries)) {
    const filled = filling(cloud, settings);
    const [, cell] = chooseDesign(filled, settings, undefined);
    const layout = boundedLayout(filled, cell, settings, before?.layout);
    return { design: before?.layout === layout ? before : { shape: layout.shape, cell, layout }, layout };
  }
  const [design, steps] = chooseDesign(cloud, settings, before);
  const { shape } = design;
  const origin = vec3((axis) => {
    const first = (cloud.lo[axis] + cloud.hi[axis] - (shape[axis] - 1) * steps[axis]) / 2;
    if (steps[axis] < LEAST_STEP * Math.abs(first))
      throw invalid(
        `cells of ${steps[axis]} are lost in the rounding of ${'xyz'[axis]} = ${cloud.lo[axis]}: move the origin nearer`,
      );
    // A lattice with nodes on a mirror holds the images too.
    const at = planes.find((plane) => plane.axis === axis)?.at ?? 0;
    const anchor = Math.abs(first - at) < 2 ** 20 * steps[axis] ? at : 0;
    return anchor + steps[axis] * Math.round((first - anchor) / steps[axis]);
  });
  return {
    design,
    layout: { shape, spacing: steps.every((step) => step === steps[0]) ? steps[0] : steps, origin },
  };
}
