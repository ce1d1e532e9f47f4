/**
 * The cells just outside a level's boxes. The usual stencil would reach four coarse cells under a box, where the
 * density may be far too sharp for the coarse level: that is what the box is for. So across a face, the box's two
 * outermost fine cells stand in for the coarse cells under it.
 */
import { type Box, withRange } from '../../geometry/box.js';
import { range } from '../../kernels/loops/strip.js';
import { type Filter, PROLONGATION_REACH, type Samples, weightsOn } from './filters.js';
import type { Seam } from './geometry.js';

/** Two keep the error of the centred stencil. More would amplify noise. */
export const FINE_LAYERS: number = 2;

/** The cells of the boxes that stand in for the covered ones, for a part of a seam. */
export function layersBehind({ box, axis, direction, distance }: Seam, part: Box, ratio: number): Box {
  const gap = (distance - 1) * ratio;
  const first = direction > 0 ? box.lo[axis] - gap - FINE_LAYERS : box.hi[axis] + gap;
  return withRange(part, axis, first, first + FINE_LAYERS);
}

export interface SeamStencil {
  /** Along the axis. It has no weight on covered cells. */
  readonly filter: Filter;
  /** For each fine cell across the seam, the weights of the layers behind it. */
  readonly layerWeights: readonly (readonly number[])[];
}

export function seamStencil(samples: Samples, ratio: number, { direction, distance }: Seam): SeamStencil {
  // In coarse cells outward from the face.
  const faces = [
    ...range(FINE_LAYERS).map((layer) => (layer - FINE_LAYERS) / ratio),
    ...range(distance + PROLONGATION_REACH + 1),
  ];
  const upward = <T>(list: T[]): T[] => (direction > 0 ? list : list.toReversed());
  const rows = upward(range(ratio)).map((part) =>
    weightsOn(samples, faces, distance - 1 + (part + 0.5) / ratio, 1 / ratio),
  );
  const unread = range(PROLONGATION_REACH + 1 - distance).fill(0);
  const phases = rows.map((row) => upward([...unread, ...row.slice(FINE_LAYERS)]));
  const name = `seam ${samples} ${ratio} ${direction} ${distance}`;
  return {
    filter: { name, step: 1, first: -PROLONGATION_REACH, phases },
    layerWeights: rows.map((row) => upward(row.slice(0, FINE_LAYERS))),
  };
}
