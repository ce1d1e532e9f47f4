/** npm run scaling -- [--ranks 16,128] [--side 256] [--latency 2e-6] [--bandwidth 1e9] [--patch-cost S] [--base-cost S] [--base-nodes N] */
import { parseArgs } from 'node:util';
import { markdown } from '../paper/print.js';
import { type Assumptions, predict } from './model.js';

const DEFAULTS = {
  ranks: '16,128,1024,10000,100000',
  side: '256',
  latency: '2e-6',
  bandwidth: '1e9',
  'patch-cost': '1.1e-8',
  'base-cost': '7e-9',
  'base-nodes': undefined,
} as const;

const options = Object.fromEntries(Object.keys(DEFAULTS).map((name) => [name, { type: 'string' } as const]));
const given: Record<string, string | undefined> = { ...DEFAULTS, ...parseArgs({ options }).values };

function numbers(name: keyof typeof DEFAULTS): number[] {
  const list = given[name]?.split(',').map(Number) ?? [];
  if (list.every((value) => value > 0 && (name !== 'ranks' || Number.isInteger(value)))) return list;
  console.error(`scaling: --${name} takes positive numbers, not ${JSON.stringify(given[name])}`);
  process.exit(2);
}

const assumed: Assumptions = {
  side: numbers('side')[0],
  latency: numbers('latency')[0],
  bandwidth: numbers('bandwidth')[0],
  patchCost: numbers('patch-cost')[0],
  baseCost: numbers('base-cost')[0],
  mostBaseNodes: numbers('base-nodes')[0],
};

const rows = numbers('ranks').map((count) => {
  const { ranks, side, patches, levels, seconds, bytes, messages, planning } = predict(count, assumed);
  const parts = Object.values(seconds);
  const total = parts.reduce((a, b) => a + b);
  return [
    ...[ranks, `${side}³`, patches, levels].map((value) => value.toLocaleString('en-US')),
    (bytes / 1e6).toFixed(1),
    `${messages}`,
    ...parts.map((part) => (1000 * part).toFixed(0)),
    `${((100 * seconds.ideal) / total).toFixed(0)}%`,
    planning.toFixed(2),
  ];
});
const header = ['ranks', 'grid', 'patches', 'levels', 'MB', 'messages'];
const times = ['ideal', 'uneven', 'coarser', 'base', 'network'].map((name) => `${name} ms`);
console.log(`A model, not a measurement. It assumes ${JSON.stringify(assumed)}\n`);
console.log(markdown([...header, ...times, 'efficiency', 'planning s'], rows));
