/** npm run paper -- --table N [--m M] [--size N] [--scheme S] [--json] */
import { readFileSync, writeFileSync } from 'node:fs';
import { FreePoissonError, type Progress } from 'freepoisson';
import type { Communicator } from 'freepoisson/mpi';
import { parseRequest, type Request, USAGE, UsageError } from './arguments.js';
import { convergencePlot } from './plot.js';
import { countTable, errorTable, timingTable, trafficTable } from './print.js';
import { isSilent, joinIfLaunched } from './ranks.js';
import { type Case, runCase } from './run.js';
import { casesOf, countRows, type Outcome, rowsOf, TABLES, wasRun } from './tables.js';

const CASE_KEYS = ['levels', 'size', 'm', 'scheme', 'monopoleSeparation'] as const;

async function solveCase(wanted: Case, { choices, solves }: Request): Promise<Outcome> {
  const name = `m = ${wanted.m}, h = 1/${wanted.size}`;
  const show = (text: string): boolean =>
    !isSilent() && process.stderr.isTTY && process.stderr.write(`\r${text}\x1b[K`);
  const onProgress = ({ stage, fraction }: Progress): boolean =>
    show(`${name}: ${Math.floor(100 * fraction)}% ${stage}`);
  try {
    return await runCase(wanted, { ...choices, onProgress }, solves);
  } catch (error) {
    if (error instanceof FreePoissonError && error.code === 'TOO_LARGE')
      return { ...wanted, notRun: error.message };
    throw error;
  } finally {
    show('');
  }
}

function savedCase(wanted: Case, files: readonly string[]): Outcome {
  const saved = files.flatMap((file): Outcome[] => JSON.parse(readFileSync(file, 'utf8')).rows);
  const found = saved.findLast((row) => wasRun(row) && CASE_KEYS.every((key) => row[key] === wanted[key]));
  return found ?? { ...wanted, notRun: 'the saved results do not have it' };
}

async function report(request: Request): Promise<void> {
  const { table, scheme, json, from, plot } = request;
  const print = (rows: readonly object[], text: string): void =>
    console.log(
      json
        ? JSON.stringify({ table, scheme, rows })
        : `Table ${table}: ${TABLES[table].title}, scheme ${scheme}\n\n${text}`,
    );
  if (table === 5) {
    const rows = countRows(request.sizes);
    return isSilent() ? undefined : print(rows, countTable(rows));
  }
  const outcomes: Outcome[] = [];
  for (const wanted of casesOf(request)) {
    const outcome = from ? savedCase(wanted, from) : await solveCase(wanted, request);
    if (!wasRun(outcome) && !isSilent())
      console.error(`m = ${wanted.m}, h = 1/${wanted.size} was not run: ${outcome.notRun}`);
    outcomes.push(outcome);
  }
  if (isSilent()) return;
  const rows = rowsOf(table, outcomes);
  const timingsFor = [6, 6, 7, 8][table - 1];
  const tables = [
    table < 5 && errorTable(table, rows),
    table < 5 && timingTable(timingsFor, rowsOf(timingsFor, outcomes)),
    table > 5 && table < 9 && timingTable(table, rows),
    (table === 9 || request.choices.communicator) && trafficTable(rows),
  ];
  print(rows, tables.filter(Boolean).join('\n\n'));
  if (plot === undefined) return;
  const others = casesOf({ ...request, scheme: scheme === 'paper' ? 'default' : 'paper' });
  writeFileSync(
    plot,
    convergencePlot(rowsOf(table, [...outcomes, ...others.map((other) => savedCase(other, from ?? []))])),
  );
}

let communicator: Communicator | undefined;
try {
  communicator = await joinIfLaunched();
  const request = parseRequest(process.argv.slice(2));
  if (request) await report({ ...request, choices: { ...request.choices, communicator } });
  else if (!isSilent()) console.log(USAGE);
} catch (error) {
  const { message, code = '' } = error as Error & { code?: string };
  // Ranks that have joined the job all get the same error.
  if (!(communicator && isSilent())) console.error(`paper: ${message}`);
  process.exitCode = error instanceof UsageError || /^(ERR_PARSE_ARGS|INVALID_|ENOENT)/.test(code) ? 2 : 1;
}
await communicator?.close();
