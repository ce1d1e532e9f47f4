import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { expect, it } from 'vitest';

const ROOT = join(import.meta.dirname, '../..');
const files = readdirSync(join(ROOT, 'src'), { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .map((file) => file.replaceAll(sep, '/'));
const declared = files.flatMap((file) =>
  Array.from(
    readFileSync(join(ROOT, 'src', file), 'utf8').matchAll(
      /^(?:export )?(?:abstract )?(?:class|interface|type|enum) (\w+)/gm,
    ),
    ([, name]) => ({ name, file }),
  ),
);
const page = readFileSync(join(ROOT, 'docs/architecture.md'), 'utf8');
const quoted = Array.from(page.matchAll(/`([^`\n]+)`/g), ([, text]) => text);

it('no two types share a name', () => {
  expect(declared.length).toBeGreaterThan(files.length);
  expect(declared.filter((a) => declared.some((b) => a !== b && a.name === b.name))).toEqual([]);
});

it('the architecture page names files that exist, and every folder', () => {
  const paths = quoted.filter((text) => /^[\w/-]+(\/|\.(ts|js|py))$/.test(text));
  const exists = (path) => ['', 'src', 'src/solvers/mlc'].some((base) => existsSync(join(ROOT, base, path)));
  expect(paths.filter((path) => !exists(path))).toEqual([]);
  const folders = new Set(files.filter((file) => file.includes('/')).map((file) => `${file.split('/')[0]}/`));
  expect([...folders].filter((folder) => !paths.includes(folder))).toEqual([]);
});

it('its core types and its glossary are those of the source', () => {
  const rows = Array.from(page.matchAll(/^\| `([A-Z]\w+)`[^|]*\|(?: `(\S+\.ts)`)?/gm));
  expect(rows.length).toBeGreaterThan(10);
  const isDeclared = ([, name, file]) =>
    declared.some((type) => type.name === name && (!file || type.file === file));
  expect(rows.filter((row) => !isDeclared(row)).map(([row]) => row)).toEqual([]);
});
