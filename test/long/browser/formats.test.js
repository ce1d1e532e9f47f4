// What a browser reads by other means than Node does.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build } from 'vite';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { bytes, scratch } from '../../formats/helpers.js';
import { launch, serve, visit } from './support.js';

const at = scratch();
const ROOT = join(import.meta.dirname, '../../..');
let [browser, server, page] = [];

beforeAll(async () => {
  at(
    'main.js',
    `import { decode } from ${JSON.stringify(join(ROOT, 'dist/formats/index.js'))}; globalThis.decode = decode;`,
  );
  const root = dirname(at('index.html', '<script type="module" src="main.js"></script>'));
  await build({ root, configFile: false, logLevel: 'error' });
  [browser, server] = [await launch(), await serve(at('dist'), {})];
  ({ page } = await visit(browser, server.url));
}, 120_000);
afterAll(() => Promise.all([browser?.close(), server?.close()]));

const chargesIn = (name, content) =>
  page.evaluate(
    async ([name, list]) => [...(await globalThis.decode(new File([Uint8Array.from(list)], name))).charges],
    [name, [...content]],
  );

it('a gzip of several members is read whole, as bgzip and cat leave it', async () => {
  const members = ['x y z q\n0 0 0 1\n0 0', ' 1 2\n', '0 1 0 3\n', ''].map((text) => gzipSync(text));
  expect(await chargesIn('a.txt.gz', bytes(...members))).toEqual([1, 2, 3]);
  await expect(chargesIn('a.txt.gz', bytes(members[0], members[1].subarray(0, -3)))).rejects.toThrow(
    /truncated|damaged/,
  );
});

it('HDF5 is read', async () => {
  expect(await chargesIn('a.hdf5', readFileSync(join(ROOT, 'test/formats/hdf5/snapshot.hdf5')))).toEqual([
    1, 2, 3, 3,
  ]);
});
