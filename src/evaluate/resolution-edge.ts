import { AXES, type Axis, cellVolume } from '../geometry/vectors.js';
import type { BoxValues } from '../problem/box-values.js';
import type { SampleGeometry } from './lattice.js';
import { gapsIn, intersect, overlaps, type Range, shapeOf, withSpan } from './ranges.js';
import { offsetIn, strideOf, type ValueBlock, windowOf } from './window.js';

const FACE_SAMPLES = 48;
const MAX_STRIDE = 4;

/** The density on the outermost samples of one side. */
export interface Face {
  readonly axis: Axis;
  readonly side: -1 | 1;
  /** ∫|ρ| over the face, times one step of the base level. */
  layerCharge: number;
  /** The largest |ρ|h², with h the local step across the face. */
  peak: number;
}

/** Reads only the outer faces of the data, on the finest level that has each part of them. */
export function measureFaces(lattice: SampleGeometry, density: BoxValues): Face[] {
  const faces = AXES.flatMap((axis) =>
    ([-1, 1] as const).map((side): Face => ({ axis, side, layerCharge: 0, peak: 0 })),
  );
  const volume = cellVolume(lattice.steps);
  lattice.levels.forEach((level, depth) => {
    const { ratio } = level;
    for (const box of level.boxes) {
      for (const face of faces) {
        const { axis } = face;
        for (const part of outerParts(lattice, depth, box, face)) {
          const [sum, largest] = measure(windowOf(box, density), part);
          face.layerCharge += (sum * volume * ratio[axis]) / (ratio[0] * ratio[1] * ratio[2]);
          face.peak = Math.max(face.peak, largest * (lattice.stepLengths[axis] / ratio[axis]) ** 2);
        }
      }
    }
  });
  return faces;
}

/** The uncovered samples on one side of a box that have no data beyond them. */
function outerParts(lattice: SampleGeometry, depth: number, box: Range, { axis, side }: Face): Range[] {
  const [base, level, finer] = [lattice.levels[0], lattice.levels[depth], lattice.levels.at(depth + 1)];
  const end = side < 0 ? box.lo[axis] : box.hi[axis];
  const baseEnd = lattice.refine(end + side * lattice.margin, 1 / level.ratio[axis]) - side * lattice.margin;
  const plane = Math.round(baseEnd);
  if (Math.abs(baseEnd - plane) * level.ratio[axis] > 0.25) return [];
  if (lattice.isSolid && plane !== (side < 0 ? lattice.bounds.lo : lattice.bounds.hi)[axis]) return [];
  const layer = withSpan(box, axis, end, end);
  const beyond = withSpan(lattice.around(layer, level, base), axis, plane + side, plane + side);
  const open = gapsIn(beyond, base.search.meeting(beyond))
    .map((gap) => intersect(withSpan(lattice.within(gap, base, level), axis, end, end), layer))
    .filter((part) => overlaps(part, part));
  if (!finer) return open;
  return open.flatMap((part) => {
    const covers = finer.search.meeting(lattice.within(part, level, finer));
    return gapsIn(
      part,
      covers.map((cover) => lattice.within(cover, finer, level)).filter((cover) => overlaps(cover, cover)),
    );
  });
}

/** Σ|ρ| and max|ρ| on a face. A wide face is sampled, though never so thinly as to miss a resolved beam. */
function measure(window: ValueBlock, part: Range): [sum: number, largest: number] {
  const { values } = window;
  const [nx, ny, nz] = shapeOf(part);
  const [dx, dy, dz] = [nx, ny, nz].map((length) => Math.min(MAX_STRIDE, Math.ceil(length / FACE_SAMPLES)));
  const rowLength = strideOf(window, 1);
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
