// A program written against the first release: it uses every export, option, flag and JSON key, and reports what it
// sees. `record.js` runs it on a release, and `promises.test.js` on today's code.
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { cells, flatValues, grid, nodes, PROBLEMS, particles, sampled } from './problems.js';

const POINTS = [0.11, -0.07, 0.2, 3, 4, -5];
const HOW = { backend: 'wasm', threads: 1 };
const ATOMS = [{ atomicNumber: 1, charge: 1, position: [0.025, 0.025, 0.025] }];

/** The released modules of the package in the folder `root`. */
export async function load(root) {
  const modules = ['index', 'io', 'mpi'].map((name) => import(pathToFileURL(join(root, `dist/${name}.js`))));
  return Object.assign({}, ...(await Promise.all(modules)));
}

/** About 24 values, evenly picked. */
function some(data) {
  const all = flatValues(data).flatMap((values) => Array.from(values));
  const step = Math.ceil(all.length / 24.37);
  return all.filter((_, n) => n % step === 0);
}

/** The keys of a value, with the types of its leaves. */
export function outline(value) {
  if (ArrayBuffer.isView(value)) return value.constructor.name;
  if (Array.isArray(value)) return 'list';
  if (value === null || typeof value !== 'object') return value === null ? 'null' : typeof value;
  const entries = Object.entries(value).filter(([, inner]) => inner !== undefined);
  // The names of the stages depend on the method, and are not promised.
  return Object.fromEntries(entries.map(([key, inner]) => [key, key === 'stages' ? {} : outline(inner)]));
}

/** `solved` is what the solver gave, and `derived` is interpolated or differenced from that. */
function observe(solution) {
  const { potential, charge, energy, method } = solution;
  const field = solution.field();
  return {
    method,
    keys: outline(solution),
    solved: { potential: some(potential), charge: [charge], energy: [energy] },
    derived: {
      field: some(Array.isArray(field) ? field[1] : field),
      potentialAt: [...solution.potentialAt(POINTS)],
      fieldAt: [...solution.fieldAt(POINTS)],
    },
  };
}

function observeFlow(flow) {
  return {
    keys: outline(flow),
    solved: { potential: some(flow.vectorPotential[2]), energy: [flow.energy] },
    derived: { velocity: some(flow.velocity[0]), velocityAt: [...flow.velocityAt(POINTS)] },
  };
}

async function withSolver(solver, use) {
  const { close, ...rest } = await solver;
  try {
    return await use(rest);
  } finally {
    await close();
  }
}

const gaussian = (x, y, z) => Math.exp(-(x * x + y * y + z * z) / 0.05);
const vorticity = () =>
  [0, 0.5, 1].map((weight) => ({ ...grid(), values: grid().values.map((v) => weight * v) }));
const run = () => ({ signal: new AbortController().signal, onProgress() {} });

/** By name, functions of the package's exports. */
export const CALLS = {
  ...Object.fromEntries(
    Object.entries(PROBLEMS).map(([name, [source, options]]) => [
      name,
      async ({ solve }) => observe(await solve(source(), { ...HOW, ...run(), ...options })),
    ]),
  ),
  'planned grid': ({ createSolver }) =>
    withSolver(createSolver(grid(), { ...HOW, threads: 2, method: 'auto' }), async ({ solve, rescale }) => {
      const { values } = grid();
      rescale(0.1, [-2, -1.8, -1.9]);
      return observe(await solve(Array.from(values), { out: new Float64Array(values.length), ...run() }));
    }),
  'planned cells': ({ createSolver }) =>
    withSolver(createSolver(cells('point'), HOW), ({ solve }) => {
      const [values, out] = [0, 1].map(() => cells().levels.map((boxes) => boxes.map((box) => box.values)));
      return solve(values, { out }).then(observe);
    }),
  'planned particles': ({ createSolver }) => {
    const mesh = { shape: [25, 25, 25], spacing: 0.1, origin: [-1.2, -1.2, -1.2] };
    return withSolver(createSolver(particles(), { ...HOW, grid: mesh }), ({ solve }) =>
      solve(particles(), { out: new Float64Array(200) }).then(observe),
    );
  },
  'particles with no settings': async ({ solve }) => ({ keys: outline(await solve(particles(), HOW)) }),
  async function({ solve }) {
    const domain = { lo: [-1, -1, -1], hi: [1, 1, 1] };
    const features = [{ at: [0, 0, 0], width: 0.16 }];
    const source = { density: gaussian, domain, features, scanPoints: 0, maxLevels: 5, maxPoints: 2 ** 21 };
    const solution = await solve(source, { ...HOW, tolerance: 1e-3 });
    const { keys, derived } = observe(solution);
    return { keys, derived: { potentialAt: derived.potentialAt, charge: [solution.charge] } };
  },
  async stream({ solveStreamed }) {
    let first;
    const summary = await solveStreamed(
      {
        ...nodes(),
        fill: ({ shape, spacing, origin, values }) => values.set(sampled(shape, spacing, origin).values),
        receive(patch) {
          first ??= outline(patch);
        },
      },
      HOW,
    );
    return { keys: { summary: outline(summary), patch: first }, solved: { energy: [summary.energy] } };
  },
  vorticity: ({ solveVorticity }) => solveVorticity(vorticity(), HOW).then(observeFlow),
  'planned vorticity': ({ createVorticitySolver }) =>
    withSolver(createVorticitySolver(grid(), HOW), ({ solve, rescale }) => {
      rescale(0.05);
      return solve(
        vorticity().map(({ values }) => values),
        run(),
      ).then(observeFlow);
    }),
  esp({ solveEsp }) {
    const one = 1 / (Math.PI * 0.045) ** 1.5;
    const density = { ...grid(), values: grid().values.map((value) => one * value) };
    return solveEsp({ ...density, metadata: { atoms: ATOMS, lengthUnit: 'bohr' } }, HOW).then(observe);
  },
  async errors({ solve, FreePoissonError }) {
    const caught = (promise) => promise.catch((error) => error instanceof FreePoissonError && error.code);
    const codes = await Promise.all(
      [{ tolerance: 1 }, { signal: AbortSignal.abort() }, { method: 'spectral', scheme: 'paper' }]
        .map((options) => solve(grid(), { ...HOW, ...options }))
        .concat(solve({ ...grid(), spacing: 0 }))
        .map(caught),
    );
    return { codes };
  },
  async bytes({ encode, decode }) {
    const transfer = { signal: run().signal, onBytes() {} };
    const written = await encode('rho.npz', sampled([3, 4, 5], 0.1, [0, 0, 0]), { name: 'rho', ...transfer });
    const options = { variable: 'rho', spacing: 2, origin: [1, 2, 3], lengthUnit: 'bohr', ...transfer };
    const data = await decode(written.files[0], options);
    return { keys: { written: outline(written), data: outline(data) }, solved: { values: some(data) } };
  },
};

