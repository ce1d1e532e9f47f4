/** npm run bench -- [SUITE] [--size N] [--rounds N] [--methods james,mlc] [--backends native,wasm] [--plot FILE.svg] */
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { type Backend, type Method, solve } from 'freepoisson';
import { hierarchies, hierarchyGrowth, hierarchyThreads } from '../hierarchies/suites.js';
import { buildBaseline } from './runner.js';
import { shapes } from './shapes.js';
import { stages } from './stages.js';
import { type Choices, headline, memory, sizes } from './suites.js';
import { threads } from './threads.js';

const SUITES: Readonly<Record<string, (choices: Choices) => void | Promise<void>>> = {
  headline,
  sizes,
  shapes,
  memory,
  stages,
  threads,
  hierarchies,
  'hierarchy-threads': hierarchyThreads,
  'hierarchy-growth': hierarchyGrowth,
};

const text = { type: 'string' } as const;
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { size: text, rounds: text, methods: text, backends: text, plot: text },
});
const [suite = 'headline'] = positionals;
if (!Object.hasOwn(SUITES, suite)) {
  console.error(`There is no suite ${suite}. The suites are ${Object.keys(SUITES).join(', ')}.`);
  process.exit(2);
}
const choices: Choices = {
  size: values.size === undefined ? undefined : Number(values.size),
  rounds: Number(values.rounds ?? 2),
  methods: (values.methods ?? (suite === 'headline' ? 'james,mlc,spectral' : 'james,mlc')).split(
    ',',
  ) as Method[],
  backends: (values.backends ?? 'native,wasm').split(',') as Backend[],
  plot: values.plot,
};
buildBaseline();
// Builds the native kernels now, so that no measurement waits for the compiler.
for (const backend of choices.backends)
  await solve({ shape: [1, 1, 1], spacing: 1, values: Float64Array.of(1) }, { backend });
console.log(`${cpus()[0].model}, ${cpus().length} cores, Node ${process.version}`);
await SUITES[suite](choices);
if (positionals.length === 0 && choices.size === undefined) hierarchies(choices);
