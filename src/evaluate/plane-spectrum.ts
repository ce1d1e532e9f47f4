/** The waves of a plane of samples, both of whose axes are periodic or closed. */
import { foldIndex, repeatOf, wallsOf } from '../geometry/conditions.js';
import type { Axis } from '../geometry/vectors.js';
import { FactoredTransform } from '../kernels/factored-transform.js';
import { range } from '../kernels/loops/strip.js';
import { runIn } from '../kernels/machine.js';
import { sheetAt, sheetCells, viewOf } from '../kernels/sheets.js';
import { tangentsOf } from '../numerics/stencils.js';
import { basisOf } from '../solvers/bounded/basis.js';
import type { Solved } from './solved.js';
import type { Workspace } from './workspace.js';

/** The Hartley transform of a periodic plane, Σ f·cas(ka)·cas(lb)/count, as a function of the two frequencies. */
function hartley(
  workspace: Workspace,
  values: Float64Array,
  periods: readonly number[],
): (k: number, l: number) => number {
  const { machine } = workspace;
  const [rows, columns] = periods;
  const [first, second] = periods.map((period) =>
    workspace.once(`hartley ${period}`, () => {
      const { analysis, phases } = basisOf({ kind: 'periodic', period }, period);
      const places = new Int32Array(period);
      for (const [n, phase] of phases.entries())
        places[(Math.round((phase * period) / (2 * Math.PI)) + period) % period] = n;
      return { transform: new FactoredTransform(machine, analysis), places };
    }),
  );
  const plane = sheetAt(workspace.scratch('face plane', sheetCells(rows, columns)), columns);
  const turned = sheetAt(workspace.scratch('turned face', sheetCells(rows, columns)), rows);
  machine.load(viewOf(plane), runIn(values, 0, columns), [1, rows, columns]);
  first.transform.run(plane, turned, columns, true);
  second.transform.run(turned, plane, rows, true);
  machine.store(runIn(values, 0, columns), viewOf(plane), [1, rows, columns]);
  const scale = 1 / Math.sqrt(rows * columns);
  return (k: number, l: number): number =>
    scale * values[first.places[(k + rows) % rows] * columns + second.places[(l + columns) % columns]];
}

/** cosine·cos θ + sine·sin θ, where θ is k turns for each period of the first axis and l for each of the second. */
export interface PlaneWave {
  readonly k: number;
  readonly l: number;
  /** γ, with γ² = q² + κ², for each base step along the normal. */
  readonly decay: number;
  cosine: number;
  sine: number;
}

/** A sum of planes normal to one axis, as waves. Their samples are `ratio` times as fine as the base level's. */
export class PlaneSpectrum {
  /** By rising decay. */
  readonly waves: readonly PlaneWave[];
  /** After how many base steps the images repeat, along each tangent. */
  readonly repeats: readonly number[];
  /** The base coordinate of the first sample along either tangent. */
  readonly start: number;
  /** Along each tangent, over one repeat: the sample that each place is an image of, and its sign. */
  private readonly images: readonly (readonly (readonly [index: number, sign: number])[])[];
  private readonly plane: Float64Array;

  constructor(
    private readonly solved: Solved,
    axis: Axis,
    ratio: number,
  ) {
    const { lattice, kernel } = solved;
    const tangents = tangentsOf(axis);
    const conditions = tangents.map((tangent) => lattice.conditions[tangent]);
    const start = lattice.refine(0, 1 / ratio);
    this.start = start;
    this.repeats = conditions.map(repeatOf);
    this.images = conditions.map((condition, which) =>
      range(this.repeats[which] * ratio).map((n) => {
        if (condition.kind === 'periodic') return [n, 1] as const;
        const [place, sign] = foldIndex(condition, start + n / ratio, 0);
        const isGrounded = wallsOf(condition).some((wall) => wall.sign < 0 && wall.index === place);
        return [Math.round((place - start) * ratio), isGrounded ? 0 : sign] as const;
      }),
    );
    this.plane = new Float64Array(this.images[0].length * this.images[1].length);
    const [first, second] = tangents.map((tangent, n) =>
      lattice.duals[tangent].map((part) => (2 * Math.PI * part) / this.repeats[n]),
    );
    const [mostK, mostL] = this.images.map(({ length }) => length >> 1);
    const waves: PlaneWave[] = [];
    for (let k = 0; k <= mostK; k++) {
      for (let l = k === 0 ? 0 : -mostL; l <= mostL; l++) {
        const rate = Math.hypot(kernel.screening, ...first.map((part, n) => k * part + l * second[n]));
        waves.push({ k, l, decay: rate * lattice.stepLengths[axis], cosine: 0, sine: 0 });
      }
    }
    this.waves = waves.sort((a, b) => a.decay - b.decay);
  }

  /**
   * Adds the plane whose sample (i, j) is `values[at + i·strides[0] + j·strides[1]]`, each wave times
   * `weightOf(decay)`. Waves that decay faster than `mostDecay` are left out.
   */
  add(
    values: Float64Array,
    at: number,
    strides: readonly number[],
    weightOf: (decay: number) => number,
    mostDecay: number = Infinity,
  ): void {
    const largest = this.unfold(values, at, strides);
    if (largest === 0) return;
    const periods = this.images.map(({ length }) => length);
    const spectrum = hartley(this.solved.workspace, this.plane, periods);
    for (const wave of this.waves) {
      const { k, l, decay } = wave;
      if (decay > mostDecay) break;
      // cas(a)·cas(b) = cos(a − b) + sin(a + b). The shortest wave of an axis is met with both signs.
      const share =
        (k || l ? 1 : 0.5) / (2 * k === periods[0] ? 2 : 1) / (2 * Math.abs(l) === periods[1] ? 2 : 1);
      const cosine = share * (spectrum(k, -l) + spectrum(-k, l));
      const sine = share * (spectrum(k, l) - spectrum(-k, -l));
      // Rounding would outlast the true waves, where walls forbid the slowest.
      if (Math.abs(cosine) + Math.abs(sine) <= 4 * Number.EPSILON * largest) continue;
      const weight = weightOf(decay);
      wave.cosine += weight * cosine;
      wave.sine += weight * sine;
    }
  }

  /** Fills `plane` with the samples and their images, and gives the largest size among them. */
  private unfold(values: Float64Array, at: number, strides: readonly number[]): number {
    const { plane, images } = this;
    const [down, along] = images;
    let largest = 0;
    for (let i = 0, n = 0; i < down.length; i++) {
      const [row, sign] = [at + down[i][0] * strides[0], down[i][1]];
      for (let j = 0; j < along.length; j++, n++) {
        plane[n] = sign * along[j][1] * values[row + along[j][0] * strides[1]];
        largest = Math.max(largest, Math.abs(plane[n]));
      }
    }
    return largest;
  }
}
