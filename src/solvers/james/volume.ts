/** The stages of a single-grid solve that pass over the volume. */
import type { Vec3 } from '../../grid/types.js';
import { Fourier, type Sheet, type Span } from '../../kernels/fourier.js';
import { type ArrayView, type Lent, type Machine, rowsAt } from '../../kernels/machine.js';
import { allocateSheet, sheetAt, sheetCells, viewOf } from '../../kernels/sheets.js';
import type { Task } from '../../parallel/program.js';
import { LineSolver } from '../lines.js';
import { FIRST_NODE } from './layout.js';
import type { JamesArgs, JamesSpec } from './spec.js';

type VolumeStage = (task: Task, args: JamesArgs) => void;

function rowsIn(array: Lent, at: number, pitch: number): ArrayView {
  return { array, at, strides: [0, pitch, 1] };
}

/** `forward` and `inverse`: the sine transforms of each plane of constant x. */
export function planeStages(machine: Machine, spec: JamesSpec): Record<'forward' | 'inverse', VolumeStage> {
  const { shape, cells, rowsInPlace, planesPerTask } = spec.layout;
  const [nx, ny, nz] = shape;
  const [modesY, modesZ] = [cells[1] - 1, cells[2] - 1];
  const [alongY, alongZ] = [Fourier.of(machine, cells[1]), Fourier.of(machine, cells[2])];
  const [samplesY, samplesZ, allY, allZ]: Span[] = [
    [FIRST_NODE, ny],
    [FIRST_NODE, nz],
    [1, modesY],
    [1, modesZ],
  ];
  const [first, second] = [0, 1].map(() => machine.allocate(sheetCells(modesY, modesZ)));
  const overflowRows = modesZ - rowsInPlace;
  const planeShape: Vec3 = [1, ny, nz];

  const eachPlane = (task: Task, visit: (x: number) => void): void => {
    for (let x = task.index * planesPerTask; x < Math.min(nx, (task.index + 1) * planesPerTask); x++)
      visit(x);
  };
  const pieces = (target: Lent, x: number, sheet: Sheet): [ArrayView, number, Vec3][] => [
    [rowsIn(target, x * ny * nz, modesY), sheet.at, [1, rowsInPlace, modesY]],
    [
      rowsIn(spec.overflow, x * overflowRows * modesY, modesY),
      sheet.at + rowsInPlace * sheet.pitch,
      [1, overflowRows, modesY],
    ],
  ];

  return {
    forward: (task, { source, target }) =>
      eachPlane(task, (x) => {
        const [values, spectrum] = [sheetAt(first, nz), sheetAt(second, modesY)];
        machine.load(viewOf(values), rowsIn(source, x * ny * nz, nz), planeShape);
        spec.planeSums[x] = machine.measure(viewOf(values), planeShape).sum;
        alongY.sine(values, samplesY, spectrum, allY, nz, true);
        alongZ.sine(spectrum, samplesZ, spectrum, allZ, modesY, false);
        for (const [to, at, size] of pieces(target, x, spectrum))
          machine.store(to, rowsAt(at, spectrum.pitch), size);
      }),
    inverse: (task, { target }) =>
      eachPlane(task, (x) => {
        const [spectrum, values] = [sheetAt(first, modesY), sheetAt(second, nz)];
        for (const [from, at, size] of pieces(target, x, spectrum))
          machine.load(rowsAt(at, spectrum.pitch), from, size);
        alongZ.sine(spectrum, allZ, values, samplesZ, modesY, true);
        alongY.sine(values, allY, values, samplesY, nz, false);
        machine.store(rowsIn(target, x * ny * nz, nz), viewOf(values), planeShape);
      }),
  };
}

/**
 * `probe` solves with zero boundary values and keeps only the layers next to the faces. `complete` solves
 * again with the true boundary values. Both work on one slab of constant kz at a time.
 */
