import { type Box, isEmpty, shapeOf, volumeOf, withRange } from '../geometry/box.js';
import { disjoint, without } from '../geometry/box-sets.js';
import { AXES, type Axis, cellVolume } from '../geometry/vectors.js';
import { denseStrides } from '../kernels/machine.js';
import { tangentsOf } from '../numerics/stencils.js';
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
function measure(block: ValueBlock, part: Box): [sum: number, largest: number] {
  const [shape, strides] = [shapeOf(part), denseStrides(shapeOf(block))];
  const [across, along] = tangentsOf(AXES[shape.indexOf(1)]).map((axis) => {
    const skip = Math.min(MAX_STRIDE, Math.ceil(shape[axis] / FACE_SAMPLES));
    return { count: Math.ceil(shape[axis] / skip), stride: Math.trunc(skip * strides[axis]) };
  });
  const start = offsetIn(block, ...part.lo);
  const totals = new Float64Array(2);
  for (let row = 0; row < across.count; row++)
    addRow(block.values, start + row * across.stride, along.stride, along.count, totals);
  return [(totals[0] * volumeOf(part)) / (across.count * along.count), totals[1]];
}

/** This runs in every solve, so it is kept small enough for V8 to compile at once. */
function addRow(
  values: Float64Array,
  start: number,
  stride: number,
  count: number,
  totals: Float64Array,
): void {
  for (let n = 0; n < count; n++) {
    const size = Math.abs(values[start + n * stride]);
    totals[0] += size;
    totals[1] = Math.max(totals[1], size);
  }
}
