// Problems that ranks share, for the in-process ranks and for real MPI.
import { solve, solveStreamed } from '../../dist/index.js';
import { backend } from './backend.js';
import { cellBox } from './cells.js';
import { cutNodeBox, nodeBox, sampleLevels } from './hierarchies.js';
import { largest, noise } from './numbers.js';

/** A loose tolerance makes small patches, and so many of them. */
export const OPTIONS = { backend, tolerance: 1e-3, threads: 1, equation: 'coulomb' };

/** By default it has twelve patches. */
export function noiseGrid(shape = [125, 85, 20]) {
  return { shape, spacing: 0.25, origin: [-3, 1, 2], values: noise(shape[0] * shape[1] * shape[2], 5) };
}

/** The samples of a grid from `lo` up to `hi`. */
export function blockOf({ shape, spacing, origin, values }, lo, hi) {
  const size = hi.map((end, axis) => end - lo[axis]);
  const own = new Float64Array(size[0] * size[1] * size[2]);
  for (let i = 0; i < size[0]; i++) {
    for (let j = 0; j < size[1]; j++) {
      const start = ((lo[0] + i) * shape[1] + lo[1] + j) * shape[2] + lo[2];
      own.set(values.subarray(start, start + size[2]), (i * size[1] + j) * size[2]);
    }
  }
  return { shape: size, spacing, origin: origin.map((x, axis) => x + spacing * lo[axis]), values: own };
}

/** Slabs across `axis`, in reverse order. From three ranks on, rank 1 has none. */
export function slabOf(grid, { rank, size }, axis = size % 3) {
  const boxRanks = size < 3 ? size : size - 1;
  const place = boxRanks - 1 - (size >= 3 && rank > 0 ? rank - 1 : rank);
  const cut = (n) => Math.round((n * grid.shape[axis]) / boxRanks);
  const [from, to] = size >= 3 && rank === 1 ? [0, 0] : [cut(place), cut(place + 1)];
  return blockOf(grid, [0, 0, 0].with(axis, from), grid.shape.with(axis, to));
}

/** Rough, and with charge across every boundary. It is exact in binary, so that boxes agree where they meet. */
const roughDensity = (x, y, z) => Math.sin(900 * x + 700 * y * y + 500 * z) + 0.3;

export const THREE_LEVELS = [
  cutNodeBox(nodeBox(0, 1, 1 / 32), 2),
  [...cutNodeBox(nodeBox([0.125, 0, 0.25], [0.75, 0.5, 0.625], 1 / 64), 2), nodeBox(0.875, 1, 1 / 64)],
  cutNodeBox(nodeBox([0.25, 0.125, 0.375], [0.625, 0.375, 0.5], 1 / 256), 2),
];

export const threeLevels = () => sampleLevels(THREE_LEVELS, roughDensity);

/** Boxes dealt out like cards. From three ranks on, the last has none. */
export function boxesOf({ centering, samples, levels }, { rank, size }) {
  const ranksWithBoxes = size < 3 ? size : size - 1;
  return {
    centering,
    samples,
    levels: levels.map((boxes, level) => boxes.filter((_, i) => (i + level) % ranksWithBoxes === rank)),
  };
}

const valuesOf = (data) => (data.levels ? data.levels.flat() : [data]).map(({ values }) => values);

/** The largest relative difference of a rank's solution from its `part` of one process's. */
export function differenceOf(solution, whole, part) {
  const [actual, expected] = [valuesOf(solution.potential), valuesOf(part(whole.potential))];
  if (`${actual.map(({ length }) => length)}` !== `${expected.map(({ length }) => length)}`) return Infinity;
  const peak = largest(valuesOf(whole.potential).map(largest));
  const gaps = actual.map((values, box) => largest(values.map((value, i) => value - expected[box][i])));
  return Math.max(largest(gaps) / peak, totalsDifference(solution, whole));
}

/** The charge of noise nearly cancels, so it is judged by the energy's scale. */
function totalsDifference({ charge, energy }, whole) {
  return Math.max(
    Math.abs(energy / whole.energy - 1),
    Math.abs(charge - whole.charge) / Math.max(1, Math.abs(whole.charge)),
  );
}

/** Solves `source` on the ranks, each with its `part`, and gives this rank's difference from `whole`. */
export async function solvePart(source, whole, part, options) {
  const own = (data) => part(data, options.communicator);
  return differenceOf(await solve(own(source), options), whole, own);
}

/** Streams the three levels. Gives this rank's difference from `whole`, and how many samples it received. */
export async function streamPart(source, whole, options) {
  const peak = largest(valuesOf(whole.potential).map(largest));
  let [gap, received] = [0, 0];
  const eachSample = ({ level, box, start, step, shape }, data, visit) => {
    const {
      values,
      shape: [, ny, nz],
    } = data.levels[level][box];
    for (let i = 0, n = 0; i < shape[0]; i++) {
      for (let j = 0; j < shape[1]; j++) {
        const row = ((start[0] + step * i) * ny + start[1] + step * j) * nz + start[2];
        for (let k = 0; k < shape[2]; k++) visit(n++, values[row + step * k]);
      }
    }
  };
  const summary = await solveStreamed(
    {
      centering: 'node',
      levels: source.levels,
      fill: (patch) =>
        eachSample(patch, source, (n, value) => {
          patch.values[n] = value;
        }),
      receive(patch) {
        received += patch.values.length;
        eachSample(patch, whole.potential, (n, value) => {
          gap = Math.max(gap, Math.abs(patch.values[n] - value));
        });
      },
    },
    options,
  );
  return { difference: Math.max(gap / peak, totalsDifference(summary, whole)), received };
}

