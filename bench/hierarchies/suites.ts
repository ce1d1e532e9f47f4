/** The suites of `npm run bench` on hierarchies. */
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { printTable, runBaseline } from '../speed/runner.js';
import type { Choices } from '../speed/suites.js';
import { WORKLOAD_NAMES } from './layouts.js';
import type { HierarchyCase, HierarchyMeasurement } from './measure.js';

const MEASURE: string = fileURLToPath(new URL('measure.js', import.meta.url));

/** `launcher` is the words of a command that starts ranks. */
function run(problem: HierarchyCase, launcher: readonly string[] = []): HierarchyMeasurement {
  const [command, ...args] = [...launcher, process.execPath, MEASURE, JSON.stringify(problem)];
  return JSON.parse(execFileSync(command, args, { encoding: 'utf8' }));
}

const nanoseconds = ({ seconds, cells }: HierarchyMeasurement): number => (1e9 * seconds) / cells;
const millions = ({ cells }: HierarchyMeasurement): string => `${(cells / 1e6).toFixed(1)}M`;

export function hierarchies({ backends: [backend] }: Choices): void {
  const unit = (1e9 * runBaseline(256, 1, 6).seconds) / 256 ** 3;
  const cases: [string, HierarchyCase][] = [
    ...WORKLOAD_NAMES.map((name): [string, HierarchyCase] => [name, { name, backend }]),
    ['cores, on nodes', { name: 'cores', backend, centering: 'node' }],
    ['dense, with noise', { name: 'dense', backend, isRough: true }],
    ['web, with noise', { name: 'web', backend, isRough: true }],
  ];
  printTable(
    `Hierarchies on one ${backend} thread. A unit is ${unit.toFixed(1)} ns, the baseline's time for a point. Planning and field() are in solves`,
    [
      [
        'Workload',
        'Cells',
        'ns/cell',
        'Units',
        'Planning',
        'First field()',
        'Later field()',
        'Bytes/cell',
        'Error',
      ],
      ...cases.map(([label, problem]) => {
        const result = run(problem);
        const {
          cells,
          seconds,
          planSeconds = 0,
          firstFieldSeconds = 0,
          fieldSeconds = 0,
          peakBytes,
          error,
        } = result;
        return [
          label,
          millions(result),
          nanoseconds(result).toFixed(0),
          ...[
            nanoseconds(result) / unit,
            planSeconds / seconds,
            firstFieldSeconds / seconds,
            fieldSeconds / seconds,
          ].map((ratio) => ratio.toFixed(1)),
          (peakBytes / cells).toFixed(0),
          error?.toExponential(1) ?? '',
        ];
      }),
    ],
  );
}

/** Ranks are measured if the variable MPI_LAUNCHER has a command that starts two, such as `mpirun -n 2`. */
export function hierarchyThreads({ backends: [backend], rounds }: Choices): void {
  const launcher = process.env.MPI_LAUNCHER?.split(' ');
  printTable('How many times faster than one thread', [
    ['Workload', 'Two threads', ...(launcher ? ['Two ranks'] : [])],
    ...(['web', 'cluster'] as const).map((name) => {
      const problem = { name, backend, isBrief: true };
      const jobs = [() => run(problem), () => run({ ...problem, threads: 2 })];
      if (launcher) jobs.push(() => run({ ...problem, onRanks: true }, launcher));
      const times = Array.from({ length: rounds }, () => jobs.map((job) => job().seconds));
      const [one, ...others] = jobs.map((_, job) => Math.min(...times.map((round) => round[job])));
      return [name, ...others.map((seconds) => (one / seconds).toFixed(2))];
    }),
  ]);
}

export function hierarchyGrowth({ backends: [backend] }: Choices): void {
  const pairs = [
    ['shell', -1, 1],
    ['web', 0, 3],
  ] as const;
  printTable('Cost against size, with fewer and more levels', [
    ['Workload', 'Cells', 'ns/cell', 'Bytes/cell'],
    ...pairs.flatMap(([name, ...depths]) =>
      depths.map((deeper) => {
        const result = run({ name, backend, deeper, isBrief: true });
        return [
          name,
          millions(result),
          nanoseconds(result).toFixed(0),
          (result.peakBytes / result.cells).toFixed(0),
        ];
      }),
    ),
  ]);
}
