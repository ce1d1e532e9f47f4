import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { decode } from 'fast-png';
import { afterAll, expect, it } from 'vitest';
import { write } from '../../dist/io.js';
import { sample } from '../support/gaussian.js';
import { expectRefusal, json, run } from './helpers.js';

const folder = mkdtempSync(join(tmpdir(), 'freepoisson-plot-'));
afterAll(() => rmSync(folder, { recursive: true }));
const [input, picture] = [join(folder, 'dipole.npz'), join(folder, 'picture.png')];
const layout = { shape: [9, 9, 9], spacing: 0.25, origin: [-1, -1, -1] };
await write(
  input,
  sample(layout, (x, y, z) => y * Math.exp(-2 * (x * x + y * y + z * z))),
);

/** In the first slice, which has y upwards: the mean row of the red pixels, and of the blue ones. */
function redAndBlueRows() {
  const { width, data } = decode(readFileSync(picture));
  const rows = [[], []];
  for (let pixel = 0; 4 * pixel < data.length; pixel++) {
    const excess = data[4 * pixel] - data[4 * pixel + 2];
    if (pixel % width < width / 4 && Math.abs(excess) > 60) rows[excess > 0 ? 0 : 1].push(pixel / width);
  }
  return rows.map((list) => list.reduce((sum, row) => sum + row, 0) / list.length);
}

it('plot draws positive values red and negative ones blue, the right way up', () => {
  const { status, stdout } = run('plot', input, '-o', picture, '--slice', 'z=0.1');
  expect({ status, stdout }).toEqual({
    status: 0,
    stdout: expect.stringContaining('x = 0, y = 0.5, z = 0.1'),
  });
  const [red, blue] = redAndBlueRows();
  expect(blue - red).toBeGreaterThan(100);
});

it('solve --plot draws the potential, whose sign is the opposite', () => {
  expect(json('solve', input, '--plot', picture, '--log').files).toEqual([picture]);
  const [red, blue] = redAndBlueRows();
  expect(red - blue).toBeGreaterThan(100);
});

it('wrong usage is refused, and the older picture stays', () => {
  const particles = join(folder, 'particles.csv');
  writeFileSync(particles, 'x,y,z,q\n0,0,0,1\n');
  writeFileSync(picture, 'older');
  expectRefusal(['plot', input, '-o', join(folder, 'picture.jpg')], /must end in \.png/);
  expectRefusal(['plot', input, '-o', picture, '--range', '2,1'], /from low to high/);
  expectRefusal(['plot', particles, '-o', picture], /solve --plot/);
  expectRefusal(['solve', input, '--plot', picture, '--slice', '0,5,0'], /y = 5 misses .* −1.125 to 1.125/);
  expectRefusal(['solve', input, '--log'], /--log needs --plot/);
  expect(readFileSync(picture, 'utf8')).toBe('older');
  expect(readdirSync(folder).sort()).toEqual(['dipole.npz', 'particles.csv', 'picture.png']);
});
