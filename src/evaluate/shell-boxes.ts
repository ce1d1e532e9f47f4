/** The ghost samples around a base level that is one box, beyond each side that is open. */
import { LevelData } from '../amr/level-data.js';
import { type Box, boundingBox } from '../geometry/box.js';
import type { Axis } from '../geometry/vectors.js';
import { layersOf } from './blocks.js';
import { GHOSTS } from './stencil.js';
import type { Workspace } from './workspace.js';

export interface ShellSide {
  readonly axis: Axis;
  readonly outward: number;
  /** The index of the outermost samples. */
  readonly edge: number;
  readonly box: Box;
}

export interface GhostShell {
  /** Those of z, y and x in turn. Each spans the ghosts of the axes before it, so that edges and corners are filled. */
  readonly sides: readonly ShellSide[];
  readonly hull: Box;
  readonly data: LevelData;
}

export function shellOf(workspace: Workspace): GhostShell {
  return workspace.once('shell', () => {
    const { lattice, machine } = workspace;
    const sides: ShellSide[] = [];
    let hull = lattice.bounds;
    for (const axis of [2, 1, 0] as const) {
      for (const outward of [-1, 1]) {
        if (!lattice.needsGhosts(axis, outward)) continue;
        const edge = outward > 0 ? lattice.bounds.hi[axis] - 1 : lattice.bounds.lo[axis];
        sides.push({ axis, outward, edge, box: layersOf(hull, axis, edge + outward, outward, GHOSTS) });
      }
      hull = boundingBox([hull, ...sides.map(({ box }) => box)]);
    }
    const boxes = sides.map(({ box }) => box);
    return { sides, hull, data: new LevelData(machine, boxes) };
  });
}
