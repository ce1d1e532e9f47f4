/** Which rank has which cells of a level. */
import { type Box, coalesce, grow, isEmpty, overlap, sampled, ZERO } from '../geometry/box.js';
import { BoxTree } from '../geometry/box-tree.js';
import type { Tiling } from '../geometry/tiling.js';
import { ownedParts, TileSet } from '../geometry/tiling.js';
import type { Vec3 } from '../geometry/types.js';
import { addFor, type ByRank } from '../runtime/copy-plan.js';

export interface Claim {
  readonly box: Box;
  readonly rank: number;
}

export const boxesOf = (claims: readonly Claim[], rank: number): Box[] =>
  claims.flatMap((claim) => (claim.rank === rank ? [claim.box] : []));

/** Claims that do not overlap. */
export class Distribution {
  private readonly tree: BoxTree;

  constructor(readonly claims: readonly Claim[]) {
    this.tree = new BoxTree(claims.map(({ box }) => box));
  }

  /** One rank has all of space. */
  static whole(rank: number): Distribution {
    return new Distribution([{ box: grow({ lo: ZERO, hi: ZERO }, Infinity), rank }]);
  }

  /** Each rank has the cells whose potential its patches give. */
  static ofPatches(
    { tiling, targets }: { readonly tiling: Tiling; readonly targets: readonly Vec3[] },
    ownerOf: (tile: Vec3) => number,
  ): Distribution {
    const all = new TileSet(targets);
    const parts: ByRank<Box> = new Map();
    for (const tile of targets)
      for (const part of ownedParts(tiling, all, tile)) addFor(parts, ownerOf(tile), part);
    return new Distribution(
      [...parts].flatMap(([rank, boxes]) => coalesce(boxes).map((box) => ({ box, rank }))),
    );
  }

  /** The claimed parts of `boxes`, each inside one claim. */
  divide(boxes: readonly Box[]): Claim[] {
    return boxes.flatMap((whole) =>
      this.tree.meeting(whole).map((index) => {
        const { box, rank } = this.claims[index];
        return { box: overlap(whole, box), rank };
      }),
    );
  }

  /** On a coarser level, where a cell goes with the first of the cells inside it. */
  coarsened(ratio: number): Distribution {
    const claims = this.claims.map(({ box, rank }) => ({ box: sampled(box, ratio), rank }));
    return new Distribution(claims.filter(({ box }) => !isEmpty(box)));
  }
}
