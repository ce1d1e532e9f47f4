/** The stages of a single-grid solve that pass over the volume. */

import { Fourier, type Sheet, type Span } from '../../kernels/fourier.js';
import { oddLines, pitchFor } from '../../kernels/loops/strip.js';
import { type ArrayRef, type ArrayView, type Machine, rowsAt, runIn } from '../../kernels/machine.js';
import { scripted } from '../../kernels/script.js';
import { allocateSheet, sheetCells, viewOf } from '../../kernels/sheets.js';
import type { Task } from '../../runtime/program.js';
import { type LineGroup, LineSolver } from '../lines.js';
import { FIRST_NODE, type SpectrumShare } from './layout.js';
import type { JamesArgs, JamesSpec } from './spec.js';

type JamesVolumeStage = (task: Task, args: JamesArgs) => void;

/** A share of the transformed volume, as [x][kz][ky], in its array. */
interface StoredShare extends SpectrumShare {
  readonly array: ArrayRef;
  readonly start: number;
  readonly columns: number;
}

function partsOf(machine: Machine, { layout, overflow }: JamesSpec, target: ArrayRef): StoredShare[] {
  return layout.shares
    .map((share, i) => {
      const array = i === 0 ? target : overflow;
      const columns = Math.min(share.pitch, layout.cells[1] - 1 - share.firstColumn);
      return { ...share, array, start: machine.toAligned(array), columns };
    })
    .filter(({ rows, pitch }) => rows * pitch > 0);
}

/** `forward` and `inverse`: the sine transforms of each plane of constant x. */
export function planeStages(
  machine: Machine,
  spec: JamesSpec,
): Record<'forward' | 'inverse', JamesVolumeStage> {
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
  const sum = machine.allocate(1);

  /** A task for each run of planes. */
  const byPlanes = (
    visit: (x: number, source: ArrayRef, target: ArrayRef, parts: readonly StoredShare[]) => void,
  ): JamesVolumeStage => {
    const run = scripted(
      machine,
      (task, [source, target]) => {
        const parts = partsOf(machine, spec, target);
        for (let x = task * planesPerTask; x < Math.min(nx, (task + 1) * planesPerTask); x++)
          visit(x, source, target, parts);
      },
      Math.ceil(nx / planesPerTask),
    );
    return ({ index }, { source, target }) => run(index, [source, target]);
  };

  /** Copies the plane x between shares that split it by rows and `scratch`. */
  const moveRows = (x: number, parts: readonly StoredShare[], stores: boolean): void => {
    for (const { array, start, planeStride, pitch, firstRow, rows } of parts) {
      const [stored, local] = [runIn(array, start + x * planeStride), rowsAt(scratch + firstRow * pitch, 0)];
      if (stores) machine.store(stored, local, [1, 1, rows * pitch]);
      else machine.load(local, stored, [1, 1, rows * pitch]);
    }
  };
  const isSplitByRows = spec.layout.shares[1].firstRow > 0;

  return {
    forward: byPlanes((x, source, _target, parts) => {
      const values = { at: machine.readable(source, x * planeCells, planeCells, scratch), pitch: ny };
      machine.clear(sum, 1);
      alongY.sineOfRows(values, samplesY, halfwayFrom(0), allY, nz, 'source', sum);
      machine.store(runIn(spec.planeSums, x), rowsAt(sum, 0), [1, 1, 1]);
      const transform = ({ pitch, firstColumn, columns }: StoredShare, at: number): void =>
        alongZ.sineOfRows(halfwayFrom(firstColumn), samplesZ, { at, pitch }, allZ, columns, 'target');
      if (isSplitByRows) {
        transform(parts[0], scratch);
        return moveRows(x, parts, true);
      }
      for (const part of parts) {
        const { array, start, planeStride, pitch } = part;
        machine.writeRun(array, start + x * planeStride, modesZ * pitch, scratch, (at) =>
          transform(part, at),
        );
      }
    }),
    inverse: byPlanes((x, _source, target, parts) => {
      const transform = ({ pitch, firstColumn, columns }: StoredShare, at: number): void =>
        alongZ.sine({ at, pitch }, allZ, halfwayFrom(firstColumn), samplesZ, columns, true, 'source');
      if (isSplitByRows) {
        moveRows(x, parts, false);
        transform(parts[0], scratch);
      } else {
        for (const part of parts) {
          const { array, start, planeStride, pitch } = part;
          transform(part, machine.readable(array, start + x * planeStride, modesZ * pitch, scratch));
        }
      }
      machine.writeRun(target, x * planeCells, planeCells, scratch, (at) =>
        alongY.sineToRows(halfwayFrom(0), allY, { at, pitch: ny }, samplesY, nz),
      );
    }),
  };
}

/** The slabs of constant kz. Kernels may use a slab's panels between `open` and `save`. */
interface Slabs {
  open(kz: number): void;
  panelsOf(kz: number): LineGroup[];
  save(kz: number): void;
}

/**
 * `probe` solves with zero boundary values and keeps only the layers next to the faces. `complete` solves
 * again with the true boundary values. Both work on one slab of constant kz at a time.
 */
