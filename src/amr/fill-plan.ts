/** Copy lists that assemble the composite density on any box of any level. They hold no data. */

import { Memo } from '../base/memo.js';
import {
  type Box,
  boundingBox,
  coarsen,
  grow,
  isEmpty,
  minus,
  overlap,
  refine,
  sampled,
  withRange,
} from '../geometry/box.js';
import { BoxTree } from '../geometry/box-tree.js';
import type { Vec3 } from '../geometry/types.js';
import { vec3 } from '../geometry/vectors.js';
import { INTERFACE_MARGIN, type InterfaceLines, interfaceLinesOf, type KnownRows } from './coarse-fine.js';
import { groupGaps } from './gaps.js';
import { DENSITY_REACH, type LevelRegions } from './regions.js';

const MOST_KNOWN_ROWS: number = 4096;

/** Samples of one of the caller's boxes: every `step`-th from `start`. */
export interface Piece {
  /** The indices of the lattice and of the box on it. */
  readonly lattice: number;
  readonly box: number;
  readonly start: Vec3;
  readonly step: number;
  /** The nodes that the samples are, on the level that asks for them. */
  readonly nodes: Box;
}

/** Nodes that are interpolated, as parts of `bounds`, from the next coarser level. */
export interface Gap {
  readonly bounds: Box;
  readonly parts: readonly Box[];
  readonly coarse: FillPlan;
  /** With the planes of fine samples that each needs. */
  readonly interfaces: readonly (InterfaceLines & { readonly layers: readonly FillPlan[] })[];
}

export interface FillPlan {
  readonly lattice: number;
  readonly box: Box;
  readonly zeros: readonly Box[];
  readonly gaps: readonly Gap[];
  /** Later ones replace earlier ones. */
  readonly pieces: readonly Piece[];
}

/** The pieces of a fill in the order in which they are read. */
export function piecesOf({ gaps, pieces }: FillPlan): Piece[] {
  return [
    ...gaps.flatMap(({ coarse, interfaces }) =>
      [coarse, ...interfaces.flatMap(({ layers }) => layers)].flatMap(piecesOf),
    ),
    ...pieces,
  ];
}

/** The density at a node is the finest sample there, or else the interpolant of the coarser level's. */
export class FillPlanner {
  private readonly trees: readonly Record<'boxes' | 'wanted' | 'support', BoxTree>[];
  private readonly knownRows: readonly KnownRows[];

  constructor(private readonly regions: readonly LevelRegions[]) {
    this.knownRows = regions.map(() => new Memo(MOST_KNOWN_ROWS));
    this.trees = regions.map(({ boxes, wanted, support }) => ({
      boxes: new BoxTree(boxes),
      wanted: new BoxTree(wanted),
      support: new BoxTree(support),
    }));
  }

  /** The samples that the lattice `from`, `step` times as fine as the asking level, has at the nodes of `box`. */
  piecesIn(from: number, box: Box, step = 1): Piece[] {
    const tree = this.trees[from].boxes;
    return tree.meeting(refine(box, step)).flatMap((index) => {
      const own = tree.boxes[index];
      const nodes = overlap(box, sampled(own, step));
      const start = minus(
        vec3((axis) => nodes.lo[axis] * step),
        own.lo,
      );
      return isEmpty(nodes) ? [] : { lattice: from, box: index, start, step, nodes };
    });
  }

  fill(lattice: number, box: Box): FillPlan {
    const { regions } = this;
    const { wanted, support } = this.trees[lattice];
    const pieces: Piece[] = [];
    for (let from = lattice, step = 1; from < regions.length; step *= regions[++from]?.ratio) {
      for (const piece of this.piecesIn(from, box, step)) pieces.push(piece);
    }
    const missing = wanted.uncovered(box);
    const zeros = missing.flatMap((part) => support.uncovered(part));
    const empty = new BoxTree(zeros);
    const parts = lattice === 0 ? [] : missing.flatMap((part) => empty.uncovered(part));
    const gaps = groupGaps(parts, box).map((group) => this.gap(lattice, group));
    return { lattice, box, zeros, gaps, pieces };
  }

  private gap(lattice: number, parts: readonly Box[]): Gap {
    const { ratio, sharpAtInterface } = this.regions[lattice];
    const { wanted } = this.trees[lattice];
    const bounds = boundingBox(parts);
    const nearInterface = sharpAtInterface && wanted.meeting(grow(bounds, DENSITY_REACH * ratio)).length > 0;
    const coarse = grow(coarsen(bounds, ratio), nearInterface ? INTERFACE_MARGIN : DENSITY_REACH - 1);
    const found = nearInterface
      ? interfaceLinesOf(bounds, coarse, ratio, wanted, this.knownRows[lattice])
      : [];
    const interfaces = found.map(({ axis, lines, rows, inBoxes }) => {
      const layers = inBoxes.map(([from, to]) => this.fill(lattice, withRange(lines, axis, from, to)));
      return { axis, lines, rows, inBoxes, layers };
    });
    return { bounds, parts, coarse: this.fill(lattice - 1, coarse), interfaces };
  }
}
