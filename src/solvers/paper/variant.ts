import type { MlcPlan } from '../mlc/plan.js';

/** The choices that the paper's scheme leaves open. */
export interface PaperVariant {
  /** Section 4.1. */
  readonly monopoleSeparation: boolean;
  /** Where the term in h²/12 goes: equation (14), or (15). */
  readonly mehrstellen: 'density' | 'potential';
}

export interface PaperPlan extends MlcPlan {
  readonly variant: PaperVariant;
}
