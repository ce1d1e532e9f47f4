/**
 * The potential beyond a face of a slab or a pipe, whose two axes along the face are periodic or closed. No charge lies
 * out there, so each wave of the potential on the face goes on as exp(−γd), with γ² = q² + κ². Without screening the
 * constant wave goes on as a straight line, whose slope Gauss's law gives.
 */
import { foldIndex, hasConstantMode, lengthOf, repeatOf } from '../geometry/conditions.js';
import type { Vec3 } from '../geometry/types.js';
import { type Axis, cellVolume } from '../geometry/vectors.js';
import { FactoredTransform } from '../kernels/factored-transform.js';
import { range } from '../kernels/loops/strip.js';
import { runIn } from '../kernels/machine.js';
import { sheetAt, sheetCells, viewOf } from '../kernels/sheets.js';
import { tangentsOf } from '../numerics/stencils.js';
import { basisOf } from '../solvers/bounded/basis.js';
import { layersOf } from './blocks.js';
import type { PointSum } from './point-sum.js';
import type { SampledPotential } from './sampled-potential.js';
import type { Solved } from './solved.js';
import type { Workspace } from './workspace.js';

/** A finer level sets the spacing on the face if it comes within this many of the steps of the level below. */
const NEAR_STEPS: number = 6;
/** But not if the face and its images would then have more samples than this. */
const MOST_SAMPLES: number = 2 ** 22;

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
interface FaceWave {
  readonly k: number;
  readonly l: number;
  readonly cosine: number;
  readonly sine: number;
  /** γ, for each base step along the normal. */
  readonly decay: number;
}

export class FaceWaves implements PointSum {
  /** The face's base coordinate, and that of its first sample along either tangent. */
  private readonly face: number;
  private readonly start: number;
  private readonly tangents: readonly [Axis, Axis];
  /** After how many base steps the images repeat, along each tangent. */
  private readonly repeats: readonly number[];
  /** By rising decay. */
  private readonly waves: readonly FaceWave[];
  /** For each wave, the summed size of it and of all later ones. */
  private readonly tails: Float64Array;
  /** Of the straight line, for each base step outward. */
  private readonly slope: number = 0;

  /** Waves are left out once they are under `tolerance` times what the slowest could give. */
  constructor(
    private readonly solved: Solved,
    sampled: SampledPotential,
    private readonly axis: Axis,
    private readonly outward: number,
    private readonly tolerance: number,
  ) {
    const { lattice, kernel, provenance } = solved;
    const { conditions, margin, bounds, steps, stepLengths } = lattice;
    this.face = outward > 0 ? bounds.hi[axis] - 1 + margin : -margin;
    this.tangents = tangentsOf(axis);
    this.repeats = this.tangents.map((tangent) => repeatOf(conditions[tangent]));
    const ratio = this.finestRatio();
    this.start = lattice.refine(0, 1 / ratio);
    this.waves = this.wavesOf(this.sample(sampled, ratio), ratio);
    this.tails = new Float64Array(this.waves.length + 1);
    for (let n = this.waves.length - 1; n >= 0; n--)
      this.tails[n] = this.tails[n + 1] + Math.abs(this.waves[n].cosine) + Math.abs(this.waves[n].sine);
    const [a, b] = this.tangents.map((tangent) => conditions[tangent]);
    if (kernel.screening > 0 || !hasConstantMode(a) || !hasConstantMode(b)) return;
    const behind = conditions[axis];
    const charge = (provenance.charge ?? 0) * (behind.kind === 'mirrored' ? 1 + behind.wall.sign : 1);
    const area = (cellVolume(steps) / stepLengths[axis]) * lengthOf(a) * lengthOf(b);
    this.slope = (-2 * Math.PI * kernel.strength * charge * stepLengths[axis]) / area;
  }

