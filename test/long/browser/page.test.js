import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { decode as decodePng } from 'fast-png';
import { build, preview } from 'vite';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { decode, encode, write } from '../../../dist/io.js';
import { gaussian, sample } from '../../support/gaussian.js';
import { ROOT, scratchFolder } from '../package/support.js';
import { H2, H2_ENERGY, launch, serve, visit } from './support.js';

const folder = scratchFolder();
const DENSITY = join(H2, 'density.cube.gz');
const exact = JSON.parse(readFileSync(join(H2, 'exact.json'), 'utf8'));
const servers = {};
let browser, page, faults;

beforeAll(async () => {
  const config = { root: join(ROOT, 'web'), logLevel: 'error', build: { outDir: join(folder, 'site') } };
  await build(config);
  // One server is that of `npm run web`. The other is a plain host with the page in a subfolder.
  const own = await preview({ ...config, preview: { port: 0 } });
  servers.isolated = { url: own.resolvedUrls.local[0], close: () => own.close() };
  servers.plain = await serve(config.build.outDir, {}, '/some/folder/');
  browser = await launch();
});
afterAll(() => Promise.all([browser, ...Object.values(servers)].map((each) => each?.close())));
afterEach(async () => {
  await page.close();
  expect(faults).toEqual([]);
});

async function open(server = 'isolated', options = {}) {
  ({ page, faults } = await visit(browser, servers[server].url, options));
}

const soon = (read) => expect.poll(read, { timeout: 30_000 });
const text = (selector) => page.textContent(selector);
const numbers = async (selector) =>
  (await text(selector))
    .replaceAll('−', '-')
    .match(/-?[\d.]+/g)
    .map(Number);
const give = (name, content) =>
  page.setInputFiles('#file', { name, mimeType: 'text/plain', buffer: Buffer.from(content) });

async function energy() {
  await page.waitForSelector('#energy:visible, #error:visible');
  expect(await page.locator('#error:visible').allTextContents()).toEqual([]);
  return (await numbers('#energy'))[0];
}

async function downloaded(button = '#download') {
  const [download] = await Promise.all([page.waitForEvent('download'), page.click(button)]);
  return new File([readFileSync(await download.path())], download.suggestedFilename());
}

const blob = gaussian([0.1, 0, -0.2], 0.5);
const cube = (count, spacing) => ({
  shape: [count, count, count],
  spacing,
  origin: Array(3).fill((spacing * (1 - count)) / 2),
});
/** For the page's default equation, Coulomb's. */
const BLOB_ENERGY = -4 * Math.PI * blob.energy;

describe.each(['isolated', 'plain'])('on the %s server', (server) => {
  it('a broken file gets a clear message, and the H₂ file then gives the right energy', async () => {
    await open(server);
    expect(new URL(page.url()).hostname).toBe('127.0.0.1');
    await give('broken.cube.gz', readFileSync(DENSITY).subarray(0, 50_000));
    expect(await page.getByRole('alert').textContent()).toMatch(/^broken\.cube\.gz: .*truncated/);
    await page.setInputFiles('#file', DENSITY);
    expect(Math.abs((await energy()) / H2_ENERGY - 1)).toBeLessThan(3e-5);
    const cores = await page.evaluate(() => navigator.hardwareConcurrency);
    expect((await numbers('#method'))[0] > 1).toBe(server === 'isolated' && cores > 1);
  });
});

