import { writeFileSync } from 'node:fs';
import type { Backend, Method } from 'freepoisson';
import { sizePlot } from './plot.js';
import { bestOfRounds, type Measurement, printTable, runBaseline, runCase } from './runner.js';

export interface Choices {
  readonly size?: number;
  readonly rounds: number;
  readonly methods: readonly Method[];
  readonly backends: readonly Backend[];
  /** Where the suite `sizes` writes its plot. */
  readonly plot?: string;
}

interface Contender {
  readonly name: string;
  run(size: number, threads: number, points?: number): Measurement;
}

/** Enough solves that one is likely to run undisturbed. A suite of many sizes gives each fewer `points` in all. */
const repeatsFor = (size: number, points: number = 2e8): number =>
  Math.max(2, Math.min(40, Math.round(points / size ** 3)));
const nanoseconds = ({ seconds }: Measurement, size: number): number => (1e9 * seconds) / size ** 3;
const bytesPerPoint = ({ peakMiB }: Measurement, size: number): string =>
  ((peakMiB * 2 ** 20) / size ** 3).toFixed(1);

const BASELINE: Contender = {
  name: 'hockney.c',
  run: (size, threads, points) => runBaseline(size, threads, repeatsFor(size, points)),
};

function contenders({ methods, backends }: Choices): Contender[] {
  return backends.flatMap((backend) =>
    methods.map((method) => ({
      name: `${method}, ${backend}`,
      run: (size: number, threads: number, points?: number) =>
        runCase({ size, threads, method, backend, repeats: repeatsFor(size, points) }),
    })),
  );
}

export function headline(choices: Choices): void {
  const { size = 256, rounds } = choices;
  const all = [BASELINE, ...contenders(choices)];
  const results = bestOfRounds(
    all.map(
      ({ run }) =>
        () =>
          run(size, 1),
    ),
    rounds,
  );
  printTable(`${size}³ points, one thread, planning excluded`, [
    ['Solver', 'ns/point', 'Ratio', 'Error', 'Peak MiB', 'Planning, s'],
    ...results.map((result, i) => [
      all[i].name,
      nanoseconds(result, size).toFixed(1),
      (result.seconds / results[0].seconds).toFixed(2),
      result.error.toExponential(1),
      result.peakMiB.toFixed(0),
      result.planSeconds?.toFixed(2) ?? '',
    ]),
  ]);
}

const SIZES: readonly number[] = [64, 96, 127, 128, 131, 192, 256, 263, 384, 512];
const nearestPower = (size: number): number => 2 ** Math.round(Math.log2(size));

export function sizes(choices: Choices): void {
  const all = [BASELINE, ...contenders(choices)];
  const list = SIZES.filter((size) => size <= (choices.size ?? Infinity));
  // FFTW plans for minutes at sizes with large prime factors.
  const runs = all.flatMap((contender) =>
    list.filter((size) => contender !== BASELINE || size % 64 === 0).map((size) => ({ contender, size })),
  );
  const results = bestOfRounds(
    runs.map(
      ({ contender, size }) =>
        () =>
          contender.run(size, 1, 3e7),
    ),
    choices.rounds,
  );
  const cost = (contender: Contender, size: number): number | undefined => {
    const index = runs.findIndex((run) => run.contender === contender && run.size === size);
    return index < 0 ? undefined : nanoseconds(results[index], size);
  };
  const cell = (contender: Contender, size: number): string => {
    const [own, reference] = [size, size > 300 ? 256 : nearestPower(size)].map((n) => cost(contender, n));
    if (own === undefined) return '';
    return own.toFixed(1) + (reference && own !== reference ? ` (${(own / reference).toFixed(2)})` : '');
  };
  printTable('ns/point on one thread (and over that at the nearest power of two up to 256)', [
    ['Points a side', ...all.map(({ name }) => name)],
    ...list.map((size) => [String(size), ...all.map((contender) => cell(contender, size))]),
  ]);
  const largest = list[list.length - 1];
  printTable(`Peak memory at ${largest}³, input and output included`, [
    ['Solver', 'Bytes a point'],
    ...runs.flatMap(({ contender, size }, i) =>
      size === largest ? [[contender.name, bytesPerPoint(results[i], size)]] : [],
    ),
  ]);
  const curves = all.map((contender) => ({
    name: contender.name,
    points: list.flatMap((size) =>
      cost(contender, size) ? [[size, cost(contender, size) as number] as const] : [],
    ),
  }));
  if (choices.plot) writeFileSync(choices.plot, sizePlot(curves));
}

export function memory(choices: Choices): void {
  const { size = 512 } = choices;
  const all = [...(size <= 512 ? [BASELINE] : []), ...contenders(choices)];
  const threads = size <= 512 ? [1, 2] : [1];
  printTable(`Peak bytes a point at ${size}³, input and output included`, [
    ['Solver', ...threads.map((count) => `${count} thread${count > 1 ? 's' : ''}`), 'ns/point', 'Error'],
    ...all.map(({ name, run }) => {
      const results = threads.map((count) => run(size, count));
      return [
        name,
        ...results.map((result) => bytesPerPoint(result, size)),
        nanoseconds(results[0], size).toFixed(1),
        results[0].error.toExponential(1),
      ];
    }),
  ]);
}
