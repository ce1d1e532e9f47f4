import { type FillPlan, FillPlanner, type Piece } from '../../amr/fill-plan.js';
import type { LevelRegions } from '../../amr/regions.js';
import { type Box, grow } from '../../geometry/box.js';
import { ownedParts, TileSet, tileBox } from '../../geometry/tiling.js';
import type { Vec3 } from '../../geometry/types.js';
import type { MlcPlan } from '../mlc/plan.js';
import { FineSum } from './quadrature.js';

const known: WeakMap<MlcPlan, PatchFills> = new WeakMap();

/** What each patch reads from the caller's boxes, and what it writes to them. Any thread can work this out. */
export class PatchFills {
  /** By level of the plan, for the levels that have a window. */
  readonly fineSums: readonly (FineSum | undefined)[];
  private readonly planner: FillPlanner;
  private readonly inputs: Map<string, FillPlan | undefined> = new Map();
  private readonly charged: readonly TileSet[];
  private readonly targets: readonly TileSet[];

  /** A thread has one for each plan, so that it works each fill out once. */
  static of(plan: MlcPlan, regions: readonly LevelRegions[]): PatchFills {
    const fills = known.get(plan) ?? new PatchFills(plan, regions);
    known.set(plan, fills);
    return fills;
  }

  private constructor(
    private readonly plan: MlcPlan,
    regions: readonly LevelRegions[],
  ) {
    this.planner = new FillPlanner(regions);
    this.fineSums = plan.levels.map((level) =>
      level.demand ? new FineSum(level, regions[level.demand].voids) : undefined,
    );
    this.charged = plan.levels.map(({ charged }) => new TileSet(charged));
    this.targets = plan.levels.map(({ targets }) => new TileSet(targets));
  }

  /** The composite density on a tile's closure and ghosts, unless the tile has no share of it. */
  input(level: number, tile: Vec3): FillPlan | undefined {
    const key = `${level} ${tile}`;
    if (!this.inputs.has(key)) this.inputs.set(key, this.findInput(level, tile));
    return this.inputs.get(key);
  }

  private findInput(level: number, tile: Vec3): FillPlan | undefined {
    const { tiling, demand } = this.plan.levels[level];
    const needed = grow(tileBox(tiling, tile), 1, 2);
    if (demand === undefined || !this.charged[level].has(tile)) return undefined;
    // The paper's equation (15) needs the density under finer patches too.
    if (!this.plan.sharesFaces && this.fineSums[level + 1]?.takesAll(needed)) return undefined;
    return this.planner.fill(demand, needed);
  }

  /** The nodes for which a target gives the potential. The patches of the base have no closure. */
  owned(level: number, tile: Vec3): Box[] {
    const { tiling } = this.plan.levels[level];
    return level === 0 ? [tileBox(tiling, tile)] : ownedParts(tiling, this.targets[level], tile);
  }

  /** The samples of the caller's boxes among those nodes. */
  output(level: number, owned: readonly Box[]): Piece[] {
    return owned.flatMap((part) => this.planner.piecesIn(this.plan.levels[level].demand as number, part));
  }
}
