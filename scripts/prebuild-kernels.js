// Does at build time what every run would otherwise do: traces each group of kernels, writes its WebAssembly, and
// notes the checksums of its C, by which the native cache knows it. A group whose sources are unchanged is skipped.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { checksum } from '../dist/base/checksum.js';
import { emitC } from '../dist/kernels/emit/c.js';
import { emitWasm, WASM_LANES } from '../dist/kernels/emit/wasm.js';
import { traceLibrary } from '../dist/kernels/language.js';

const KERNELS = new URL('../dist/kernels/', import.meta.url);
const OUTPUT = new URL('prebuilt/', KERNELS);
const RECORD = new URL('record.json', OUTPUT);
const NATIVE_LANES = [2, 4, 8];

/** The checksum of some modules and of all that they import. */
function sourcesChecksum(...urls) {
  const texts = new Map(urls.map(({ href }) => [href, '']));
  for (const href of texts.keys()) {
    const text = readFileSync(new URL(href), 'utf8');
    texts.set(href, text);
    for (const [, path] of text.matchAll(/from '(\.[^']+)'/g)) {
      const imported = new URL(path, href).href;
      if (!texts.has(imported)) texts.set(imported, '');
    }
  }
  return checksum([...texts.values()].join());
}

/** The groups that the modules under `src/kernels` export, with the module of each. */
async function findGroups() {
  const groups = new Map();
  for (const file of readdirSync(new URL('../src/kernels/', import.meta.url), { recursive: true }).sort()) {
    const url = new URL(file.replace(/\.ts$/, '.js'), KERNELS);
    if (!file.endsWith('.ts') || !readFileSync(url, 'utf8').includes('kernelGroup(')) continue;
    for (const group of Object.values(await import(url)).flat()) {
      if (!group?.name || !group.kernels) continue;
      if (groups.has(group.name) && groups.get(group.name).group !== group)
        throw new Error(`two groups of kernels are named ${group.name}`);
      groups.set(group.name, { group, url });
    }
  }
  return [...groups.values()];
}

function build({ name, kernels }) {
  const unit = traceLibrary(kernels, WASM_LANES);
  writeFileSync(new URL(`${name}.wasm`, OUTPUT), emitWasm(unit, false));
  writeFileSync(new URL(`${name}.fused.wasm`, OUTPUT), emitWasm(unit, true));
  const sourceOf = (lanes) => emitC(lanes === WASM_LANES ? unit : traceLibrary(kernels, lanes), lanes);
  return Object.fromEntries(NATIVE_LANES.map((lanes) => [lanes, checksum(sourceOf(lanes))]));
}

export async function prebuildKernels() {
  mkdirSync(OUTPUT, { recursive: true });
  const before = existsSync(RECORD) ? JSON.parse(readFileSync(RECORD, 'utf8')) : {};
  const emitters = ['emit/c.js', 'emit/wasm.js'].map((path) => new URL(path, KERNELS));
  const [record, list] = [{}, {}];
  const loaders = new Set();
  for (const { group, url } of await findGroups()) {
    loaders.add(`() => import('../${url.href.slice(KERNELS.href.length)}')`);
    const [sources, known] = [sourcesChecksum(url, ...emitters), before[group.name]];
    list[group.name] = known?.sources === sources ? known.checksums : build(group);
    record[group.name] = { sources, checksums: list[group.name] };
  }
  writeFileSync(
    new URL('native/all-groups.js', KERNELS),
    `export const GROUP_MODULES = [${[...loaders].join(', ')}];\n`,
  );
  writeFileSync(RECORD, JSON.stringify(record));
  writeFileSync(new URL('prebuilt-list.js', KERNELS), `export const PREBUILT = ${JSON.stringify(list)};\n`);
}
