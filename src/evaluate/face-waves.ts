/**
 * The potential beyond a face of a slab or a pipe, whose two axes along the face are periodic or closed. No charge lies
 * out there, so each wave goes on from the face as exp(−γd), with γ² = q² + κ². Without screening the constant wave goes
 * on as a straight line, whose slope Gauss's law gives.
 */
import { shapeOf } from '../geometry/box.js';
import { hasConstantMode, lengthOf, repeatOf, wallsOf } from '../geometry/conditions.js';
import type { Vec3 } from '../geometry/types.js';
import { type Axis, cellVolume } from '../geometry/vectors.js';
import { denseStrides } from '../kernels/machine.js';
import { tangentsOf } from '../numerics/stencils.js';
import { layersOf } from './blocks.js';
import { PlaneSpectrum, type PlaneWave } from './plane-spectrum.js';
import type { PointSum } from './point-sum.js';
import type { SampledPotential } from './sampled-potential.js';
import type { Solved } from './solved.js';

/** A finer level sets the spacing on the face if it comes within this many of the steps of the level below. */
const NEAR_STEPS: number = 6;
/** But not if the face and its images would then have more samples than this. */
const MOST_SAMPLES: number = 2 ** 22;
/** exp(−this) is below rounding. */
const DIED_OUT: number = 40;

export class FaceWaves implements PointSum {
  /** The face's base coordinate. */
  private readonly face: number;
  private readonly tangents: readonly [Axis, Axis];
  private readonly spectrum: PlaneSpectrum;
  /** Those of the spectrum that are not zero. */
  private readonly waves: readonly PlaneWave[];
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
    const { lattice, kernel, provenance, layout, density } = solved;
    const { conditions, margin, bounds, steps, stepLengths } = lattice;
    this.face = outward > 0 ? bounds.hi[axis] - 1 + margin : -margin;
    this.tangents = tangentsOf(axis);
    const ratio = this.finestRatio();
    this.spectrum = new PlaneSpectrum(solved, axis, ratio);
    // Beside a step in the density the solved potential is only of second order, and all of space would inherit that.
    if (!('levels' in layout) && density.isIntact) this.addLayersOfCharge();
    else this.addSolvedFace(sampled, ratio);
    this.waves = this.spectrum.waves.filter(({ cosine, sine }) => cosine !== 0 || sine !== 0);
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
    const { waves, tails, axis, outward, tangents } = this;
    const { repeats, start } = this.spectrum;
    const distance = Math.max(0, outward * (at[axis] - this.face));
    const [byK, byL] = repeats.map((repeat) => (2 * Math.PI) / repeat);
    const [u, v] = [byK * (at[tangents[0]] - start), byL * (at[tangents[1]] - start)];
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
    const { axis, outward } = this;
    const repeats = this.tangents.map((tangent) => repeatOf(lattice.conditions[tangent]));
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

  /** A wave of charge σ on a sheet has the potential 2π·strength·σ·exp(−γd)/γ, or −2π·strength·σ·d if γ is 0. */
  private addLayersOfCharge(): void {
    const { axis, face } = this;
    const { lattice, kernel, density } = this.solved;
    const shape = shapeOf(lattice.bounds);
    const strides = denseStrides(shape);
    const across = this.tangents.map((tangent) => strides[tangent]);
    const factor = 2 * Math.PI * kernel.strength * lattice.stepLengths[axis] ** 2;
    const sheet = (decay: number, depth: number): number =>
      decay > 0 ? Math.exp(-decay * depth) / decay : -depth;
    const wall = wallsOf(lattice.conditions[axis]).at(0);
    for (let layer = 0; layer < shape[axis]; layer++) {
      const depth = Math.abs(layer - face);
      const weight = layer === wall?.index ? factor / 2 : factor;
      const weightOf = (decay: number): number =>
        weight *
        (sheet(decay, depth) +
          (wall ? wall.sign * sheet(decay, Math.abs(2 * wall.index - layer - face)) : 0));
      this.spectrum.add(density.values[0], layer * strides[axis], across, weightOf, DIED_OUT / depth);
    }
  }

  private addSolvedFace(sampled: SampledPotential, ratio: number): void {
    const { tangents, spectrum } = this;
    const [rows, columns] = tangents.map((tangent) => this.solved.lattice.bounds.hi[tangent] * ratio);
    const points = new Float64Array(3 * rows * columns).fill(this.face);
    for (let n = 0; n < rows * columns; n++) {
      points[3 * n + tangents[0]] = spectrum.start + Math.floor(n / columns) / ratio;
      points[3 * n + tangents[1]] = spectrum.start + (n % columns) / ratio;
    }
    const values = new Float64Array(4 * rows * columns);
    sampled.interpolate(
      points,
      new Uint32Array(rows * columns).map((_, n) => n),
      values,
    );
    spectrum.add(values, 0, [4 * columns, 4], () => 1);
  }
}
