import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { build, createLogger, createServer } from 'vite';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { copyRepository, install, pack, scratchFolder } from '../package/support.js';
import { H2, H2_ENERGY, ISOLATION, launch, serve, visit } from './support.js';

const folder = scratchFolder();
const root = join(folder, 'app');
const warnings = [];
let browser;
let chunks;

beforeAll(async () => {
  await install(root, await pack(await copyRepository(folder)));
  cpSync(join(import.meta.dirname, 'app'), root, { recursive: true });
  cpSync(join(H2, 'density.cube.gz'), join(root, 'public/density'));
  const warn = (message) => warnings.push(message);
  const { output } = await build({
    root,
    configFile: false,
    logLevel: 'warn',
    customLogger: { ...createLogger('error'), warn, warnOnce: warn },
  });
  chunks = output.filter(({ type }) => type === 'chunk');
  browser = await launch();
});
afterAll(() => browser?.close());

async function expectSolved(url, threads) {
  const { page, faults } = await visit(browser, url);
  const { results, native } = await page.evaluate(() => globalThis.outcome);
  expect(results.map((result) => result.threads)).toEqual([threads, threads, threads]);
  for (const { energy } of results) expect(Math.abs(energy / H2_ENERGY - 1)).toBeLessThan(3e-5);
  expect({ native, faults }).toEqual({ native: 'UNAVAILABLE', faults: [] });
  await page.close();
}

it('Vite bundles the package with no settings, and warns only of the size of HDF5, which is loaded on demand', () => {
  expect(warnings).toEqual([expect.stringContaining('chunks are larger than 500 kB')]);
  const large = chunks.filter(({ code }) => code.length > 500_000);
  expect(large).toMatchObject([{ facadeModuleId: expect.stringContaining('h5wasm'), isDynamicEntry: true }]);
  expect(chunks.flatMap(({ imports }) => imports)).not.toContain(large[0].fileName);
});

it.each([
  ['two threads where the page is isolated', ISOLATION, 2],
  ['one thread where it is not', {}, 1],
])('the bundle solves H₂ on %s', async (_, headers, threads) => {
  const server = await serve(join(root, 'dist'), headers);
  await expectSolved(server.url, threads).finally(server.close);
});

it("Vite's development server needs no settings but the headers", async () => {
  const options = { host: '127.0.0.1', port: 0, headers: ISOLATION };
  const server = await createServer({ root, configFile: false, logLevel: 'error', server: options });
  await server.listen();
  await expectSolved(server.resolvedUrls.local[0], 2).finally(() => server.close());
});
