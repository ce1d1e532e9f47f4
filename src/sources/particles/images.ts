/** Mirrors as image particles, and two walls on an axis as a period that holds a particle and its images. */
import { repeatOf } from '../../geometry/conditions.js';
import type { Vec3 } from '../../geometry/types.js';
import type { Bounds } from '../../geometry/vectors.js';
import { AXES, vec3 } from '../../geometry/vectors.js';
import type { Allocate } from '../../numerics/axis-map.js';
import type { AxisBoundary, Boundaries } from '../../problem/boundaries.js';
import type { Points } from '../../solvers/particles/types.js';
import { boundsOf } from './cloud.js';

/** Along one axis, x goes to offset + direction·x and the charge takes a sign. */
interface AxisCopy {
  readonly offset: number;
  readonly direction: number;
  readonly sign: number;
}

/** The first is the particle itself. Walls of unlike parity repeat only after twice as far. */
function copiesAlong({ planes }: AxisBoundary): AxisCopy[] {
  const itself = { offset: 0, direction: 1, sign: 1 };
  const reflections = planes.map(({ at, sign }) => ({ offset: 2 * at, direction: -1, sign }));
  const [low, high] = planes;
  if (!high || low.sign === high.sign) return [itself, ...reflections.slice(0, 1)];
  return [itself, ...reflections, { offset: 2 * (high.at - low.at), direction: 1, sign: -1 }];
}

/** After which a particle and its images repeat, or zero. */
export function periodOf({ period, planes }: AxisBoundary): number {
  const [low, high] = planes.map(({ at, sign }) => ({ index: at, sign }));
  return high ? repeatOf({ kind: 'closed', low, high }) : Number(period);
}

/** `x` in the period from `start`. A remainder is exact, so a far position loses nothing. */
function wrapped(x: number, start: number, period: number): number {
  if (x >= start && x < start + period) return x;
  const near = x % period;
  return near - period * Math.floor((near - start) / period);
}

/** The space in which a cloud and its images are summed. */
export class ImageSpace {
  /** Zero for an axis that has no endless images. */
  readonly periods: Vec3;
  private readonly starts: Vec3;
  private readonly images: readonly (readonly AxisCopy[])[];

  /** `bounds` are those of the particles of all ranks. */
  constructor(boundaries: Boundaries, { lo, hi }: Bounds) {
    this.periods = vec3((axis) => periodOf(boundaries[axis]));
    this.starts = vec3((axis) => {
      const [low, high] = boundaries[axis].planes;
      if (high) return 2 * low.at - high.at;
      // Particles that lie within one period stay where they are, and keep all their digits.
      return hi[axis] - lo[axis] < this.periods[axis] ? lo[axis] : -this.periods[axis] / 2;
    });
    const [xs, ys, zs] = boundaries.map(copiesAlong);
    this.images = xs.flatMap((x) => ys.flatMap((y) => zs.map((z) => [x, y, z])));
  }

  /** Moves the points, in place, into the period. */
  wrap(points: Points): Points {
    const { periods, starts } = this;
    const { positions, lo, hi } = points;
    for (const axis of AXES) {
      const [start, period] = [starts[axis], periods[axis]];
      if (period === 0 || (lo[axis] >= start && hi[axis] < start + period)) continue;
      for (let n = axis; n < positions.length; n += 3) positions[n] = wrapped(positions[n], start, period);
    }
    return {
      ...points,
      lo: vec3((axis) => (periods[axis] > 0 ? starts[axis] : lo[axis])),
      hi: vec3((axis) => (periods[axis] > 0 ? starts[axis] + periods[axis] : hi[axis])),
    };
  }

  /** Wrapped particles, and after them their images. Without mirrors it is the same object. */
  withImages(particles: Points, allocate: Allocate): Points {
    const { images } = this;
    if (images.length === 1) return particles;
    const given = particles.charges as Float64Array;
    const count = given.length;
    const [positions, charges] = [3, 1].map((width) => allocate(width * count * images.length));
    const reach = typeof particles.reach === 'number' ? particles.reach : allocate(charges.length);
    for (const [copy, image] of images.entries()) {
      const sign = image[0].sign * image[1].sign * image[2].sign;
      for (let n = 0; n < count; n++) charges[copy * count + n] = sign * given[n];
      for (const [axis, { offset, direction }] of image.entries()) {
        for (let n = axis; n < 3 * count; n += 3)
          positions[3 * copy * count + n] = offset + direction * particles.positions[n];
      }
      if (typeof reach !== 'number') reach.set(particles.reach as Float64Array, copy * count);
    }
    return this.wrap({ positions, charges, reach, ids: particles.ids, ...boundsOf(positions) });
  }
}
