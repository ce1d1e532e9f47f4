import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { read, write } from '../../../dist/io.js';
import { json, MAIN } from '../../cli/helpers.js';
import { noiseGrid, threeLevels } from '../../support/distributed.js';
import { relativeError } from '../../support/numbers.js';
import { beside, LAUNCHERS, launch } from './launch.js';

const folder = mkdtempSync(join(tmpdir(), 'freepoisson-mpi-'));
const at = (name) => join(folder, name);
const FLAGS = ['--tolerance', '1e-3', '--equation', 'coulomb'];
const GRID_FLAGS = [...FLAGS, '--spacing', '0.25', '--origin', '1,2,3'];
const OLDER = 'an older result';
let alone;

beforeAll(async () => {
  const grid = noiseGrid([130, 83, 81]);
  await write(at('rho.npy'), grid);
  await write(at('nan.npy'), {
    ...grid,
    values: grid.values.fill(Number.NaN, (2 * 83 + 80) * 81 + 7, (2 * 83 + 80) * 81 + 8),
  });
  await write(at('rho.vthb'), { ...threeLevels() });
  alone = json('solve', at('rho.npy'), '-o', at('alone.npy'), '--method', 'mlc', ...GRID_FLAGS);
});
afterAll(() => rmSync(folder, { recursive: true }));

const command = (library, ranks, args, env) => launch(library, ranks, [MAIN, 'solve', '--mpi', ...args], env);
const valuesIn = async (name) => {
  const data = await read(at(name));
  return Float64Array.from((data.levels?.flat() ?? [data]).flatMap(({ values }) => [...values]));
};

async function summaryOf({ ended }) {
  const { status, stdout, stderr } = await ended;
  expect(status, stdout + stderr).toBe(0);
  return JSON.parse(stdout);
}

/** A job that fails must leave the folder as it was. Gives its status and our messages. */
async function failureOf(startJob) {
  writeFileSync(at('kept.npy'), OLDER);
  const before = readdirSync(folder);
  const { status, stdout, stderr } = await startJob(['-o', at('kept.npy'), ...GRID_FLAGS]);
  expect(readFileSync(at('kept.npy'), 'utf8')).toBe(OLDER);
  expect(readdirSync(folder)).toEqual(before);
  expect(stdout).not.toContain('energy');
  return { status, messages: stderr.split('\n').filter((line) => line.startsWith('freepoisson:')) };
}

describe.each(Object.keys(LAUNCHERS))('under %s', (library) => {
  it('five ranks read and write their parts of an .npy, and one prints', async () => {
    const summary = await summaryOf(
      command(library, 5, [at('rho.npy'), '-o', at('phi.npy'), '--json', ...GRID_FLAGS]),
    );
    expect(summary).toMatchObject({
      ranks: 5,
      method: 'mlc',
      files: [at('phi.npy')],
      warnings: alone.warnings,
    });
    // Had rank 0 read the whole file, it would have sent most of its 7 MB on.
    expect(summary.communication.data.bytes).toBeLessThan(1e6);
    expect(summary.energy / alone.energy).toBeCloseTo(1, 13);
    expect(relativeError(await valuesIn('phi.npy'), await valuesIn('alone.npy'))).toBeLessThan(1e-13);
  });

  it('a NaN on the last rank gives one message', async () => {
    const failure = await failureOf((flags) => command(library, 3, [at('nan.npy'), ...flags]).ended);
    expect(failure).toEqual({
      status: 2,
      messages: [expect.stringMatching(/rank 2: .*NaN at sample \[2, 80, 7\]/)],
    });
  });

  it('killing a rank in mid-solve ends the job within 10 seconds', async () => {
    const { status } = await failureOf(async (flags) => {
      const job = launch(library, 3, [
        '--import',
        beside('announce.js'),
        MAIN,
        'solve',
        '--mpi',
        at('rho.npy'),
        ...flags,
      ]);
      const pid = await vi.waitFor(() => /solving in (\d+)\n/.exec(job.output.stderr)[1], 60_000);
      process.kill(Number(pid), 'SIGKILL');
      const killed = performance.now();
      const result = await job.ended;
      expect(performance.now() - killed).toBeLessThan(10_000);
      return result;
    });
    expect(status).toBeGreaterThan(0);
  });

  it('the other library is an error', async () => {
    const other = library === 'MPICH' ? 'libmpi.so.40' : 'libmpich.so.12';
    // Each rank is then a job of its own, which needs no network.
    const env = {
      FREEPOISSON_MPI_LIBRARY: other,
      UCX_TLS: 'self,sm',
      OMPI_MCA_ess_singleton_isolated: '1',
      OMPI_MCA_pml: 'ob1',
      OMPI_MCA_btl: 'self',
    };
    const failure = await failureOf((flags) => command(library, 2, [at('rho.npy'), ...flags], env).ended);
    expect(failure).toEqual({ status: 1, messages: [expect.stringMatching(/started 2 ranks .* sees 1/)] });
  });

  it.each([
    ['an unknown flag', ['rho.npy', '--tolerence', '1'], /unknown option/],
    ['a missing file', ['none.npy'], /no such file/],
    ['a method for one process', ['rho.npy', '--method', 'spectral'], /spectral runs in one process/],
  ])('%s gives one message', async (_, [input, ...rest], message) => {
    const failure = await failureOf((flags) => command(library, 2, [at(input), ...rest, ...flags]).ended);
    expect(failure).toEqual({ status: 2, messages: [expect.stringMatching(message)] });
  });
});

it('other formats, and the field, go through rank 0', async () => {
  const outputs = (name) => ['-o', at(`${name}.vthb`), '--field', at(`${name}-field.vthb`), ...FLAGS];
  const expected = json('solve', at('rho.vthb'), ...outputs('one'));
  const summary = await summaryOf(command('Open MPI', 3, [at('rho.vthb'), ...outputs('three'), '--json']));
  expect(summary).toMatchObject({ ranks: 3, warnings: expected.warnings });
  expect(summary.communication.data.bytes).toBeGreaterThan(1e6);
  expect(relativeError(await valuesIn('three.vthb'), await valuesIn('one.vthb'))).toBeLessThan(1e-13);
  expect(readdirSync(folder)).toContain('three-field.vthb');
});

it('a library that is not there gives one message', async () => {
  const env = { FREEPOISSON_MPI_LIBRARY: at('libnone.so') };
  const failure = await failureOf((flags) => command('Open MPI', 2, [at('rho.npy'), ...flags], env).ended);
  expect(failure).toEqual({ status: 1, messages: [expect.stringMatching(/no MPI library could be loaded/)] });
});
