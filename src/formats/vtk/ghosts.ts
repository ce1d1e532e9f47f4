// VTK's ghost array has a byte of flags for each point or cell.
import { AXES, vec3 } from '../../geometry/vectors.js';
import { invalid } from '../core/errors.js';
import type { ReadContext } from '../core/format.js';
import type { IndexBox } from '../core/lattice.js';
import type { Volume } from '../core/volume.js';

export type Centering = 'node' | 'cell';
export const DATA_TAG = { node: 'PointData', cell: 'CellData' } as const;

/** Another block owns it. */
const DUPLICATE = 1;
const HIDDEN = { node: 2, cell: 32 } as const;
export const GHOST_ARRAY = /^(vtkGhost(Type|Levels)|avtGhost(Zones|Nodes))$/;

export interface Ghosts extends Volume {
  readonly centering: Centering;
}

/** The older arrays count layers of ghosts, and have no other flags. */
export function ghostsFrom(name: string, flags: Volume, centering: Centering): Ghosts {
  const values =
    name === 'vtkGhostType' ? flags.values : flags.values.map((level) => (level > 0 ? DUPLICATE : 0));
  return { ...flags, values, centering };
}

/** The box around the samples that are the block's own. Its cells decide, since neighbours share their points. */
export function ownedBox(
  ghosts: readonly Ghosts[],
  centering: Centering,
  whole: IndexBox['shape'],
): IndexBox {
  const flags =
    ghosts.find((array) => array.centering === 'cell') ??
    ghosts.find((array) => array.centering === centering);
  if (!flags) return { lo: [0, 0, 0], shape: whole };
  const [lo, hi] = [[...flags.shape], [-1, -1, -1]];
  const index = [0, 0, 0];
  let at = 0;
  for (index[0] = 0; index[0] < flags.shape[0]; index[0]++) {
    for (index[1] = 0; index[1] < flags.shape[1]; index[1]++) {
      for (index[2] = 0; index[2] < flags.shape[2]; index[2]++) {
        if (flags.values[at++] & DUPLICATE) continue;
        for (const axis of AXES) {
          lo[axis] = Math.min(lo[axis], index[axis]);
          hi[axis] = Math.max(hi[axis], index[axis]);
        }
      }
    }
  }
  if (hi[0] < 0) throw invalid('a block has nothing but ghosts');
  return {
    lo: vec3((axis) => lo[axis]),
    shape: vec3((axis) => hi[axis] - lo[axis] + 1 + whole[axis] - flags.shape[axis]),
  };
}

/** Sets hidden samples to zero: they hold no charge, whatever number stands there. */
export function blankHidden(
  { values }: Volume,
  centering: Centering,
  ghosts: readonly Ghosts[],
  { warn }: ReadContext,
): void {
  for (const flags of ghosts) {
    const hidden = HIDDEN[flags.centering];
    if (!flags.values.some((flag) => flag & hidden)) continue;
    const what = flags.centering === 'cell' ? 'cells' : 'points';
    if (flags.centering !== centering)
      warn(`some ${what} are marked as hidden, but the values are not on ${what}, and all count`);
    else {
      warn(`the ${what} that vtkGhostType marks as hidden are set to zero`);
      for (let i = 0; i < values.length; i++) if (flags.values[i] & hidden) values[i] = 0;
    }
  }
}