it('works from the keyboard, reads values, and downloads the potential', async () => {
  await open();
  const tabTo = async (target) => {
    for (let presses = 0; !(await target.evaluate((node) => node === document.activeElement)); presses++) {
      expect(presses).toBeLessThan(40);
      await page.keyboard.press('Tab');
    }
  };
  await tabTo(page.getByLabel('Open a file'));
  await tabTo(page.getByRole('button', { name: 'H₂ molecule' }));
  await page.keyboard.press('Enter');
  await energy();
  await tabTo(page.locator('#download'));
  for (const axis of 'zyx') {
    await tabTo(page.getByLabel(`${axis} of the slice`));
    await page.keyboard.press('Home');
  }
  const [corner] = exact.points;
  await soon(() => numbers('#reading span:first-child')).toEqual(corner.position);
  expect((await numbers('#reading')).at(-1)).toBeCloseTo(corner.potential, 4);

  const potential = await decode(await downloaded());
  for (const {
    index: [i, j, k],
    potential: value,
  } of exact.points) {
    expect(Math.abs(potential.values[(i * 75 + j) * 84 + k] - value)).toBeLessThan(3e-5);
  }

  // Sample 57 of 75 across and 17 up, in the slice at the lowest z.
  const plot = page.locator('.plot').first();
  const { width, height } = await plot.boundingBox();
  await plot.hover({ position: { x: (57.5 / 75) * width, y: (1 - 17.5 / 75) * height } });
  await soon(() => numbers('#reading span:first-child')).toEqual([3, -3, -6.225]);
  expect((await numbers('#reading')).at(-1)).toBeCloseTo(potential.values[(57 * 75 + 17) * 84], 5);

  await page.selectOption('[name=equation]', 'esp');
  await energy();
  const esp = await decode(await downloaded());
  for (const {
    index: [i, j, k],
    esp: value,
  } of exact.points) {
    expect(Math.abs(esp.values[(i * 75 + j) * 84 + k] - value)).toBeLessThan(5e-5);
  }
});

it('takes a dropped file, keeps its names as text, and follows the settings', async () => {
  await open('plain', { viewport: { width: 340, height: 700 } });
  const name = `<img src=x onerror=alert(1)>${'long'.repeat(30)}.npy`;
  const [file] = (await encode('blob.npy', sample(cube(41, 0.15), blob.density))).files;
  const dataTransfer = await page.evaluateHandle(
    ([name, bytes]) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([Uint8Array.fromBase64(bytes)], name));
      return transfer;
    },
    [name, Buffer.from(await file.arrayBuffer()).toString('base64')],
  );
  await page.dispatchEvent('.drop', 'drop', { dataTransfer });
  await energy();
  expect(await text('#name')).toBe(name);
  expect(await text('#warnings')).toMatch(/spacing setting/);

  await page.click('summary');
  const set = async (field, value) => {
    await page.fill(`[name=${field}]`, value);
    await page.keyboard.press('Enter');
  };
  await set('spacing', 'wide');
  expect(await page.getByRole('alert').textContent()).toMatch(/spacing must be a number/);
  await set('spacing', '0.15');
  expect(await energy()).toBeCloseTo(BLOB_ENERGY, 4);
  await page.selectOption('[name=equation]', 'gravity');
  await set('G', '2');
  expect(await energy()).toBeCloseTo(-2 * BLOB_ENERGY, 4);
  await page.waitForSelector('#viewer[aria-busy=false]');
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(340);
});

it('solves a hierarchy from a folder, and outlines its boxes', async () => {
  await open();
  const levels = [cube(33, 0.25), cube(49, 0.125)].map((layout) => [sample(layout, blob.density)]);
  mkdirSync(join(folder, 'nested'));
  await write(join(folder, 'nested/blob.vthb'), { centering: 'node', levels });
  await page.setInputFiles('#folder', join(folder, 'nested'));
  expect(await energy()).toBeCloseTo(BLOB_ENERGY, 4);
  await soon(() => page.locator('.lines svg svg path[d$=Z]').count()).toBe(3);
  expect((await downloaded()).name).toBe('potential.zip');
});

it('stays responsive in a solve, which can be cancelled and begun again', async () => {
  await open();
  // The page cancels at the first report of progress. It could not, were it waiting for the solve.
  await page.evaluate(() => {
    const observer = new MutationObserver(() => {
      if (!document.querySelector('#progress').hasAttribute('value')) return;
      observer.disconnect();
      document.querySelector('#cancel').click();
    });
    observer.observe(document.querySelector('#progress'), { attributes: true });
  });
  await page.getByRole('button', { name: 'Ring and charge' }).click();
  await page.getByRole('button', { name: 'Solve again' }).click();
  await energy();
  expect((await numbers('#charge'))[0]).toBeCloseTo(0.6 - 1, 6);
});

