/** The stages of a single-grid solve that turn the screening charge into boundary values. */
import { AXES } from '../../grid/geometry.js';
import { range } from '../../kernels/loops/strip.js';
import { SWEEP_ENTRY } from '../../kernels/loops/surface.js';
import { type ArrayView, type Machine, rowsAt } from '../../kernels/machine.js';
import { sheetAt, sheetCells, viewOf } from '../../kernels/sheets.js';
import type { Task } from '../../parallel/program.js';
import { FaceSpectra, layerShape, packedColumn } from '../face-spectra.js';
import { tangentsOf } from '../stencils.js';
import type { JamesLayout } from './layout.js';
import type { JamesSpec } from './spec.js';

/** Even ky first and then odd, so that the rows of one y spectrum stay in the cache. */
function sweepOrder({ cells }: JamesLayout): number[] {
  const all = range(cells[1] + 1);
  return [...all.filter((ky) => ky % 2 === 0), ...all.filter((ky) => ky % 2 === 1)];
}

/** How many ky of the Green's function pass through the heap at a time. */
const SWEEP_ROWS: number = 4;

/** `charge` and `boundary` have six tasks: the sum and the difference of the faces of each axis. */
export function surfaceStages(
  machine: Machine,
  spec: JamesSpec,
): Record<'charge' | 'sweep' | 'boundary', (task: Task) => void> {
  const { cells, packings, sweepChunks } = spec.layout;
  const faces = new FaceSpectra(machine, cells, spec.scheme.laplacian);
  const [packingX, packingY, packingZ] = packings;
  const longestChunk = Math.max(...sweepChunks.map(({ count }) => count));
  // A sweep task holds one x spectrum, and its own rows of both y and both z spectra; the results follow.
  const [partY, partZ] = [longestChunk * packingY.rowCells, longestChunk * packingZ.rowCells];
  const [startY, startZ] = [packingX.cells, packingX.cells + 2 * partY];
  const toResult = startZ + 2 * partZ + 8;
  const layerCells = AXES.map((axis) => sheetCells(...layerShape(cells, axis)));
  const scratch = machine.allocate(
    Math.max(2 * toResult, ...packings.map((packing) => packing.cells), ...layerCells),
  );
  const greenRows = machine.allocate(SWEEP_ROWS * longestChunk * packingX.width);

  const entries = (list: number[][]): number => {
    const at = machine.allocate(SWEEP_ENTRY.length * list.length);
    machine.writeInts(at, list.flat());
    return at;
  };
  const entriesX = entries(
    range(longestChunk).map((i) => [0, startY + i * packingY.rowCells, startZ + i * packingZ.rowCells, 0, 0]),
  );
  const entriesY = entries(
    sweepOrder(spec.layout).map((ky) => [
      ky * packingX.rowCells,
      (ky % 2) * partY,
      packedColumn(ky, machine.lanes),
      0,
      0,
    ]),
  );

  const run = (array: Float64Array, at: number, pitch = 0): ArrayView => ({
    array,
    at,
    strides: [0, pitch, 1],
  });
  const faceOfTask = ({ index }: Task) => {
    const [axis, parity] = [AXES[index >> 1], index % 2];
    const [rows, columns] = layerShape(cells, axis);
    const packed = packings[axis].cells;
    return {
      axis,
      packed,
      packedAt: parity * packed,
      columns,
      layer: run(spec.layers[axis], parity * rows * columns, columns),
      shape: [1, rows, columns] as const,
    };
  };

  return {
    charge(task) {
      const { axis, packed, packedAt, columns, layer, shape } = faceOfTask(task);
      const sheet = sheetAt(scratch, columns);
      machine.load(viewOf(sheet), layer, shape);
      faces.analyse(axis, faces.chargeOf(axis, sheet), scratch);
      machine.store(run(spec.chargeSpectra[axis], packedAt), rowsAt(scratch, 0), [1, 1, packed]);
    },
    sweep(task) {
      const { first, count, before } = sweepChunks[task.index];
      const wholeX = [1, 1, packingX.cells] as const;
      const ownRows = (spectra: readonly Float64Array[], base: number) =>
        [1, 2].map((axis) => {
          const { cells: parityCells, rowCells } = packings[axis];
          return {
            shared: {
              array: spectra[axis],
              at: first * rowCells,
              strides: [parityCells, 2 * rowCells, 1] as const,
            },
            local: {
              at: base + (axis === 1 ? startY : startZ),
              strides: [longestChunk * rowCells, rowCells, 1] as const,
            },
            shape: [2, count, rowCells] as const,
          };
        });
      machine.load(rowsAt(scratch, 0), run(spec.chargeSpectra[0], (first % 2) * packingX.cells), wholeX);
      for (const { shared, local, shape } of ownRows(spec.chargeSpectra, scratch))
        machine.load(local, shared, shape);
      machine.clear(scratch + toResult, toResult);
      const rowCells = count * packingX.width;
      for (let row = 0; row < packingX.rows; row += SWEEP_ROWS) {
        const rows = Math.min(SWEEP_ROWS, packingX.rows - row);
        const start = before * packingX.rows * packingX.width + row * rowCells;
        const green = machine.readable(spec.greenSpectrum, start, rows * rowCells, greenRows);
        const rowEntries = entriesY + row * SWEEP_ENTRY.length;
        machine.kernels.sweepSurface(
          green,
          entriesX,
          count,
          rowEntries,
          rows,
          packingX.width,
          scratch,
          partZ,
          toResult,
          0,
          0,
        );
      }
      for (const { shared, local, shape } of ownRows(spec.potentialSpectra, scratch + toResult))
        machine.store(shared, local, shape);
      const [sharedX, localX] = [
        run(spec.potentialSpectra[0], (first % 2) * packingX.cells),
        rowsAt(scratch + toResult, 0),
      ];
      if (task.index < 2) return machine.store(sharedX, localX, wholeX);
      task.after(task.index - 2);
      machine.accumulate(sharedX, localX, wholeX);
    },
    boundary(task) {
      const { axis, packed, packedAt, layer, shape } = faceOfTask(task);
      const [first, second] = tangentsOf(axis);
      const spectrum = machine.readable(spec.potentialSpectra[axis], packedAt, packed, scratch);
      const values = faces.synthesise(axis, spectrum, 0, 0, [0, cells[first] + 1], [0, cells[second] + 1]);
      machine.store(layer, viewOf(faces.termsOf(axis, values, 4 / (cells[1] * cells[2]))), shape);
    },
  };
}
