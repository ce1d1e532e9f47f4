// The whole command, from `.npy` to `.npy`, against a Node process that does nothing. All take turns.
//   npm run bench:startup -- [--rounds 15] [--backends native,wasm]
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { write } from 'freepoisson/io';
import { fillDensity } from './speed/gaussian.js';
import { printTable } from './speed/runner.js';

const SIZES: readonly number[] = [32, 128];
const MAIN: string = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));
const ROOT: string = fileURLToPath(new URL('..', import.meta.url));

const { values: flags } = parseArgs({
  options: {
    rounds: { type: 'string', default: '15' },
    backends: { type: 'string', default: 'native,wasm' },
  },
});
const backends = flags.backends.split(',');
const folder = mkdtempSync(join(tmpdir(), 'freepoisson-startup-'));
const inputOf = (size: number): string => join(folder, `density-${size}.npy`);
const OUTPUTS: readonly string[] = ['potential.npy', 'field.npy'].map((name) => join(folder, name));

function milliseconds(args: readonly string[]): number {
  for (const path of OUTPUTS) rmSync(path, { force: true });
  const start = performance.now();
  const { status, stderr } = spawnSync(process.execPath, args, { cwd: ROOT, encoding: 'utf8' });
  if (status !== 0) throw new Error(`node ${args.join(' ')} failed: ${stderr}`);
  return performance.now() - start;
}

const command = (size: number, backend: string): string[] => [
  MAIN,
  'solve',
  inputOf(size),
  ...['--spacing', String(1 / size), '--backend', backend, '-o', OUTPUTS[0]],
];

const program = (size: number, backend: string): string[] => [
  '--input-type=module',
  '-e',
  `import { solve } from 'freepoisson';
  import { read, write } from 'freepoisson/io';
  const density = await read(${JSON.stringify(inputOf(size))}, { spacing: ${1 / size} });
  const { potential } = await solve(density, { backend: ${JSON.stringify(backend)} });
  await write(${JSON.stringify(OUTPUTS[0])}, potential);`,
];

/** For each row, Node's arguments with a back end. */
const JOBS: Readonly<Record<string, (backend: string) => string[]>> = {
  '`--help`': () => [MAIN, '--help'],
  ...Object.fromEntries(
    SIZES.flatMap((size) => [
      [`${size}³`, (backend: string) => command(size, backend)],
      [`${size}³ with \`--field\``, (backend: string) => [...command(size, backend), '--field', OUTPUTS[1]]],
      [`${size}³ by the library`, (backend: string) => program(size, backend)],
    ]),
  ),
};

try {
  for (const size of SIZES) {
    const values = new Float64Array(size ** 3);
    fillDensity(values, size);
    await write(inputOf(size), { shape: [size, size, size], spacing: 1 / size, values });
  }
  const runs = [['-e', '0'], ...Object.values(JOBS).flatMap((job) => backends.map(job))];
  // The first round fills the caches, and is left out.
  const [, ...rounds] = Array.from({ length: 1 + Number(flags.rounds) }, () => runs.map(milliseconds));
  const [bare, ...medians] = runs.map(
    (_, run) => rounds.map((round) => round[run]).sort((a, b) => a - b)[rounds.length >> 1],
  );
  printTable(
    `Medians of ${rounds.length} runs. \`node -e 0\` takes ${bare.toFixed(0)} ms on Node ${process.version}`,
    [
      ['Job', ...backends.flatMap((backend) => [`${backend}, ms`, 'Over Node'])],
      ...Object.keys(JOBS).map((name, row) => [
        name,
        ...medians
          .slice(row * backends.length, (row + 1) * backends.length)
          .flatMap((time) => [time.toFixed(0), (time / bare).toFixed(1)]),
      ]),
    ],
  );
} finally {
  rmSync(folder, { recursive: true, force: true });
}
