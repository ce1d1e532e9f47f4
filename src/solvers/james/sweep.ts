/** The stage of a single-grid solve that turns the spectra of the screening charge into those of its potential. */
import { AXES } from '../../geometry/vectors.js';
import { range, roundUp } from '../../kernels/loops/strip.js';
import { type Machine, rowsAt, runIn } from '../../kernels/machine.js';
import { tangentsOf } from '../../numerics/stencils.js';
import type { Task } from '../../runtime/program.js';
import { packedColumn } from '../face-spectra.js';
import { byParity, type SweptMode, tabulateModes, tabulateSymbol } from '../sweep-tables.js';
import type { JamesSpec } from './spec.js';

/** So many ky, and at most so many kz, are swept at a time. Their part of the x spectrum fits the first cache. */
const SWEEP_ROWS: number = 4;
const SWEEP_PANEL: number = 96;

/** There is a task for each chunk of kx. `scratch` has room for one x spectrum. */
export function sweepStage(machine: Machine, spec: JamesSpec, scratch: number): (task: Task) => void {
  const { cells, packings, sweepChunks } = spec.layout;
  const [packingX, packingY, packingZ] = packings;
  const { width } = packingX;
  const longestChunk = Math.max(...sweepChunks.map(({ count }) => count));
  // A task works on copies of its own rows kx, and of the result for its parity of the x faces:
  //
  //     own                                        own + toResult          resultX
  //     | y even | y odd | z even | z odd | 8 |    the same, for results    | x |
  const [partY, partZ] = [longestChunk * packingY.rowCells, longestChunk * packingZ.rowCells];
  const toResult = 2 * (partY + partZ) + 8;
  const own = machine.allocate(2 * toResult + packingX.cells);
  const resultX = own + 2 * toResult;
  // Vectors of two are slow enough for the second cache to keep up, so they take whole rows.
  const panel = machine.lanes > 2 ? roundUp(width / Math.ceil(width / SWEEP_PANEL), machine.lanes) : width;

  const symbol = tabulateSymbol(machine, spec.scheme.laplacian, cells, spec.green.mean);
  const [sheetX, sheetY, sheetZ] = AXES.map((axis) => {
    const { rows, width: pitch } = packings[axis];
    const columns = cells[tangentsOf(axis)[1]] + 1;
    const at = machine.allocate(rows * pitch);
    machine.load(rowsAt(at, pitch), runIn(spec.green.spectra[axis], 0, columns), [1, rows, columns]);
    return at - symbol;
  });
  const swept = (mode: number, offsets: SweptMode['offsets']): SweptMode => ({
    mode,
    offsets,
    sign: mode % 2 ? -1 : 1,
  });
  const entriesX = sweepChunks.map(({ first, count }) => {
    const modes = range(count).map((i) => {
      const kx = first + 2 * i;
      return swept(kx, {
        y: i * packingY.rowCells,
        z: 2 * partY + i * packingZ.rowCells,
        table: sheetZ + kx * packingZ.width,
        row: sheetY + kx * width,
      });
    });
    return tabulateModes(machine, cells, 0, [modes]);
  });
  const modesY = range(cells[1] + 1).map((ky) =>
    swept(ky, {
      x: ky * packingX.rowCells,
      y: (ky % 2) * partY,
      z: packedColumn(ky, machine.lanes),
      table: ky,
      row: sheetX + ky * width,
    }),
  );
  const entriesY = tabulateModes(
    machine,
    cells,
    1,
    byParity(modesY, ({ mode }) => mode),
  );

  /** Loads a chunk's rows of the charge, or stores those of the potential. */
  function moveRows(index: number, stores: boolean): void {
    const { first, count } = sweepChunks[index];
    for (let axis = 1; axis <= 2; axis++) {
      const { cells: parityCells, rowCells } = packings[axis];
      const array = (stores ? spec.potentialSpectra : spec.chargeSpectra)[axis];
      const shared = { at: first * rowCells, strides: [parityCells, 2 * rowCells, 1] as const, array };
      const at = own + (stores ? toResult : 0) + (axis - 1) * 2 * partY;
      const local = { at, strides: [longestChunk * rowCells, rowCells, 1] as const };
      if (stores) machine.store(shared, local, [2, count, rowCells]);
      else machine.load(local, shared, [2, count, rowCells]);
    }
  }

  return (task) => {
    const { index } = task;
    const startX = (index % 2) * packingX.cells;
    const spectrumX = machine.readable(spec.chargeSpectra[0], startX, packingX.cells, scratch);
    moveRows(index, false);
    machine.clear(own + toResult, toResult + packingX.cells);
    // biome-ignore format: lines that match the kernel's list are easier to scan
    machine.kernels.sweepSurface(
      entriesX[index].at, entriesX[index].count, entriesY.at, entriesY.count,
      SWEEP_ROWS, width, panel,
      spectrumX, resultX,
      own, toResult, partZ,
      symbol, 0, 0,
    );
    moveRows(index, true);
    const [shared, local] = [runIn(spec.potentialSpectra[0], startX), rowsAt(resultX, 0)];
    if (index < 2) return machine.store(shared, local, [1, 1, packingX.cells]);
    task.after(index - 2);
    machine.accumulate(shared, local, [1, 1, packingX.cells]);
  };
}
