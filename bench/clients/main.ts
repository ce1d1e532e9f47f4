// A warm step from Python and from C, against the library's own solve on native kernels, and SciPy's padded FFT.
//   npm run bench:clients -- [--size 256] [--threads 1] [--no-scipy]
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { createSolver } from 'freepoisson';

const { values: flags } = parseArgs({
  options: {
    size: { type: 'string', default: '256' },
    threads: { type: 'string', default: '1' },
    'no-scipy': { type: 'boolean' },
  },
});
const [size, threads] = [Number(flags.size), Number(flags.threads)];
const steps = Math.max(7, Math.min(1000, Math.round(1e8 / size ** 3)));
const inRoot = (path: string): string => fileURLToPath(new URL(`../../${path}`, import.meta.url));

async function librarySteps(): Promise<number[]> {
  const spacing = 12 / size;
  const line = Array.from({ length: size }, (_, i) => Math.exp(-(((i - size / 2) * spacing) ** 2)));
  const [density, out] = [new Float64Array(size ** 3), new Float64Array(size ** 3)];
  for (let n = 0; n < density.length; n++)
    density[n] = line[Math.floor(n / size ** 2)] * line[Math.floor(n / size) % size] * line[n % size];
  const solver = await createSolver(
    { shape: [size, size, size], spacing },
    { equation: 'coulomb', backend: 'native', threads },
  );
  const seconds: number[] = [];
  for (let step = 0; step < 2 * steps; step++) {
    const start = performance.now();
    await solver.solve(density, { out });
    seconds.push((performance.now() - start) / 1000);
  }
  await solver.close();
  return seconds.slice(steps);
}

function clientSteps(command: string, ...args: string[]): [string, number[]][] {
  const printed = execFileSync(command, [...args, `${size}`, `${threads}`, `${steps}`], {
    env: { ...process.env, PYTHONPATH: inRoot('python'), FREEPOISSON_COMMAND: inRoot('dist/cli/main.js') },
    encoding: 'utf8',
  });
  return printed
    .trim()
    .split('\n')
    .map((row) => row.split('\t'))
    .map(([label, ...seconds]) => [label, seconds.map(Number)]);
}

const median = (seconds: number[]): number => seconds.toSorted((a, b) => a - b)[(seconds.length - 1) >> 1];

const program = inRoot('build/clients/step');
const sources = ['bench/clients/step.c', 'clients/c/freepoisson.c'].map(inRoot);
execFileSync(process.env.CC ?? 'cc', ['-O2', `-I${inRoot('clients/c')}`, ...sources, '-lm', '-o', program]);

// The library runs before, between and after the clients, since the machine's speed drifts.
const library = await librarySteps();
const rows = clientSteps(program);
library.push(...(await librarySteps()));
rows.push(
  ...clientSteps(
    process.env.PYTHON ?? 'python3',
    inRoot('bench/clients/step.py'),
    ...(flags['no-scipy'] ? [] : ['--scipy']),
  ),
);
library.push(...(await librarySteps()));

console.log(`The median step at ${size}³ on ${threads} thread${threads > 1 ? 's' : ''}`);
console.log(`${''.padEnd(24)}${['ms', 'ms more', 'ratio'].map((title) => title.padStart(10)).join('')}`);
for (const [label, seconds] of [['The library', library] as const, ...rows]) {
  const [own, base] = [median(seconds), median(library)];
  const figures = [1000 * own, 1000 * (own - base), own / base];
  console.log(`${label.padEnd(24)}${figures.map((figure) => figure.toFixed(2).padStart(10)).join('')}`);
}
