/** The error that the solver would make on one block of nodes, judged from the density there. */

import type { Vec3 } from '../../geometry/types.js';
import { AXES, vec3 } from '../../geometry/vectors.js';
import type { Density, FunctionDomain } from './formula.js';
import { sample } from './sampling.js';

/** The nodes a side of a block, which is what gets refined, and of a group, which has one error. */
export const BLOCK: number = 16;
export const GROUP: number = 4;
export const GROUPS: number = BLOCK / GROUP;

/** A block's record: for ∇²φ = ρ the error of φ in each group, then Σρ and max|ρ| in each octant. */
export const RECORD = {
  errors: 0,
  sums: GROUPS ** 3,
  peaks: GROUPS ** 3 + 8,
  length: GROUPS ** 3 + 16,
} as const;

/** Along each axis the solver leaves this times h²·δ⁴ρ: see `solvers/hierarchy/truncation.ts`. */
const FOURTH: number = 3e-5;
/** Its next term, and interpolation between the levels, leave this times h²·δ⁶ρ. */
const SIXTH: number = 1e-4;
/** A density that stops at the domain's edge leaves about this times h²ρ next to it. */
const AT_EDGE: number = 1 / 32;

/** A block is sampled with its high faces, so that no gap between two nodes goes unseen. */
export const BLOCK_SHAPE: Vec3 = [BLOCK + 1, BLOCK + 1, BLOCK + 1];
const [ROW, PLANE] = [BLOCK + 1, (BLOCK + 1) ** 2];

/** From a node to the nearest one on which a difference of seven nodes can be centred. */
const TO_CENTRE: Int32Array = Int32Array.from(
  { length: BLOCK },
  (_, i) => Math.max(3, Math.min(BLOCK - 3, i)) - i,
);

/** The error over h² that one axis adds. */
function errorAlong(values: Float64Array, at: number, stride: number): number {
  const own = values[at];
  const near = values[at - stride] + values[at + stride];
  const middle = values[at - 2 * stride] + values[at + 2 * stride];
  const far = values[at - 3 * stride] + values[at + 3 * stride];
  return (
    FOURTH * Math.abs(middle - 4 * near + 6 * own) + SIXTH * Math.abs(far - 6 * middle + 15 * near - 20 * own)
  );
}

/** Fills the `values` and the `record` of block `index` of the lattice with this origin and step. */
export function measureBlock(
  density: Density,
  domain: FunctionDomain,
  { origin, step, index }: { origin: Vec3; step: number; index: Vec3 },
  values: Float64Array,
  record: Float64Array,
): void {
  const first = vec3((axis) => BLOCK * index[axis]);
  sample(density, { origin, steps: [step, step, step], first, shape: BLOCK_SHAPE }, domain, values);
  const [edgeX, edgeY, edgeZ] = AXES.map((axis) => {
    const isAtEdge = new Uint8Array(BLOCK);
    for (let i = 0; i < BLOCK; i++) {
      const x = origin[axis] + (first[axis] + i) * step;
      isAtEdge[i] = +(Math.min(x - domain.lo[axis], domain.hi[axis] - x) < step);
    }
    return isAtEdge;
  });
  const [area, half] = [step * step, BLOCK / 2];
  for (let i = 0; i < BLOCK; i++) {
    for (let j = 0; j < BLOCK; j++) {
      const groups = RECORD.errors + (Math.floor(i / GROUP) * GROUPS + Math.floor(j / GROUP)) * GROUPS;
      const octants = 4 * +(i >= half) + 2 * +(j >= half);
      const row = i * PLANE + j * ROW;
      const alongX = row + TO_CENTRE[i] * PLANE;
      const alongY = row + TO_CENTRE[j] * ROW;
      const rowAtEdge = edgeX[i] | edgeY[j];
      for (let group = 0; group < GROUPS; group++) {
        let worst = 0;
        let peak = 0;
        let sum = 0;
        for (let k = GROUP * group; k < GROUP * (group + 1); k++) {
          const size = Math.abs(values[row + k]);
          const inside =
            errorAlong(values, alongX + k, PLANE) +
            errorAlong(values, alongY + k, ROW) +
            errorAlong(values, row + k + TO_CENTRE[k], 1);
          const error = inside + AT_EDGE * size * (rowAtEdge | edgeZ[k]);
          if (error > worst) worst = error;
          if (size > peak) peak = size;
          sum += values[row + k];
        }
        const octant = octants + +(GROUP * group >= half);
        if (area * worst > record[groups + group]) record[groups + group] = area * worst;
        if (peak > record[RECORD.peaks + octant]) record[RECORD.peaks + octant] = peak;
        record[RECORD.sums + octant] += sum;
      }
    }
  }
}
