import { beforeAll, describe, expect, it } from 'vitest';
import { createSolver, solve, solveStreamed } from '../../dist/index.js';
import {
  blockOf,
  boxesOf,
  CASES,
  differenceOf,
  noiseGrid,
  OPTIONS,
  sampleCount,
  slabOf,
  solveAlone,
  solvePart,
  streamPart,
  THREE_LEVELS,
  threeLevels,
} from '../support/distributed.js';
import { onRanks } from '../support/ranks.js';

const on = (communicator, options) => ({ ...OPTIONS, ...options, communicator });
const caught = (promise) =>
  promise.then(
    () => 'no error',
    ({ code, message }) => `${code} ${message}`,
  );

describe('a uniform grid', () => {
  const grid = noiseGrid();
  let whole;
  beforeAll(async () => {
    whole = await solve(grid, { ...OPTIONS, method: 'mlc' });
  });

  it.each([1, 2, 7])('in slabs on %i ranks equals one process', async (size) => {
    const differences = await onRanks(size, (ranks) => solvePart(grid, whole, slabOf, on(ranks)));
    expect(Math.max(...differences)).toBeLessThan(1e-13);
  });

  it('on one of three ranks is solved by all, and that rank has a whole solution', async () => {
    const part = (data, { rank }) => blockOf(data, [0, 0, 0], rank === 2 ? data.shape : [0, 0, 0]);
    const solutions = await onRanks(3, (ranks) => solve(part(grid, ranks), on(ranks)));
    expect(differenceOf(solutions[2], whole, (data) => data)).toBeLessThan(1e-13);
    expect(solutions[2].potentialAt([50, 0, 0])[0]).toBeCloseTo(whole.potentialAt([50, 0, 0])[0], 12);
    for (const { communication } of solutions) expect(communication.data.bytes).toBeGreaterThan(1e5);
    for (const use of [(s) => s.field(), (s) => s.potentialAt([0, 0, 0]), (s) => s.errorEstimate])
      expect(() => use(solutions[0])).toThrow(/needs the whole potential/);
  });

  it('is planned once, survives a NaN on one rank, writes to out, and rescales', async () => {
    await onRanks(2, async (ranks) => {
      const block = slabOf(grid, ranks);
      const solver = await createSolver(block, on(ranks, { threads: 2 }));
      const spoiled = ranks.rank === 0 ? block.values.with(1, Number.NaN) : block.values;
      expect(await caught(solver.solve(spoiled))).toMatch(/^INVALID_INPUT .*NaN at sample \[0, 0, 11\]/);
      const out = new Float64Array(block.values.length);
      solver.rescale(0.5);
      const { potential, energy, charge } = await solver.solve(block.values, { out });
      expect(potential.values).toBe(out);
      expect(potential.spacing).toBe(0.5);
      const back = {
        potential: { values: out.map((value) => value / 4) },
        energy: energy / 32,
        charge: charge / 8,
      };
      expect(differenceOf(back, whole, (data) => slabOf(data, ranks))).toBeLessThan(1e-13);
      await solver.close();
      expect(await caught(solver.solve(block.values))).toMatch(/^CLOSED/);
    });
  });
});

describe('three levels', () => {
  const source = threeLevels();
  let whole;
  beforeAll(async () => {
    whole = await solve(source, { ...OPTIONS, method: 'mlc' });
  });

  it('dealt out to three ranks equal one process', async () => {
    const differences = await onRanks(3, (ranks) => solvePart(source, whole, boxesOf, on(ranks)));
    expect(Math.max(...differences)).toBeLessThan(1e-13);
  });

  it('streamed on five ranks equal one process, and each sample comes once', async () => {
    const results = await onRanks(5, (ranks) => streamPart(source, whole, on(ranks)));
    expect(Math.max(...results.map(({ difference }) => difference))).toBeLessThan(1e-13);
    expect(results.reduce((sum, { received }) => sum + received, 0)).toBe(sampleCount(source));
  });

  it('end early on all ranks when a callback fails on one', async () => {
    let received = 0;
    const errors = await onRanks(3, (ranks) => {
      const fill = () => {
        if (ranks.rank === 1) throw new Error('the disk is gone');
      };
      const receive = () => void received++;
      return caught(solveStreamed({ centering: 'node', levels: THREE_LEVELS, fill, receive }, on(ranks)));
    });
    expect(errors).toEqual([
      'FAILED rank 1: the disk is gone',
      'undefined the disk is gone',
      'FAILED rank 1: the disk is gone',
    ]);
    expect(received).toBe(0);
  });
});

it.each([
  'long levels, streamed',
  'rods of point values, dealt out',
  'cells at ratio 4, dealt out',
  "the paper's scheme on a uniform grid",
])('%s on three ranks equal one process', async (name) => {
  const { source, options, share } = CASES[name];
  const whole = await solveAlone(name);
  const differences = await onRanks(3, (ranks) => share(source(), whole, on(ranks, options)));
  expect(Math.max(...differences)).toBeLessThan(1e-13);
});