/** By file name: what is written, and with which options. */
export function specimens() {
  const small = {
    ...sampled([3, 4, 5], [0.1, 0.2, 0.15], [-0.1, -0.3, -0.3]),
    metadata: { lengthUnit: 'bohr' },
  };
  const molecule = { ...small, metadata: { lengthUnit: 'bohr', atoms: ATOMS } };
  const vector = [1, 2, 3].map((n) => ({ ...small, values: small.values.map((value) => n * value) }));
  const nested = {
    centering: 'cell',
    levels: [[sampled([4, 4, 4], 0.2, [-0.3, -0.3, -0.3])], [sampled([4, 4, 2], 0.1, [-0.15, -0.15, -0.15])]],
  };
  const { positions, charges } = particles();
  const few = { positions: positions.slice(0, 15), charges: charges.slice(0, 5) };
  const columns = { potential: charges.slice(5, 10), field: positions.slice(15, 30) };
  const named = (names, ...rest) => names.map((name) => [name, rest]);
  return Object.fromEntries([
    ...named(['grid.cube'], molecule),
    ...named(['grid.npy', 'grid.npz', 'grid.dx', 'grid.mrc', 'grid.ccp4', 'grid.vti', 'grid.dx.gz'], small),
    ...named(['field.npy', 'field.npz', 'field.vti'], vector, { name: 'field' }),
    ...named(['plotfile', 'nested.vthb', 'nested.tar'], nested),
    ...named(['particles.csv', 'particles.tsv', 'particles.txt'], few, { columns }),
  ]);
}

/** All that a stored file holds, as JSON. Of several variables, each is read. */
export async function contentsOf({ read }, path, variables) {
  const plain = (data) =>
    JSON.parse(JSON.stringify(data, (_, value) => (ArrayBuffer.isView(value) ? Array.from(value) : value)));
  const all = await Promise.all((variables ?? [undefined]).map((variable) => read(path, { variable })));
  return all.map(({ metadata: { warnings: _, ...metadata } = {}, ...data }) => plain({ ...data, metadata }));
}

/** By name, command lines. `in/` is the folder of stored files, and `out/` an empty one. */
export const COMMANDS = {
  grid:
    'solve in/grid.npz --variable values --spacing 0.5 --origin 1,2,3 --unit bohr -o out/a.cube --field out/b.vti ' +
    '--equation gravity --G 2 --mirror z=3:even --screening 0.1 --method integrated --scheme default ' +
    '--tolerance 1e-5 --backend wasm --threads 1 --json',
  paper:
    'solve in/grid.npy --spacing 1 --scheme paper --method mlc --mehrstellen density --no-monopole-separation ' +
    '--output out/c.npy --plot out/d.png --slice x=1 --log --range 0.1,10 --zoom 1.5 --json',
  esp: 'solve in/grid.cube --esp --json',
  'particle grid': 'solve in/particles.tsv --deposit cic --grid 9,9,9 -o out/e.csv --json',
  'particle cell': 'solve in/particles.csv --cell 0.25 --json',
  'info grid': 'info in/grid.cube --json',
  'info hierarchy': 'info in/plotfile --json',
  'info particles': 'info in/particles.csv --json',
  convert: 'convert in/grid.cube out/f.dx --density',
  plot: 'plot in/nested.vthb -o out/g.png --slice 0,0,0',
  help: 'solve --help',
};

export async function runCommand(root, line, folders) {
  const args = line.split(' ').map((word) => word.replace(/^(in|out)(?=\/)/, (name) => folders[name]));
  const { stdout } = await promisify(execFile)(process.execPath, [join(root, 'dist/cli/main.js'), ...args]);
  const outputs = args.filter((word) => word.startsWith(folders.out));
  const table = outputs.find((path) => path.endsWith('.csv'));
  return {
    keys: line.endsWith('--json') ? outline(JSON.parse(stdout)) : {},
    flags: line.endsWith('--help') ? stdout.match(/(?<=^ {2}(-\w, )?)--[\w-]+/gm) : [],
    hasWritten: outputs.map((path) => readFileSync(path).length > 0),
    columns: table
      ? readFileSync(table, 'utf8')
          .match(/^[^#\n].*/m)[0]
          .split(',')
      : [],
  };
}
