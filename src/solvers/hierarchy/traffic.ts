import { type Box, grow } from '../../grid/box.js';
import { ownedParts, TileSet, tileBox } from '../../grid/tiling.js';
import type { Vec3 } from '../../grid/types.js';
import type { MlcPlan } from '../mlc/plan.js';
import { FineSum } from './quadrature.js';
import { type Piece, type Recipe, Recipes } from './recipes.js';
import type { LevelRegions } from './regions.js';

const known: WeakMap<MlcPlan, Traffic> = new WeakMap();

/** What each patch reads from the caller's boxes, and what it writes to them. Any thread can work this out. */
export class Traffic {
  /** By level of the plan, for the levels that have a window. */
  readonly fineSums: readonly (FineSum | undefined)[];
  private readonly recipes: Recipes;
  private readonly inputs: Map<string, Recipe | undefined> = new Map();
  private readonly charged: readonly TileSet[];
  private readonly targets: readonly TileSet[];

  /** A thread has one for each plan, so that it works each recipe out once. */
  static of(plan: MlcPlan, regions: readonly LevelRegions[]): Traffic {
    const traffic = known.get(plan) ?? new Traffic(plan, regions);
    known.set(plan, traffic);
    return traffic;
  }

  private constructor(
    private readonly plan: MlcPlan,
    regions: readonly LevelRegions[],
  ) {
    this.recipes = new Recipes(regions);
    this.fineSums = plan.levels.map((level) =>
      level.demand ? new FineSum(level, regions[level.demand].voids) : undefined,
    );
    this.charged = plan.levels.map(({ charged }) => new TileSet(charged));
    this.targets = plan.levels.map(({ targets }) => new TileSet(targets));
  }

  /** The composite density on a tile's closure and ghosts, unless the tile has no share of it. */
  input(level: number, tile: Vec3): Recipe | undefined {
    const key = `${level} ${tile}`;
    if (!this.inputs.has(key)) this.inputs.set(key, this.findInput(level, tile));
    return this.inputs.get(key);
  }

  private findInput(level: number, tile: Vec3): Recipe | undefined {
    const { tiling, demand } = this.plan.levels[level];
    const needed = grow(tileBox(tiling, tile), 1, 2);
    if (demand === undefined || !this.charged[level].has(tile)) return undefined;
    // The paper's equation (15) needs the density under finer patches too.
    if (!this.plan.paper && this.fineSums[level + 1]?.takesAll(needed)) return undefined;
    return this.recipes.recipe(demand, needed);
  }

  /** The nodes for which a target gives the potential. The patches of the base have no closure. */
  owned(level: number, tile: Vec3): Box[] {
    const { tiling } = this.plan.levels[level];
    return level === 0 ? [tileBox(tiling, tile)] : ownedParts(tiling, this.targets[level], tile);
  }

  /** The samples of the caller's boxes among those nodes. */
  output(level: number, owned: readonly Box[]): Piece[] {
    return owned.flatMap((part) => this.recipes.piecesIn(this.plan.levels[level].demand as number, part));
  }
}
