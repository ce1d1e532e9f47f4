import type { Conditions } from '../../geometry/conditions.js';
import type { Spacing, Vec3 } from '../../geometry/types.js';
import { cubicStep } from '../../geometry/validate.js';
import type { Steps } from '../../geometry/vectors.js';
import { compactScheme, type Discretisation } from '../../numerics/stencils.js';

/** A grid with at least one periodic or closed axis. Its samples fill each period, and reach each wall. */
export interface BoundedGrid {
  readonly shape: Vec3;
  readonly conditions: Conditions;
  /** In any unit. Only periodic axes may be oblique to each other. */
  readonly steps: Steps;
  /**
   * `'spectral'` is the exact operator, and `'pade'` has sixth-order Padé differences along each axis. Both serve any
   * cell and screening. A 27-point scheme needs axes at right angles, and has no screening.
   */
  readonly operator: 'spectral' | 'pade' | Discretisation;
}

/** The 27-point scheme is that of open space. It is of sixth order only on cubes, and has no screening. */
export const sixthOrderOperator = (spacing: Spacing, screening: number): BoundedGrid['operator'] =>
  screening === 0 && cubicStep(spacing) ? compactScheme([1, 1, 1]) : 'pade';

/** The lengths of one solve. */
export interface Scaling {
  /** ∇²φ − κ²φ = scale·ρ, with lengths in units of the shortest step. */
  readonly scale: number;
  /** κ, in those units. */
  readonly screening: number;
  /** The shortest step in the caller's units, in which a line of charge has the potential ln r. */
  readonly unit: number;
}
