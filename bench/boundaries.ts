/**
 * The cost of each kind of boundary on one thread, beside the open James solve and FFTW.
 *
 *   npm run bench:boundaries -- [--size 256] [--method james] [--backend native] [--rounds 4] [--all] [CASE...]
 *
 * A case is three axes, such as `P,P,U` or `OO.,EO:,P251`: `U` open (unbounded), `P` periodic, `O` and `E` odd and even walls.
 * Walls lie between samples, or on them with `.`, or one of each with `:`. A number is the count of samples.
 */
import { execFileSync, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { type Backend, createSolver, type Method, type Mirror, type Vec3 } from 'freepoisson';
import { printTable } from './speed/runner.js';

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    size: { type: 'string', default: '256' },
    method: { type: 'string', default: 'james' },
    backend: { type: 'string', default: 'native' },
    rounds: { type: 'string', default: '4' },
    stages: { type: 'boolean', default: false },
    all: { type: 'boolean', default: false },
  },
});
const [size, rounds] = [Number(flags.size), Number(flags.rounds)];

// biome-ignore format: grouped by the number of open axes
const USUAL: readonly string[] = [
  'P,P,P', 'OO,OO,OO', 'OE,EO,EE', 'OO.,OO.,OO.', 'EE.,EE.,EE.', 'OE.,EO.,OE.', 'OO:,P,P', 'OO:,EE:,OE:',
  'P,P,U', 'P,U,P', 'U,P,P', 'P,P,O', 'OO,OO,U', 'OO.,OO.,U',
  'U,U,P', 'U,P,U', 'P,U,U', 'U,U,OO', 'O.,E.,EE.',
  'U,U,O', 'E,E,E',
  'P257,P257,P257', 'P251,P251,P251', 'P263,P263,P263', 'P264,P264,P264',
];
const KINDS: readonly string[] = ['U', 'P', 'O', 'OO', 'EE.'];
const ALL: readonly string[] = KINDS.flatMap((x) => KINDS.flatMap((y) => KINDS.map((z) => `${x},${y},${z}`)));

function axisOf(text: string, axis: Mirror['axis']): { count: number; periodic: boolean; mirrors: Mirror[] } {
  const [, kind, place, digits] = /^([UP]|[OE]{1,2})([.:]?)(\d*)$/.exec(text) ?? [];
  if (!kind) throw new Error(`${text} is no axis: see bench/boundaries.ts`);
  const count = Number(digits || size);
  const places = [place ? 0 : -0.5, count - (place === '.' ? 1 : 0.5)];
  const mirrors = Array.from(kind.replace(/[UP]/, ''), (letter, end): Mirror => {
    return { axis, at: places[end], parity: letter === 'O' ? 'odd' : 'even' };
  });
  return { count, periodic: kind === 'P', mirrors };
}

interface Timed {
  readonly planSeconds: number;
  run(): Promise<number>;
  close(): Promise<void>;
}

const arrays: Map<number, [Float64Array, Float64Array]> = new Map();

async function planCase(name: string, method: string): Promise<Timed> {
  const [x, y, z] = name.split(',').map((text, i) => axisOf(text, (['x', 'y', 'z'] as const)[i]));
  const shape: Vec3 = [x.count, y.count, z.count];
  const started = performance.now();
  const solver = await createSolver(
    { shape, spacing: 1 },
    {
      method: method as Method,
      backend: flags.backend as Backend,
      threads: 1,
      periodic: { x: x.periodic, y: y.periodic, z: z.periodic },
      mirrors: [x, y, z].flatMap(({ mirrors }) => mirrors),
    },
  );
  const planSeconds = (performance.now() - started) / 1000;
  const points = x.count * y.count * z.count;
  if (!arrays.has(points)) {
    const values = new Float64Array(points).map((_, n) => (n % 251) - 125);
    arrays.set(points, [values, (await solver.solve(values)).potential.values]);
  }
  const [values, out] = arrays.get(points) as [Float64Array, Float64Array];
  const run = async (): Promise<number> => {
    const { timings } = await solver.solve(values, { out });
    if (flags.stages) console.log(name, timings.stages);
    return timings.solve;
  };
  return { planSeconds, run, close: () => solver.close() };
}

function planFftw(): Pick<Timed, 'run' | 'close'> {
  const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));
  execFileSync(process.env.CC ?? 'cc', [
    '-O3',
    pathOf('../bench/fftw-pair.c'),
    '-lfftw3',
    '-o',
    pathOf('fftw-pair'),
  ]);
  const child = spawn(pathOf('fftw-pair'), [String(size)], { stdio: ['pipe', 'pipe', 'inherit'] });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  return {
    async run() {
      child.stdin.write('\n');
      return Number((await lines.next()).value);
    },
    close: async () => void child.stdin.end(),
  };
}

/** The best time of each. They take turns, so that a slow spell of the machine hits them all alike. */
async function bestOf(jobs: readonly Pick<Timed, 'run'>[]): Promise<number[]> {
  const best = jobs.map(() => Infinity);
  for (let round = 0; round < rounds; round++)
    for (const [i, job] of jobs.entries()) best[i] = Math.min(best[i], await job.run());
  return best;
}

const open = await planCase('U,U,U', 'james');
const rows = [['Axes', 'Plan, ms', 'Solve, ms', 'Over open James', 'Over FFTW']];
for (const name of positionals.length > 0 ? positionals : flags.all ? ALL : USUAL) {
  const [own, fftw] = [await planCase(name, flags.method), name === 'P,P,P' ? [planFftw()] : []];
  const [seconds, ...baselines] = await bestOf([own, open, ...fftw]);
  const [overOpen, overFftw = ''] = baselines.map((baseline) => (seconds / baseline).toFixed(2));
  rows.push([
    name,
    ...[own.planSeconds, seconds].map((time) => (1000 * time).toFixed(0)),
    overOpen,
    overFftw,
  ]);
  console.error(rows[rows.length - 1].join('  '));
  for (const job of [own, ...fftw]) await job.close();
}
await open.close();
printTable(`${size}³ by ${flags.method}, on one ${flags.backend} thread`, rows);
