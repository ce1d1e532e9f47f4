/** npm run paper -- --table N [--m M] [--size N] [--scheme S] [--json] */
import { readFileSync, writeFileSync } from 'node:fs';
import { FreePoissonError, type Progress } from 'freepoisson';
import { parseRequest, type Request, USAGE, UsageError } from './arguments.js';
import { convergencePlot } from './plot.js';
import { countTable, errorTable, timingTable } from './print.js';
import { type Case, runCase } from './run.js';
import { casesOf, countRows, type Outcome, rowsOf, TABLES, wasRun } from './tables.js';

const CASE_KEYS = ['levels', 'size', 'm', 'scheme', 'monopoleSeparation'] as const;

async function solveCase(wanted: Case, { choices }: Request): Promise<Outcome> {
  const name = `m = ${wanted.m}, h = 1/${wanted.size}`;
  const show = (text: string): boolean => process.stderr.isTTY && process.stderr.write(`\r${text}\x1b[K`);
  const onProgress = ({ stage, fraction }: Progress): boolean =>
    show(`${name}: ${Math.floor(100 * fraction)}% ${stage}`);
  try {
    return await runCase(wanted, { ...choices, onProgress });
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
    return print(rows, countTable(rows));
  }
  const outcomes: Outcome[] = [];
  for (const wanted of casesOf(request)) {
    const outcome = from ? savedCase(wanted, from) : await solveCase(wanted, request);
    if (!wasRun(outcome))
      console.error(`m = ${wanted.m}, h = 1/${wanted.size} was not run: ${outcome.notRun}`);
    outcomes.push(outcome);
  }
  const rows = rowsOf(table, outcomes);
  const timingsFor = [6, 6, 7, 8][table - 1];
  print(
    rows,
    table > 5
      ? timingTable(table, rows)
      : `${errorTable(table, rows)}\n\n${timingTable(timingsFor, rowsOf(timingsFor, outcomes))}`,
  );
  if (plot === undefined) return;
  const others = casesOf({ ...request, scheme: scheme === 'paper' ? 'default' : 'paper' });
  writeFileSync(
    plot,
    convergencePlot(rowsOf(table, [...outcomes, ...others.map((other) => savedCase(other, from ?? []))])),
  );
}

try {
  const request = parseRequest(process.argv.slice(2));
  if (request) await report(request);
  else console.log(USAGE);
} catch (error) {
  const { message, code = '' } = error as Error & { code?: string };
  console.error(`paper: ${message}`);
  process.exitCode = error instanceof UsageError || /^(ERR_PARSE_ARGS|INVALID_|ENOENT)/.test(code) ? 2 : 1;
}
