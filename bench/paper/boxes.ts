/** The grids of the paper's section 5 and Figure 3. */
import type { GridLayout, Vec3 } from 'freepoisson';
import { CENTRES } from './example.js';

/** A cube of nodes. */
export interface Cube extends GridLayout {
  readonly spacing: number;
  readonly origin: Vec3;
}

const RATIO: number = 4;
const PATCH_CELLS: number = 32;
/** The side of the three subdomains that hold the charge. */
const SUBDOMAIN: number = 1 / 8;

function cubeAround(centre: Vec3, side: number, spacing: number): Cube {
  const nodes = Math.round(side / spacing) + 1;
  const [x, y, z] = centre.map((c) => c - side / 2);
  return { shape: [nodes, nodes, nodes], spacing, origin: [x, y, z] };
}

/** Coarsest first, for a finest spacing of 1/`size`. */
export function exampleLevels(levels: 1 | 2 | 3, size: number): Cube[][] {
  const h = 1 / size;
  const domain = [cubeAround([0.5, 0.5, 0.5], 1, h * RATIO ** (levels - 1))];
  const fine = CENTRES.map((centre) => cubeAround(centre, SUBDOMAIN, h));
  if (levels < 3) return levels === 1 ? [domain] : [domain, fine];
  // One more layer of patches, which below the paper's sizes must stop at the domain's edge.
  const layer = Math.min(PATCH_CELLS * RATIO * h, SUBDOMAIN);
  return [domain, CENTRES.map((centre) => cubeAround(centre, SUBDOMAIN + 2 * layer, RATIO * h)), fine];
}

export function pointsOf(boxes: readonly Cube[]): number {
  return boxes.reduce((sum, { shape }) => sum + shape[0] * shape[1] * shape[2], 0);
}
