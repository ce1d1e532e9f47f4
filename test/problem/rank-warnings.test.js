// What needs no whole potential is said on every rank, as one process says it.
import { expect, it } from 'vitest';
import { solve } from '../../dist/index.js';
import { nodes, sampled } from '../release/problems.js';
import { backend } from '../support/backend.js';
import { boxesOf } from '../support/distributed.js';
import { onRanks } from '../support/ranks.js';

const ones = () => 1;

function disagreeing() {
  const source = nodes();
  source.levels[1][1].values[16 * 33 + 16] += 0.25;
  return source;
}

const cut = () => ({
  centering: 'node',
  levels: [
    [sampled([25, 49, 49], 2, [0, 0, 0], ones), sampled([25, 49, 49], 2, [48, 0, 0], ones)],
    [sampled([33, 33, 33], 1, [32, 32, 32], ones)],
  ],
});

const cases = [
  ['boxes that disagree', disagreeing, {}, /differ by 0.25/],
  ["charge across the paper's interface", cut, { scheme: 'paper' }, /crosses the edge of level 1/],
  ["a reader's doubt", () => ({ ...nodes(), metadata: { warnings: ['odd header'] } }), {}, /odd header/],
];

it.each(cases)('%s', async (_, make, own, pattern) => {
  const [source, options] = [make(), { backend, threads: 1, tolerance: 1e-3, method: 'mlc', ...own }];
  const said = ({ warnings }) =>
    warnings
      .filter((text) => pattern.test(text))
      .map((text) => text.replace(/\[\d+\]( of rank \d+)?( and| differ)/g, '$2'));
  const alone = said(await solve(source, options));
  expect(alone).toHaveLength(1);
  const parts = await onRanks(2, (communicator) =>
    solve({ ...boxesOf(source, communicator), metadata: source.metadata }, { ...options, communicator }),
  );
  expect(parts.map(said)).toEqual([alone, alone]);
});
