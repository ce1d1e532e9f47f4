/** Charges whose potential is known for `coulomb`, and places at which to compare. */
import type { Grid, Vec3 } from 'freepoisson';
import { triple } from '../hierarchies/layouts.js';
import { erf } from '../hierarchies/workloads.js';

export interface KnownCharge {
  /** The mean over a cube of side `width`, or the value if that is zero. */
  density(at: Vec3, width: number): number;
  potential(at: Vec3): number;
}

/** A unit charge. */
export function gaussian(sigma: number, centre: Vec3): KnownCharge & { field(at: Vec3): Vec3 } {
  const scale = sigma * Math.SQRT2;
  const radius = (at: Vec3): number => Math.hypot(...at.map((x, axis) => x - centre[axis])) + 1e-100;
  const line = (x: number, width: number): number =>
    width > 0
      ? (erf((x + width / 2) / scale) - erf((x - width / 2) / scale)) / (2 * width)
      : Math.exp(-((x / scale) ** 2)) / (Math.sqrt(Math.PI) * scale);
  return {
    density: (at, width) => at.reduce((product, x, axis) => product * line(x - centre[axis], width), 1),
    potential: (at) => erf(radius(at) / scale) / radius(at),
    field(at) {
      const r = radius(at);
      const size = (erf(r / scale) - 2 * r * line(r, 0)) / r ** 3;
      return triple((axis) => size * (at[axis] - centre[axis]));
    },
  };
}

/** Unit density in [lo, hi]³. */
export function brick(lo: number, hi: number): KnownCharge {
  const term = (u: number, v: number, w: number): number =>
    u * v * Math.asinh(w / Math.hypot(u, v)) - ((u * u) / 2) * Math.atan((v * w) / u / Math.hypot(u, v, w));
  return {
    density: (at) => +at.every((x) => x > lo && x < hi),
    potential(at) {
      let sum = 0;
      for (let corner = 0; corner < 8; corner++) {
        const [x, y, z] = at.map((own, axis) => ((corner >> axis) & 1 ? hi : lo) - own);
        const sign = (corner ^ (corner >> 1) ^ (corner >> 2)) & 1 ? 1 : -1;
        sum += sign * (term(x, y, z) + term(y, z, x) + term(z, x, y));
      }
      return sum;
    },
  };
}

/** The centres of the cells of size `step` in [lo, hi]³. */
export function centresOf(lo: number, hi: number, step: number): Vec3[] {
  const side = Math.round((hi - lo) / step);
  return Array.from({ length: side ** 3 }, (_, n) =>
    triple((axis) => lo + ((Math.floor(n / side ** (2 - axis)) % side) + 0.5) * step),
  );
}

/** A density on those centres. */
export function cellsOf(lo: number, hi: number, step: number, density: (at: Vec3) => number): Grid {
  const centres = centresOf(lo, hi, step);
  const shape = triple(() => Math.round((hi - lo) / step));
  return { shape, spacing: step, origin: centres[0], values: Float64Array.from(centres, density) };
}

/** Scattered in the cube [−half, half]³, or on its faces. */
export function pointsIn(count: number, half: number, onFaces: boolean): Float64Array {
  const turns = [0.8191725134, 0.6710436067, 0.5497004779];
  return new Float64Array(3 * count).map((_, n) => {
    const point = Math.floor(n / 3);
    return (
      half * (onFaces && n % 3 === point % 3 ? (point % 2) * 2 - 1 : 2 * ((point * turns[n % 3]) % 1) - 1)
    );
  });
}
