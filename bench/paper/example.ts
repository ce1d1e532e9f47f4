/** The example of the paper's section 5: three spheres of oscillating charge in the unit cube, equation (39). */
import type { GridLayout, Vec3 } from 'freepoisson';

/** The paper's R. */
export const RADIUS: number = 0.05;

export const CENTRES: readonly Vec3[] = [
  [3 / 16, 7 / 16, 13 / 16],
  [7 / 16, 13 / 16, 3 / 16],
  [13 / 16, 3 / 16, 7 / 16],
];

/** ρ_osc, for r < 1. */
export function radialDensity(m: number, r: number): number {
  return ((r - r * r) * Math.sin(2 * m * Math.PI * r)) ** 2;
}

/** φ_osc is this over r, for r ≥ 1. */
export function farCoefficient(m: number): number {
  const a = 4 * m * Math.PI;
  return -1 / 210 - 12 / a ** 4 + 360 / a ** 6;
}

/** φ_osc, for r < 1. The terms in 1/r are paired so that they do not cancel near the centre. */
export function radialPotential(m: number, r: number): number {
  const a = 4 * m * Math.PI;
  if (r === 0) return -1 / 120 - 6 / a ** 4;
  const smooth = r ** 6 / 84 - r ** 5 / 30 + r ** 4 / 40 + 60 / a ** 6 - 9 / a ** 4 - 1 / 120;
  const cosine = 300 / a ** 6 + (-9 + 36 * r - 30 * r * r) / a ** 4 + (r * (1 - r)) ** 2 / (2 * a * a);
  const sine =
    (12 / a ** 5 - 360 / a ** 7) / r + (120 * r - 96) / a ** 5 + (r * (-3 + 8 * r - 5 * r * r)) / a ** 3;
  return (
    smooth +
    (240 * Math.sin((a * r) / 2) ** 2) / (a ** 6 * r) +
    cosine * Math.cos(a * r) +
    sine * Math.sin(a * r)
  );
}

const DEGREE: number = 5;
/** The polynomials then miss an oscillation by about 1e-11 of its amplitude. */
const PIECES_PER_WAVE: number = 40;
const NODES: readonly number[] = Array.from(
  { length: DEGREE + 1 },
  (_, i) => (1 - Math.cos((Math.PI * (i + 0.5)) / (DEGREE + 1))) / 2,
);

/** A function on [0, 1] as quintic pieces: billions of sines would take longer than the solve. */
class RadialTable {
  private readonly coefficients: Float64Array;

  constructor(
    formula: (r: number) => number,
    private readonly pieces: number,
  ) {
    this.coefficients = new Float64Array((pieces + 1) * (DEGREE + 1));
    for (let piece = 0; piece <= pieces; piece++) {
      // Divided differences at Chebyshev nodes, and then the Newton form multiplied out.
      const c = NODES.map((t) => formula((piece + t) / pieces));
      for (let k = 1; k <= DEGREE; k++)
        for (let i = DEGREE; i >= k; i--) c[i] = (c[i] - c[i - 1]) / (NODES[i] - NODES[i - k]);
      for (let k = DEGREE - 1; k >= 0; k--) for (let i = k; i < DEGREE; i++) c[i] -= NODES[k] * c[i + 1];
      this.coefficients.set(c, piece * (DEGREE + 1));
    }
  }

  at(r: number): number {
    const c = this.coefficients;
    const place = r * this.pieces;
    const piece = place | 0;
    const t = place - piece;
    const i = 6 * piece;
    return c[i] + t * (c[i + 1] + t * (c[i + 2] + t * (c[i + 3] + t * (c[i + 4] + t * c[i + 5]))));
  }
}

/** Samples with equal spacing. */
export interface Block extends GridLayout {
  readonly spacing: Vec3;
  readonly origin: Vec3;
  readonly values: Float64Array;
}

/** The squared distance, in radii, from a sphere's centre to the line along z through (x, y). */
function offAxis(x: number, y: number, centre: Vec3): number {
  return ((x - centre[0]) * (x - centre[0]) + (y - centre[1]) * (y - centre[1])) / (RADIUS * RADIUS);
}

export class Example {
  /** max|φ|, at the centres. */
  readonly peak: number;
  private readonly density: RadialTable;
  private readonly potential: RadialTable;
  private readonly far: number;

  constructor(readonly m: number) {
    const pieces = PIECES_PER_WAVE * 2 * m;
    this.density = new RadialTable((r) => radialDensity(m, r) / RADIUS ** 3, pieces);
    this.potential = new RadialTable((r) => radialPotential(m, r) / RADIUS, pieces);
    this.far = farCoefficient(m);
    const distance = Math.hypot(...CENTRES[0].map((x, axis) => x - CENTRES[1][axis]));
    this.peak = -radialPotential(m, 0) / RADIUS - (2 * this.far) / distance;
  }

  /** Writes the density where it is not zero. */
  fill({ shape, spacing, origin, values }: Block): void {
    const step = spacing[2] / RADIUS;
    for (const centre of CENTRES) {
      const x0 = (origin[0] - centre[0]) / RADIUS;
      const y0 = (origin[1] - centre[1]) / RADIUS;
      const z0 = (origin[2] - centre[2]) / RADIUS;
      for (let i = 0; i < shape[0]; i++) {
        const x = x0 + i * step;
        if (x * x >= 1) continue;
        for (let j = 0; j < shape[1]; j++) {
          const y = y0 + j * step;
          const square = x * x + y * y;
          if (square >= 1) continue;
          const half = Math.sqrt(1 - square);
          const first = Math.max(0, Math.ceil((-half - z0) / step));
          const last = Math.min(shape[2] - 1, Math.floor((half - z0) / step));
          const row = (i * shape[1] + j) * shape[2];
          for (let k = first; k <= last; k++) {
            const z = z0 + k * step;
            values[row + k] = this.density.at(Math.sqrt(square + z * z));
          }
        }
      }
    }
  }

  /** Writes the exact potential at `count` points from (x, y, z), `step` apart along z. */
  exactRow(x: number, y: number, z: number, step: number, count: number, row: Float64Array): void {
    const { potential } = this;
    const far = this.far / RADIUS;
    const stride = step / RADIUS;
    const squareA = offAxis(x, y, CENTRES[0]);
    const squareB = offAxis(x, y, CENTRES[1]);
    const squareC = offAxis(x, y, CENTRES[2]);
    const startA = (z - CENTRES[0][2]) / RADIUS;
    const startB = (z - CENTRES[1][2]) / RADIUS;
    const startC = (z - CENTRES[2][2]) / RADIUS;
    for (let k = 0; k < count; k++) {
      const along = k * stride;
      const a = Math.sqrt(squareA + (startA + along) * (startA + along));
      const b = Math.sqrt(squareB + (startB + along) * (startB + along));
      const c = Math.sqrt(squareC + (startC + along) * (startC + along));
      // Divisions take most of the time, so the distant spheres share one.
      if (a < 1) row[k] = potential.at(a) + (far * (b + c)) / (b * c);
      else if (b < 1) row[k] = potential.at(b) + (far * (a + c)) / (a * c);
      else if (c < 1) row[k] = potential.at(c) + (far * (a + b)) / (a * b);
      else row[k] = (far * (a * b + c * (a + b))) / (a * b * c);
    }
  }
}
