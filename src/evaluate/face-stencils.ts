/** The stencils of `interfaces.ts` on whole faces at once. These call only kernels, so they can be recorded. */
import type { Placed } from '../amr/level-data.js';
import { type Box, grow, overlap, shapeOf } from '../geometry/box.js';
import type { Vec3 } from '../geometry/types.js';
import { GRADIENTS } from '../kernels/loops/differences.js';
import { range } from '../kernels/loops/strip.js';
import { shifted, type View } from '../kernels/machine.js';
import type { RowMatrix, Terms } from '../kernels/row-matrix.js';
import { tangentsOf } from '../numerics/stencils.js';
import { copyCommon, layersOf, stacked } from './blocks.js';
import {
  FOR_COARSE_SIDE,
  FOR_GHOSTS,
  type InterfaceFace,
  OUTER_STEPS,
  SAFE_FINE_SAMPLES,
} from './interfaces.js';
import { GHOSTS } from './stencil.js';
import type { Workspace } from './workspace.js';

/** The coarse samples that a ten-point interpolant takes on each side. */
const TANGENT_REACH: number = 5;

/** Some layers of one level beside a face, and a block that has them. */
interface FaceLayers {
  readonly block: Placed;
  readonly count: number;
}

/**
 * Applies `normal` across a face, to the samples `section` of level `to`. Its first terms are the layers `other`, of
 * the other level, which are resampled along the face. Its last are the layers `own`, of level `to`.
 */
function across(
  workspace: Workspace,
  face: InterfaceFace,
  to: number,
  section: Box,
  normal: RowMatrix,
  other: FaceLayers,
  own: FaceLayers,
): View {
  const { machine, lattice } = workspace;
  const { axis, outward, depth } = face;
  const tangents = tangentsOf(axis);
  const isToFine = to === depth;
  const from = isToFine ? depth - 1 : depth;
  const [fromLevel, toLevel] = [lattice.levels[from], lattice.levels[to]];
  const below = isToFine
    ? lattice.around(section, toLevel, fromLevel)
    : lattice.within(section, toLevel, fromLevel);
  const [otherFirst, ownFirst] = isToFine ? [face.nearest, face.last] : [face.last, face.nearest];
  const otherWay = isToFine ? outward : -outward;
  const wanted = layersOf(grow(below, TANGENT_REACH), axis, otherFirst, otherWay, other.count);
  const source = overlap(wanted, other.block.box);
  const extent = shapeOf(source);
  const shape: Vec3 = [other.count, extent[tangents[0]], extent[tangents[1]]];
  const stack = workspace.block('face', { lo: [0, 0, 0], hi: shape }).view;
  copyCommon(machine, other.block, stacked(stack, source, axis, otherWay));
  const along = tangents.map((tangent) => workspace.rows('between', tangent, source, from, section, to));
  return workspace.operator.apply(stack.at, shape, [normal, along[0], along[1]], (pass, _, planes) => {
    if (pass !== 1) return;
    const box = layersOf(section, axis, ownFirst, -otherWay, own.count);
    copyCommon(machine, own.block, stacked(shifted(planes, [other.count, 0, 0]), box, axis, -otherWay));
  });
}

/** The planes that `limitGhosts` takes, from a face's coarse layers and then its fine ones. */
function ghostRows(face: InterfaceFace): Terms[] {
  const { coarse } = FOR_GHOSTS;
  const ghosts = (fine: number): Float64Array[] =>
    range(GHOSTS).map((m) => face.weightsAt({ coarse, fine }, m + 1)[0]);
  const safe = ghosts(Math.min(face.thickness, SAFE_FINE_SAMPLES));
  const gains = ghosts(face.thickness).map((row, m) => row.map((weight, n) => weight - (safe[m][n] ?? 0)));
  const rise = (other: number): Terms => [
    [coarse, 1],
    [other, -1],
  ];
  return [
    ...[...safe, ...gains].map((row): Terms => Array.from(row, (weight, n) => [n, weight])),
    rise(0),
    rise(face.thickness > 1 ? coarse + 1 : 0),
  ];
}

/** Writes a face's ghosts to `block`. `fineOn` gives a block with the fine samples of a box. */
export function fillGhosts(
  workspace: Workspace,
  face: InterfaceFace,
  coarse: Placed,
  block: Placed,
  fineOn: (box: Box) => Placed,
): void {
  const { machine } = workspace;
  const { axis, outward, depth, last, thickness } = face;
  const normal = workspace.matrix(`ghosts ${face.ratio} ${face.gap} ${thickness}`, () => ghostRows(face));
  const slab = layersOf(overlap(face.slab, block.box), axis, last + outward, outward, GHOSTS);
  const other = { block: coarse, count: FOR_GHOSTS.coarse };
  const own = { block: fineOn(layersOf(slab, axis, last, -outward, thickness)), count: thickness };
  const planes = across(workspace, face, depth, slab, normal, other, own);
  machine.use(GRADIENTS).limitGhosts(planes.at, planes.strides[0]);
  const ghosts = stacked(planes, slab, axis, outward);
  for (const part of face.ghosts) copyCommon(machine, ghosts, block, part);
}

/** The slopes by the fine index along a face's normal on `outer`, its coarse layers, as a stack in scratch. */
export function slopesBeside(
  workspace: Workspace,
  face: InterfaceFace,
  outer: Box,
  fine: Placed,
  coarse: Placed,
): View {
  const { outward, ratio, gap } = face;
  const counts = FOR_COARSE_SIDE;
  // The fine layers come first in the stack.
  const plane = (n: number): number => (n + counts.fine) % (counts.fine + counts.coarse);
  const normal = workspace.matrix(`beside ${ratio} ${gap} ${outward}`, () =>
    range(OUTER_STEPS).map(
      (m): Terms => Array.from(face.weightsAt(counts, gap + m * ratio)[1], (slope, n) => [plane(n), slope]),
    ),
  );
  const other = { block: fine, count: counts.fine };
  return across(workspace, face, face.depth - 1, outer, normal, other, {
    block: coarse,
    count: counts.coarse,
  });
}
