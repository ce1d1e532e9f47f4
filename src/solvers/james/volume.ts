/** The stages of a single-grid solve that pass over the volume. */
import type { Vec3 } from '../../geometry/types.js';
import { Fourier, type Sheet, type Span } from '../../kernels/fourier.js';
import { oddLines, pitchFor } from '../../kernels/loops/strip.js';
import {
  type ArrayRef,
  type ArrayView,
  type Machine,
  rowsAt,
  runIn,
  type View,
} from '../../kernels/machine.js';
import { allocateSheet, sheetCells, viewOf } from '../../kernels/sheets.js';
import type { Task } from '../../runtime/program.js';
import { type LineGroup, LineSolver } from '../lines.js';
import { FIRST_NODE } from './layout.js';
import type { JamesArgs, JamesSpec } from './spec.js';

type VolumeStage = (task: Task, args: JamesArgs) => void;

/** Some columns of the transformed volume, as [x][kz][ky]. */
interface Part {
  readonly array: ArrayRef;
  readonly start: number;
  readonly planeStride: number;
  readonly pitch: number;
  readonly firstColumn: number;
  readonly columns: number;
}

function partsOf(machine: Machine, { layout, overflow }: JamesSpec, target: ArrayRef): Part[] {
  const { cells, columnsInPlace, overflowColumns } = layout;
  const part = (array: ArrayRef, planeStride: number, pitch: number, firstColumn: number): Part => {
    const columns = Math.min(pitch, cells[1] - 1 - firstColumn);
    return { array, start: machine.toAligned(array), planeStride, pitch, firstColumn, columns };
  };
  return [
    part(target, layout.planeStride, columnsInPlace, 0),
    part(overflow, oddLines((cells[2] - 1) * overflowColumns), overflowColumns, columnsInPlace),
  ].filter(({ pitch }) => pitch > 0);
}

/** `forward` and `inverse`: the sine transforms of each plane of constant x. */
export function planeStages(machine: Machine, spec: JamesSpec): Record<'forward' | 'inverse', VolumeStage> {
  const { shape, cells, planesPerTask } = spec.layout;
  const [nx, ny, nz] = shape;
  const [modesY, modesZ] = [cells[1] - 1, cells[2] - 1];
  const [alongY, alongZ] = [Fourier.of(machine, cells[1]), Fourier.of(machine, cells[2])];
  const [samplesY, samplesZ, allY, allZ]: Span[] = [
    [FIRST_NODE, ny],
    [FIRST_NODE, nz],
    [1, modesY],
    [1, modesZ],
  ];
  // Between the two transforms a plane is [ky][z].
  const pitch = oddLines(pitchFor(nz));
  const halfway = machine.allocate(pitchFor(modesY) * pitch);
  const halfwayFrom = (ky: number): Sheet => ({ at: halfway + ky * pitch, pitch });
  const scratch = machine.allocate(sheetCells(modesY, modesZ));
  const planeCells = ny * nz;

  /** A task for each run of planes. */
  const byPlanes =
    (visit: (x: number, args: JamesArgs, parts: readonly Part[]) => void): VolumeStage =>
    ({ index }, args) => {
      const parts = partsOf(machine, spec, args.target);
      for (let x = index * planesPerTask; x < Math.min(nx, (index + 1) * planesPerTask); x++)
        visit(x, args, parts);
    };

  return {
    forward: byPlanes((x, { source }, parts) => {
      const values = { at: machine.readable(source, x * planeCells, planeCells, scratch), pitch: ny };
      spec.planeSums[x] = alongY.sineOfRows(values, samplesY, halfwayFrom(0), allY, nz, 'source');
      for (const { array, start, planeStride, pitch, firstColumn, columns } of parts) {
        machine.writeRun(array, start + x * planeStride, modesZ * pitch, scratch, (at) =>
          alongZ.sineOfRows(halfwayFrom(firstColumn), samplesZ, { at, pitch }, allZ, columns, 'target'),
        );
      }
    }),
    inverse: byPlanes((x, { target }, parts) => {
      for (const { array, start, planeStride, pitch, firstColumn, columns } of parts) {
        const at = machine.readable(array, start + x * planeStride, modesZ * pitch, scratch);
        alongZ.sine({ at, pitch }, allZ, halfwayFrom(firstColumn), samplesZ, columns, true, 'source');
      }
      machine.writeRun(target, x * planeCells, planeCells, scratch, (at) =>
        alongY.sineToRows(halfwayFrom(0), allY, { at, pitch: ny }, samplesY, nz),
      );
    }),
  };
}

/**
 * `probe` solves with zero boundary values and keeps only the layers next to the faces. `complete` solves
 * again with the true boundary values. Both work on one slab of constant kz at a time.
 */
