/** Every choice and size of a single-grid James–Lackner solve. */
import { AXES, vec3 } from '../../grid/geometry.js';
import type { Vec3 } from '../../grid/types.js';
import { fastLength } from '../../kernels/fourier.js';
import { range } from '../../kernels/loops/strip.js';
import { layerShape, type Packing, packingOf } from '../face-spectra.js';

/** The box node of the first sample. The filter spreads the charge by one node, and the boundary stays clear. */
export const FIRST_NODE: number = 2;

/** Every second mode from `first`. A task takes one, so that its sums belong to one parity. */
export interface Chunk {
  readonly first: number;
  readonly count: number;
  /** The modes in earlier chunks. */
  readonly before: number;
}

export interface JamesLayout {
  readonly shape: Vec3;
  /** The Dirichlet box has nodes 0 to `cells`. */
  readonly cells: Vec3;
  /** The transformed volume has rows kz. This many of each plane fit in the output; the rest overflow. */
  readonly rowsInPlace: number;
  readonly planesPerTask: number;
  readonly slabsPerTask: number;
  /** Of kz, for the first Dirichlet solve, and of kx, for the sweep. Parities alternate. */
  readonly probeChunks: readonly Chunk[];
  readonly sweepChunks: readonly Chunk[];
  readonly packings: readonly Packing[];
  /** The lengths of the arrays that threads share. */
  readonly lengths: {
    readonly green: number;
    readonly overflow: number;
    readonly layers: readonly number[];
    readonly spectra: readonly number[];
  };
}

/** About as many points as make a task worth claiming. */
const TASK_POINTS: number = 2 ** 15;

/** The split must not depend on the number of threads, since it sets the order of a sum. */
function chunksOf(first: number, last: number, length: number): Chunk[] {
  const modes = last - first + 1;
  const perParity = Math.max(1, Math.round(modes / 2 / length));
  let before = 0;
  return range(2 * perParity).map((index) => {
    const [parity, part] = [index % 2, index >> 1];
    const total = (modes + 1 - parity) >> 1;
    const [from, to] = [part, part + 1].map((p) => Math.floor((p * total) / perParity));
    const chunk = { first: first + parity + 2 * from, count: to - from, before };
    before += chunk.count;
    return chunk;
  });
}

export function jamesLayout(shape: Vec3, lanes: number): JamesLayout {
  // A slow length matters less than a long one along x, where only faces are transformed, and with wide vectors.
  const cells = vec3((axis) =>
    fastLength(shape[axis] + 2 * FIRST_NODE - 1, axis === 0 ? 2000 : 35 * lanes + 190),
  );
  const packings = AXES.map((axis) => packingOf(cells, axis, lanes));
  const rowsInPlace = Math.floor((shape[1] * shape[2]) / (cells[1] - 1));
  const perTask = (points: number): number => Math.ceil(TASK_POINTS / points);
  return {
    shape,
    cells,
    rowsInPlace,
    packings,
    planesPerTask: perTask(cells[1] * cells[2]),
    slabsPerTask: perTask(cells[0] * cells[1]),
    probeChunks: chunksOf(1, cells[2] - 1, 16),
    sweepChunks: chunksOf(0, cells[0], 20),
    lengths: {
      green: (cells[0] + 1) * (cells[1] + 1) * packings[0].width,
      overflow: shape[0] * (cells[2] - 1 - rowsInPlace) * (cells[1] - 1),
      layers: AXES.map((axis) => layerShape(cells, axis).reduce((a, b) => a * b, 2)),
      spectra: packings.map((packing) => 2 * packing.cells),
    },
  };
}

/** The bytes that a solver holds, beside its input and output. */
export function jamesBytes({ lengths, packings }: JamesLayout, threads: number): number {
  const faces = [...lengths.layers, ...lengths.spectra, ...lengths.spectra].reduce((a, b) => a + b);
  const scratch = 8 * Math.max(...packings.map(({ cells }) => cells));
  return 8 * (lengths.green + lengths.overflow + faces + threads * scratch);
}
