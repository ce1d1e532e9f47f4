/** What one thread does in the paper's single-grid solve. */

import type { Vec3 } from '../../geometry/types.js';
import { AXES, type Axis } from '../../geometry/vectors.js';
import { Fourier, type Sheet, type Span } from '../../kernels/fourier.js';
import {
  type ArrayRef,
  type ArrayView,
  type Machine,
  rowsAt,
  runIn,
  type View,
} from '../../kernels/machine.js';
import { allocateSheet, sheetAt, sheetCells, viewOf } from '../../kernels/sheets.js';
import { tangentsOf } from '../../numerics/stencils.js';
import type { Program, Task } from '../../runtime/program.js';
import { FaceCoupling } from '../face-coupling.js';
import { layerShape } from '../face-spectra.js';
import {
  type BoxName,
  coarseFaceCells,
  holderCount,
  modesOf,
  type PaperGridSpec,
  planesOf,
  type Stretch,
} from './grid-layout.js';
import { TransformedVolume } from './grid-volume.js';
import { NormalDerivative } from './normal-derivative.js';
import { OuterBoundary } from './outer-boundary.js';

interface PaperGridArgs {
  /** Unset if the density is in `work`. */
  readonly source: ArrayRef | undefined;
  /** Has this rank's planes. It gets the potential, and on one rank holds the transformed volume before that. */
  readonly work: ArrayRef;
  readonly scale: number;
  /** Differs from one solve to the next. */
  readonly serial: number;
}

export type StageName =
  'forwardInner' | 'probe' | 'moments' | 'multipoles' | 'boundary' | 'forwardOuter' | 'complete' | 'inverse';
export type PaperGridStages = Record<StageName, (task: Task, args: PaperGridArgs) => void> & {
  prepare(task: Task, args: undefined): void;
};

/** Visits a task's even share of some numbers. */
function eachOf({ index }: Task, tasks: number, [first, end]: Stretch, visit: (n: number) => void): void {
  const bound = (task: number): number => first + Math.floor(((end - first) * task) / tasks);
  for (let n = bound(index); n < bound(index + 1); n++) visit(n);
}

function sharedLayer(spec: PaperGridSpec, box: BoxName, axis: Axis, which: number): [ArrayView, Vec3] {
  const [rows, columns] = layerShape(spec.layout[box], axis);
  return [runIn(spec.layers[box][axis], which * rows * columns, columns), [1, rows, columns]];
}

/** Step 2, and then the boundary values as the terms that they add to each slab. One thread does it all. */
function surfaceWork(machine: Machine, spec: PaperGridSpec, normalisation: number) {
  const { outer } = spec.layout;
  const boundary = new OuterBoundary(machine, spec.layout, [spec.layout.cut.rank, holderCount(spec.layout)]);
  const couplings = AXES.map((axis) => new FaceCoupling(machine, outer, spec.scheme.laplacian, axis));
  const largest = Math.max(...AXES.map((axis) => sheetCells(outer[(axis + 1) % 3], outer[(axis + 2) % 3])));
  const scratch = [machine.allocate(largest), machine.allocate(largest)];
  const [x, y, z] = outer.map((n): Span => [1, n - 1]);
  const [alongY, alongZ] = [Fourier.of(machine, outer[1]), Fourier.of(machine, outer[2])];

  /** The x faces stay apart. The others go as half their sum and half their difference. */
  function transformedTerm(axis: Axis, which: number): Sheet {
    const [rows, columns] = tangentsOf(axis).map((tangent) => outer[tangent] - 1);
    const [term, turned] = [sheetAt(scratch[0], columns), sheetAt(scratch[1], rows)];
    const weights = axis === 0 ? [1 - which, which] : [0.5, 0.5 - which];
    machine.zero(viewOf(term), [1, rows, columns]);
    for (const [side, face] of boundary.faces[axis].entries())
      machine.add(
        viewOf(term),
        couplings[axis].inward(viewOf(face)),
        [1, rows, columns],
        normalisation * weights[side],
      );
    if (axis === 0) alongY.sine(term, y, turned, y, columns, true);
    else machine.kernels.transpose(turned.at, turned.pitch, term.at, term.pitch, rows, columns);
    if (axis === 2) alongY.sine(turned, y, term, y, x[1], true);
    else alongZ.sine(turned, z, turned, z, rows, false);
    return axis === 2 ? term : turned;
  }
  return { boundary, transformedTerm };
}

