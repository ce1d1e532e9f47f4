import { allocateValues } from '../../base/allocate.js';
import { requireMemory } from '../../problem/resources.js';
import type { Team } from '../../runtime/team.js';
import { Workspace } from '../../solvers/particles/workspace.js';

/** Asking the system takes longer than a small sum. */
const FEWEST_CHECKED_CELLS: number = 2 ** 20;

/** For a team's threads, or for the calling thread alone. It refuses what the memory cannot hold. */
export function workspaceOn(team?: Team): Workspace {
  return new Workspace((cells) => {
    if (cells >= FEWEST_CHECKED_CELLS) requireMemory(8 * cells, 'the sum over the particles');
    return team ? team.allocate(cells) : allocateValues(cells, false);
  });
}
