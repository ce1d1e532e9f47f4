import { ALL_OPEN } from '../amr/images.js';
import { type Box, boxAt, grow } from '../geometry/box.js';
import { coordinatesIn, dualsOf, hullOf } from '../geometry/coordinates.js';
import type { Grid, Hierarchy, Vec3 } from '../geometry/types.js';
import { type Steps, stepVectors, vec3 } from '../geometry/vectors.js';
import { type Boundaries, conditionsOn, isBounded } from '../problem/boundaries.js';
import { type SampleLevel, SampleLevels } from './levels.js';

/** The levels of a grid or hierarchy, and their place in space. */
export class SampleGeometry extends SampleLevels {
  readonly origin: Vec3;
  readonly steps: Steps;
  readonly stepLengths: Vec3;
  /** The gradients of the three base coordinates. */
  readonly duals: Steps;

  /**
   * `data` has at least one box. Single mirrors count only beside a
   * periodic or closed axis, since otherwise the data have their images already.
   */
  constructor(data: Grid | Hierarchy, boundaries?: Boundaries) {
    const levels = 'levels' in data ? data.levels.filter((level) => level.length > 0) : [[data]];
    const steps = stepVectors(levels[0][0].spacing);
    const duals = dualsOf(steps);
    const hull = hullOf(levels[0]);
    const margin = 'levels' in data && data.centering === 'cell' ? 0.5 : 0;
    super({
      margin,
      conditions: boundaries && isBounded(boundaries) ? conditionsOn(hull, boundaries) : ALL_OPEN,
      levels: levels.map((grids) => {
        const ratio = Math.round(Math.hypot(...steps[0]) / Math.hypot(...stepVectors(grids[0].spacing)[0]));
        const index = (at: number): number => Math.round((at + margin) * ratio - margin) + 0;
        const boxes = grids.map(({ origin, shape }) => {
          const [x, y, z] = coordinatesIn(hull.origin, duals, origin ?? [0, 0, 0]);
          return boxAt([index(x), index(y), index(z)], shape);
        });
        return { ratio, boxes };
      }),
    });
    this.origin = hull.origin;
    this.steps = steps;
    this.stepLengths = vec3((axis) => Math.hypot(...steps[axis]));
    this.duals = duals;
  }

  /** From the first base sample to the last, in base coordinates. */
  get span(): Box {
    return grow(this.bounds, 0, -1);
  }

  coordinatesOf(position: Vec3): Vec3 {
    return coordinatesIn(this.origin, this.duals, position);
  }

  /** The position of a fractional index of `level`. */
  positionOf(level: SampleLevel, index: Vec3): Vec3 {
    const at = vec3((axis) => this.refine(index[axis], 1 / level.ratio));
    const [a, b, c] = this.steps;
    return vec3((axis) => this.origin[axis] + at[0] * a[axis] + at[1] * b[axis] + at[2] * c[axis]);
  }
}
