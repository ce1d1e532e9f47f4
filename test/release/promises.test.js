// The two promises: programs written against a release keep working, and the files that it wrote read the same.
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { CALLS, COMMANDS, contentsOf, load, runCommand } from './program.js';

const [ROOT, FIXTURES] = [join(import.meta.dirname, '../..'), join(import.meta.dirname, 'fixtures')];
const today = await load(ROOT);
const out = mkdtempSync(join(tmpdir(), 'release-'));
afterAll(() => rmSync(out, { recursive: true }));

/**
 * A solver's result is held to rounding, unless the interface leaves it room: MLC may move within its tolerance,
 * and the coupling of levels within the error of the samples. So may what is interpolated or differenced.
 */
const ROUNDING = 1e-13;
const ROOM = [
  [/^mlc/, 1e-8],
  [/far mirror|esp/, 1e-6],
  [/^(?!paper).*(nodes|cell|stream)/, 1e-4],
];
const DERIVED = 1e-3;

// A molecule's net charge is the difference of two counts, so its error is judged against one electron.
const SCALES = { esp: { charge: 1 } };

function expectClose(actual, expected = {}, bound, scales = {}) {
  for (const [name, values] of Object.entries(expected)) {
    expect(actual[name].length, name).toBe(values.length);
    const gap = Math.max(...values.map((value, n) => Math.abs(actual[name][n] - value)));
    expect(gap / (scales[name] ?? Math.max(...values.map(Math.abs))), name).toBeLessThan(bound);
  }
}

describe.each(readdirSync(FIXTURES))('the release %s', (release) => {
  const folders = { in: join(FIXTURES, release), out };
  const record = JSON.parse(readFileSync(join(folders.in, 'record.json'), 'utf8'));

  it('has lost no export', () => expect(Object.keys(today)).toEqual(expect.arrayContaining(record.exports)));

  it.each(Object.keys(record.calls))('gave what %s gives', async (name) => {
    const { solved, derived, ...facts } = record.calls[name];
    const seen = await CALLS[name](today);
    expect(seen).toMatchObject(facts);
    expectClose(seen.solved, solved, ROOM.find(([names]) => names.test(name))?.[1] ?? ROUNDING, SCALES[name]);
    expectClose(seen.derived, derived, DERIVED);
  });

  it.each(Object.keys(record.files))('wrote %s, which reads the same', async (file) => {
    const { variables, contents } = record.files[file];
    expect(await contentsOf(today, join(folders.in, file), variables)).toMatchObject(contents);
  });

  it.each(Object.keys(record.commands))('had the command line %s', async (name) => {
    const { flags, columns, ...facts } = record.commands[name];
    const seen = await runCommand(ROOT, COMMANDS[name], folders);
    expect(seen).toMatchObject(facts);
    expect(seen.flags).toEqual(expect.arrayContaining(flags));
    // Programs read a table's columns by place too, so new ones go last.
    expect(seen.columns.slice(0, columns.length)).toEqual(columns);
  });
});
