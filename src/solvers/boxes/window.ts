/**
 * How two levels share the density. Cutting it sharply between two spacings would leave an error of second
 * order along the cut. So the finer level takes W·ρ and the coarser (1 − W)·ρ, where W is 1 on the finer
 * level's targets and falls smoothly to 0 across the next layer of its patches.
 */
import { type Box, eachNode, minus, overlap, plus, refine, shapeOf } from '../../geometry/box.js';
import { CORNERS, TileSet, tileRange } from '../../geometry/tiling.js';
import type { Vec3 } from '../../geometry/types.js';
import { vec3 } from '../../geometry/vectors.js';
import { range } from '../../kernels/loops/strip.js';
import { type Machine, shifted, type View } from '../../kernels/machine.js';
import { smoothStep } from '../../numerics/smooth-step.js';
import type { LevelPlan } from '../mlc/plan.js';

const ALL_CORNERS: number = 255;
/** In coarse nodes along z, of the tiles that are weighed at once. */
const LONGEST_RUN: number = 512;

/** The even bits are a tile's low corners along z, and the odd ones its high corners. */
const isFlatAlongZ = (corners: number): boolean => (corners & 0b01010101) === ((corners >> 1) & 0b01010101);

export type WindowShape = Pick<LevelPlan, 'tiling' | 'ratio' | 'targets'>;

/** W is 1 at the corners of targets and 0 at other corners of tiles, and is blended in between. */
export class Window {
  /** The targets and the tiles around them, and for each the corners at which W is 1. */
  private readonly tiles: TileSet = new TileSet();
  private readonly patterns: readonly number[];
  /** Along each axis, the weight of a tile's high corners at its nodes from −1 to size + 1. */
  private readonly profiles: readonly number[][];
  private readonly profile: number;
  private readonly factors: number;

  /** W is constant this far from a tile's low and high faces: at least one node, where the filter looks. */
  constructor(
    private readonly machine: Machine,
    private readonly level: WindowShape,
    [low, high]: readonly [number, number] = [1, 1],
  ) {
    const { size } = level.tiling;
    const ones = new TileSet(level.targets.flatMap((tile) => CORNERS.map((corner) => plus(tile, corner))));
    for (const point of ones.tiles) for (const corner of CORNERS) this.tiles.add(minus(point, corner));
    this.patterns = this.tiles.tiles.map((tile) =>
      CORNERS.reduce((bits, corner, c) => bits | (+ones.has(plus(tile, corner)) << c), 0),
    );
    this.profiles = size.map((n) => {
      // A wider window can afford flatter ends.
      const flatness = Math.round(Math.min(4 + n / level.ratio / 16, n / level.ratio / 2.7));
      return range(n + 3).map((i) =>
        smoothStep(Math.min(1, Math.max(0, (i - 1 - low) / (n - low - high))), flatness),
      );
    });
    this.profile = machine.allocate(Math.max(size[2] + 3, LONGEST_RUN));
    this.factors = machine.allocate(2 * (size[1] + 3));
  }

  /** Bit c is set if W is 1 at the tile's corner c. */
  private cornersOf(tile: Vec3): number {
    return this.patterns[this.tiles.numberOf(tile) ?? -1] ?? 0;
  }

  /** Multiplies a block by the blend of `corners`, at every `step`-th node of a tile from `first`. */
  private blend(corners: number, block: View, first: Vec3, step: number, shape: Vec3): void {
    const { machine, factors } = this;
    if (corners === ALL_CORNERS) return;
    if (corners === 0) {
      machine.zero(block, shape);
      return;
    }
    const [x, y, z] = this.profiles;
    const { heap } = machine;
    const between = (c: number, along: number): number =>
      ((corners >> c) & 1) + along * (((corners >> (c + 4)) & 1) - ((corners >> c) & 1));
    // Otherwise the profile is multiplied by zero.
    if (!isFlatAlongZ(corners))
      for (let k = 0; k < shape[2]; k++) heap[this.profile + k] = z[first[2] + k * step + 1];
    for (let i = 0; i < shape[0]; i++) {
      const along = x[first[0] + i * step + 1];
      const lowLow = between(0, along);
      const lowHigh = between(1, along);
      const [lowRise, highRise] = [between(2, along) - lowLow, between(3, along) - lowHigh];
      for (let j = 0; j < shape[1]; j++) {
        const across = y[first[1] + j * step + 1];
        const low = lowLow + across * lowRise;
        heap[factors + 2 * j] = low;
        heap[factors + 2 * j + 1] = lowHigh + across * highRise - low;
      }
      machine.kernels.modulateRows(
        block.at + i * block.strides[0],
        block.strides[1],
        this.profile,
        factors,
        shape[1],
        shape[2],
      );
    }
  }

  /** Multiplies by W a block that holds a tile's closure and ghosts, and starts at its node (−1, −1, −1). */
  takeFineShare(tile: Vec3, block: View): void {
    const { size } = this.level.tiling;
    this.blend(
      this.cornersOf(tile),
      block,
      [-1, -1, -1],
      1,
      vec3((axis) => size[axis] + 3),
    );
  }

  /** Whether W is 1 at all the coarser level's nodes of `box`. */
  takesAll(box: Box): boolean {
    const { tiling, ratio } = this.level;
    let isOne = true;
    eachNode(tileRange(tiling, refine(box, ratio)), (tile) => {
      isOne &&= this.cornersOf(tile) === ALL_CORNERS;
    });
    return isOne;
  }

  /** Multiplies by 1 − W a block that holds the coarser level's nodes of `box`. */
  takeCoarseShare(box: Box, block: View): void {
    this.weighCoarse(box, block, ALL_CORNERS);
  }

  /** Multiplies the same by W, for a finer level that interpolates its share. */
  keepFineShare(box: Box, block: View): void {
    this.weighCoarse(box, block, 0);
  }

  private weighCoarse(box: Box, block: View, flipped: number): void {
    const { tiling, ratio } = this.level;
    const { lo, hi } = tileRange(tiling, refine(box, ratio));
    const mostTiles = Math.max(1, Math.floor((LONGEST_RUN * ratio) / tiling.size[2]));
    for (let i = lo[0]; i < hi[0]; i++) {
      for (let j = lo[1]; j < hi[1]; j++) {
        for (let k = lo[2], end = k; k < hi[2]; k = end) {
          // Tiles in which W does not change along z are taken in one run.
          const corners = this.cornersOf([i, j, end++]);
          const last = isFlatAlongZ(corners) ? Math.min(hi[2], k + mostTiles) : end;
          while (end < last && this.cornersOf([i, j, end]) === corners) end++;
          if ((corners ^ flipped) !== ALL_CORNERS)
            this.weighRun(box, block, corners ^ flipped, [i, j, k], [i + 1, j + 1, end]);
        }
      }
    }
  }

  /** The coarse nodes of `box` in the tiles from `first` up to `end`. */
  private weighRun(box: Box, block: View, corners: number, first: Vec3, end: Vec3): void {
    const { tiling, ratio } = this.level;
    const [lo, hi] = [first, end].map((tile) =>
      vec3((axis) => (tiling.origin[axis] + tile[axis] * tiling.size[axis]) / ratio),
    );
    const part = overlap(box, { lo, hi });
    const node = vec3((axis) => (part.lo[axis] - lo[axis]) * ratio);
    this.blend(corners, shifted(block, minus(part.lo, box.lo)), node, ratio, shapeOf(part));
  }
}