it("the paper's scheme equals one process on more ranks than its coarsest level has slabs", async () => {
  const options = { scheme: 'paper', tolerance: undefined, method: 'mlc' };
  const grid = noiseGrid([20, 40, 9]);
  const whole = await solve(grid, { ...OPTIONS, ...options });
  const differences = await onRanks(5, (ranks) => solvePart(grid, whole, slabOf, on(ranks, options)));
  expect(Math.max(...differences)).toBeLessThan(1e-13);
});

it('cells survive a NaN on one rank, and then equal one process', async () => {
  const source = CASES['cells, dealt out'].source();
  const whole = await solveAlone('cells, dealt out');
  await onRanks(3, async (ranks) => {
    const part = (data) => boxesOf(data, ranks);
    const solver = await createSolver(part(source), on(ranks));
    const values = part(source).levels.map((boxes) => boxes.map((box) => box.values));
    const spoiled = ranks.rank === 0 ? [values[0], [values[1][0].with(7, Number.NaN)]] : values;
    expect(await caught(solver.solve(spoiled))).toMatch(/^INVALID_INPUT .*NaN at index 7/);
    expect(differenceOf(await solver.solve(values), whole, part)).toBeLessThan(1e-13);
    await solver.close();
  });
});

describe('every rank gets the error for', () => {
  const grid = noiseGrid([8, 8, 8]);
  const half = (ranks) => slabOf(grid, ranks, 0);
  const second = (change) => (ranks) => ({ ...half(ranks), ...(ranks.rank === 1 && change) });
  const cases = [
    ['the whole grid on each', () => grid, {}, /INVALID_INPUT the blocks of ranks 0 and 1 overlap/],
    ['a gap', second({ origin: [-4, 1, 2] }), {}, /INVALID_INPUT the blocks leave out 256 of the 12×8×8/],
    ['a block off the lattice', second({ origin: [-3.1, 1, 2] }), {}, /INVALID_INPUT .*rank 1 is misaligned/],
    ['two spacings', second({ spacing: 0.5 }), {}, /INVALID_INPUT .*rank 1 has the spacing 0.5/],
    ['too few values', second({ values: [1] }), {}, /INVALID_INPUT .*has length 1/],
    ['no block', () => ({ ...grid, shape: [0, 8, 8] }), {}, /INVALID_INPUT no rank has a block/],
    ['two kinds', second({ centering: 'node', levels: [] }), {}, /INVALID_INPUT .*different kinds/],
    [
      'one box on both',
      () => ({ centering: 'node', levels: [[grid]] }),
      {},
      /\[0\] of rank 0 and levels\[0\]\[0\] of rank 1 overlap/,
    ],
    ['a function', () => ({ density: () => 1, domain: {} }), {}, /UNSUPPORTED .*function/],
    [
      'stretched cells',
      (ranks) => ({ ...half(ranks), spacing: [0.25, 1, 1] }),
      {},
      /UNSUPPORTED .*equal spacing/,
    ],
    ['another method', half, { method: 'james' }, /UNSUPPORTED .*james runs in one process/],
    [
      'options that differ',
      half,
      { equation: 'gravity' },
      /INVALID_OPTION ranks 0 and 1 passed different options/,
    ],
    ['a misspelt option', half, { tolerence: 1 }, /INVALID_OPTION .*unknown option/],
    ['a cancelled solve', half, { signal: AbortSignal.abort() }, /^ABORTED/],
  ];

  it.each(cases)('%s', async (_, source, optionsOfSecond, message) => {
    const errors = await onRanks(2, async (ranks) => {
      const error = await caught(solve(source(ranks), on(ranks, ranks.rank === 1 ? optionsOfSecond : {})));
      expect(await ranks.gather(ranks.rank)).toEqual([0, 1]);
      return error;
    });
    expect(errors).toEqual([expect.stringMatching(message), expect.stringMatching(message)]);
  });

  it('screening on a grid', () =>
    onRanks(2, async (ranks) =>
      expect(await caught(solve(half(ranks), on(ranks, { screening: 1 })))).toMatch(
        /UNSUPPORTED .*screening/,
      ),
    ));

  it('a rank that leaves', async () => {
    const [error] = await onRanks(2, (ranks) => ranks.rank === 0 && caught(solve(half(ranks), on(ranks))));
    expect(error).toMatch(/^FAILED rank 1 has left the job/);
  });

  it('a communicator of its own making', async () => {
    expect(await caught(solve(grid, on({ rank: 0, size: 2 })))).toMatch(/^INVALID_OPTION .*connect\(\)/);
  });
});
