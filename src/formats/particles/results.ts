import { FreePoissonError } from '../../base/errors.js';
import type { Particles } from '../../geometry/types.js';
import { quote } from '../core/errors.js';

export interface ResultColumn {
  readonly name: string;
  readonly values: Float64Array;
  /** One value for each particle, or an xyz triple. */
  readonly width: 1 | 3;
}

/** What a file of particles is to hold: `positions`, `charges`, and then `extra`. */
export function checkResultColumns(
  { positions, charges }: Particles,
  extra: Readonly<Record<string, Float64Array>>,
): ResultColumn[] {
  const count = charges.length;
  const all = [['positions', positions] as const, ['charges', charges] as const, ...Object.entries(extra)];
  return all.map(([name, values], i) => {
    const width = i > 0 && values.length === count ? 1 : 3;
    if (values.length === width * count) return { name, values, width };
    throw new FreePoissonError(
      'INVALID_INPUT',
      `${quote(name)} has ${values.length} values for ${count} particles`,
    );
  });
}
