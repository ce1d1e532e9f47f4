// Time and peak memory of reading each format, at several file sizes. Every read is a process of its own.
//   npm run bench:formats -- [--megabytes 100,1000] [--formats cube,npy]
import { execFileSync } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, rmSync, statSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { read, write } from '../dist/io.js';

/** Makes a file of about this size. */
type Writer = (path: string, bytes: number) => unknown;
type Line = (i: number) => unknown;

interface Reading {
  readonly seconds: number;
  readonly dataBytes: number;
  readonly peakBytes: number;
}

const density = (i: number): number => Math.exp(-30 * ((i * 0.6180339887) % 1));

function writeRepeated(path: string, header: string, block: string, copies: number): void {
  const file = openSync(path, 'w');
  writeSync(file, header);
  for (let i = 0; i < copies; i++) writeSync(file, block);
  closeSync(file);
}

const lines = (count: number, line: Line): string =>
  Array.from({ length: count }, (_, i) => `${line(i)}\n`).join('');

/** Gaussian's own layout, with six digits. */
function writeCube(path: string, bytes: number): void {
  const number = (i: number): string =>
    density(i)
      .toExponential(5)
      .replace(/e(.)(\d)$/, 'E$10$2')
      .padStart(13);
  const plane = lines(15_000, (line) => Array.from({ length: 6 }, (_, i) => number(6 * line + i)).join(''));
  const planes = Math.round(bytes / plane.length);
  writeRepeated(path, `\n\n0 0 0 0\n${planes} 1 0 0\n300 0 1 0\n300 0 0 1\n`, plane, planes);
}

function writeRows(header: string, row: Line): Writer {
  return (path, bytes) => {
    const block = lines(10_000, row);
    writeRepeated(path, header, block, Math.round(bytes / block.length));
  };
}

function writeGrid(bytesPerValue: number): Writer {
  return (path, bytes) => {
    const side = Math.round(Math.cbrt(bytes / bytesPerValue));
    const values = new Float64Array(side ** 3);
    for (let i = 0; i < values.length; i++) values[i] = density(i);
    return write(path, { shape: [side, side, side], spacing: 1, values });
  };
}

const fixed = (i: number, digits: number): string => (99 * Math.sin(i)).toFixed(digits).padStart(8);

const WRITERS: Readonly<Record<string, Writer>> = {
  cube: writeCube,
  dx: writeGrid(21.5),
  csv: writeRows('x,y,z,q\n', (i) => [0, 1, 2, 3].map((column) => Math.sin(4 * i + column))),
  pqr: writeRows(
    '',
    (i) =>
      `ATOM  ${`${i}`.padStart(5)}  CA  ALA A   1    ${[1, 2, 3].map((n) => fixed(n * i, 3)).join('')}  0.1234 1.8240`,
  ),
  npy: writeGrid(8),
  npz: writeGrid(8),
  mrc: writeGrid(4),
  vti: writeGrid(8),
};

async function measure(path: string): Promise<Reading> {
  const start = performance.now();
  const data = await read(path);
  const seconds = (performance.now() - start) / 1000;
  if ('levels' in data) throw new Error('only grids and particles are measured');
  const dataBytes = 'values' in data ? data.values.byteLength : 4 * data.charges.byteLength;
  return { seconds, dataBytes, peakBytes: 1024 * process.resourceUsage().maxRSS };
}

function report(megabytes: string[], formats: string[]): void {
  const child = (...args: string[]): string =>
    execFileSync(process.execPath, [fileURLToPath(import.meta.url), ...args], { encoding: 'utf8' });
  const folder = mkdtempSync(join(tmpdir(), 'freepoisson-bench-'));
  const row = (...cells: (string | number)[]): void =>
    console.log(cells.map((cell) => `${cell}`.padStart(10)).join(''));
  const mega = (bytes: number): number => Math.round(bytes / 1e6);
  row('format', 'file MB', 'seconds', 'MB/s', 'data MB', 'peak MB');
  try {
    for (const format of formats) {
      for (const size of megabytes) {
        const path = join(folder, `data.${format}`);
        child('--write', path, '--formats', format, '--megabytes', size);
        const { seconds, dataBytes, peakBytes }: Reading = JSON.parse(child('--read', path));
        const bytes = statSync(path).size;
        row(format, mega(bytes), seconds.toFixed(2), mega(bytes / seconds), mega(dataBytes), mega(peakBytes));
        rmSync(path);
      }
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const { values: flags } = parseArgs({
  options: {
    megabytes: { type: 'string', default: '100,1000' },
    formats: { type: 'string', default: Object.keys(WRITERS).join() },
    read: { type: 'string' },
    write: { type: 'string' },
  },
});
if (flags.read) console.log(JSON.stringify(await measure(flags.read)));
else if (flags.write) await WRITERS[flags.formats](flags.write, 1e6 * Number(flags.megabytes));
else report(flags.megabytes.split(','), flags.formats.split(','));
