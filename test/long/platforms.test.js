// Other people's machines. Needs root: each mock is a mount in a namespace of the test's own, and no real limit changes.
import { spawnSync } from 'node:child_process';
import { cpSync, rmSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { write } from '../../dist/io.js';
import { scratch } from '../formats/helpers.js';
import { launch, start } from './mpi/launch.js';

const at = scratch();

/** Runs the shell's `setUp` in a private mount namespace, then a solve. Gives some of the result, or the error. */
function solveAfter(setUp, { side = 64, ...options }, env) {
  const program = `
    import { solve } from './dist/index.js';
    const grid = { shape: [${side}, ${side}, ${side}], spacing: 1, values: new Float64Array(${side} ** 3).fill(1, 0, 99) };
    const result = await solve(grid, ${JSON.stringify(options)})
      .then(({ backend, energy, threads }) => ({ backend, energy, threads }), ({ code, message }) => ({ code, message }));
    console.log(JSON.stringify(result));`;
  const node = [process.execPath, '--input-type=module', '-e', program];
  const { stdout, stderr } = spawnSync(
    'unshare',
    ['--mount', '--propagation', 'private', 'sh', '-ec', `${setUp}\nexec "$@"`, 'sh', ...node],
    { encoding: 'utf8', env: { ...process.env, ...env } },
  );
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

/** Hides the control groups under a tree of plain files, in which the process is a task of the job `job`. */
function inJob(file, content) {
  const groups = at('cgroup', '0::/job/step/task\n');
  const mounts = at('mountinfo', `1 0 0:1 / ${at('groups')} rw - cgroup2 cgroup2 rw\n`);
  rmSync(at('groups'), { recursive: true, force: true });
  at(`groups/job/${file}`, content);
  return `mount --bind "${groups}" /proc/$$/cgroup; mount --bind "${mounts}" /proc/$$/mountinfo`;
}

test('a solve over the memory limit of a parent group is refused, and one under it runs', () => {
  const limited = inJob('memory.max', `${2 ** 27}\n`);
  expect(solveAfter(limited, { side: 256, backend: 'wasm' }).code).toBe('TOO_LARGE');
  expect(solveAfter(limited, { side: 16, backend: 'wasm' }).backend).toBe('wasm');
});

test('a quota of processor time sets the number of threads', () => {
  const threads = (quota) => solveAfter(inJob('cpu.max', `${quota} 100000\n`), { side: 160 }).threads;
  expect([threads(100_000), threads(200_000)]).toEqual([1, 2]);
});

describe('a cache of native kernels that was built elsewhere', () => {
  const NO_COMPILER = { CC: 'no-such-compiler' };
  const FREEPOISSON_CACHE = at('copy');
  let built;
  beforeAll(() => {
    built = solveAfter('', { backend: 'native' }, { FREEPOISSON_CACHE: at('cache') });
    cpSync(at('cache'), FREEPOISSON_CACHE, { recursive: true });
  }, 200_000);

  test('serves without a compiler on a read-only mount, also for a method that has not run yet', () => {
    const env = { ...NO_COMPILER, FREEPOISSON_CACHE };
    const readOnly = 'mount --bind -o ro "$FREEPOISSON_CACHE" "$FREEPOISSON_CACHE"';
    expect(built.backend).toBe('native');
    for (const backend of ['native', 'auto']) expect(solveAfter(readOnly, { backend }, env)).toEqual(built);
    expect(solveAfter(readOnly, { backend: 'native', method: 'mlc' }, env).backend).toBe('native');
  });

  test.each([{}, NO_COMPILER])(
    'on a noexec mount is named in the error, and is passed over by auto (%j)',
    (compiler) => {
      const env = { ...compiler, FREEPOISSON_CACHE };
      const noexec = 'mount --bind -o noexec "$FREEPOISSON_CACHE" "$FREEPOISSON_CACHE"';
      expect(solveAfter(noexec, { backend: 'native' }, env)).toEqual({
        code: 'UNAVAILABLE',
        message: expect.stringMatching(/copy .*noexec.*FREEPOISSON_CACHE/),
      });
      expect(solveAfter(noexec, { backend: 'auto' }, env).backend).toBe('wasm');
    },
  );
});

test("what an interactive Slurm shell leaves in the environment stops neither Open MPI's ranks nor a lone one", async () => {
  const stale = { PMI_FD: '97', PMI_SIZE: '1', PMI_RANK: '0' };
  const args = ['dist/cli/main.js', 'solve', at('rho.npy'), '--spacing', '1', '--mpi', '--json'];
  await write(at('rho.npy'), { shape: [40, 40, 40], spacing: 1, values: new Float64Array(40 ** 3).fill(1) });
  const { status, stdout } = await launch('Open MPI', 2, args, stale).ended;
  expect([status, JSON.parse(stdout).ranks]).toEqual([0, 2]);
  const lone = await start([process.execPath, ...args], { ...stale, UCX_TLS: 'self,sm' }).ended;
  expect([lone.status, JSON.parse(lone.stdout).charge]).toEqual([0, 40 ** 3]);
});
