/** Step 2b of section 3: from the moments on the inner faces to the potential at coarse points of the outer ones. */

import type { Vec3 } from '../../geometry/types.js';
import { AXES, type Axis, vec3 } from '../../geometry/vectors.js';
import type { Sheet } from '../../kernels/fourier.js';
import { PRODUCT_ROWS } from '../../kernels/loops/matrices.js';
import { pitchFor, range, roundUp } from '../../kernels/loops/strip.js';
import type { Machine, View } from '../../kernels/machine.js';
import { tangentsOf } from '../../numerics/stencils.js';
import { marginOf, type NestedBoxes } from './nested-boxes.js';
import { greenTaylor, MULTIPOLE_ORDER, POWERS } from './taylor.js';

/** The paper's P: the coarse points of an outer face go on for this many past its edges. */
export const EXTRA_POINTS: number = 3;

/** The moments that a sheet holds for each panel, along each of its two axes. */
export const MOMENTS_PER_PANEL: number = MULTIPOLE_ORDER + 1;

/** Along each axis. */
export function coarsePoints({ outer, panel }: NestedBoxes): Vec3 {
  return vec3((axis) => outer[axis] / panel + 1 + 2 * EXTRA_POINTS);
}

/** Which of so many equal parts of the coarse points to evaluate. The others stay zero. */
export type PointShare = readonly [part: number, parts: number];

interface PanelledFace {
  readonly axis: Axis;
  readonly side: number;
}

/** An inner face that acts on an outer one. Both extend along `shared`. */
interface Pair {
  readonly source: PanelledFace;
  readonly target: PanelledFace;
  readonly shared: Axis;
  /** The other axis of the source, and of the target. */
  readonly acrossSource: Axis;
  readonly acrossTarget: Axis;
}

const FACES: readonly PanelledFace[] = AXES.flatMap((axis) => [0, 1].map((side) => ({ axis, side })));

/** The 36 pairs, in groups that are mirror images or rotations of each other: three groups for a cube. */
function congruentPairs({ inner, outer }: NestedBoxes): Pair[][] {
  const groups = new Map<string, Pair[]>();
  for (const source of FACES) {
    for (const target of FACES) {
      const parallel = source.axis === target.axis;
      const shared = tangentsOf(source.axis)
        .filter((axis) => axis !== target.axis)
        .reduce((a, b) => (inner[b] > inner[a] ? b : a));
      const [acrossSource, acrossTarget] = [source, target].map(({ axis }) => (3 - axis - shared) as Axis);
      const lengths = [shared, acrossSource, source.axis].map((axis) => [inner[axis], outer[axis]]);
      const key = `${parallel ? source.side === target.side : 'crossing'} ${lengths}`;
      groups.set(key, [...(groups.get(key) ?? []), { source, target, shared, acrossSource, acrossTarget }]);
    }
  }
  return [...groups.values()];
}

/** The sizes of a group's matrix. */
function dimensions(boxes: NestedBoxes, { shared, acrossSource, acrossTarget }: Pair) {
  const points = coarsePoints(boxes);
  const [panelRows, panelColumns] = [shared, acrossSource].map((axis) => boxes.inner[axis] / boxes.panel);
  const [rows, columns] = [points[shared], points[acrossTarget]];
  const [pitch, rowMoments] = [pitchFor(columns), panelColumns * POWERS.length];
  return { panelRows, panelColumns, rows, columns, pitch, rowMoments, shifts: panelRows + rows - 1 };
}

export function matrixCells(boxes: NestedBoxes): number {
  return congruentPairs(boxes)
    .map(([pair]) => dimensions(boxes, pair))
    .reduce((sum, { shifts, rowMoments, pitch }) => sum + shifts * rowMoments * pitch, 0);
}

/**
 * The precomputed matrix of one group, for low faces where they cross. Along the shared axis it depends only on
 * the shift between a panel and a point, so each row of points uses a window of the same table.
 */
class PairGroup {
  private readonly size: ReturnType<typeof dimensions>;
  private readonly matrix: number;
  private readonly moments: number;
  private readonly values: number;
  private readonly ownRows: readonly number[];

