/** The columns of a table of results, for particles or for points. */
import type { Particles } from '../geometry/types.js';
import type { Magnetic } from './beams/moving.js';
import type { ParticleSolution } from './particles/api.js';

/** By name: one number for each row, or an xyz triple. */
export type Columns = Readonly<Record<string, Float64Array>>;

export function times(values: Float64Array, factor: number): Float64Array {
  return factor === 1 ? values : values.map((value) => factor * value);
}

/** q(E + v×B), for charges that move with the source. Across the motion B cancels all but 1/γ² of the electric force. */
export function forcesOn(charges: Float64Array, field: Float64Array, gamma: number = 1): Float64Array {
  return field.map((value, n) => (charges[Math.floor(n / 3)] * value) / (n % 3 === 2 ? 1 : gamma ** 2) + 0);
}

/** `factor` changes the unit of the potential, and with it those of the field and the force. */
export function particleColumns(
  { charges }: Particles,
  solution: ParticleSolution,
  factor: number,
  gamma: number | undefined,
): Columns {
  const field = times(solution.field(), factor);
  const magnetic = gamma !== undefined && {
    magnetic_field: (solution as ParticleSolution & Magnetic<Float64Array>).magneticField(),
  };
  return {
    potential: times(solution.potential, factor),
    field,
    ...magnetic,
    force: forcesOn(charges, field, gamma),
  };
}
