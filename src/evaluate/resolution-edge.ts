import { type Box, isEmpty, shapeOf, withRange } from '../geometry/box.js';
import { disjoint, without } from '../geometry/box-sets.js';
import { AXES, type Axis, cellVolume } from '../geometry/vectors.js';
import type { BoxValues } from '../problem/box-values.js';
import type { SampleGeometry } from './lattice.js';
import { offsetIn, type ValueBlock } from './value-block.js';

const FACE_SAMPLES = 48;
const MAX_STRIDE = 4;

/** The density on the outermost samples of one side. */
export interface OuterFace {
  readonly axis: Axis;
  readonly side: -1 | 1;
  /** ∫|ρ| over the face, times one step of the base level. */
  layerCharge: number;
  /** The largest |ρ|h², with h the local step across the face. */
  peak: number;
}

/** Reads only the outer faces of the data, on the finest level that has each part of them. */
export function measureFaces(lattice: SampleGeometry, density: BoxValues): OuterFace[] {
  const faces = AXES.flatMap((axis) =>
    ([-1, 1] as const).map((side): OuterFace => ({ axis, side, layerCharge: 0, peak: 0 })),
  );
  const volume = cellVolume(lattice.steps);
  lattice.levels.forEach((level, depth) => {
    const { ratio } = level;
    for (const [index, box] of level.boxes.entries()) {
      for (const face of faces) {
        const { axis } = face;
        for (const part of outerParts(lattice, depth, box, face)) {
          const [sum, largest] = measure({ ...box, values: density[level.firstId + index] }, part);
          face.layerCharge += (sum * volume) / ratio ** 2;
          face.peak = Math.max(face.peak, largest * (lattice.stepLengths[axis] / ratio) ** 2);
        }
      }
    }
  });
  return faces;
}

/** The uncovered samples on one side of a box that have no data beyond them. */
function outerParts(lattice: SampleGeometry, depth: number, box: Box, { axis, side }: OuterFace): Box[] {
  const [level, finer] = [lattice.levels[depth], lattice.levels.at(depth + 1)];
  const end = side < 0 ? box.lo[axis] : box.hi[axis] - 1;
  const layer = withRange(box, axis, end, end + 1);
  let open = [layer];
  if (lattice.isSolid) {
    const { lo, hi } = lattice.boundsOn(level);
    if (!lattice.isOpen(axis, side) || end !== (side < 0 ? lo[axis] : hi[axis] - 1)) return [];
  } else {
    const holes = lattice.outside(level, withRange(box, axis, end + side, end + side + 1));
    open = disjoint(holes).map((hole) => withRange(hole, axis, end, end + 1));
  }
  if (!finer) return open;
  const covers = finer.tree
    .meeting(lattice.within(layer, level, finer))
    .map((index) => lattice.within(finer.boxes[index], finer, level));
  return without(
    open,
    covers.filter((cover) => !isEmpty(cover)),
  );
}

/** Σ|ρ| and max|ρ| on a face. A wide face is sampled, though never so thinly as to miss a resolved beam. */
function measure(window: ValueBlock, part: Box): [sum: number, largest: number] {
  const { values } = window;
  const [nx, ny, nz] = shapeOf(part);
  const [dx, dy, dz] = [nx, ny, nz].map((length) => Math.min(MAX_STRIDE, Math.ceil(length / FACE_SAMPLES)));
  const rowLength = Math.trunc(shapeOf(window)[2]);
  let sum = 0;
  let largest = 0;
  let count = 0;
  for (let i = 0; i < nx; i += dx) {
    const start = offsetIn(window, part.lo[0] + i, part.lo[1], part.lo[2]);
    for (let j = 0; j < ny; j += dy) {
      for (let k = 0; k < nz; k += dz, count++) {
        const size = Math.abs(values[start + j * rowLength + k]);
        sum += size;
        if (size > largest) largest = size;
      }
    }
  }
  return [(sum * nx * ny * nz) / count, largest];
}
