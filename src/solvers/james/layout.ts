/**
 * Every choice and size of a single-grid James–Lackner solve.
 *
 * The solver's y is the caller's last axis, and its z the middle one: so a plane of the caller's is [z][y], and both
 * of its transforms read whole rows. The transformed plane, [kz][ky], is a little larger. As many of its columns as
 * fit stay in the plane's own memory in the output, and the rest go to an array of the solver's:
 *
 *     output     | plane 0: kz × first columns |··| plane 1 |··| …     planeStride apart, from an aligned cell
 *     overflow   | plane 0: kz × other columns | plane 1 | …
 *
 * Kernels that work on copies split the plane by rows instead, so that no copy has short rows.
 */

import type { Vec3 } from '../../geometry/types.js';
import { AXES, type Axis, vec3 } from '../../geometry/vectors.js';
import { fastLength, fftCost, sineCost } from '../../kernels/fourier.js';
import { LINE_CELLS, oddLines, pitchFor, range, STRIP } from '../../kernels/loops/strip.js';
import { total } from '../../numerics/reductions.js';
import { layerShape, type Packing, packingOf } from '../face-spectra.js';

/** The caller's axis that each of the solver's is. */
export const SOLVER_AXES: readonly Axis[] = [0, 2, 1];

/** The box node of the first sample. The filter spreads the charge by one node, and the boundary stays clear. */
export const FIRST_NODE: number = 2;

/** Every second mode from `first`. A task takes one, so that its sums belong to one parity. */
export interface Chunk {
  readonly first: number;
  readonly count: number;
}

/** The rows and columns of every transformed plane that one array holds. Both count from 0. */
export interface SpectrumShare {
  readonly firstRow: number;
  readonly rows: number;
  readonly firstColumn: number;
  /** Its columns, in whole strips. */
  readonly pitch: number;
  readonly planeStride: number;
}

export interface JamesLayout {
  /** Along the solver's axes, as is all else here. */
  readonly shape: Vec3;
  /** The Dirichlet box has nodes 0 to `cells`. */
  readonly cells: Vec3;
  /** Of the output, and of the overflow. */
  readonly shares: readonly [SpectrumShare, SpectrumShare];
  readonly planesPerTask: number;
  /** Of kz, for the Dirichlet solves, and of kx, for the sweep. Parities alternate. */
  readonly slabChunks: readonly Chunk[];
  readonly sweepChunks: readonly Chunk[];
  readonly packings: readonly Packing[];
  /** The lengths of the arrays that threads share. */
  readonly lengths: {
    readonly overflow: number;
    readonly layers: readonly number[];
    readonly spectra: readonly number[];
  };
}

/** About as many points as make a task worth claiming. */
const TASK_POINTS: number = 2 ** 15;

/** Threads on neighbouring planes would fetch each other's memory, so large grids have several to a task. */
const PLANE_TASKS: number = 64;

/** The last chunks are shorter, so that threads finish together. */
const TAPER: readonly number[] = [0.6, 0.3];

/** The split must not depend on the number of threads, since it sets the order of a sum. */
function chunksOf(first: number, last: number, length: number): Chunk[] {
  const modes = last - first + 1;
  const perParity = Math.max(1, Math.round(modes / 2 / length));
  const weights =
    perParity < 4 ? range(perParity).map(() => 1) : [...range(perParity - 1).map(() => 1), ...TAPER];
  const shareBefore = (part: number): number => total(weights.slice(0, part)) / total(weights);
  return range(2 * weights.length).map((index) => {
    const [parity, part] = [index % 2, index >> 1];
    const count = (modes + 1 - parity) >> 1;
    // The sweep takes modes in pairs.
    const [from, to] = [part, part + 1].map((p) =>
      Math.min(count, 2 * Math.ceil((shareBefore(p) * count) / 2)),
    );
    return { first: first + parity + 2 * from, count: to - from };
  });
}

function sharesOf(shape: Vec3, cells: Vec3, byRows: boolean): JamesLayout['shares'] {
  const [rows, pitch] = [cells[2] - 1, pitchFor(cells[1] - 1)];
  const planeStride = oddLines(shape[1] * shape[2]);
  // Each plane's spectrum lies a little further into that plane's own memory than the one before.
  const room = Math.max(0, shape[1] * shape[2] - LINE_CELLS - shape[0] * (planeStride - shape[1] * shape[2]));
  const own = byRows
    ? { rows: Math.floor(room / pitch), pitch }
    : { rows, pitch: STRIP * Math.floor(room / rows / STRIP) };
  const rest = byRows
    ? { firstRow: own.rows, rows: rows - own.rows, firstColumn: 0, pitch }
    : { firstRow: 0, rows, firstColumn: own.pitch, pitch: pitch - own.pitch };
  return [
    { ...own, firstRow: 0, firstColumn: 0, planeStride },
    { ...rest, planeStride: oddLines(rest.rows * rest.pitch) },
  ];
}

/** `onCopies` is for kernels that cannot use the arrays in place. */
export function jamesLayout(given: Vec3, lanes: number, onCopies: boolean = false): JamesLayout {
  const shape = vec3((axis) => given[SOLVER_AXES[axis]]);
  // The rounding of `sheets.ts` grows as the box's length over its cross-section, so a needle is widened.
  const narrowest = Math.min(STRIP, Math.floor(Math.sqrt(Math.max(...shape) / 16)));
  // Along x only faces are transformed, on the doubled torus, so there a slow length matters less than a long one.
  const cells = vec3((axis) => {
    const least = Math.max(narrowest, shape[axis] + 2 * FIRST_NODE - 1);
    return axis === 0
      ? fastLength(least, 2000, (n) => fftCost(2 * n))
      : fastLength(least, 50 * lanes + 80, sineCost);
  });
  const packings = AXES.map((axis) => packingOf(cells, axis, lanes));
  const shares = sharesOf(shape, cells, onCopies);
  return {
    shape,
    cells,
    shares,
    packings,
    planesPerTask: Math.max(
      Math.ceil(TASK_POINTS / (cells[1] * cells[2])),
      Math.floor(shape[0] / PLANE_TASKS),
    ),
    slabChunks: chunksOf(1, cells[2] - 1, 16),
    sweepChunks: chunksOf(0, cells[0], 20),
    lengths: {
      overflow: shape[0] * shares[1].planeStride + 2 * STRIP,
      layers: AXES.map((axis) => layerShape(cells, axis).reduce((a, b) => a * b, 2)),
      spectra: packings.map((packing) => 2 * packing.cells + STRIP),
    },
  };
}

/** The bytes that a solver holds, beside its input and output. */
export function jamesBytes({ lengths, packings }: JamesLayout, threads: number): number {
  const faces = [...lengths.layers, ...lengths.spectra, ...lengths.spectra].reduce((a, b) => a + b);
  const scratch = 9 * Math.max(...packings.map(({ cells }) => cells));
  return 8 * (lengths.overflow + faces + threads * scratch);
}
