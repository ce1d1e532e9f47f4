import type { Monitor } from '../runtime/monitor.js';
import type { Totals } from '../runtime/session.js';

/** A planned solver for one uniform grid. */
export interface GridSolver {
  /**
   * Writes to `target` the solution of ∇²φ = scale·source, where lengths are in units of the shortest step.
   * The two arrays do not overlap.
   */
  solve(source: Float64Array, target: Float64Array, scale: number, monitor: Monitor): Promise<Totals>;
  /** Gives the new shortest step to a solver that has a length of its own, as screening is. */
  rescale?(shortestStep: number): void;
}
