/** Each stage's time, beside the least that its arithmetic and its traffic to main memory would allow. */
import type { Method } from 'freepoisson';
import { jamesLayout } from '../../dist/solvers/james/layout.js';
import { planUniform } from '../../dist/solvers/mlc/uniform.js';
import { bytesPerSecond, flopsPerSecond } from './limits.js';
import { bestOfRounds, printTable, runCase } from './runner.js';
import type { Choices } from './suites.js';

/** For each point of the grid. Operations are nominal; bytes count whole volumes in main memory. */
type Work = Readonly<Record<string, readonly [operations: number, bytes: number]>>;

/** The usual count for a real transform, for each of its points. */
const transform = (length: number): number => 2.5 * Math.log2(length);
const [TRIDIAGONAL, STENCIL, SWEEP] = [6, 23, 36];

/** For each point of a face pair's box: two sine and two doubled transforms, one way. */
const faceWork = (n: number): number => (6 * (2 * transform(n) + 6 * transform(2 * n))) / n;

function jamesWork(size: number): Work {
  const n = jamesLayout([size, size, size], 8).cells[1];
  const padding = (n / size) ** 2;
  return {
    'forward transform': [2 * transform(n) * padding, 16],
    'screening charge': [(TRIDIAGONAL + 7 + faceWork(n)) * padding, 8],
    'boundary values': [(SWEEP + faceWork(n)) * padding, 0],
    'tridiagonal solves': [(TRIDIAGONAL + 14) * padding, 16],
    'inverse transform': [2 * transform(n) * padding, 16],
  };
}

function mlcWork(size: number): Work {
  const { levels } = planUniform([size, size, size], { tolerance: 1e-6 });
  const { tiling, ratio, sources } = levels[levels.length - 1];
  const n = tiling.size[0];
  const padding = sources.length * (n / size) ** 3;
  const coarse = (8 / ratio ** 3) * (3 * transform((2 * n) / ratio) + STENCIL);
  const initial =
    STENCIL + (2 + 2 / ratio) * transform(n) + TRIDIAGONAL + 4 + 2 * faceWork(n) + SWEEP + 7 + coarse;
  return {
    [`initial level ${levels.length - 1}`]: [initial * padding, 8],
    [`final level ${levels.length - 1}`]: [(STENCIL + 4 * transform(n) + TRIDIAGONAL + 11) * padding, 16],
  };
}

const WORK: Partial<Record<Method, (size: number) => Work>> = { james: jamesWork, mlc: mlcWork };

export async function stages({ size = 256, rounds, methods, backends }: Choices): Promise<void> {
  const bandwidth = bytesPerSecond();
  for (const backend of backends) {
    const flops = await flopsPerSecond(backend);
    const rows = methods.flatMap((method) => {
      const [{ stages: seconds = {} }] = bestOfRounds(
        [() => runCase({ size, method, backend, threads: 1, repeats: 12 })],
        rounds,
      );
      const work = WORK[method]?.(size) ?? {};
      return Object.entries(seconds).map(([stage, time]) => {
        const perPoint = time / size ** 3;
        const shares = [flops, bandwidth].map((limit, i) =>
          work[stage] ? `${((100 * work[stage][i]) / limit / perPoint).toFixed(0)}%` : '',
        );
        return [`${method}: ${stage}`, (1e9 * perPoint).toFixed(2), ...shares];
      });
    });
    const limits = `${(flops / 1e9).toFixed(0)} Gflop/s and ${(bandwidth / 1e9).toFixed(0)} GB/s`;
    printTable(`${backend} at ${size}³, against ${limits}`, [
      ['Stage', 'ns/point', 'Of arithmetic limit', 'Of memory limit'],
      ...rows,
    ]);
  }
}
