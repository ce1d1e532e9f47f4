import { copyFileSync, cpSync, readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import manifest from '../../../package.json' with { type: 'json' };
import { LAUNCHERS } from '../mpi/launch.js';
import { copyRepository, ROOT, run, scratchFolder } from '../package/support.js';
import { blocksOf } from './pages.js';

const folder = scratchFolder();
const repository = join(folder, 'repository');

/** A fresh environment, which takes NumPy from the system. Gives a function that runs its programs. */
async function installed(name, what) {
  await run(folder, '/usr/bin/python3', ['-m', 'venv', '--system-site-packages', '--without-pip', name]);
  const PATH = `${join(folder, name, 'bin')}:${process.env.PATH}`;
  const inside = (program, ...args) => run(folder, program, args, { PATH });
  await inside('python', '-m', 'pip', 'install', '--no-index', '--no-cache-dir', what);
  return inside;
}

/** Each line with a comment such as `# 0.25…` must print that. */
async function expectToPrint(inside, code, launcher = []) {
  const promised = Array.from(code.matchAll(/# (-?[\d.]+)…/g), ([, digits]) => digits);
  const printed = (await inside(...launcher, 'python', '-c', code)).trim().split('\n');
  expect(printed.map((line, i) => line.slice(0, promised[i]?.length))).toEqual(promised);
}

const environments = {};
beforeAll(async () => {
  await copyRepository(folder);
  // The kernels that the build need not make again.
  cpSync(join(ROOT, 'dist'), join(repository, 'dist'), { recursive: true, preserveTimestamps: true });
  cpSync(join(ROOT, 'node_modules'), join(repository, 'node_modules'), {
    recursive: true,
    verbatimSymlinks: true,
  });
  await run(repository, 'npm', ['run', 'wheel']);
  const [wheel] = readdirSync(join(repository, 'python/dist'));
  environments.wheel = await installed('wheel', join(repository, 'python/dist', wheel));
  environments.source = await installed('source', join(repository, 'python'));
  renameSync(repository, `${repository}-gone`);
});

it.each(['wheel', 'source'])(
  "installed from the %s, it runs the README's example without the checkout",
  async (name) => {
    for (const page of ['README.md', 'python/README.md'])
      await expectToPrint(environments[name], blocksOf(page, 'python').join('\n'));
    expect(await environments[name]('freepoisson', '--version')).toBe(`${manifest.version}\n`);
  },
);

it("the manual's page runs as one program", async () => {
  copyFileSync(join(ROOT, 'examples/h2/density.cube.gz'), join(folder, 'density.cube.gz'));
  const blocks = blocksOf('docs/python.md', 'python').filter((code) => !code.includes('mpi4py'));
  await expectToPrint(environments.wheel, blocks.join('\n'), ['env', 'PYTHONWARNINGS=error::UserWarning']);
});

it("the manual's MPI program runs on two ranks", async () => {
  const code = blocksOf('docs/python.md', 'python').find((block) => block.includes('mpi4py'));
  await expectToPrint(environments.wheel, code, [...LAUNCHERS['Open MPI'].split(' '), '-n', '2']);
});

it("the client on the protocol's page works", async () => {
  await expectToPrint(environments.wheel, blocksOf('docs/protocol.md', 'python').join('\n'));
});

it('the wheel has what is loaded on demand: native kernels, workers, pictures and HDF5', async () => {
  const code = `
import h5py, numpy as np, freepoisson as fp
solution = fp.solve(np.ones((40, 40, 40)), 1, threads=2)
assert (solution.backend, solution.threads, solution.plot().png[1:4]) == ("native", 2, b"PNG")
with h5py.File("snapshot.hdf5", "w") as file:
    file.create_group("Header").attrs.update(MassTable=[0, 2.5, 0, 0, 0, 0], NumPart_ThisFile=[0, 3, 0, 0, 0, 0])
    file["PartType1/Coordinates"] = np.eye(3)
print(fp.read("snapshot.hdf5").charges.sum())  # 7.5…`;
  await expectToPrint(environments.wheel, code);
});
