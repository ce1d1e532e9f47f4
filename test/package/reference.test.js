import { readdirSync, readFileSync } from 'node:fs';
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

it('the troubleshooting page quotes messages that exist', () => {
  const root = new URL('../../', import.meta.url);
  const source = ['src/', 'python/freepoisson/']
    .flatMap((folder) => readdirSync(new URL(folder, root), { recursive: true }).map((name) => folder + name))
    .filter((path) => /\.(ts|py)$/.test(path))
    .map((path) => readFileSync(new URL(path, root), 'utf8'))
    .join()
    .replace(/['"`] \+\s+['"`]/g, '');
  const quotes = [...page('troubleshooting').matchAll(/^- \*\*`(.*?)`\*\*/gm)].flatMap(([, quote]) =>
    quote.split('…'),
  );
  expect(quotes.length).toBeGreaterThan(50);
  expect(quotes.filter((quote) => !source.includes(quote))).toEqual([]);
});
