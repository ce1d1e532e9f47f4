import { parseArgs } from 'node:util';
import type { Backend } from 'freepoisson';
import type { RunChoices } from './run.js';
import { type Selection, TABLES } from './tables.js';

export const USAGE: string = `npm run paper -- --table N [options]

Solves the example of McCorquodale, Colella, Balls and Baden (2007), and prints the
results beside the published ones.

${Object.entries(TABLES)
  .map(([table, { title }]) => `  --table ${table}         ${title}`)
  .join('\n')}

  --m M[,M...]      the wave number of the charge (default: the table's)
  --size N[,N...]   the finest spacing is 1/N (default: the table's)
  --scheme S        paper (the default) or default
  --tolerance T     for the scheme default
  --backend B       auto, wasm or native
  --threads N
  --solves N        hold a hierarchy in memory, plan once, and time the best of N solves
  --json            print one JSON object
  --from FILE       solve nothing, and take the rows from saved --json output; may be repeated
  --plot FILE.svg   draw the max errors of tables 1 to 4, for both schemes where --from has them`;

export class UsageError extends Error {}

export interface Request extends Selection {
  readonly choices: RunChoices;
  readonly solves?: number;
  readonly json: boolean;
  readonly from?: readonly string[];
  readonly plot?: string;
}

function wholeNumbers(
  flag: string,
  text: string | undefined,
  multiple: number,
  most: number,
): number[] | undefined {
  const numbers = text?.split(',').map(Number);
  if (numbers?.some((n) => !(n > 0 && n <= most && n % multiple === 0))) {
    const kind = multiple === 1 ? 'whole numbers' : `multiples of ${multiple}`;
    throw new UsageError(`--${flag} takes ${kind} from ${multiple} to ${most}, not ${JSON.stringify(text)}`);
  }
  return numbers;
}

/** Nothing, if help is asked for. */
export function parseRequest(args: string[]): Request | undefined {
  const [text, flag] = [{ type: 'string' }, { type: 'boolean' }] as const;
  const strings = {
    table: text,
    m: text,
    size: text,
    scheme: text,
    tolerance: text,
    backend: text,
    threads: text,
    solves: text,
  };
  const options = {
    ...strings,
    plot: text,
    json: flag,
    help: flag,
    from: { ...text, multiple: true },
  } as const;
  const { values } = parseArgs({ args, options });
  if (values.help) return undefined;
  const { scheme = 'paper', plot, from } = values;
  if (!Object.hasOwn(TABLES, values.table ?? ''))
    throw new UsageError(`--table must be one of ${Object.keys(TABLES).join(', ')}; see --help`);
  const table = Number(values.table);
  if (scheme !== 'paper' && scheme !== 'default')
    throw new UsageError(`--scheme must be paper or default, not ${JSON.stringify(scheme)}`);
  if (table === 2 && scheme !== 'paper')
    throw new UsageError("table 2 switches off a part that only the paper's scheme has");
  if (values.tolerance !== undefined && scheme === 'paper')
    throw new UsageError("the paper's scheme has fixed parameters: --tolerance needs --scheme default");
  if (plot !== undefined && table > 4) throw new UsageError('--plot draws the errors of tables 1 to 4');
  const number = (value: string | undefined): number | undefined =>
    value === undefined ? undefined : Number(value);
  return {
    table,
    scheme,
    ms: wholeNumbers('m', values.m, 1, 1000),
    // The corners of the fine boxes are sixteenths, and must be nodes of the coarsest level.
    sizes: wholeNumbers('size', values.size, 16 * 4 ** (TABLES[table].levels - 1), 2 ** 16),
    choices: {
      backend: values.backend as Backend | undefined,
      threads: number(values.threads),
      tolerance: number(values.tolerance),
    },
    solves: wholeNumbers('solves', values.solves, 1, 1000)?.[0],
    json: values.json === true,
    from,
    plot,
  };
}
