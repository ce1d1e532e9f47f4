// What is listed here is promised for ever. After adding a name: npx vitest run test/package -u
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };

const ROOT = new URL('../../', import.meta.url);

/** The names that a declaration file exports, of values and of types. */
function declared(url) {
  const text = readFileSync(url, 'utf8');
  const lists = Array.from(text.matchAll(/^export (?:type )?\{([^}]*)\}/gm), ([, list]) => list.split(','));
  return [
    ...lists.flat().flatMap((entry) => entry.match(/\w+(?=\s*$)/) ?? []),
    ...Array.from(text.matchAll(/^export (?:declare )?(?:abstract )?\w+ (\w+)/gm), ([, name]) => name),
    ...Array.from(text.matchAll(/^export (?:type )?\* from '(.*)\.js'/gm)).flatMap(([, path]) =>
      declared(new URL(`${path}.d.ts`, url)),
    ),
  ];
}

const entries = Object.entries(manifest.exports)
  .filter(([, entry]) => entry.types)
  .flatMap(([path, entry]) => {
    const name = manifest.name + path.slice(1);
    return [[name, entry], ...(entry.browser ? [[`${name} in a browser`, entry.browser]] : [])];
  });

it('the exports are those of the snapshot', async () => {
  const exported = {};
  for (const [name, entry] of entries) {
    const values = Object.keys(await import(new URL(entry.default, ROOT).href)).sort();
    const all = new Set(declared(new URL(entry.types, ROOT)));
    expect([...all]).toEqual(expect.arrayContaining(values));
    exported[name] = { values, types: [...all].filter((type) => !values.includes(type)).sort() };
  }
  expect(exported).toMatchSnapshot();
});
