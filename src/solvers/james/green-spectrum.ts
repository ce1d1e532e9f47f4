/** The planning stages that transform the Green's function, in place and into the order of the sweep. */
import { Fourier, modeWeight, type Sheet } from '../../kernels/fourier.js';
import { pitchFor, range } from '../../kernels/loops/strip.js';
import { type ArrayView, type Machine, rowsAt } from '../../kernels/machine.js';
import { RowMatrix } from '../../kernels/row-matrix.js';
import { sheetAt, sheetCells, viewOf } from '../../kernels/sheets.js';
import type { Task } from '../../parallel/program.js';
import { greenPlanes } from '../green.js';
import type { Chunk } from './layout.js';
import type { JamesSpec } from './spec.js';

/** `greenPlanes` has a task for each x, and `greenLines` one for each ky. */
export function greenStages(
  machine: Machine,
  spec: JamesSpec,
): Record<'greenPlanes' | 'greenLines', (task: Task) => void> {
  const { cells, packings, sweepChunks } = spec.layout;
  const [nx, ny, nz] = cells.map((n) => n + 1);
  const { width } = packings[0];
  const evaluate = greenPlanes(machine, spec.green, cells[1], cells[2]);
  const [first, second] = [0, 1].map(() => machine.allocate(sheetCells(Math.max(nx, ny), width)));
  const transforms = cells.map((n) => Fourier.of(machine, 2 * n));
  // G is even: on the way in a node stands for its mirror image too, and on the way out so does a mode.
  const weights = (n: number, scale: number): RowMatrix =>
    new RowMatrix(
      machine,
      range(n + 1).map((k) => [[k, scale * modeWeight(k, 2 * n)]]),
    );
  const [nodeWeights, modeWeights] = [cells.map((n) => weights(n, 2 * n)), cells.map((n) => weights(n, 1))];

  /** In place. */
  function cosineTransform(axis: number, sheet: Sheet, columns: number): void {
    nodeWeights[axis].apply(sheet, sheet, columns);
    transforms[axis].analyse(sheet, [0, cells[axis] + 1], sheet, 0, columns, false);
    modeWeights[axis].apply(sheet, sheet, columns);
  }

  function transposed(source: Sheet, rows: number, columns: number): Sheet {
    const target = sheetAt(source.at === first ? second : first, rows);
    machine.kernels.transpose(target.at, target.pitch, source.at, source.pitch, rows, columns);
    return target;
  }

  const slot = (chunk: Chunk, row: number, mode: number, stride: number): ArrayView => ({
    array: spec.greenSpectrum,
    at: (chunk.before * ny + row * chunk.count + mode) * width,
    strides: [0, stride, 1],
  });

  return {
    greenPlanes({ index: x }) {
      const values = sheetAt(first, nz);
      evaluate(x, values);
      cosineTransform(1, values, nz);
      const turned = transposed(values, ny, nz);
      cosineTransform(2, turned, ny);
      const { at, pitch } = transposed(turned, nz, ny);
      const chunk = sweepChunks.find((c) => (x - c.first) % 2 === 0 && x < c.first + 2 * c.count) as Chunk;
      const evens = (ny + 1) >> 1;
      for (const parity of [0, 1]) {
        const target = slot(chunk, parity * evens, (x - chunk.first) / 2, chunk.count * width);
        machine.store(target, rowsAt(at + parity * pitch, 2 * pitch), [1, parity ? ny - evens : evens, nz]);
      }
    },
    greenLines({ index: row }) {
      const lines = sheetAt(first, nz);
      const local = (chunk: Chunk) => rowsAt(viewOf(lines, chunk.first).at, 2 * pitchFor(nz));
      for (const chunk of sweepChunks)
        machine.load(local(chunk), slot(chunk, row, 0, width), [1, chunk.count, nz]);
      cosineTransform(0, lines, nz);
      for (const chunk of sweepChunks)
        machine.store(slot(chunk, row, 0, width), local(chunk), [1, chunk.count, nz]);
    },
  };
}