export const sampleCount = (data) => valuesOf(data).reduce((sum, { length }) => sum + length, 0);

const PAPER = { scheme: 'paper', tolerance: undefined };

function twoCellLevels() {
  const cells = (lo, shape, spacing) => ({ shape, spacing, origin: lo.map((i) => (i + 0.5) * spacing) });
  const coarse = [0, 16].map((x) => cells([x, 0, 0], [16, 24, 16], 1 / 32));
  const fine = [8, 24, 40].map((x) => cells([x, 8, 0], [16, 32, 16], 1 / 64));
  return sampleLevels([coarse, fine], roughDensity, 'cell');
}

/** So far apart that the fine level is solved in patches, which the ranks divide. */
function distantCells() {
  const cells = (x, side, spacing) => ({
    shape: [side, side, side],
    spacing,
    origin: [x, 0, 0].map((at) => at + spacing / 2),
  });
  const levels = [1, 0.5].map((spacing) => [0, 400].map((x) => cells(x, 8, spacing)));
  return sampleLevels(levels, roughDensity, 'cell');
}

/** So long that the two finer levels are solved in patches, with the ranks' cells side by side. */
function cellRods(samples) {
  const rod = (from, to, inset, spacing) =>
    [0, 1, 2, 3, 4].map((part) => {
      const [lo, hi] = [part, part + 1].map((end) => from + ((to - from) * end) / 5);
      return cellBox([lo, inset, inset], [hi, 10 - inset, 10 - inset], spacing);
    });
  const levels = [rod(0, 400, 0, 1), rod(5, 395, 2, 1 / 2), rod(20, 250, 3, 1 / 4)];
  return { ...sampleLevels(levels, roughDensity, 'cell'), samples };
}

/** At ratio 4, with faces across the rod, so that the stencils beside a face read the cells of other ranks. */
function steepCells() {
  const beads = Array.from({ length: 14 }, (_, i) => cellBox([3 + 11 * i, 2, 2], [8 + 11 * i, 8, 8], 1 / 4));
  return {
    ...sampleLevels([[cellBox(0, [160, 10, 10], 1)], beads], roughDensity, 'cell'),
    samples: 'average',
  };
}

/** So long that each rank knows only a part of the plan. */
function longLevels() {
  const rod = (from, to, width, spacing) => nodeBox([from, 0, 0], [to, width, width], spacing);
  return sampleLevels(
    [
      [rod(0, 8, 0.125, 1 / 32)],
      [rod(0.5, 7.5, 0.0625, 1 / 64)],
      [rod(1, 3, 1 / 32, 1 / 128), rod(4, 7, 1 / 32, 1 / 128)],
    ],
    roughDensity,
  );
}

const inParts = (part) => (source, whole, options) => solvePart(source, whole, part, options);

async function streamed(source, whole, options) {
  const { difference, received } = await streamPart(source, whole, options);
  const counts = await options.communicator.gather(received);
  return counts.reduce((a, b) => a + b) === sampleCount(source) ? difference : 1;
}

/** `share` solves the source on the ranks, and gives this rank's difference from one process's solution. */
export const CASES = {
  'a uniform grid in slabs': { source: noiseGrid, share: inParts(slabOf) },
  'three levels, dealt out': { source: threeLevels, share: inParts(boxesOf) },
  'three levels, streamed': { source: threeLevels, share: streamed },
  'long levels, streamed': { source: longLevels, share: streamed },
  'cells, dealt out': { source: twoCellLevels, share: inParts(boxesOf) },
  'distant cells, dealt out': { source: distantCells, share: inParts(boxesOf) },
  'rods of point values, dealt out': { source: () => cellRods('point'), share: inParts(boxesOf) },
  'cells at ratio 4, dealt out': { source: steepCells, share: inParts(boxesOf) },
  'rods of averages, dealt out': { source: () => cellRods('average'), share: inParts(boxesOf) },
  'cells with a period and a wall, dealt out': {
    source: twoCellLevels,
    options: { periodic: { x: true }, mirrors: [{ axis: 'z', at: 0, parity: 'odd' }] },
    share: inParts(boxesOf),
  },
  'screened cells, dealt out': { source: twoCellLevels, options: { screening: 3 }, share: inParts(boxesOf) },
  "the paper's scheme on a uniform grid": {
    source: () => noiseGrid([70, 40, 30]),
    options: PAPER,
    share: inParts(slabOf),
  },
  "the paper's scheme on three levels": { source: threeLevels, options: PAPER, share: inParts(boxesOf) },
};

export async function solveAlone(name) {
  const { source, options } = CASES[name];
  const { potential, charge, energy } = await solve(source(), { ...OPTIONS, ...options, method: 'mlc' });
  return { potential, charge, energy };
}
