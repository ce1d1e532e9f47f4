/** What a file's metadata mean for a solve: its units, and its periods. */
import type { Metadata } from '../geometry/metadata.js';
import { inSiUnits } from '../geometry/si.js';
import { isRecord } from '../geometry/validate.js';
import type { Options } from '../problem/types.js';
import { isParticles } from './particles/cloud.js';

/** As `--periodic` takes it: `x,y=12.5`. */
export function describePeriods(periodic: NonNullable<Metadata['periodic']>): string {
  return Object.entries(periodic)
    .map(([axis, period]) => (period === true ? axis : `${axis}=${Number(period.toPrecision(12))}`))
    .join(',');
}

/** The source in the units of the equation, with a warning if its file is periodic and the options are silent. */
export function asStated<Given>(given: Given, options: Options | undefined): Given {
  if (!isRecord(given) || !isRecord(given.metadata)) return given;
  const source = (options?.equation === 'si' && isParticles(given) ? inSiUnits(given) : given) as Given & {
    readonly metadata: Metadata;
  };
  const { periodic, warnings = [] } = source.metadata;
  if (!isRecord(periodic) || Object.keys(periodic).length === 0 || options?.periodic !== undefined)
    return source;
  const warning =
    'the file says that it is periodic, and it is solved in open space: ' +
    `for its periodic images give --periodic ${describePeriods(periodic)}`;
  return { ...source, metadata: { ...source.metadata, warnings: [...warnings, warning] } };
}
