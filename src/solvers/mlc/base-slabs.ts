/** Which rank keeps which nodes of the base: each has a slab of planes of constant x, which may be empty. */
import { type Box, shapeOf, withRange } from '../../geometry/box.js';
import type { Tiling } from '../../geometry/tiling.js';
import type { Vec3 } from '../../geometry/types.js';
import type { Monitor } from '../../runtime/monitor.js';
import type { Session } from '../../runtime/session.js';
import type { GridSolver } from '../grid-solver.js';
import type { MlcPlan } from './plan.js';

/** Of the other ranks' slabs, a rank keeps only the tiles of this size that its patches touch. */
const TILE_SIDE: number = 32;
/** As in section 5 of the paper. */
const LEAST_PLANES: number = 4;

/** Rank r has `planes` planes from plane r·`planes` on, as far as there are any. */
export interface SlabCut {
  readonly planes: number;
  /** The rank at hand. */
  readonly rank: number;
}

/** Every rank calls it. It turns the charge on the rank's slab into the potential, in place. */
export type BaseSolver = (session: Session, slab: Float64Array, monitor: Monitor) => Promise<unknown>;

/** For a base that is one slab. The other ranks have no `solver`. */
export function onOneRank(solver: GridSolver | undefined): BaseSolver {
  return (session, slab, monitor) => session.attempt(() => solver?.solve(slab, slab, 1, monitor));
}

export class BaseSlabs {
  readonly planes: number;
  /** No tile lies in two slabs. */
  readonly tiling: Tiling;
  private readonly base: Box;

  /** The default scheme adds levels until its base is small, and leaves all of it to rank 0. */
  constructor({ base, splitsBase }: MlcPlan, size: number) {
    const shape = shapeOf(base);
    const least = splitsBase ? Math.max(LEAST_PLANES, Math.ceil(shape[0] / size)) : shape[0];
    const layers = Math.ceil(least / TILE_SIDE);
    const tile: Vec3 = size === 1 ? shape : [Math.ceil(least / layers), TILE_SIDE, TILE_SIDE];
    this.planes = size === 1 ? shape[0] : layers * tile[0];
    this.tiling = { origin: base.lo, size: tile };
    this.base = base;
  }

  slabOf(rank: number): Box {
    const { base, planes } = this;
    const [from, to] = [rank, rank + 1].map((end) => Math.min(base.hi[0], base.lo[0] + end * planes));
    return withRange(base, 0, from, to);
  }

  /** The rank that has a plane of the base. */
  keeperOf(x: number): number {
    return Math.floor((x - this.base.lo[0]) / this.planes);
  }
}