function createStages(machine: Machine, spec: PaperGridSpec): PaperGridStages {
  const { shape, inner, outer, planeTasks, probeTasks, slabTasks } = spec.layout;
  const [homogeneous, inhomogeneous] = (['inner', 'outer'] as const).map(
    (box) => new TransformedVolume(machine, spec, box),
  );
  const derivative = new NormalDerivative(machine, inner);
  const values = allocateSheet(machine, outer[1], shape[2]);
  const planes = planesOf(spec.layout);
  const planeShape: Vec3 = [1, shape[1], shape[2]];
  const planeOf = (array: ArrayRef, x: number): ArrayView =>
    runIn(array, (x - planes[0]) * shape[1] * shape[2], shape[2]);
  const eachPlane = (task: Task, visit: (x: number) => void): void => eachOf(task, planeTasks, planes, visit);
  const eachMode = (task: Task, tasks: number, box: BoxName, visit: (kz: number) => void): void =>
    eachOf(task, tasks, modesOf(spec.layout, box), (mode) => visit(mode + 1));
  const eachLayer = (visit: (shared: ArrayView, local: View, size: Vec3) => void): void => {
    for (const axis of AXES) {
      for (const [which, sheet] of derivative.layers[axis].entries()) {
        const [shared, size] = sharedLayer(spec, 'inner', axis, which);
        visit(shared, viewOf(sheet), size);
      }
    }
  };
  const coarseFace = (size: Vec3, axis: Axis, side: number): ArrayView =>
    runIn(spec.coarseValues, (2 * axis + side) * coarseFaceCells(spec.layout), size[2]);
  let surface: ReturnType<typeof surfaceWork> | undefined;
  const ownSurface = (): ReturnType<typeof surfaceWork> => {
    surface ??= surfaceWork(machine, spec, inhomogeneous.lines.normalisation);
    return surface;
  };

  const [rows, columns, slabs] = outer.map((n) => n - 1);
  const termsX = allocateSheet(machine, 2, columns);
  const termsY = machine.allocate(2 * rows);
  const termsZ = [0, 1].map(() => allocateSheet(machine, rows, columns));
  /** Which solve's terms `termsZ` holds, so that a thread loads them once. */
  let prepared = -1;

  return {
    prepare: () => void ownSurface(),
    forwardInner: (task, { source, work }) =>
      eachPlane(task, (x) => {
        machine.load(viewOf(values), planeOf(source ?? work, x), planeShape);
        spec.planeSums[x] = machine.measure(viewOf(values), planeShape).sum;
        homogeneous.putPlane(work, x, values);
      }),
    probe(task, { work, scale }) {
      derivative.clear();
      eachMode(task, probeTasks, 'inner', (kz) => {
        homogeneous.loadSlab(work, kz);
        homogeneous.lines.solve(homogeneous.slab, kz, scale, true);
        derivative.collect(homogeneous.slab, kz);
      });
      if (task.index === 0) return eachLayer((shared, local, size) => machine.store(shared, local, size));
      task.after(task.index - 1);
      eachLayer((shared, local, size) => machine.accumulate(shared, local, size));
    },
    moments() {
      eachLayer((shared, local, size) => machine.load(local, shared, size));
      ownSurface().boundary.takeMoments(derivative);
    },
    multipoles: () =>
      ownSurface().boundary.evaluateCoarse((points, size, axis, side) =>
        machine.store(coarseFace(size, axis, side), points, size),
      ),
    boundary() {
      const { boundary, transformedTerm } = ownSurface();
      boundary.interpolate((points, size, axis, side) =>
        machine.load(points, coarseFace(size, axis, side), size),
      );
      for (const axis of AXES) {
        for (const which of [0, 1]) {
          const [shared, size] = sharedLayer(spec, 'outer', axis, which);
          machine.store(shared, viewOf(transformedTerm(axis, which)), size);
        }
      }
    },
    forwardOuter: (task, { source, work }) =>
      eachPlane(task, (x) => {
        if (source) machine.load(viewOf(values), planeOf(source, x), planeShape);
        else {
          // The first transform took the density's place, and undoing it costs less than a second volume.
          homogeneous.getPlane(work, x, values);
          machine.copy(viewOf(values), viewOf(values), planeShape, homogeneous.lines.normalisation);
        }
        inhomogeneous.putPlane(work, x, values);
      }),
    complete(task, { work, scale, serial }) {
      if (prepared !== serial) {
        for (const [which, sheet] of termsZ.entries())
          machine.load(viewOf(sheet), ...sharedLayer(spec, 'outer', 2, which));
        prepared = serial;
      }
      const [x, y] = spec.layers.outer;
      const { lines, slab } = inhomogeneous;
      eachMode(task, slabTasks, 'outer', (kz) => {
        inhomogeneous.loadSlab(work, kz);
        machine.load(viewOf(termsX), runIn(x, (kz - 1) * columns, slabs * columns), [1, 2, columns]);
        machine.load(rowsAt(termsY, rows), runIn(y, (kz - 1) * rows, slabs * rows), [1, 2, rows]);
        const terms = { x: [termsX.at, termsX.at + termsX.pitch], y: [termsY], z: termsZ[1 - (kz % 2)] };
        lines.complete([lines.whole(slab)], kz, scale, terms, runIn(spec.slabProducts, kz - 1));
        inhomogeneous.storeSlab(work, kz);
      });
    },
    inverse: (task, { work }) =>
      eachPlane(task, (x) => {
        inhomogeneous.getPlane(work, x, values);
        machine.store(planeOf(work, x), viewOf(values), planeShape);
      }),
  };
}

export const PAPER_GRID: Program<PaperGridSpec, PaperGridStages> = {
  name: 'paper grid',
  create: createStages,
};
