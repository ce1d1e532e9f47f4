// The figures of docs/fields.md and docs/accuracy.md.
//   npm run bench:fields -- [cost] [accuracy] [--size 256] [--backend native] [--threads 1]
import { parseArgs } from 'node:util';
import type { Backend } from 'freepoisson';
import { accuracy } from './accuracy.js';
import { cost } from './cost.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    size: { type: 'string', default: '256' },
    backend: { type: 'string', default: 'native' },
    threads: { type: 'string', default: '1' },
  },
});
const suites: Record<string, () => Promise<void>> = {
  cost: () => cost(Number(values.size), values.backend as Backend, Number(values.threads)),
  accuracy,
};
for (const name of positionals.length > 0 ? positionals : Object.keys(suites)) {
  if (!Object.hasOwn(suites, name))
    throw new Error(`the suites are ${Object.keys(suites).join(' and ')}, not ${name}`);
  await suites[name]();
}