  evaluate(at: Vec3, _gradient: boolean, out: Float64Array): void {
    const { waves, tails, axis, outward, tangents, repeats } = this;
    const distance = Math.max(0, outward * (at[axis] - this.face));
    const [byK, byL] = repeats.map((repeat) => (2 * Math.PI) / repeat);
    const [u, v] = [byK * (at[tangents[0]] - this.start), byL * (at[tangents[1]] - this.start)];
    let [sum, alongK, alongL, across] = [this.slope * distance, 0, 0, this.slope];
    // The constant wave has no field, so the next one sets the scale.
    const slowest = waves.find(({ decay }) => decay > 0)?.decay ?? 0;
    const allowed = this.tolerance * tails[0] * Math.exp(-slowest * distance);
    for (let n = 0; n < waves.length; n++) {
      const { k, l, cosine, sine, decay } = waves[n];
      const fall = Math.exp(-decay * distance);
      if (tails[n] * fall <= allowed) break;
      const cos = fall * Math.cos(k * u + l * v);
      const sin = fall * Math.sin(k * u + l * v);
      const value = cosine * cos + sine * sin;
      const turn = sine * cos - cosine * sin;
      sum += value;
      across -= decay * value;
      alongK += k * turn;
      alongL += l * turn;
    }
    out[0] = sum;
    out[1 + axis] = outward * across;
    out[1 + tangents[0]] = byK * alongK;
    out[1 + tangents[1]] = byL * alongL;
  }

  private finestRatio(): number {
    const { lattice } = this.solved;
    const { axis, outward, repeats } = this;
    const isNear = lattice.levels.map((level, depth) => {
      if (depth === 0) return true;
      const bounds = lattice.boundsOn(level);
      const edge = outward > 0 ? bounds.hi[axis] - 1 : bounds.lo[axis];
      const reach = (NEAR_STEPS * level.ratio) / lattice.levels[depth - 1].ratio;
      const fits = repeats[0] * repeats[1] * level.ratio ** 2 <= MOST_SAMPLES;
      return fits && level.tree.meeting(layersOf(bounds, axis, edge, -outward, reach)).length > 0;
    });
    return lattice.levels[isNear.lastIndexOf(true)].ratio;
  }

  /** The potential on the face and on its images, over one repeat of them. */
  private sample(sampled: SampledPotential, ratio: number): Float64Array {
    const { conditions, bounds } = this.solved.lattice;
    const { tangents, start } = this;
    const [rows, columns] = tangents.map((tangent) => bounds.hi[tangent] * ratio);
    const points = new Float64Array(3 * rows * columns).fill(this.face);
    for (let n = 0; n < rows * columns; n++) {
      points[3 * n + tangents[0]] = start + Math.floor(n / columns) / ratio;
      points[3 * n + tangents[1]] = start + (n % columns) / ratio;
    }
    const values = new Float64Array(4 * rows * columns);
    sampled.interpolate(
      points,
      new Uint32Array(rows * columns).map((_, n) => n),
      values,
    );
    const [down, along] = tangents.map((tangent, which) =>
      range(this.repeats[which] * ratio).map((n) => {
        if (conditions[tangent].kind === 'periodic') return [n, 1];
        const [place, sign] = foldIndex(conditions[tangent], start + n / ratio, 0);
        return [Math.round((place - start) * ratio), sign];
      }),
    );
    return new Float64Array(down.length * along.length).map((_, n) => {
      const [row, column] = [down[Math.floor(n / along.length)], along[n % along.length]];
      return row[1] * column[1] * values[4 * (row[0] * columns + column[0])];
    });
  }

  private wavesOf(plane: Float64Array, ratio: number): FaceWave[] {
    const { workspace, lattice, kernel } = this.solved;
    const periods = this.repeats.map((repeat) => repeat * ratio);
    const largest = plane.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    const spectrum = hartley(workspace, plane, periods);
    const [first, second] = this.tangents.map((tangent, n) =>
      lattice.duals[tangent].map((part) => (2 * Math.PI * part) / this.repeats[n]),
    );
    const [mostK, mostL] = periods.map((period) => period >> 1);
    const waves: FaceWave[] = [];
    for (let k = 0; k <= mostK; k++) {
      for (let l = k === 0 ? 0 : -mostL; l <= mostL; l++) {
        // cas(a)·cas(b) = cos(a − b) + sin(a + b). The shortest wave of an axis is met with both signs.
        const share =
          (k || l ? 1 : 0.5) / (2 * k === periods[0] ? 2 : 1) / (2 * Math.abs(l) === periods[1] ? 2 : 1);
        const cosine = share * (spectrum(k, -l) + spectrum(-k, l));
        const sine = share * (spectrum(k, l) - spectrum(-k, -l));
        // Rounding would outlast the true waves, where walls forbid the slowest.
        if (Math.abs(cosine) + Math.abs(sine) <= 4 * Number.EPSILON * largest) continue;
        const rate = Math.hypot(kernel.screening, ...first.map((part, n) => k * part + l * second[n]));
        waves.push({ k, l, cosine, sine, decay: rate * lattice.stepLengths[this.axis] });
      }
    }
    return waves.sort((a, b) => a.decay - b.decay);
  }
}
