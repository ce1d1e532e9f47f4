/**
 * With cell data, values between the centres next to a finer box need the coarse cells that touch it. A feature just
 * under the face, which only the finer level resolves, makes the potential too sharp for those.
 */
import { AXES, type Axis } from '../geometry/vectors.js';
import type { SampleGeometry } from './lattice.js';
import { gapsIn, intersect, overlaps, type Range, withSpan } from './ranges.js';

/** The error for each unit of the potential's eighth difference, fitted to bumps. */
export const SEAM_TERM: { readonly half: number; readonly factor: number } = {
  half: 4,
  factor: 0.2 / 4 ** 4,
};

/** The uncovered cells of a level that touch a finer box, with the axis along which they do. */
export function* seamsOf(lattice: SampleGeometry, depth: number): Generator<{ cells: Range; axis: Axis }> {
  const [level, finer] = [lattice.levels[depth], lattice.levels.at(depth + 1)];
  if (!finer || lattice.margin === 0) return;
  const under = (boxes: readonly Range[]): Range[] =>
    boxes.map((box) => lattice.within(box, finer, level)).filter((cover) => overlaps(cover, cover));
  for (const cover of under(finer.boxes)) {
    for (const axis of AXES) {
      for (const at of [cover.lo[axis] - 1, cover.hi[axis] + 1]) {
        const layer = intersect(withSpan(cover, axis, at, at), level.search.bounds);
        if (!overlaps(layer, layer)) continue;
        const covers = under(finer.search.meeting(lattice.within(layer, level, finer)));
        for (const cells of gapsIn(layer, covers)) yield { cells, axis };
      }
    }
  }
}
