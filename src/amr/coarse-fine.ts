/**
 * Interpolation next to a level's own boxes. The usual stencil would reach three coarse steps into a box, where
 * the density may be far too sharp for the coarse lattice: that is what the box is for. So along each line that
 * meets a box, the box's outermost fine nodes stand in for the coarse nodes under it.
 */
import type { Memo } from '../base/memo.js';
import { type Box, grow, overlap, refine, withRange } from '../geometry/box.js';
import type { BoxTree } from '../geometry/box-tree.js';
import { AXES, type Axis } from '../geometry/vectors.js';
import { range } from '../kernels/loops/strip.js';
import { lagrangeWeights } from '../numerics/lagrange.js';
import { tangentsOf } from '../numerics/stencils.js';
import { DENSITY_REACH } from './regions.js';

/** Two keep the error of the centred stencil. More would amplify noise. */
const FINE_NODES: number = 2;
const POINTS: number = 2 * DENSITY_REACH;

/** The coarse nodes beyond a box's own that its interpolation may need, next to a crossing. */
export const INTERFACE_MARGIN: number = POINTS - FINE_NODES - 1;

/** A fine node along a line, from other fine nodes of it: coarse nodes, or nodes of a box if `inBox`. */
interface InterfaceRow {
  readonly node: number;
  readonly terms: readonly { readonly node: number; readonly inBox: boolean; readonly weight: number }[];
}

/** Lines along one axis that meet the same boxes. The passes go along z, y and x, so earlier axes are still coarse. */
export interface InterfaceLines {
  readonly axis: Axis;
  /** In fine nodes, from the first line to the last. Its range along `axis` means nothing. */
  readonly lines: Box;
  readonly rows: readonly InterfaceRow[];
  /** The runs of nodes along `axis` that the rows take from boxes. */
  readonly inBoxes: readonly SampleRange[];
}

type SampleRange = readonly [from: number, to: number];

interface Known {
  readonly node: number;
  readonly inBox: boolean;
}

/** The known nodes on one side of `node`, nearest first, which end with at most `most` of a box. */
function knownBeside(
  node: number,
  direction: number,
  ratio: number,
  boxes: readonly SampleRange[],
  most: number,
): Known[] {
  const known: Known[] = [];
  for (let at = node + direction, inside = 0; known.length < POINTS && inside < most; at += direction) {
    const inBox = boxes.some(([from, to]) => from <= at && at < to);
    if (inBox) inside++;
    if (inBox || at % ratio === 0) known.push({ node: at, inBox });
  }
  return known;
}

function rowAt(node: number, ratio: number, boxes: readonly SampleRange[]): InterfaceRow {
  const sides = (most: number): Known[][] =>
    [-1, 1].map((direction) => knownBeside(node, direction, ratio, boxes, most));
  let [below, above] = sides(FINE_NODES);
  // A narrow gap between two boxes has too few coarse nodes to make up the stencil.
  if (below.length + above.length < POINTS) [below, above] = sides(DENSITY_REACH);
  const fromBelow = Math.min(below.length, Math.max(DENSITY_REACH, POINTS - above.length));
  const known = [...below.slice(0, fromBelow), ...above.slice(0, POINTS - fromBelow)];
  const weights = lagrangeWeights(known.map((term) => term.node - node));
  return { node, terms: known.map(({ node: at, inBox }, i) => ({ node: at, inBox, weight: weights[i] })) };
}

/** The nodes from `from` to `to`, outside the boxes, whose usual stencil reaches one. */
function rowsBetween([from, to]: SampleRange, ratio: number, boxes: readonly SampleRange[]): InterfaceRow[] {
  const isAffected = (node: number): boolean => {
    const below = ratio * Math.floor(node / ratio);
    const [first, last] = [below - (DENSITY_REACH - 1) * ratio, below + DENSITY_REACH * ratio];
    return (
      node !== below &&
      boxes.every(([lo, hi]) => node < lo || node >= hi) &&
      boxes.some(([lo, hi]) => lo <= last && hi > first)
    );
  };
  return range(to - from)
    .map((i) => from + i)
    .filter(isAffected)
    .map((node) => rowAt(node, ratio, boxes));
}

function withBoxNodes(rows: readonly InterfaceRow[]): Pick<InterfaceLines, 'rows' | 'inBoxes'> {
  const nodes = new Set(
    rows.flatMap(({ terms }) => terms.filter(({ inBox }) => inBox).map(({ node }) => node)),
  );
  const sorted = [...nodes].sort((a, b) => a - b);
  const ends = sorted.filter((node) => !nodes.has(node + 1));
  return {
    rows,
    inBoxes: sorted.filter((node) => !nodes.has(node - 1)).map((from, i) => [from, ends[i] + 1]),
  };
}

/** The rows that have been worked out for one level. All patches in a layer need the same ones. */
export type KnownRows = Memo<Pick<InterfaceLines, 'rows' | 'inBoxes'>>;

/** The interfaces of interpolating from the coarse nodes of `coarse` to `bounds`, beside the boxes of `tree`. */
export function interfaceLinesOf(
  bounds: Box,
  coarse: Box,
  ratio: number,
  tree: BoxTree,
  known: KnownRows,
): InterfaceLines[] {
  const source = refine(coarse, ratio);
  return AXES.flatMap((axis) => {
    const region = AXES.reduce(
      (box, other) => (other > axis ? withRange(box, other, bounds.lo[other], bounds.hi[other]) : box),
      source,
    );
    // The ends of a box that lie beyond the region still decide how many of its nodes are known.
    const reach = withRange(
      region,
      axis,
      grow(source, POINTS * ratio).lo[axis],
      grow(source, POINTS * ratio).hi[axis],
    );
    const boxes = tree.meeting(reach).map((index) => overlap(tree.boxes[index], reach));
    const strips = tangentsOf(axis).map((tangent) => {
      const cuts = [...new Set(boxes.flatMap(({ lo, hi }) => [lo[tangent], hi[tangent]]))].sort(
        (a, b) => a - b,
      );
      const step = tangent < axis ? ratio : 1;
      const spans = cuts
        .slice(1)
        .map(
          (to, i): SampleRange => [step * Math.ceil(cuts[i] / step), step * Math.floor((to - 1) / step) + 1],
        );
      return spans.filter(([from, to]) => from < to);
    });
    const [first, second] = tangentsOf(axis);
    const span: SampleRange = [bounds.lo[axis], bounds.hi[axis]];
    return strips[0].flatMap((down) =>
      strips[1].flatMap((across) => {
        const met = boxes
          .filter(
            ({ lo, hi }) =>
              lo[first] <= down[0] &&
              down[0] < hi[first] &&
              lo[second] <= across[0] &&
              across[0] < hi[second],
          )
          .map(({ lo, hi }): SampleRange => [lo[axis], hi[axis]]);
        const { rows, inBoxes } = known.get([span, met], () => withBoxNodes(rowsBetween(span, ratio, met)));
        const lines = withRange(withRange(region, first, ...down), second, ...across);
        return rows.length > 0 ? { axis, lines, rows, inBoxes } : [];
      }),
    );
  });
}
