/** Boxes of nodes that share a face should agree on it, also where they lie on different ranks. */
import { type Box, minus, overlap, shapeOf, volumeOf } from '../geometry/box.js';
import { BoxTree } from '../geometry/box-tree.js';
import { boxName } from '../geometry/nesting.js';
import { denseStrides, shifted } from '../kernels/machine.js';
import type { LevelValues } from './level-values.js';
import { ownBoxes, type Problem } from './problem.js';

/** A gap below this fraction of the level's largest value is rounding. */
const ROUNDING: number = 1e-6;

/** One of the two boxes on a face. `own` is its place among this rank's boxes of the level, if it is one of them. */
interface FaceSide {
  readonly name: string;
  readonly box: Box;
  readonly rank: number;
  readonly own: number | undefined;
}

interface SharedFace {
  readonly level: number;
  readonly nodes: Box;
  readonly earlier: FaceSide;
  readonly later: FaceSide;
}

/** Writes a box's values on some of its nodes to `to`, from `at` on. */
function pack(values: Float64Array, box: Box, nodes: Box, to: Float64Array, at: number): void {
  const { at: first, strides } = shifted(
    { at: 0, strides: denseStrides(shapeOf(box)) },
    minus(nodes.lo, box.lo),
  );
  const [nx, ny, nz] = shapeOf(nodes);
  let next = at;
  for (let x = 0; x < nx; x++)
    for (let y = 0; y < ny; y++)
      for (let z = 0; z < nz; z++) to[next++] = values[first + x * strides[0] + y * strides[1] + z];
}

/** The rank with the later box makes each comparison. */
export class SharedNodes {
  /** Those with a box of this rank, in an order that all ranks share. */
  private readonly faces: readonly SharedFace[];

  constructor(private readonly problem: Problem) {
    const { nesting, boxRanks } = problem;
    const own = ownBoxes(problem);
    this.faces = nesting.lattices.flatMap(({ level, boxes }, lattice) => {
      const tree = new BoxTree(boxes);
      const places = new Map(own[level]?.map((box, place) => [box, place]));
      const sideOf = (i: number): FaceSide => {
        const ranks = boxRanks?.[lattice];
        const name = ranks
          ? `${boxName(level, i - ranks.indexOf(ranks[i]))} of rank ${ranks[i]}`
          : boxName(level, i);
        return { name, box: boxes[i], rank: ranks?.[i] ?? 0, own: places.get(i) };
      };
      return boxes.flatMap((box, i) =>
        tree.meeting(box).flatMap((j) => {
          const nodes = overlap(box, boxes[j]);
          const isFace = j < i && shapeOf(nodes).filter((n) => n === 1).length <= 1;
          return isFace && (places.has(i) || places.has(j))
            ? { level, nodes, earlier: sideOf(j), later: sideOf(i) }
            : [];
        }),
      );
    });
  }

  /** One for each level whose boxes differ. Every rank calls it, and gets the same. */
  async warnings(values: LevelValues): Promise<string[]> {
    const { ranks } = this.problem.settings;
    const worst = this.worstGaps(values, await ranks.swap(this.outgoing(values)));
    const all = (await ranks.pool(worst)).flat();
    const warnings: string[] = [];
    for (const level of [...new Set(all.map((found) => found.level))].sort((a, b) => a - b)) {
      const { gap, names } = all
        .filter((found) => found.level === level)
        .reduce((a, b) => (b.gap > a.gap ? b : a));
      const isRounding = values[level]?.some((array) =>
        array.some((value) => Math.abs(value) * ROUNDING >= gap),
      );
      if ((await ranks.pool(isRounding === true)).includes(true)) continue;
      warnings.push(
        `${names} differ by ${gap.toPrecision(2)} at nodes that they share; the later box's values were used`,
      );
    }
    return warnings;
  }

  /** By rank, this one's values on the faces that another compares. */
  private outgoing(values: LevelValues): Map<number, Float64Array> {
    const sent = this.faces.filter(({ later }) => later.own === undefined);
    const ends = new Map<number, number>();
    const starts = sent.map(({ nodes, later: { rank } }) => {
      const start = ends.get(rank) ?? 0;
      ends.set(rank, start + volumeOf(nodes));
      return start;
    });
    const buffers = new Map([...ends].map(([rank, length]) => [rank, new Float64Array(length)]));
    for (const [i, { level, nodes, earlier, later }] of sent.entries())
      pack(
        values[level][earlier.own as number],
        earlier.box,
        nodes,
        buffers.get(later.rank) as Float64Array,
        starts[i],
      );
    return buffers;
  }

  private worstGaps(
    values: LevelValues,
    incoming: Map<number, Float64Array>,
  ): { level: number; gap: number; names: string }[] {
    const worst = new Map<number, { level: number; gap: number; names: string }>();
    const scratch = new Float64Array(
      2 * this.faces.reduce((most, { nodes }) => Math.max(most, volumeOf(nodes)), 0),
    );
    for (const { level, nodes, earlier, later } of this.faces) {
      if (later.own === undefined) continue;
      const count = volumeOf(nodes);
      pack(values[level][later.own], later.box, nodes, scratch, 0);
      if (earlier.own === undefined) {
        const rest = incoming.get(earlier.rank) as Float64Array;
        scratch.set(rest.subarray(0, count), count);
        incoming.set(earlier.rank, rest.subarray(count));
      } else pack(values[level][earlier.own], earlier.box, nodes, scratch, count);
      let gap = 0;
      for (let n = 0; n < count; n++) gap = Math.max(gap, Math.abs(scratch[n] - scratch[count + n]));
      if (gap > (worst.get(level)?.gap ?? 0))
        worst.set(level, { level, gap, names: `${earlier.name} and ${later.name}` });
    }
    return [...worst.values()];
  }
}
