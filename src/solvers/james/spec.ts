import type { ArrayRef } from '../../kernels/machine.js';
import type { Discretisation } from '../../numerics/stencils.js';
import type { JamesLayout } from './layout.js';
import type { GreenSheets } from './sheets.js';

/** What the threads of a single-grid solver share. Arrays by axis hold the sum of two faces, then their difference. */
export interface JamesSpec {
  readonly layout: JamesLayout;
  readonly scheme: Discretisation;
  readonly green: GreenSheets;
  readonly overflow: Float64Array;
  /** First the layers next to the faces, and later the boundary terms. */
  readonly layers: readonly Float64Array[];
  readonly chargeSpectra: readonly Float64Array[];
  readonly potentialSpectra: readonly Float64Array[];
  /** Σρ for each plane, and Σρφ for each kz. */
  readonly planeSums: Float64Array;
  readonly slabProducts: Float64Array;
}

export interface JamesArgs {
  /** May be `target` itself. */
  readonly source: ArrayRef;
  /** Holds the transformed volume until the last stage. */
  readonly target: ArrayRef;
  /** Multiplies ρ. */
  readonly scale: number;
  /** Differs from one solve to the next. */
  readonly serial: number;
}