export function slabStages(machine: Machine, spec: JamesSpec): Record<'probe' | 'complete', VolumeStage> {
  const { shape, cells, rowsInPlace, slabsPerTask, probeChunks } = spec.layout;
  const [rows, columns, slabs] = cells.map((n) => n - 1);
  const lines = new LineSolver(machine, cells, spec.scheme);
  const padded = allocateSheet(machine, rows + 2, columns);
  const { pitch } = padded;
  const slab: Sheet = { at: padded.at + pitch, pitch };
  const samples = viewOf(padded, FIRST_NODE);
  const sampleShape: Vec3 = [1, shape[0], columns];
  const faceX = allocateSheet(machine, 4, columns);
  const faceY = machine.allocate(2 * rows);
  const faceZ = [0, 1].map(() => allocateSheet(machine, rows, columns));

  const stored = (target: Lent, kz: number): ArrayView =>
    kz <= rowsInPlace
      ? rowsIn(target, (kz - 1) * columns, shape[1] * shape[2])
      : rowsIn(spec.overflow, (kz - 1 - rowsInPlace) * columns, (slabs - rowsInPlace) * columns);
  const sharedX = (kz: number): ArrayView => rowsIn(spec.layers[0], (kz - 1) * columns, slabs * columns);
  const sharedY = (kz: number): ArrayView => rowsIn(spec.layers[1], (kz - 1) * rows, slabs * rows);
  const sharedZ = (parity: number): ArrayView => rowsIn(spec.layers[2], parity * rows * columns, columns);

  function loadSlab(target: Lent, kz: number): void {
    const end = FIRST_NODE + shape[0];
    machine.clear(padded.at, FIRST_NODE * pitch);
    machine.clear(padded.at + end * pitch, (rows + 2 - end) * pitch);
    machine.load(samples, stored(target, kz), sampleShape);
  }

  /** Which solve's terms `faceZ` holds, so that a thread loads them once. */
  let prepared = -1;

  return {
    probe(task, { target, scale }) {
      const { first, count } = probeChunks[task.index];
      const parity = task.index % 2;
      // The columns past the last must be zero, whatever an overflow in an earlier solve left there.
      machine.clear(padded.at, (rows + 2) * pitch);
      machine.clear(faceZ[0].at, rows * pitch);
      for (let kz = first; kz < first + 2 * count; kz += 2) {
        loadSlab(target, kz);
        lines.solve(slab, kz, scale, true);
        lines.collectLayers(slab, kz, [faceX.at, faceX.at + pitch], [faceY, faceY + rows], faceZ[0]);
        machine.store(sharedX(kz), viewOf(faceX), [1, 2, columns]);
        machine.store(sharedY(kz), rowsAt(faceY, rows), [1, 2, rows]);
      }
      if (task.index < 2) return machine.store(sharedZ(parity), viewOf(faceZ[0]), [1, rows, columns]);
      task.after(task.index - 2);
      machine.accumulate(sharedZ(parity), viewOf(faceZ[0]), [1, rows, columns]);
    },
    complete(task, { target, scale, serial }) {
      if (prepared !== serial) {
        machine.clear(padded.at, (rows + 2) * pitch);
        machine.clear(faceZ[0].at, rows * pitch);
        machine.clear(faceX.at, 4 * pitch);
        for (const parity of [0, 1]) machine.load(viewOf(faceZ[parity]), sharedZ(parity), [1, rows, columns]);
        prepared = serial;
      }
      const last = Math.min(slabs, (task.index + 1) * slabsPerTask);
      for (let kz = task.index * slabsPerTask + 1; kz <= last; kz++) {
        loadSlab(target, kz);
        // Halves of the sum and the difference make the low and the high face.
        machine.load(viewOf(faceX, 2), sharedX(kz), [1, 2, columns]);
        machine.copy(viewOf(faceX), rowsAt(faceX.at + 2 * pitch, 0), [1, 2, columns]);
        machine.add(viewOf(faceX), viewOf(faceX, 3), [1, 1, columns]);
        machine.add(viewOf(faceX, 1), viewOf(faceX, 3), [1, 1, columns], -1);
        machine.load(rowsAt(faceY, rows), sharedY(kz), [1, 2, rows]);
        spec.slabProducts[kz - 1] = lines.complete(slab, kz, scale, {
          x: faceX.at,
          y: faceY,
          z: faceZ[1 - (kz % 2)].at,
        });
        machine.store(stored(target, kz), samples, sampleShape);
      }
    },
  };
}