export function slabStages(machine: Machine, spec: JamesSpec): Record<'probe' | 'complete', VolumeStage> {
  const { shape, cells, slabChunks } = spec.layout;
  const [rows, columns, slabs] = cells.map((n) => n - 1);
  const lines = new LineSolver(machine, cells, spec.scheme);
  const copy = allocateSheet(machine, shape[0], columns);
  const faceX = allocateSheet(machine, 4, columns);
  const faceY = machine.allocate(2 * rows);
  const faceZ = allocateSheet(machine, rows, columns);
  const faces = { x: [faceX.at, faceX.at + faceX.pitch], y: [faceY, faceY + rows], z: faceZ };

  const sharedX = (kz: number): ArrayView => runIn(spec.layers[0], (kz - 1) * columns, slabs * columns);
  const sharedY = (kz: number): ArrayView => runIn(spec.layers[1], (kz - 1) * rows, slabs * rows);
  const sharedZ = (kz: number): ArrayView => runIn(spec.layers[2], (1 - (kz % 2)) * rows * columns, columns);

  /** Lets the kernels work on a slab: in place if they can, or else on a copy. */
  function withSlab(
    parts: readonly Part[],
    kz: number,
    writes: boolean,
    work: (panels: LineGroup[]) => void,
  ): void {
    const copied: [ArrayView, View, Vec3][] = [];
    const panels = parts.map(
      ({ array, start, planeStride, pitch, firstColumn, columns: count }): LineGroup => {
        const stored = runIn(array, start + (kz - 1) * pitch, planeStride);
        const at = machine.inPlace(array, stored.at, (shape[0] - 1) * planeStride + pitch);
        if (at === undefined) copied.push([stored, viewOf(copy, 0, firstColumn), [1, shape[0], count]]);
        return {
          at: at ?? copy.at + firstColumn,
          pitch: at === undefined ? copy.pitch : planeStride,
          firstRow: FIRST_NODE - 1,
          rows: shape[0],
          firstColumn,
          columns: count,
          next: 2 * pitch,
        };
      },
    );
    // What an overflow in an earlier solve left past the last column would reach the sums.
    if (copied.length > 0) machine.zero(viewOf(copy, 0, columns), [1, shape[0], copy.pitch - columns]);
    for (const [stored, local, size] of copied) machine.load(local, stored, size);
    work(panels);
    for (const [stored, local, size] of writes ? copied : []) machine.store(stored, local, size);
  }

  /** Which solve's terms `faceZ` holds, and for which parity, so that a thread loads them once. */
  let prepared = '';

  return {
    probe(task, { target, scale }) {
      const { first, count } = slabChunks[task.index];
      const parts = partsOf(machine, spec, target);
      machine.clear(faceZ.at, rows * faceZ.pitch);
      for (let kz = first; kz < first + 2 * count; kz += 2) {
        withSlab(parts, kz, false, (panels) => lines.probe(panels, kz, scale, faces));
        machine.store(sharedX(kz), viewOf(faceX), [1, 2, columns]);
        machine.store(sharedY(kz), rowsAt(faceY, rows), [1, 2, rows]);
      }
      if (task.index < 2) return machine.store(sharedZ(first), viewOf(faceZ), [1, rows, columns]);
      task.after(task.index - 2);
      machine.accumulate(sharedZ(first), viewOf(faceZ), [1, rows, columns]);
    },
    complete({ index }, { target, scale, serial }) {
      // One parity after the other, so that threads are far apart in memory and keep their terms.
      const half = slabChunks.length / 2;
      const { first, count } = slabChunks[2 * (index % half) + Math.floor(index / half)];
      const parts = partsOf(machine, spec, target);
      if (prepared !== `${serial} ${first % 2}`) {
        machine.clear(faceZ.at, rows * faceZ.pitch);
        machine.clear(faceX.at, 4 * faceX.pitch);
        machine.load(viewOf(faceZ), sharedZ(first), [1, rows, columns]);
        prepared = `${serial} ${first % 2}`;
      }
      for (let kz = first; kz < first + 2 * count; kz += 2) {
        // Halves of the sum and the difference make the low and the high face.
        machine.load(viewOf(faceX, 2), sharedX(kz), [1, 2, columns]);
        machine.copy(viewOf(faceX), rowsAt(viewOf(faceX, 2).at, 0), [1, 2, columns]);
        machine.add(viewOf(faceX), viewOf(faceX, 3), [1, 1, columns]);
        machine.add(viewOf(faceX, 1), viewOf(faceX, 3), [1, 1, columns], -1);
        machine.load(rowsAt(faceY, rows), sharedY(kz), [1, 2, rows]);
        withSlab(parts, kz, true, (panels) => {
          spec.slabProducts[kz - 1] = lines.complete(panels, kz, scale, faces);
        });
      }
    },
  };
}
