/** The sizes of the paper's single-grid solve, and what its threads share. */
import { AXES, pointCount, vec3 } from '../../grid/geometry.js';
import type { Vec3 } from '../../grid/types.js';
import { layerShape } from '../face-spectra.js';
import type { Discretisation } from '../stencils.js';
import { matrixCells } from './multipoles.js';
import { boxesAround, type NestedBoxes } from './nested-boxes.js';

/** The least s₁. The one-sided derivative spans four cells, and the charge must keep well clear of them. */
const CLEARANCE: number = 8;

/** About as many points as make a task worth claiming. */
const TASK_POINTS: number = 2 ** 15;
/** Each task of the first solve adds to all six faces, so there are few of them. */
const MOST_PROBES: number = 32;

export type BoxName = 'inner' | 'outer';

export interface PaperLayout extends NestedBoxes {
  readonly shape: Vec3;
  /** A transformed plane takes the place of its samples. What does not fit there has this many cells. */
  readonly overflowPerPlane: number;
  readonly planeTasks: number;
  readonly probeTasks: number;
  readonly slabTasks: number;
}

export interface PaperGridSpec {
  readonly layout: PaperLayout;
  readonly scheme: Omit<Discretisation, 'spacing'>;
  readonly overflow: Float64Array;
  /** By axis, two sheets in the shape of `layerShape`: the inner box's derivatives, the outer's boundary terms. */
  readonly layers: Readonly<Record<BoxName, readonly Float64Array[]>>;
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

export function paperLayout(shape: Vec3): PaperLayout {
  const boxes = boxesAround(vec3((axis) => shape[axis] - 1 + 2 * CLEARANCE));
  const { inner, outer } = boxes;
  const overflow = (cells: Vec3): number => (cells[2] - 1 - rowsInPlace(shape, cells)) * (cells[1] - 1);
  const tasks = (most: number, points: number): number => Math.min(most, Math.ceil(points / TASK_POINTS));
  return {
    ...boxes,
    shape,
    overflowPerPlane: Math.max(overflow(inner), overflow(outer)),
    planeTasks: tasks(shape[0], shape[0] * outer[1] * outer[2]),
    probeTasks: tasks(Math.min(MOST_PROBES, inner[2] / 4), pointCount(inner)),
    slabTasks: tasks(outer[2] - 1, pointCount(outer)),
  };
}

/** The bytes that a solver holds, beside its input and output. */
export function paperGridBytes(shape: Vec3, threads: number): number {
  const layout = paperLayout(shape);
  const faces = layerLengths(layout.outer).reduce((a, b) => a + b);
  return 8 * (shape[0] * layout.overflowPerPlane + matrixCells(layout) + (6 + 3 * threads) * faces);
}
