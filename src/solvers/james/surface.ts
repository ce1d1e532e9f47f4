/** The stages of a single-grid solve that take the faces to their spectra on the doubled torus, and back. */
import { AXES } from '../../geometry/vectors.js';
import { type Machine, rowsAt, runIn } from '../../kernels/machine.js';
import { sheetAt, sheetCells, viewOf } from '../../kernels/sheets.js';
import { tangentsOf } from '../../numerics/stencils.js';
import type { Task } from '../../runtime/program.js';
import { FaceSpectra, layerShape } from '../face-spectra.js';
import type { JamesLayout } from './layout.js';
import type { JamesSpec } from './spec.js';

/** Room for one layer, or one packed spectrum. */
export function faceScratchCells({ cells, packings }: JamesLayout): number {
  return Math.max(...AXES.flatMap((axis) => [packings[axis].cells, sheetCells(...layerShape(cells, axis))]));
}

/** `charge` and `boundary` have six tasks: the sum and the difference of the faces of each axis. */
export function surfaceStages(
  machine: Machine,
  spec: JamesSpec,
  scratch: number,
): Record<'charge' | 'boundary', (task: Task) => void> {
  const { cells, packings } = spec.layout;
  const faces = new FaceSpectra(machine, cells, spec.scheme.laplacian);

  const faceOfTask = ({ index }: Task) => {
    const [axis, parity] = [AXES[index >> 1], index % 2];
    const [rows, columns] = layerShape(cells, axis);
    const packed = packings[axis].cells;
    return {
      axis,
      packed,
      packedAt: parity * packed,
      columns,
      layer: runIn(spec.layers[axis], parity * rows * columns, columns),
      shape: [1, rows, columns] as const,
    };
  };

  return {
    charge(task) {
      const { axis, packed, packedAt, columns, layer, shape } = faceOfTask(task);
      const sheet = sheetAt(scratch, columns);
      machine.load(viewOf(sheet), layer, shape);
      faces.analyse(axis, faces.chargeOf(axis, sheet), scratch);
      machine.store(runIn(spec.chargeSpectra[axis], packedAt), rowsAt(scratch, 0), [1, 1, packed]);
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
