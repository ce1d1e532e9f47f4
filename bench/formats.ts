// Time and peak memory of reading each format, at several file sizes. Every read is a process of its own.
//   npm run bench:formats -- [--megabytes 100,1000] [--formats cube,npy]
// For a snapshot the size is that of the values as read, so 320 MB are ten million particles.
import { execFileSync } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, rmSync, statSync, writeFileSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import type { Particles } from '../dist/index.js';
import { read, write } from '../dist/io.js';

/** Makes a file of about this size. */
type Writer = (path: string, bytes: number) => unknown;
type Line = (i: number) => unknown;

interface ReadCost {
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

const PARTICLE_BYTES = 32;

function cloud(bytes: number): Particles {
  const charges = new Float64Array(Math.round(bytes / PARTICLE_BYTES)).map((_, i) => 1 + density(i));
  return { positions: new Float64Array(3 * charges.length).map((_, i) => density(i)), charges };
}

/** Format 1, in single precision, with a block of masses. */
function writeGadget(path: string, bytes: number): void {
  const { positions, charges } = cloud(bytes);
  const header = new Uint32Array(64);
  header[1] = charges.length;
  const [triples, singles] = [Float32Array.from(positions), Float32Array.from(charges)];
  const file = openSync(path, 'w');
  for (const block of [header, triples, triples, singles, singles])
    for (const part of [Uint32Array.of(block.byteLength), block, Uint32Array.of(block.byteLength)])
      writeSync(file, part);
  closeSync(file);
}

/** Dark particles, each with a softening of its own. */
function writeTipsy(path: string, bytes: number): void {
  const { positions, charges } = cloud(bytes);
  const records = new Float32Array(8 + 9 * charges.length);
  new Uint32Array(records.buffer).set([charges.length, 3, 0, charges.length], 2);
  for (const [i, mass] of charges.entries())
    records.set([mass, ...positions.subarray(3 * i, 3 * i + 3), 0, 0, 0, mass], 8 + 9 * i);
  writeFileSync(path, records);
}

/** Gadget's layout or openPMD's, in double precision. Chunks are deflated. */
function writeHdf5(layout: 'snapshot' | 'beam', chunkRows?: number): Writer {
  return async (path, bytes) => {
    const { positions, charges } = cloud(bytes);
    const { File, ready } = await import('h5wasm/node');
    await ready;
    const file = new File(path, 'w');
    const add = (name: string, data: Float64Array, ...width: number[]): void => {
      const packing = chunkRows && {
        chunks: [Math.min(chunkRows, charges.length), ...width],
        compression: 1,
      };
      file.create_dataset({ name, data, shape: [charges.length, ...width], ...packing });
    };
    file.create_group(layout === 'beam' ? 'position' : 'PartType1');
    if (layout === 'beam') {
      for (const axis of [0, 1, 2])
        add(
          `position/${'xyz'[axis]}`,
          charges.map((_, i) => positions[3 * i + axis]),
        );
      add('weight', charges);
    } else {
      add('PartType1/Coordinates', positions, 3);
      add('PartType1/Masses', charges);
    }
    file.close();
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
  hdf5: writeHdf5('snapshot'),
  'deflated.hdf5': writeHdf5('snapshot', 2 ** 16),
  'swift.hdf5': writeHdf5('snapshot', 2 ** 20),
  'openpmd.h5': writeHdf5('beam'),
  gadget: writeGadget,
  tipsy: writeTipsy,
  'particles.npz': (path, bytes) => write(path, cloud(bytes)),
};

async function measure(path: string): Promise<ReadCost> {
  const start = performance.now();
  const data = await read(path);
  const seconds = (performance.now() - start) / 1000;
  if ('levels' in data) throw new Error('only grids and particles are measured');
  const softening = data.metadata?.softening;
  const softeningBytes = softening instanceof Float64Array ? softening.byteLength : 0;
  const dataBytes = 'values' in data ? data.values.byteLength : 4 * data.charges.byteLength + softeningBytes;
  return { seconds, dataBytes, peakBytes: 1024 * process.resourceUsage().maxRSS };
}

function report(megabytes: string[], formats: string[]): void {
  const child = (...args: string[]): string =>
    execFileSync(process.execPath, [fileURLToPath(import.meta.url), ...args], { encoding: 'utf8' });
  const folder = mkdtempSync(join(tmpdir(), 'freepoisson-bench-'));
  const row = (...cells: (string | number)[]): void =>
    console.log(cells.map((cell) => `${cell}`.padStart(14)).join(''));
  const mega = (bytes: number): number => Math.round(bytes / 1e6);
  row('format', 'file MB', 'seconds', 'MB/s', 'data MB', 'peak MB', 'peak/data');
  try {
    for (const format of formats) {
      for (const size of megabytes) {
        const path = join(folder, `data.${format}`);
        child('--write', path, '--formats', format, '--megabytes', size);
        const { seconds, dataBytes, peakBytes }: ReadCost = JSON.parse(child('--read', path));
        const bytes = statSync(path).size;
        row(
          format,
          mega(bytes),
          seconds.toFixed(2),
          mega(bytes / seconds),
          mega(dataBytes),
          mega(peakBytes),
          (peakBytes / dataBytes).toFixed(2),
        );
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
