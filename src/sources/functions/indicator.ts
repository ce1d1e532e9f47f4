/** The error that the solver would make on one block of nodes, judged from the density there. */

import type { Vec3 } from '../../geometry/types.js';
import { AXES, vec3 } from '../../geometry/vectors.js';
import type { Density, Domain } from './formula.js';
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

/** The sixth-order scheme leaves this times h²·δ⁴ρ along each axis: the next term of 1/k² in powers of δ². */
const TRUNCATION: number = 31 / 60480;
/** A density that stops at the domain's edge leaves about this times h²ρ next to it. */
const AT_EDGE: number = 1 / 32;

const SIDE: number = BLOCK + 4;
const values: Float64Array = new Float64Array(SIDE ** 3);

function fourthDifference(at: number, stride: number): number {
  const [near, far] = [
    values[at - stride] + values[at + stride],
    values[at - 2 * stride] + values[at + 2 * stride],
  ];
  return Math.abs(far - 4 * near + 6 * values[at]);
}

/** Fills the `record` of block `index` of the lattice with this origin and step. */
export function measureBlock(
  density: Density,
  domain: Domain,
  { origin, step, index }: { origin: Vec3; step: number; index: Vec3 },
  record: Float64Array,
): void {
  const first = vec3((axis) => BLOCK * index[axis] - 2);
  sample(density, { origin, steps: [step, step, step], first, shape: [SIDE, SIDE, SIDE] }, domain, values);
  const [edgeX, edgeY, edgeZ] = AXES.map((axis) =>
    Uint8Array.from({ length: BLOCK }, (_, i) => {
      const x = origin[axis] + (BLOCK * index[axis] + i) * step;
      return +(Math.min(x - domain.lo[axis], domain.hi[axis] - x) < step);
    }),
  );
  const [area, half] = [step * step, BLOCK / 2];
  for (let i = 0; i < BLOCK; i++) {
    for (let j = 0; j < BLOCK; j++) {
      const groups = (Math.floor(i / GROUP) * GROUPS + Math.floor(j / GROUP)) * GROUPS;
      const octants = 4 * +(i >= half) + 2 * +(j >= half);
      for (let k = 0, at = ((i + 2) * SIDE + j + 2) * SIDE + 2; k < BLOCK; k++, at++) {
        const size = Math.abs(values[at]);
        const bend = fourthDifference(at, SIDE * SIDE) + fourthDifference(at, SIDE) + fourthDifference(at, 1);
        const error = area * (TRUNCATION * bend + AT_EDGE * size * (edgeX[i] | edgeY[j] | edgeZ[k]));
        const group = RECORD.errors + groups + Math.floor(k / GROUP);
        const octant = octants + +(k >= half);
        if (error > record[group]) record[group] = error;
        if (size > record[RECORD.peaks + octant]) record[RECORD.peaks + octant] = size;
        record[RECORD.sums + octant] += values[at];
      }
    }
  }
}
