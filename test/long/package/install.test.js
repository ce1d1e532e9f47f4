import { cpSync, existsSync, readFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { decode } from 'fast-png';
import { beforeAll, describe, expect, it } from 'vitest';
import { copyRepository, install, pack, ROOT, run, scratchFolder } from './support.js';

const H2 = join(ROOT, 'examples/h2/density.cube.gz');
const folder = scratchFolder();
const sources = {};

/** Other versions of Node come from npm, and are kept in build/, which is safe to delete. */
async function nodeOf(major) {
  if (process.versions.node.startsWith(`${major}.`)) return process.execPath;
  const cache = join(ROOT, `build/node-${major}`);
  const binary = join(cache, 'node_modules/node/bin/node');
  if (!existsSync(binary)) await install(cache, `node@${major}`);
  return binary;
}

beforeAll(async () => {
  const repository = await copyRepository(folder);
  sources.git = `git+${pathToFileURL(repository)}`;
  sources.tarball = await pack(repository);
});

it('publint finds nothing', async () => {
  expect(await run(ROOT, 'npx', ['publint', 'run', sources.tarball, '--strict'])).toContain('All good');
});

it('the types resolve wherever ES modules do', async () => {
  const report = await run(ROOT, 'npx', ['attw', sources.tarball, '--profile', 'esm-only', '--no-color']);
  expect(report).toContain('freepoisson/io');
});

describe('in a project of its own', () => {
  const project = join(folder, 'bundled');
  beforeAll(() => install(project, sources.tarball));

  it('it takes under 40 MB with its dependencies', async () => {
    const bytes = Number.parseInt(await run(project, 'du', ['-sb', 'node_modules']), 10);
    expect(bytes).toBeLessThan(40e6);
  });

  it.each([
    ['esm', 'mjs'],
    ['cjs', 'cjs'],
  ])(
    'an esbuild bundle (%s) reads HDF5, solves 128³ on one thread, and says so',
    async (format, extension) => {
      const tools = await install(join(folder, 'tools'), 'esbuild');
      const bundle = join(folder, `alone/bundle.${extension}`);
      cpSync(join(import.meta.dirname, 'bundled.js'), join(project, 'main.js'));
      const flags = ['--bundle', '--platform=node', `--format=${format}`, `--outfile=${bundle}`];
      await run(project, join(tools, 'node_modules/.bin/esbuild'), ['main.js', ...flags]);
      const snapshot = join(ROOT, 'test/formats/hdf5/snapshot.hdf5');
      const { centre, threads, warnings, masses } = JSON.parse(
        await run(dirname(bundle), process.execPath, [bundle, snapshot]),
      );
      expect(centre).toBeCloseTo(-0.25, 5);
      expect({ threads, warnings, masses }).toEqual({
        threads: 1,
        warnings: [expect.stringMatching(/one thread.*bundle/)],
        masses: [1, 2, 3, 3],
      });
    },
  );
});

describe.each(['tarball', 'git'])('installed from %s', (source) => {
  const project = join(folder, source);
  const command = join(project, 'node_modules/.bin/freepoisson');
  beforeAll(async () => {
    await install(project, sources[source]);
    cpSync(join(import.meta.dirname, 'consumer.js'), join(project, 'consumer.js'));
  });

  it.each([20, 22, 24])('the command and the library solve H₂ with two threads on Node %i', async (major) => {
    const node = await nodeOf(major);
    const env = { PATH: dirname(node) + delimiter + process.env.PATH };
    const flags = ['--equation', 'coulomb', '--threads', '2', '--json'];
    const plot = source === 'tarball' ? ['--plot', `${major}.png`] : [];
    const byCommand = JSON.parse(await run(project, command, ['solve', H2, ...flags, ...plot], env));
    const byLibrary = JSON.parse(await run(project, node, ['consumer.js', H2]));
    for (const { energy, threads } of [byCommand, byLibrary]) {
      expect(threads).toBe(2);
      expect(Math.abs(energy / 1.3173715 - 1)).toBeLessThan(3e-5);
    }
    expect(byLibrary.version).toMatch(new RegExp(`^${major}\\.`));
    if (major >= 22) expect(byLibrary.fused).toBeGreaterThan(100);
    else expect(byLibrary.fused).toBe(0);
    if (plot.length > 0) expect(decode(readFileSync(join(project, plot[1]))).width).toBeGreaterThan(1000);
  });
});
