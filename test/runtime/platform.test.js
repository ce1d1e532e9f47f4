// Other people's machines, as mocks.
import { chmodSync } from 'node:fs';
import { dirname } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { buildLibrary, findCompiler } from '../../dist/kernels/native/compiler.js';
import { requireSharedMemory } from '../../dist/problem/resources.js';
import { cpuQuota, memoryHeld, memoryLimits } from '../../dist/runtime/cgroups.js';
import { findLaunch } from '../../dist/runtime/mpi/launcher.js';
import { libraryCandidates } from '../../dist/runtime/mpi/search.js';
import { fails, scratch } from '../formats/helpers.js';

const at = scratch();
const { platform } = process;
afterEach(() => {
  vi.unstubAllEnvs();
  Object.defineProperty(process, 'platform', { value: platform });
});

const reader = (files) => (path) => files[path];

test("Slurm's limit on a parent group counts, less what the job holds apart from caches", () => {
  const job = '/sys/fs/cgroup/slurm/job_7';
  const read = reader({
    '/proc/self/cgroup': '0::/slurm/job_7/step_0/task_0\n',
    '/proc/self/mountinfo': '30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n',
    [`${job}/memory.max`]: '4000\n',
    [`${job}/memory.stat`]: 'anon 300\nfile 3000\nshmem 20\nanon_thp 100\n',
    [`${job}/cpu.max`]: '250000 100000\n',
    [`${job}/step_0/task_0/memory.max`]: 'max\n',
    [`${job}/step_0/task_0/cpu.max`]: 'max 100000\n',
  });
  expect([memoryLimits(read), memoryHeld(job, read), cpuQuota(read).limit]).toEqual([
    [{ folder: job, limit: 4000 }],
    320,
    2.5,
  ]);
});

test('a container on cgroup v1 has its quota at the top, and its soft limit is no limit', () => {
  const read = reader({
    '/proc/self/cgroup': '5:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc\n0::/\n',
    '/proc/self/mountinfo':
      '1 0 0:1 /docker/abc /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory\n' +
      '2 0 0:2 /docker/abc /sys/fs/cgroup/cpu,cpuacct ro - cgroup cgroup rw,cpu,cpuacct\n',
    '/sys/fs/cgroup/memory/memory.limit_in_bytes': '9223372036854771712\n',
    '/sys/fs/cgroup/memory/memory.soft_limit_in_bytes': '1000\n',
    '/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us': '200000\n',
    '/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us': '100000\n',
  });
  expect([memoryLimits(read), cpuQuota(read).limit]).toEqual([[], 2]);
  expect([memoryLimits(reader({})), cpuQuota(reader({}))]).toEqual([[], undefined]);
});

test('ranks on one machine share its memory, and ranks on two do not', async () => {
  const ranksOn = (...hosts) => ({
    size: 2,
    pool: async ({ bytes }) => hosts.map((name) => ({ bytes, pools: [{ name, free: 2 ** 30 }] })),
  });
  await requireSharedMemory(ranksOn('a', 'b'), 0.6 * 2 ** 30, 'it');
  await fails(
    requireSharedMemory(ranksOn('a', 'a'), 0.6 * 2 ** 30, 'it'),
    'TOO_LARGE',
    /1.20 GiB .* 2 of the ranks on a/,
  );
});

function program(name, script = '') {
  const path = at(name, `#!/bin/sh\n${script}\n`);
  chmodSync(path, 0o755);
  return path;
}

test('on Windows gcc.exe is found, also by a path with spaces, and MinGW gets unaligned stores', () => {
  const path = program('Program Files/gcc.exe');
  Object.defineProperty(process, 'platform', { value: 'win32' });
  vi.stubEnv('PATH', dirname(path));
  for (const CC of ['', path, `"${path}" -O1`]) {
    vi.stubEnv('CC', CC);
    expect(findCompiler().path).toBe(path);
    expect(findCompiler().flags.includes('-Wa,-muse-unaligned-vector-move')).toBe(process.arch === 'x64');
  }
});

test.skipIf(platform === 'win32')('a compiler without -mprefer-vector-width builds all the same', () => {
  const refuse =
    'case "$*" in *prefer-vector*) echo "unrecognized option -mprefer-vector-width=512" >&2; exit 1;; esac';
  expect(() => buildLibrary([program('gcc7', refuse)], 8, '', at('out'))).not.toThrow();
  expect(() => buildLibrary([program('broken', 'echo no >&2; exit 1')], 8, '', at('out'))).toThrow(
    /cannot build/,
  );
});

test("a module's MPI comes before the system's, unless the launcher is the other family's own", () => {
  const first = (env) => libraryCandidates(findLaunch(env), env)[0];
  const [intel, cray] = [at('intel/libmpi.so.12', ''), at('cray/libmpi_gnu_123.so.12', '')];
  const LD_LIBRARY_PATH = dirname(intel);
  expect(first({ LD_LIBRARY_PATH, PMI_SIZE: '2', MPI_LOCALNRANKS: '2' })).toBe(intel);
  expect(first({ LD_LIBRARY_PATH, SLURM_STEP_NUM_TASKS: '2', PMIX_RANK: '0' })).toBe(intel);
  expect(first({ LD_LIBRARY_PATH, OMPI_COMM_WORLD_SIZE: '2' })).toBe('libmpi.so.40');
  expect(first({ CRAY_LD_LIBRARY_PATH: dirname(cray), PMI_SIZE: '2' })).toBe(cray);
  const brewed = at('brew/lib/libmpi.40.dylib', '');
  expect(libraryCandidates(undefined, { HOMEBREW_PREFIX: dirname(dirname(brewed)) })).toEqual(
    expect.arrayContaining([brewed, 'libmpi_cray.so.12']),
  );
});
