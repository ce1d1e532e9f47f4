/**
 * How two levels share the density. Cutting it sharply between two spacings would leave an error of second
 * order along the cut. So the finer level takes W·ρ and the coarser (1 − W)·ρ, where W is 1 on the finer
 * level's targets and falls smoothly to 0 across the next layer of its patches.
 */
import { type Box, eachNode, minus, overlap, plus, refine, shapeOf } from '../../grid/box.js';
import { AXES, vec3 } from '../../grid/geometry.js';
import { CORNERS, TileSet, tileBox, tileRange } from '../../grid/tiling.js';
import type { Vec3 } from '../../grid/types.js';
import { range } from '../../kernels/loops/strip.js';
import { type Machine, shifted, type View } from '../../kernels/machine.js';
import type { LevelPlan } from '../mlc/plan.js';

/** The polynomial that rises from 0 to 1 with `flatness` derivatives that vanish at both ends. */
function smoothStep(t: number, flatness: number): number {
  let [sum, term] = [0, 1];
  for (let k = 0; k <= flatness; k++) {
    sum += term;
    term *= ((1 - t) * (flatness + k + 1)) / (k + 1);
  }
  return sum * t ** (flatness + 1);
}

/** W is 1 at the corners of targets and 0 at other corners of tiles, and is blended in between. */
export class Window {
  private readonly corners: TileSet;
  /** Along each axis, the weight of a tile's high corners at its nodes from −1 to size + 1. */
  private readonly profiles: readonly number[][];
  private readonly profile: number;
  private readonly factors: number;

  /** W is constant this far from a tile's low and high faces: at least one node, where the filter looks. */
  constructor(
    private readonly machine: Machine,
    private readonly level: LevelPlan,
    [low, high]: readonly [number, number] = [1, 1],
  ) {
    const { size } = level.tiling;
    this.corners = new TileSet(level.targets.flatMap((tile) => CORNERS.map((corner) => plus(tile, corner))));
    this.profiles = size.map((n) => {
      // A wider window can afford flatter ends.
      const flatness = Math.round(Math.min(4 + n / level.ratio / 16, n / level.ratio / 2.7));
      return range(n + 3).map((i) =>
        smoothStep(Math.min(1, Math.max(0, (i - 1 - low) / (n - low - high))), flatness),
      );
    });
    this.profile = machine.allocate(size[2] + 3);
    this.factors = machine.allocate(2 * (size[1] + 3));
  }

  private cornerValues(tile: Vec3): number[] {
    return CORNERS.map((corner) => +this.corners.has(plus(tile, corner)));
  }

  /** Multiplies a block by the blend of `values`, at every `step`-th node of a tile from `first`. */
  private blend(values: readonly number[], block: View, first: Vec3, step: number, shape: Vec3): void {
    const { machine, factors } = this;
    if (values.every((value) => value === 1)) return;
    if (values.every((value) => value === 0)) {
      machine.zero(block, shape);
      return;
    }
    const [x, y, z] = AXES.map((axis) =>
      range(shape[axis]).map((i) => this.profiles[axis][first[axis] + i * step + 1]),
    );
    const { heap } = machine;
    heap.set(z, this.profile);
    for (const [i, along] of x.entries()) {
      const [lowLow, lowHigh, highLow, highHigh] = [0, 1, 2, 3].map(
        (c) => values[c] + along * (values[c + 4] - values[c]),
      );
      for (let j = 0; j < y.length; j++) {
        const low = lowLow + y[j] * (highLow - lowLow);
        heap[factors + 2 * j] = low;
        heap[factors + 2 * j + 1] = lowHigh + y[j] * (highHigh - lowHigh) - low;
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
      this.cornerValues(tile),
      block,
      [-1, -1, -1],
      1,
      vec3((axis) => size[axis] + 3),
    );
  }

  /** Multiplies by 1 − W a block that holds the coarser level's nodes of `box`. */
  takeCoarseShare(box: Box, block: View): void {
    this.weighCoarse(box, block, (value) => 1 - value);
  }

  /** Multiplies the same by W, for a finer level that interpolates its share. */
  keepFineShare(box: Box, block: View): void {
    this.weighCoarse(box, block, (value) => value);
  }

  private weighCoarse(box: Box, block: View, weight: (cornerValue: number) => number): void {
    const { tiling, ratio } = this.level;
    const coarsened = ({ lo, hi }: Box): Box => ({
      lo: vec3((axis) => lo[axis] / ratio),
      hi: vec3((axis) => hi[axis] / ratio),
    });
    eachNode(tileRange(tiling, refine(box, ratio)), (tile) => {
      const footprint = coarsened(tileBox(tiling, tile));
      const part = overlap(box, footprint);
      const first = vec3((axis) => (part.lo[axis] - footprint.lo[axis]) * ratio);
      this.blend(
        this.cornerValues(tile).map(weight),
        shifted(block, minus(part.lo, box.lo)),
        first,
        ratio,
        shapeOf(part),
      );
    });
  }
}