it('solves particles, and downloads a table', async () => {
  await open();
  await give('pair.csv', 'x,y,z,q\n0,0,0,1\n2,0,0,-3\n');
  expect(await energy()).toBeCloseTo(-3 / 2, 2);
  await page.waitForSelector('#viewer[aria-busy=false]');
  const potential = await decode(await downloaded(), { variable: 'potential' });
  expect([...potential.charges]).toEqual([expect.closeTo(-3 / 2, 2), expect.closeTo(1 / 2, 2)]);
});

const LAPTOP = { viewport: { width: 1366, height: 768 } };
const barLabels = () => page.locator('#bar text').allTextContents();

async function expectToFit() {
  await page.waitForSelector('#viewer[aria-busy=false]');
  const size = await page.evaluate(() => [
    document.documentElement.scrollWidth,
    document.documentElement.scrollHeight,
  ]);
  expect(size[0]).toBeLessThanOrEqual(1366);
  expect(size[1]).toBeLessThanOrEqual(768);
}

it('opens on a solved molecule with its atoms, and has a colour range, a field and a picture', async () => {
  await open('isolated', LAPTOP);
  await energy();
  expect([await text('#name'), await text('#energy-unit'), await text('#charge')]).toEqual([
    'Water',
    'kcal/mol',
    '0',
  ]);
  await soon(barLabels).toEqual(expect.arrayContaining(['−40', '40', 'potential (kcal/mol/e)']));
  expect(await page.locator('.lines').last().locator('.atom').allTextContents()).toEqual(['O', 'H', 'H']);
  await expectToFit();
  if (process.env.PICTURES) await page.screenshot({ path: join(ROOT, 'docs/images/page.png') });

  await page.fill('#low', '-4');
  await page.fill('#high', '4');
  await page.keyboard.press('Enter');
  await soon(barLabels).toEqual(expect.arrayContaining(['−4', '4']));
  const picture = await downloaded('#picture');
  const { width, height, data, channels } = decodePng(await picture.arrayBuffer());
  expect(picture.name).toBe('potential.png');
  // So narrow a range saturates most of each slice, in both colours.
  for (const [red, blue] of [
    [103, 31],
    [5, 97],
  ]) {
    const count = data.filter(
      (value, n) => n % channels === 0 && value === red && data[n + 2] === blue,
    ).length;
    expect(count / (width * height)).toBeGreaterThan(0.1);
  }

  await page.getByText('Field', { exact: true }).click();
  await soon(barLabels).toContain('field strength (kcal/mol/e per bohr)');
  expect(await page.locator('.arrows').count()).toBe(3);
  await expectToFit();

  const [manual] = await Promise.all([
    page.context().waitForEvent('page'),
    page.getByRole('link', { name: 'Manual' }).click(),
  ]);
  await manual.locator('a[href*="tutorials/molecule"]').first().click();
  await soon(() =>
    manual.evaluate(() => document.querySelector('img')?.naturalWidth).catch(() => 0),
  ).toBeGreaterThan(500);
});

it('has settings for particles, and speaks of mass for gravity', async () => {
  await open('isolated', LAPTOP);
  expect(await page.isVisible('[name=softening]')).toBe(false);
  await give('pair.csv', 'x,y,z,m\n0,0,0,1\n0,0,0,3\n');
  await page.selectOption('[name=equation]', 'gravity');
  await page.fill('[name=softening]', '0.5');
  await page.keyboard.press('Enter');
  expect(await energy()).toBeCloseTo(-3 / 0.5, 5);
  expect([await text('#amount'), await text('#energy-unit')]).toEqual(['Total mass', 'G·mass²/length']);
  await page.getByText('Field', { exact: true }).click();
  await soon(() => text('#reading')).toMatch(/field/);
  await page.getByLabel('x of the slice').press('End');
  await soon(async () => (await numbers('#reading'))[0]).toBeGreaterThan(0.2);
  await expectToFit();

  await page.selectOption('[name=interaction]', 'mesh');
  expect(await page.getByRole('alert').textContent()).toMatch(/softening belongs to the interaction exact/);
});
