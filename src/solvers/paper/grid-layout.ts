/** The sizes of the paper's single-grid solve, and what its threads share. */

import type { Vec3 } from '../../geometry/types.js';
import { AXES, pointCount, vec3 } from '../../geometry/vectors.js';
import { total } from '../../numerics/reductions.js';
import type { Discretisation } from '../../numerics/stencils.js';
import { layerShape } from '../face-spectra.js';
import type { SlabCut } from '../mlc/base-slabs.js';
import { coarsePoints, matrixCells } from './multipoles.js';
import { boxesAround, type NestedBoxes } from './nested-boxes.js';

/** The least s₁. The one-sided derivative spans four cells, and the charge must keep well clear of them. */
const CLEARANCE: number = 8;

/** About as many points as make a task worth claiming. */
const TASK_POINTS: number = 2 ** 15;
/** Each task of the first solve adds to all six faces, so there are few of them. */
const MOST_PROBES: number = 32;

export type BoxName = 'inner' | 'outer';

/** From the first number up to, but without, the second. */
export type Stretch = readonly [from: number, to: number];

interface Geometry extends NestedBoxes {
  readonly shape: Vec3;
  readonly cut: SlabCut;
}

export interface PaperLayout extends Geometry {
  /** On one rank, a transformed plane takes the place of its samples. What does not fit there has this many cells. */
  readonly overflowPerPlane: number;
  readonly planeTasks: number;
  readonly probeTasks: number;
  readonly slabTasks: number;
}

export interface PaperGridSpec {
  readonly layout: PaperLayout;
  readonly scheme: Omit<Discretisation, 'spacing'>;
  readonly overflow: Float64Array;
  /** On several ranks, the transformed volume in its two arrangements: see `blocksOf`. */
  readonly byPlane: Float64Array;
  readonly byMode: Float64Array;
  /** By axis, two sheets in the shape of `layerShape`: the inner box's derivatives, the outer's boundary terms. */
  readonly layers: Readonly<Record<BoxName, readonly Float64Array[]>>;
  /** For each face of the outer box, the potential at its coarse points. */
  readonly coarseValues: Float64Array;
  /** Σρ for each plane, and Σρφ for each kz. */
  readonly planeSums: Float64Array;
  readonly slabProducts: Float64Array;
}

/** The rows kz of a transformed plane that fit where its samples were. */
export function rowsInPlace(shape: Vec3, cells: Vec3): number {
  return Math.floor((shape[1] * shape[2]) / (cells[1] - 1));
}

/** The box node of the first sample. */
export function firstNode(layout: PaperLayout, box: BoxName): Vec3 {
  return vec3((axis) => Math.floor((layout[box][axis] - layout.shape[axis] + 1) / 2));
}

export function layerLengths(cells: Vec3): number[] {
  return AXES.map((axis) => layerShape(cells, axis).reduce((a, b) => a * b, 2));
}

/** The room for each face in `coarseValues`. */
export const coarseFaceCells = (boxes: NestedBoxes): number =>
  pointCount(coarsePoints(boxes)) / Math.min(...coarsePoints(boxes));

/** The ranks that have planes. */
export const holderCount = ({ shape, cut }: Geometry): number => Math.ceil(shape[0] / cut.planes);

export function planesOf({ shape, cut }: Geometry, rank: number = cut.rank): Stretch {
  return [Math.min(shape[0], rank * cut.planes), Math.min(shape[0], (rank + 1) * cut.planes)];
}

/** The modes kz, counted from 0, for which a rank solves along x. */
export function modesOf(layout: Geometry, box: BoxName, rank: number = layout.cut.rank): Stretch {
  const boxRanks = holderCount(layout);
  const bound = (end: number): number =>
    Math.floor(((layout[box][2] - 1) * Math.min(end, boxRanks)) / boxRanks);
  return [bound(rank), bound(rank + 1)];
}

const lengthOf = ([from, to]: Stretch): number => to - from;

/**
 * Where the values lie that this rank swaps with another, each block in the order x, kz, ky. `byPlane` has a block of
 * this rank's planes for each other rank's modes, and `byMode` has all planes for this rank's modes.
 */
export function blocksOf(
  layout: Geometry,
  box: BoxName,
  other: number,
): Record<'sent' | 'received', Stretch> {
  const pitch = layout[box][1] - 1;
  const [planes, modes] = [lengthOf(planesOf(layout)), lengthOf(modesOf(layout, box))];
  const skipped = other > layout.cut.rank ? modes : 0;
  const [first, end] = modesOf(layout, box, other).map((kz) => (kz - skipped) * planes * pitch);
  const [from, to] = planesOf(layout, other).map((x) => x * modes * pitch);
  return { sent: [first, end], received: [from, to] };
}

/** The lengths of the arrays that hold the transformed volume, beside the samples' own. */
export function volumeLengths(layout: PaperLayout): Record<'overflow' | 'byPlane' | 'byMode', number> {
  const { shape, overflowPerPlane } = layout;
  if (holderCount(layout) === 1 && layout.cut.rank === 0)
    return { overflow: shape[0] * overflowPerPlane, byPlane: 0, byMode: 0 };
  // The outer box has more modes, though a rank's share of them may be rounded down.
  const [modes, pitch] = [layout.outer[2] - 1, layout.outer[1] - 1];
  const [planes, own] = [lengthOf(planesOf(layout)), lengthOf(modesOf(layout, 'outer'))];
  const most = Math.max(own, lengthOf(modesOf(layout, 'inner')));
  return { overflow: 0, byPlane: planes * (modes - own) * pitch, byMode: shape[0] * most * pitch };
}

/** By default, one rank has the whole grid. */
export function paperLayout(shape: Vec3, cut: SlabCut = { planes: shape[0], rank: 0 }): PaperLayout {
  const geometry = { ...boxesAround(vec3((axis) => shape[axis] - 1 + 2 * CLEARANCE)), shape, cut };
  const { inner, outer } = geometry;
  const overflow = (cells: Vec3): number => (cells[2] - 1 - rowsInPlace(shape, cells)) * (cells[1] - 1);
  const tasks = (most: number, points: number): number => Math.min(most, Math.ceil(points / TASK_POINTS));
  const [planes, probed, solved] = [
    planesOf(geometry),
    modesOf(geometry, 'inner'),
    modesOf(geometry, 'outer'),
  ].map(lengthOf);
  return {
    ...geometry,
    overflowPerPlane: Math.max(overflow(inner), overflow(outer)),
    planeTasks: tasks(planes, planes * outer[1] * outer[2]),
    probeTasks: tasks(Math.min(MOST_PROBES, Math.ceil(probed / 4)), inner[0] * inner[1] * probed),
    slabTasks: tasks(solved, outer[0] * outer[1] * solved),
  };
}

/** The bytes that a solver holds on one rank, beside its input and output. */
export function paperGridBytes(shape: Vec3, threads: number, cut?: SlabCut): number {
  const layout = paperLayout(shape, cut);
  const faces = total(layerLengths(layout.outer));
  const surface = layout.planeTasks > 0 ? matrixCells(layout) + 3 * threads * faces : 0;
  return 8 * (total(Object.values(volumeLengths(layout))) + surface + 6 * faces);
}
