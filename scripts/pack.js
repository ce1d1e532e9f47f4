// Packs the modules of the command and of the workers into one script, and puts stubs that launch it in the place
// of their entry points: see `src/api/launch.ts`. The compiler alone restores those, so no stale pack ever runs.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';
import { checksum } from '../dist/base/checksum.js';

const DIST = fileURLToPath(new URL('../dist', import.meta.url));
const ENTRIES = { command: join(DIST, 'cli/main.js'), worker: join(DIST, 'api/worker-node.js') };
/** Every run needs it, so it goes into the pack. Other packages are imported when a chunk needs them. */
const PACKED = 'commander';

/** `import a, { b as c } from 'package'` as a declaration. */
function fromPackage(clause, name) {
  const source = `packHost.packages['${name}']`;
  if (clause.startsWith('* as ')) return `const ${clause.slice(5)} = ${source};`;
  const names = clause.replace(/^\w+/, 'default: $&').replace(/[{}]/g, '').replaceAll(' as ', ': ');
  return `const { ${names} } = ${source};`;
}

const throughHost = {
  name: 'through-host',
  transform: {
    filter: { code: /import\.meta|import\((?!'[.#])|from '(?!node:)[^.#]/ },
    handler(code, id) {
      if (!id.startsWith(DIST)) return null;
      // The command ends at its first damaged HDF5 file, so it needs no URL from which to load that library again.
      return code
        .replace("import.meta.resolve('h5wasm')", 'undefined')
        .replaceAll('import.meta.url', `packHost.url('${relative(DIST, id).replaceAll(sep, '/')}')`)
        .replace(/(?<![.\w])import\((?!'[.#]|'node:)/g, 'packHost.import(')
        .replace(/^import ([^;]+) from '(?!node:)([^.#][^']*)';/gm, (all, clause, name) =>
          name === PACKED ? all : fromPackage(clause, name),
        );
    },
  },
};

/** The packages that a chunk needs, itself or through the chunks that it imports. */
function packagesOf(chunk, chunks) {
  const reached = new Set([chunk]);
  for (const { imports } of reached)
    for (const other of chunks) if (imports.includes(other.fileName)) reached.add(other);
  const uses = [...reached].flatMap(({ code }) => [...code.matchAll(/packHost\.packages\["([^"]+)"\]/g)]);
  return [...new Set(uses.map(([, name]) => name))];
}

function entryOf(chunk, chunks) {
  const code = chunk.code
    .replace(/^#!.*/, '')
    .replace(/Promise\.resolve\(\)\.then\(\(\) => require\(("\.\/[^"]+")\)\)/g, 'packHost.load($1)');
  const packages = JSON.stringify(packagesOf(chunk, chunks));
  return `"./${chunk.fileName}": { packages: ${packages}, run(exports, require, packHost) {\n${code}\n} },\n`;
}

/** V8 keeps a script of plain ASCII in half the space, and it needs no decoding. */
const asAscii = (text) =>
  text.replace(/[^\0-\x7f]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);

const stub = (entry) => `#!/usr/bin/env node
import { createRequire } from 'node:module';
const require = createRequire(import.meta.url);
require('../pack/launch.cjs').launch('${entry}', require('node:url').fileURLToPath(new URL('..', import.meta.url)), (name) => import(name));
`;

export async function pack() {
  const options = { platform: 'node', write: false, checks: { pluginTimings: false } };
  const output = { format: 'cjs', comments: false, exports: 'named', dynamicImportInCjs: false };
  const [{ output: chunks }, launcher] = await Promise.all([
    build({ ...options, input: ENTRIES, plugins: [throughHost], output }),
    build({ ...options, input: join(DIST, 'api/launch.js'), output }),
  ]);
  const licence = readFileSync(join(DIST, '../node_modules', PACKED, 'LICENSE'), 'utf8');
  const entries = chunks.map((chunk) => entryOf(chunk, chunks)).join('');
  const script = asAscii(`/* Contains ${PACKED}:\n${licence}*/\n'use strict';\n({\n${entries}})\n`);
  mkdirSync(join(DIST, 'pack'), { recursive: true });
  writeFileSync(join(DIST, 'pack/modules.js'), `// ${checksum(script)}\n${script}`);
  writeFileSync(join(DIST, 'pack/launch.cjs'), launcher.output[0].code);
  for (const [entry, path] of Object.entries(ENTRIES)) writeFileSync(path, stub(entry));
}
