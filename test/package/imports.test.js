import { readdirSync, readFileSync } from 'node:fs';
import { join, posix, sep } from 'node:path';
import { expect, it } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };

/** A folder imports from itself and from the rows below its own. */
const LAYERS = [
  ['cli'],
  ['serve'],
  ['entry points'],
  ['plot', 'formats'],
  ['api'],
  ['sources'],
  ['methods'],
  ['evaluate'],
  ['problem'],
  ['solvers'],
  ['amr'],
  ['runtime'],
  ['numerics'],
  ['kernels'],
  ['geometry'],
  ['base'],
];

const SOURCE = join(import.meta.dirname, '../../src');
const files = readdirSync(SOURCE, { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .map((file) => file.replaceAll(sep, '/'));
const sourceOf = (built) => built.replace('./dist/', '').replace(/\.js$/, '.ts');

/** The files under src/ and the packages that a file names, with the package's `imports` resolved. */
function importsOf(file, condition, withTypes) {
  let text = readFileSync(join(SOURCE, file), 'utf8');
  if (!withTypes) text = text.replace(/^(import|export) type [^;]* from '.*';|typeof import\(/gm, '');
  const pattern =
    /(?:^(?:import|export)\b[^;']*\bfrom |^import |\bimport\(\s*|\bnew URL\((?='.*\.js'))'([^']+)'/gm;
  return Array.from(text.matchAll(pattern), ([, name]) => {
    if (name.startsWith('#'))
      return sourceOf(manifest.imports[name][condition] ?? manifest.imports[name].default);
    return name.startsWith('.') ? sourceOf(posix.join(posix.dirname(file), name)) : name;
  });
}

/** A worker's script is a program of its own, which the platform starts and does not import. */
const modulesOf = (file) =>
  importsOf(file, 'node', true).filter(
    (target) => files.includes(target) && !target.startsWith('api/worker-'),
  );

it('no files import each other in a circle', () => {
  const [done, circles] = [new Set(), []];
  const visit = (file, path) => {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(' > '));
    else if (!done.has(file)) {
      for (const target of modulesOf(file)) visit(target, [...path, file]);
      done.add(file);
    }
  };
  for (const file of files) visit(file, []);
  expect(circles).toEqual([]);
});

it("the paper's scheme is handed to the other solvers, which know nothing of it", () => {
  const others = files.filter((file) => /^solvers\/(?!paper\/)/.test(file));
  expect(
    others.filter((file) => modulesOf(file).some((target) => target.startsWith('solvers/paper/'))),
  ).toEqual([]);
});

it('imports point down the layers only', () => {
  const folderOf = (file) => (file.includes('/') ? file.split('/')[0] : 'entry points');
  const rowOf = (file) => LAYERS.findIndex((row) => row.includes(folderOf(file)));
  expect(files.filter((file) => rowOf(file) < 0)).toEqual([]);
  const edges = files.flatMap((file) => modulesOf(file).map((target) => [file, target]));
  expect(edges.length).toBeGreaterThan(files.length);
  expect(edges.filter(([from, to]) => folderOf(from) !== folderOf(to) && rowOf(to) <= rowOf(from))).toEqual(
    [],
  );
});

it('nothing that a browser loads imports from Node', () => {
  const reached = new Set(
    [manifest.exports['.'].default, manifest.exports['./io'].browser.default].map(sourceOf),
  );
  const faults = [];
  for (const file of reached) {
    for (const target of importsOf(file, 'browser', false)) {
      if (files.includes(target)) reached.add(target);
      else if (target.startsWith('node:') || target === 'koffi') faults.push([file, target]);
    }
  }
  expect([...reached]).toEqual(expect.arrayContaining(['api/worker-browser.ts', 'formats/cube.ts']));
  expect(faults).toEqual([]);
});

it('the dependencies are the packages that the source names', () => {
  const text = files.map((file) => readFileSync(join(SOURCE, file), 'utf8')).join('\n');
  const declared = Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies });
  expect(declared.filter((name) => !new RegExp(`'${name}['/]`).test(text))).toEqual([]);
  const imported = files
    .flatMap((file) => importsOf(file, 'node', true))
    .filter((name) => !/^node:|\.ts$/.test(name));
  expect(imported.filter((name) => !declared.some((known) => `${name}/`.startsWith(`${known}/`)))).toEqual(
    [],
  );
});
