/** Rows as Markdown tables, which read well in a terminal too. */
import { TRAFFIC_HEADER, trafficRows } from './ranks.js';
import type { Result } from './run.js';
import { type CountRow, type Row, TABLES, wasRun } from './tables.js';

export function markdown(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const widths = header.map((name, i) =>
    Math.max(2, name.length, ...rows.map((row) => (row[i] ?? '').length)),
  );
  const line = (cells: readonly string[]): string =>
    `| ${widths.map((width, i) => (cells[i] ?? '').padStart(width)).join(' | ')} |`;
  return [line(header), line(widths.map((width) => `${'-'.repeat(width - 1)}:`)), ...rows.map(line)].join(
    '\n',
  );
}

const scientific = (value: number | undefined): string => value?.toExponential(3) ?? '';
const fixed = (value: number | undefined): string => value?.toFixed(2) ?? '';

export function errorTable(table: number, rows: readonly Row[]): string {
  const withL2 = TABLES[table].levels > 1;
  const header = ['m', 'h', 'max error', 'paper', 'ours/paper', 'rate', 'paper'];
  const cells = rows.map((row) => {
    const { errors, rates } = row.published;
    const ours = wasRun(row) ? row.errors : undefined;
    const ratio = ours && errors?.max ? (ours.max / errors.max).toPrecision(3) : '';
    const max = [ours ? scientific(ours.max) : 'not run', scientific(errors?.max), ratio];
    const l2 = (['l2Fine', 'l2All'] as const).flatMap((norm) => [
      scientific(ours?.[norm]),
      scientific(errors?.[norm]),
      fixed(row.rates?.[norm]),
      fixed(rates?.[norm]),
    ]);
    return [`${row.m}`, `1/${row.size}`, ...max, fixed(row.rates?.max), fixed(rates?.max), ...l2];
  });
  const l2Header = ['L2 fine', 'L2 all'].flatMap((name) => [name, 'paper', 'rate', 'paper']);
  return markdown(withL2 ? [...header, ...l2Header] : header, cells);
}

const STAGE_NAMES: Readonly<Record<number, readonly string[]>> = {
  1: ['Homo', 'Normal', 'FMM', 'Inhomo'],
  2: ['Init', 'Crse', 'Bnd+Fin'],
  3: ['InitF', 'InitM', 'Crse', 'BndM+FinM', 'BndF+FinF'],
};

/** The stages of each scheme's single-grid solver that do the work of each of the paper's. */
const GRID_STAGES: readonly (readonly string[])[] = [
  ['homogeneous', 'forward transform'],
  ['normal derivatives', 'screening charge'],
  ['multipoles', 'boundary values'],
  ['inhomogeneous', 'tridiagonal solves', 'inverse transform'],
];

/** Our stage times in the paper's columns. Levels that the solver adds under the caller's count as coarse. */
export function stageSeconds({ levels, seconds: { stages } }: Result): (number | undefined)[] {
  const sum = (names: readonly string[]): number =>
    names.reduce((total, name) => total + (stages[name] ?? 0), 0);
  if (levels === 1) return GRID_STAGES.map((names) => ('coarse' in stages ? undefined : sum(names)));
  const finest = Math.max(...Object.keys(stages).map((name) => Number(/level (\d+)$/.exec(name)?.[1] ?? 0)));
  const patched = levels === 3 ? [finest, finest - 1] : [finest];
  const initial = patched.map((level) => `initial level ${level}`);
  const final = patched.map((level) => `final level ${level}`).reverse();
  const coarse = Object.keys(stages).filter(
    (name) => ![...initial, ...final, 'communication'].includes(name),
  );
  return [...initial.map((name) => sum([name])), sum(coarse), ...final.map((name) => sum([name]))];
}

export function timingTable(table: number, rows: readonly Row[]): string {
  const names = STAGE_NAMES[TABLES[table].levels];
  const cells = rows.flatMap((row) => {
    const { timing } = row.published;
    const ours = wasRun(row)
      ? [
          `${row.threads * (row.traffic?.ranks ?? 1)}`,
          ...[...stageSeconds(row), row.seconds.solve, row.cpuSeconds].map(fixed),
          Number(row.grind).toPrecision(3),
          fixed(row.peakBytes / 2 ** 30),
        ]
      : ['not run'];
    const theirs = timing && [
      `${timing.processors}`,
      ...[...timing.stages, timing.total].map(fixed),
      (timing.total * timing.processors).toFixed(0),
      fixed(timing.grind),
    ];
    return [[`${row.size}`, `ours, m = ${row.m}`, ...ours], ...(theirs ? [['', 'paper', ...theirs]] : [])];
  });
  return markdown(['N', 'run', 'cores', ...names, 'total s', 'CPU s', 'grind µs/point', 'peak GiB'], cells);
}

export function trafficTable(rows: readonly Row[]): string {
  const cells = rows.flatMap((row) =>
    wasRun(row)
      ? trafficRows(row.size, row.levels, row.seconds.solve, row.traffic)
      : [[`${row.size}`, 'not run']],
  );
  return markdown(TRAFFIC_HEADER, cells);
}

export function countTable(rows: readonly CountRow[]): string {
  const count = (value: number | undefined): string => value?.toLocaleString('en-US') ?? '';
  const cells = rows.map(({ levels, size, points, published }) => {
    const order = levels === 3 ? [2, 1, 0] : [1, -1, 0];
    return [
      `${levels}`,
      `${size}`,
      ...order.flatMap((level) => [count(points[level]), count(published.points?.[level])]),
    ];
  });
  return markdown(['levels', 'N', ...['fine', 'middle', 'coarse'].flatMap((name) => [name, 'paper'])], cells);
}