export function slabStages(
  machine: Machine,
  spec: JamesSpec,
): Record<'probe' | 'complete', JamesVolumeStage> {
  const { shape, cells, slabChunks } = spec.layout;
  const [rows, columns, slabs] = cells.map((n) => n - 1);
  const lines = new LineSolver(machine, cells, spec.scheme);
  // One slab's share of the faces, as `SlabFaces` has it: x as [4][ky], y as [odd ky, even ky][x], z as [x][ky].
  // In `spec.layers` they are [parity][kz][ky], [parity][kz][x] and [parity][x][ky].
  const copy = allocateSheet(machine, shape[0], columns);
  const faceX = allocateSheet(machine, 4, columns);
  const faceY = machine.allocate(2 * rows);
  const faceZ = allocateSheet(machine, rows, columns);
  const faces = { x: [faceX.at, faceX.at + faceX.pitch], y: [faceY, faceY + rows], z: faceZ };

  const sharedX = (kz: number): ArrayView => runIn(spec.layers[0], (kz - 1) * columns, slabs * columns);
  const sharedY = (kz: number): ArrayView => runIn(spec.layers[1], (kz - 1) * rows, slabs * rows);
  const sharedZ = (kz: number): ArrayView => runIn(spec.layers[2], (1 - (kz % 2)) * rows * columns, columns);

  /** How the kernels reach the slabs of a solve: in place if they can, or else on a copy. */
  function slabsOf(target: ArrayRef): Slabs {
    const parts = partsOf(machine, spec, target);
    const places = parts.map(({ array, start, planeStride, pitch, rows }) =>
      machine.inPlace(array, start, (shape[0] - 1) * planeStride + rows * pitch),
    );
    const isCopied = places.includes(undefined);
    const samples = { firstRow: FIRST_NODE - 1, rows: shape[0] };
    const panelsOf = (kz: number): LineGroup[] =>
      isCopied
        ? [{ ...lines.whole(copy), ...samples }]
        : parts.map(({ planeStride, pitch, firstColumn, columns }, i) => ({
            ...samples,
            at: (places[i] as number) + (kz - 1) * pitch,
            pitch: planeStride,
            firstColumn,
            columns,
            next: 2 * pitch,
          }));
    // What an overflow in an earlier solve left past the last column would reach the sums.
    if (isCopied) machine.zero(viewOf(copy, 0, columns), [1, shape[0], copy.pitch - columns]);
    const move = (kz: number, isBack: boolean): void => {
      for (let i = 0; isCopied && i < parts.length; i++) {
        const { array, start, planeStride, pitch, firstRow, rows, firstColumn, columns } = parts[i];
        if (kz <= firstRow || kz > firstRow + rows) continue;
        const stored = runIn(array, start + (kz - 1 - firstRow) * pitch, planeStride);
        if (isBack) machine.store(stored, viewOf(copy, 0, firstColumn), [1, shape[0], columns]);
        else machine.load(viewOf(copy, 0, firstColumn), stored, [1, shape[0], columns]);
      }
    };
    return { panelsOf, open: (kz) => move(kz, false), save: (kz) => move(kz, true) };
  }

  // Halves of the sum and the difference, in rows 2 and 3, make the low and the high face, in rows 0 and 1.
  const separateFacesX = (): void => {
    machine.copy(viewOf(faceX), rowsAt(viewOf(faceX, 2).at, 0), [1, 2, columns]);
    machine.add(viewOf(faceX), viewOf(faceX, 3), [1, 1, columns]);
    machine.add(viewOf(faceX, 1), viewOf(faceX, 3), [1, 1, columns], -1);
  };

  /** Runs a script for each chunk of slabs. */
  function byChunks(
    visit: (kz: number, slabs: Slabs, scale: number) => void,
  ): (chunk: number, args: JamesArgs) => void {
    let scale = 0;
    const run = scripted(
      machine,
      (chunk, [target]) => {
        const { first, count } = slabChunks[chunk];
        const reached = slabsOf(target);
        for (let kz = first; kz < first + 2 * count; kz += 2) visit(kz, reached, scale);
      },
      slabChunks.length,
    );
    return (chunk, args) => {
      scale = args.scale;
      lines.setScale(scale);
      run(chunk, [args.target]);
    };
  }

  const probeChunk = byChunks((kz, { open, panelsOf }, scale) => {
    open(kz);
    lines.probe(panelsOf(kz), kz, scale, faces);
    machine.store(sharedX(kz), viewOf(faceX), [1, 2, columns]);
    machine.store(sharedY(kz), rowsAt(faceY, rows), [1, 2, rows]);
  });
  const completeChunk = byChunks((kz, { open, panelsOf, save }, scale) => {
    machine.load(viewOf(faceX, 2), sharedX(kz), [1, 2, columns]);
    separateFacesX();
    machine.load(rowsAt(faceY, rows), sharedY(kz), [1, 2, rows]);
    open(kz);
    lines.complete(panelsOf(kz), kz, scale, faces, runIn(spec.slabProducts, kz - 1));
    save(kz);
  });

  /** Which solve's terms `faceZ` holds, and for which parity, so that a thread loads them once. */
  let prepared = '';

  return {
    probe(task, args) {
      const { first } = slabChunks[task.index];
      machine.clear(faceZ.at, rows * faceZ.pitch);
      probeChunk(task.index, args);
      if (task.index < 2) return machine.store(sharedZ(first), viewOf(faceZ), [1, rows, columns]);
      task.after(task.index - 2);
      machine.accumulate(sharedZ(first), viewOf(faceZ), [1, rows, columns]);
    },
    complete({ index }, args) {
      // One parity after the other, so that threads are far apart in memory and keep their terms.
      const half = slabChunks.length / 2;
      const chunk = 2 * (index % half) + Math.floor(index / half);
      const { first } = slabChunks[chunk];
      if (prepared !== `${args.serial} ${first % 2}`) {
        machine.clear(faceZ.at, rows * faceZ.pitch);
        machine.clear(faceX.at, 4 * faceX.pitch);
        machine.load(viewOf(faceZ), sharedZ(first), [1, rows, columns]);
        prepared = `${args.serial} ${first % 2}`;
      }
      completeChunk(chunk, args);
    },
  };
}
