/** The three stages of a convolution, which pass over the volume. */
import type { Vec3 } from '../../geometry/types.js';
import { LINES } from '../../kernels/loops/twisted.js';
import { type ArrayRef, type ArrayView, type Machine, rowsAt } from '../../kernels/machine.js';
import type { Task } from '../../runtime/program.js';
import { planeTask, taskRange } from './layout.js';
import type { ConvolutionArgs, ConvolutionSpec } from './spec.js';
import { oddPitch, stripCells, twistedTable } from './twisted-axis.js';

/** A task's planes: where each lies in a volume, and where its rows beyond the volume's own are kept. */
interface Pieces {
  readonly planes: readonly [number, number];
  readonly width: number;
  readonly headShape: Vec3;
  readonly tailShape: Vec3;
  samples(array: ArrayRef, x: number): ArrayView;
  spill(x: number): ArrayView;
}

type VolumeStage = (task: Task, args: ConvolutionArgs) => void;

/** `forward` and `inverse`: the transforms along y. The real parts take the place of the samples. */
export function planeStages(
  machine: Machine,
  spec: ConvolutionSpec,
): Record<'forward' | 'inverse', VolumeStage> {
  const { layout, overflow } = spec;
  const { shape, strides, modes, columnsPerTask } = layout;
  const [nx, ny, nz] = shape;
  const table = twistedTable(machine, ny, modes[1]);
  const pitch = oddPitch(columnsPerTask);
  // The imaginary rows follow the real ones, so all that the output cannot hold is one block.
  const re = machine.allocate(2 * modes[1] * pitch);
  const im = re + modes[1] * pitch;
  const [head, tail] = [rowsAt(re, pitch), rowsAt(re + ny * pitch, pitch)];

  function piecesOf({ index }: Task): Pieces {
    const { planes, columns } = planeTask(layout, index);
    const width = columns[1] - columns[0];
    const samples = (array: ArrayRef, x: number): ArrayView => ({
      array,
      at: x * strides[0] + columns[0] * strides[2],
      strides,
    });
    const spill = (x: number): ArrayView => ({ array: overflow, ...rowsAt(x * nz + columns[0], nx * nz) });
    const [headShape, tailShape] = [ny, 2 * modes[1] - ny].map((rows): Vec3 => [1, rows, width]);
    return { planes, width, samples, spill, headShape, tailShape };
  }

  return {
    forward(task, { source, target }) {
      const { planes, width, samples, spill, headShape, tailShape } = piecesOf(task);
      let sum = 0;
      for (let x = planes[0]; x < planes[1]; x++) {
        machine.load(head, samples(source, x), headShape);
        sum += machine.measure(head, headShape).sum;
        machine.kernels.twistedForward(table, re, im, pitch, width);
        machine.store(samples(target, x), head, headShape);
        machine.store(spill(x), tail, tailShape);
      }
      spec.taskSums[task.index] = sum;
    },
    inverse(task, { target, scale }) {
      const { planes, width, samples, spill, headShape, tailShape } = piecesOf(task);
      for (let x = planes[0]; x < planes[1]; x++) {
        machine.load(head, samples(target, x), headShape);
        machine.load(tail, spill(x), tailShape);
        machine.kernels.twistedInverse(table, re, im, pitch, width, scale);
        machine.store(samples(target, x), head, headShape);
      }
    },
  };
}

/** `convolve`: along x and z, one slab of constant ky at a time. */
export function slabStages(machine: Machine, spec: ConvolutionSpec): Record<'convolve', VolumeStage> {
  const { layout, overflow, quadrants } = spec;
  const { shape, strides, modes, groupWidth, quadrantCells, slabsPerTask } = layout;
  const [nx, ny, nz] = shape;
  const [alongX, alongZ] = [0, 2].map((role) => twistedTable(machine, shape[role], modes[role]));
  const pitch = oddPitch(nz);
  const [re, im] = [0, 1].map(() => machine.allocate(nx * pitch));
  const strip = stripCells(modes[2]);
  const strips = machine.allocate(2 * Math.ceil(modes[0] / LINES) * strip);
  const spectrumCells = quadrants * quadrantCells;
  const spectrumCopy = machine.allocate(spectrumCells + LINES);
  const quadrantStride = quadrants > 1 ? quadrantCells : 0;
  const product = machine.allocate(1);
  const slabShape: Vec3 = [1, nx, nz];

  /** The real slabs come first, and then the imaginary ones. */
  const stored = (target: ArrayRef, slab: number): ArrayView =>
    slab < ny
      ? { array: target, at: slab * strides[1], strides: [0, strides[0], strides[2]] }
      : { array: overflow, ...rowsAt((slab - ny) * nx * nz, nz) };

  return {
    convolve({ index }, { target }) {
      const { kernels } = machine;
      const [first, end] = taskRange(index, slabsPerTask, modes[1]);
      for (let ky = first; ky < end; ky++) {
        machine.load(rowsAt(re, pitch), stored(target, ky), slabShape);
        machine.load(rowsAt(im, pitch), stored(target, modes[1] + ky), slabShape);
        kernels.spreadSlab(alongX, strips, strip, re, im, pitch, nz);
        // A narrow group is read as a whole one.
        const spectrum = machine.readable(
          spec.spectrum,
          ky * spectrumCells,
          spectrumCells + LINES,
          spectrumCopy,
        );
        kernels.convolveStrips(alongZ, strips, strip, modes[0], spectrum, groupWidth, quadrantStride);
        kernels.gatherSlab(alongX, strips, strip, re, im, pitch, nz, product);
        spec.slabProducts[ky] = machine.heap[product];
        machine.store(stored(target, ky), rowsAt(re, pitch), slabShape);
        machine.store(stored(target, modes[1] + ky), rowsAt(im, pitch), slabShape);
      }
    },
  };
}