  constructor(
    private readonly machine: Machine,
    boxes: NestedBoxes,
    private readonly pairs: readonly Pair[],
    [part, parts]: PointShare,
  ) {
    this.size = dimensions(boxes, pairs[0]);
    const { panelRows, panelColumns, rows, columns, pitch, rowMoments, shifts } = this.size;
    this.ownRows = range(rows).filter((row) => Math.floor((row * parts) / rows) === part);
    const copies = roundUp(pairs.length, PRODUCT_ROWS);
    this.matrix = machine.allocate(shifts * rowMoments * pitch);
    this.moments = machine.allocate(copies * panelRows * rowMoments);
    this.values = machine.allocate(copies * rows * pitch);

    const { source, target, shared, acrossSource, acrossTarget } = pairs[0];
    const [margin, { heap }] = [marginOf(boxes), machine];
    const point = (axis: Axis, index: number): number => (index - EXTRA_POINTS) * boxes.panel - margin[axis];
    const gap = margin[source.axis] + (source.side === target.side ? 0 : boxes.inner[source.axis]);
    const terms = new Float64Array(POWERS.length);
    const used = new Set(
      this.ownRows.flatMap((row) => range(panelRows).map((panel) => rows - 1 - row + panel)),
    );
    for (const shift of used) {
      const along = point(shared, rows - 1 - shift) - boxes.panel / 2;
      for (let panel = 0; panel < panelColumns; panel++) {
        const centre = (panel + 0.5) * boxes.panel;
        const first = this.matrix + (shift * rowMoments + panel * POWERS.length) * pitch;
        for (let column = 0; column < columns; column++) {
          const place = point(acrossTarget, column);
          if (source.axis === target.axis) greenTaylor(along, place - centre, gap, terms);
          else greenTaylor(along, -margin[acrossSource] - centre, place, terms);
          for (let i = 0; i < terms.length; i++) heap[first + i * pitch + column] = terms[i];
        }
      }
    }
  }

  /** Lays the source's moments in a row, as seen in the mirror that makes the target a low face. */
  private gather({ source, target, shared, acrossSource }: Pair, sheet: Sheet, start: number): void {
    const { heap } = this.machine;
    const { panelRows, panelColumns } = this.size;
    const [down, across] = shared < acrossSource ? [1, sheet.pitch] : [sheet.pitch, 1];
    const mirrored = source.axis !== target.axis && target.side === 1;
    let to = start;
    for (let row = 0; row < panelRows; row++) {
      for (let column = 0; column < panelColumns; column++) {
        const panel = mirrored ? panelColumns - 1 - column : column;
        const from = sheet.at + MOMENTS_PER_PANEL * (row * down + panel * across);
        for (let order = 0; order <= MULTIPOLE_ORDER; order++) {
          for (let power = 0; power <= order; power++) {
            const moment = heap[from + (order - power) * down + power * across];
            heap[to++] = mirrored && power & 1 ? -moment : moment;
          }
        }
      }
    }
  }

  evaluate(moments: readonly (readonly Sheet[])[]): void {
    const { panelRows, rows, columns, pitch, rowMoments } = this.size;
    const count = panelRows * rowMoments;
    for (const [copy, pair] of this.pairs.entries())
      this.gather(pair, moments[pair.source.axis][pair.source.side], this.moments + copy * count);
    for (const row of this.ownRows) {
      this.machine.kernels.multiplyMatrices(
        this.values + row * pitch,
        rows * pitch,
        this.moments,
        count,
        this.matrix + (rows - 1 - row) * rowMoments * pitch,
        pitch,
        this.pairs.length,
        count,
        columns,
      );
    }
  }

  addTo({ at, strides }: View, face: PanelledFace): void {
    const { heap } = this.machine;
    const { rows, columns, pitch } = this.size;
    for (const [copy, { source, target, shared, acrossTarget }] of this.pairs.entries()) {
      if (target.axis !== face.axis || target.side !== face.side) continue;
      const mirrored = source.axis !== target.axis && source.side === 1;
      const step = mirrored ? -strides[acrossTarget] : strides[acrossTarget];
      for (const row of this.ownRows) {
        const to = at + row * strides[shared] - (mirrored ? (columns - 1) * step : 0);
        const from = this.values + (copy * rows + row) * pitch;
        for (let column = 0; column < columns; column++) heap[to + column * step] += heap[from + column];
      }
    }
  }
}

export class Multipoles {
  private readonly groups: readonly PairGroup[];

  constructor(machine: Machine, boxes: NestedBoxes, share: PointShare) {
    this.groups = congruentPairs(boxes).map((pairs) => new PairGroup(machine, boxes, pairs, share));
  }

  /** By axis and side. A sheet's rows are panel and power along the face's second axis, its columns the first's. */
  evaluate(moments: readonly (readonly Sheet[])[]): void {
    for (const group of this.groups) group.evaluate(moments);
  }

  /** Adds the potential at an outer face's coarse points to a block that is one point thick along `axis`. */
  addTo(points: View, axis: Axis, side: number): void {
    for (const group of this.groups) group.addTo(points, { axis, side });
  }
}
