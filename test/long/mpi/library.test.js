import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { serialize } from 'node:v8';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { CASES, solveAlone } from '../../support/distributed.js';
import { beside, LAUNCHERS, launch, start } from './launch.js';

const RANK = beside('rank.js');
const folder = mkdtempSync(join(tmpdir(), 'freepoisson-mpi-'));
const wholes = join(folder, 'wholes');

beforeAll(async () => {
  const solutions = {};
  for (const name of Object.keys(CASES)) solutions[name] = await solveAlone(name);
  writeFileSync(wholes, serialize(solutions));
});
afterAll(() => rmSync(folder, { recursive: true }));

async function resultsOf({ ended }) {
  const { status, stdout, stderr } = await ended;
  expect(status, stdout + stderr).toBe(0);
  return JSON.parse(stdout);
}

function expectEqualToOneProcess(results, ranks) {
  expect(results).toHaveLength(ranks);
  for (const { differences } of results) {
    for (const name of Object.keys(CASES)) {
      // JSON has null for what is not finite.
      expect(differences[name] ?? Infinity, name).toBeLessThan(1e-13);
    }
  }
}

describe.each(Object.keys(LAUNCHERS))('under %s', (library) => {
  it.each([1, 2, 3, 7])('%i ranks equal one process', async (ranks) => {
    expectEqualToOneProcess(await resultsOf(launch(library, ranks, [RANK, 'equal', wholes])), ranks);
  });

  it('a message of more than 2 GiB arrives whole', async () => {
    const [received] = await resultsOf(launch(library, 2, [RANK, 'long']));
    expect(received).toEqual({ length: 2 ** 28 + 1000, marks: [1, 1, 1, 1, 1, 1] });
  });

  it.each([
    ['by itself', {}],
    ['with an abort, as srun needs', { SLURM_STEP_ID: '0' }],
  ])('an uncaught error on one rank ends the job %s', async (_, env) => {
    const { status, stderr } = await launch(library, 2, [RANK, 'throws'], env).ended;
    expect(status).toBeGreaterThan(0);
    expect(stderr).toContain("a fault in the caller's own code");
  });
});

it('two ranks in network namespaces of their own agree over TCP', async () => {
  const spaces = [0, 1].map((end) => `freepoisson-${process.pid}-${end}`);
  const ip = (line) => execFileSync('ip', line.split(' '));
  const made = [];
  try {
    for (const space of spaces) {
      ip(`netns add ${space}`);
      made.push(space);
    }
    ip(`-n ${spaces[0]} link add wire type veth peer name wire netns ${spaces[1]}`);
    for (const [end, space] of spaces.entries()) {
      ip(`-n ${space} address add 10.99.0.${end + 1}/24 dev wire`);
      for (const device of ['lo', 'wire']) ip(`-n ${space} link set ${device} up`);
    }
    // mpirun takes the second namespace for another machine, and enters it with this in place of ssh.
    const agent = join(folder, 'enter');
    const inner = 'hostname second && exec sh -c "$*"';
    writeFileSync(
      agent,
      `#!/bin/sh\nshift\nexec ip netns exec ${spaces[1]} unshare --uts sh -c '${inner}' sh "$@"\n`,
      { mode: 0o755 },
    );
    const settings = {
      plm_rsh_agent: agent,
      pml: 'ob1',
      btl: 'self,tcp',
      btl_tcp_if_include: 'wire',
      oob_tcp_if_include: 'wire',
    };
    const results = await resultsOf(
      start([
        ...`ip netns exec ${spaces[0]} mpirun.openmpi --allow-run-as-root --bind-to none`.split(' '),
        ...Object.entries(settings).flatMap(([name, value]) => ['--mca', name, value]),
        ...['--host', '10.99.0.1,10.99.0.2', '-n', '2', process.execPath, RANK, 'equal', wholes],
      ]),
    );
    expectEqualToOneProcess(results, 2);
    expect(results[0].network).not.toBe(results[1].network);
    for (const { devices } of results) expect(Number(/wire:\s*(\d+)/.exec(devices)[1])).toBeGreaterThan(1e6);
  } finally {
    for (const space of made) ip(`netns delete ${space}`);
  }
});
