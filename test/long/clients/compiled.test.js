// The C client and the Fortran module, with warnings as errors and under the sanitizers.
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { solve } from '../../../dist/index.js';
import { ROOT, run, scratchFolder } from '../package/support.js';
import { blocksOf } from './pages.js';

const folder = scratchFolder();
const [C, FORTRAN] = ['c', 'fortran'].map((name) => join(ROOT, 'clients', name));
const STRICT =
  '-g -O1 -Wall -Wextra -pedantic -Werror -fsanitize=address,undefined -fno-sanitize-recover=all';
const compile = (line, ...files) =>
  run(folder, line.split(' ')[0], [...files, ...`${line} ${STRICT}`.split(' ').slice(1)]);
const start = (program, args = [], env = {}) =>
  run(folder, `./${program}`, args, { FREEPOISSON_COMMAND: join(ROOT, 'dist/cli/main.js'), ...env });

const values = (count, seed) => Float64Array.from({ length: count }, (_, i) => Math.sin(seed + i * i) ** 2);
const save = (name, arrays) =>
  writeFileSync(
    join(folder, name),
    Buffer.concat(arrays.map((array) => Buffer.from(Float64Array.from(array).buffer))),
  );
const box = (shape, spacing, origin) => ({
  shape,
  spacing,
  origin,
  values: values(shape[0] * shape[1] * shape[2], shape[0]),
});

/** The problems and the layout of the files are those of checks.c. */
async function saveSamples(name, source) {
  const solution = await solve(source, { equation: 'si', gamma: 1.5, backend: 'native' });
  const points = [2, 3, 4, 500, 0, -7];
  const meshes = [source, solution.potential, ...solution.field(), ...solution.magneticField()];
  const arrays = meshes.flatMap((mesh) => (mesh.levels?.flat() ?? [mesh]).map((part) => part.values));
  save(name, [...arrays, [solution.energy], solution.potentialAt(points), solution.fieldAt(points)]);
}

beforeAll(async () => {
  await saveSamples('grid', box([5, 260, 270], 0.5, [1, -2, 0.1]));
  const fine = [box([4, 6, 8], 0.5, [4.25, 4.25, 4.25]), box([2, 6, 8], 0.5, [6.25, 4.25, 4.25])];
  const levels = [[box([12, 13, 14], 1, [0.5, 0.5, 0.5])], fine];
  await saveSamples('boxes', { centering: 'cell', samples: 'average', levels });
  const [positions, charges, softening] = [
    values(1500, 1),
    values(500, 2),
    values(500, 3).map((x) => x / 20),
  ];
  const stars = await solve({ positions, charges }, { equation: 'gravity', softening, backend: 'native' });
  save('particles', [positions, charges, softening, stars.potential, stars.field()]);

  await compile('gcc -std=c99 -Wconversion -Wshadow -c -o client.o', join(C, 'freepoisson.c'));
  await compile(
    'gcc -std=c99 -o checks client.o -lm -pthread',
    `-I${C}`,
    join(import.meta.dirname, 'checks.c'),
  );
  await compile(
    'gfortran -std=f2008 -fcheck=bounds,pointer -c -o module.o',
    join(FORTRAN, 'freepoisson.f90'),
  );
});

it.each(['1', '0'])(
  "C gives the library's results bit for bit, with shared memory set to %s",
  async (sharing) => {
    expect(await start('checks', ['results', folder], { FREEPOISSON_SHARED_MEMORY: sharing })).toBe('');
  },
);

it('C gets codes and causes, in any locale', async () => {
  const numeric = 'LC_NUMERIC\ndecimal_point ","\nthousands_sep ""\ngrouping -1\nEND LC_NUMERIC\n';
  writeFileSync(join(folder, 'numeric'), numeric);
  // It complains of the categories that are missing, and writes this one all the same.
  await run(folder, 'localedef', ['-c', '-i', './numeric', './comma']).catch(() => {});
  // glibc never frees its copy of LOCPATH.
  writeFileSync(join(folder, 'leaks'), 'leak:__argz_add_sep\n');
  const env = {
    LOCPATH: folder,
    LSAN_OPTIONS: 'suppressions=leaks',
    ASAN_OPTIONS: 'allocator_may_return_null=1',
  };
  expect(await start('checks', ['errors'], env)).toBe('');
});

it('C outlives a killed child and a cancelled solve, and works in forks and threads', async () => {
  expect(await start('checks', ['lifetime'])).toBe('');
});

it('memory is flat over 5,000 steps and 500 plans from C', async () => {
  const kibibytes = (await start('checks', ['memory'])).trim().split('\n').map(Number);
  expect(kibibytes[4] - kibibytes[1]).toBeLessThan(25 * 1024);
});

it("Fortran gives the library's results bit for bit, and stops at an error that nobody takes", async () => {
  await compile('gfortran -std=f2008 -o fortran module.o client.o', join(import.meta.dirname, 'checks.f90'));
  await expect(start('fortran', [], { ASAN_OPTIONS: 'detect_leaks=0' })).rejects.toThrow(
    /^Command failed: \S+\nfreepoisson: error: the solver has no plan\nERROR STOP 1/,
  );
});

it('the examples pass their own checks, from C++ too', async () => {
  await compile('gcc -std=c99 -o c-example client.o -lm', join(C, 'example.c'));
  await compile('g++ -o cpp-example', join(C, 'example.c'), join(C, 'freepoisson.c'));
  await compile('gfortran -std=f2008 -o fortran-example module.o client.o', join(FORTRAN, 'example.f90'));
  for (const example of ['c-example', 'cpp-example', 'fortran-example'])
    expect(await start(example)).toMatch(/energy +-1\.50000000, exactly/);
});

it.each([
  ['c', 'main.c'],
  ['fortran', 'main.f90'],
])('the program of docs/%s.md is built as it says, and prints what it says', async (language, file) => {
  const [page, clone] = [`docs/${language}.md`, join(folder, `${language}-page`)];
  mkdirSync(clone);
  for (const name of ['clients', 'dist']) symlinkSync(join(ROOT, name), join(clone, name));
  writeFileSync(join(clone, file), blocksOf(page, language)[0]);
  const printed = await run(clone, 'sh', ['-e', '-c', blocksOf(page, 'sh')[0]]);
  expect(printed.trim()).toBe(blocksOf(page, 'text')[0].trim());
});
