import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { createProgram } from '../../dist/cli/program.js';
import * as library from '../../dist/index.js';

const page = (name) => readFileSync(new URL(`../../docs/${name}.md`, import.meta.url), 'utf8');
const missingFrom = (text, names) => names.filter((name) => !new RegExp(`\`${name}[\` (]`).test(text));

it('the reference names every subcommand and flag', () => {
  const names = createProgram().commands.flatMap((command) => [
    command.name(),
    ...command.options.map(({ long }) => long),
  ]);
  expect(missingFrom(page('command-line'), names)).toEqual([]);
});

it('the reference names every export and option', async () => {
  const { message } = await library.solve({}, { unknown: 1 }).catch((error) => error);
  const options = message.split('the options here are ')[1].split(', ');
  expect(missingFrom(page('interface'), [...Object.keys(library), ...options])).toEqual([]);
});
