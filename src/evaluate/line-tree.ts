/**
 * The sum over the charge and its endless images where one axis is periodic or closed, as for a wire, or in 2D.
 *
 * Each wave cos(qz − θ) along that axis is a line charge, whose potential is 2·K₀(γr) with γ² = q² + κ², or −2 ln r if
 * γ is zero. Across the axis, a binary tree puts the lines of a distant cluster on a few Chebyshev nodes. Lengths are
 * those of the frame.
 */
import { type Box, boundingBox, shapeOf } from '../geometry/box.js';
import { type AxisCondition, lengthOf } from '../geometry/conditions.js';
import type { Vec3 } from '../geometry/types.js';
import { AXES, type Axis, vec3 } from '../geometry/vectors.js';
import { denseStrides } from '../kernels/machine.js';
import { tabulatedBesselK } from '../numerics/bessel.js';
import { chebyshevNodes } from '../numerics/chebyshev.js';
import { lagrangeBasis } from '../numerics/lagrange.js';
import { tangentsOf } from '../numerics/stencils.js';
import { type ChargeBlock, ChargePiece, Subdivision } from './charge-piece.js';
import type { Frame } from './frame.js';
import type { PointSum } from './point-sum.js';

/**
 * Within this many steps, a line's potential is its cubic Taylor polynomial in r². That is the potential of a rod whose
 * spectrum has a zero on the lattice's own frequency, so a row of lines acts as a smooth sheet.
 */
const SOFT_RADIUS: number = 1.016;
/** The gain for each node on a cluster that is at least its own size away. */
const GAIN: number = 2 + Math.sqrt(5);
/** Coordinates that agree to this share of a step are the same. */
const SAME_PLACE: number = 2 ** -30;

/** `weight`·cos(q·z − lag), with z in base steps. */
interface LineWave {
  readonly q: number;
  readonly lag: number;
  readonly weight: number;
  /** γ and ln γ. */
  readonly decay: number;
  readonly logDecay: number;
}

interface LineCluster {
  readonly pieces: readonly ChargePiece[];
  readonly bounds: Box;
  /** Its longest side across the axis. */
  readonly size: number;
  /** Base coordinates along each tangent: the charges' own if they are few, which makes it exact. */
  readonly nodes: readonly { readonly places: readonly number[]; readonly isExact: boolean }[];
  readonly softening: number;
  /** Σ|q|. */
  readonly weight: number;
  halves?: readonly LineCluster[];
  lines?: Lines;
}

interface Lines {
  /** As [first tangent][second tangent][wave]. */
  readonly strengths: Float64Array;
  /** For each wave, the summed size of it and of all later ones. One more, of zero, ends them. */
  readonly tails: Float64Array;
}

export class LineTree implements PointSum {
  private readonly tangents: readonly [Axis, Axis];
  private readonly order: number;
  private readonly root: LineCluster;
  /** By rising decay, as far as any cluster has wanted them. */
  private readonly waves: LineWave[] = [];
  /** At the current point: the value and the slope of each wave so far. */
  private readonly profile: number[] = [];
  private allowed: number = 0;
  private readonly bessel: Float64Array = new Float64Array(2);

  /** The arguments after `condition` are those of `ChargeTree`. */
  constructor(
    private readonly axis: Axis,
    private readonly condition: AxisCondition,
    blocks: readonly ChargeBlock[],
    parts: Vec3,
    private readonly frame: Frame,
    private readonly screening: number,
    private readonly tolerance: number,
  ) {
    this.tangents = tangentsOf(axis);
    this.order = Math.ceil(-Math.log(tolerance) / Math.log(GAIN));
    const cuts = parts.map((count) => new Subdivision(count));
    this.root = this.cluster(blocks.map((block) => new ChargePiece(block, cuts)));
  }

  evaluate(at: Vec3, _gradient: boolean, out: Float64Array): void {
    const { root } = this;
    out.fill(0);
    this.profile.length = 0;
    // No charge is further than this, so the slowest wave has fallen by no more.
    const farthest = this.gap(root, at) + 2 * root.size;
    this.allowed = this.tolerance * root.weight * Math.exp(-this.wave(0).decay * farthest);
    this.visit(root, at, out);
  }

  private wave(index: number): LineWave {
    const { condition, waves } = this;
    const [length, step] = [lengthOf(condition), this.frame.lengths[this.axis]];
    for (let n = waves.length; n <= index; n++) {
      let [q, lag] = [(2 * Math.PI * ((n + 1) >> 1)) / length, ((n % 2) * Math.PI) / 2];
      if (condition.kind === 'closed') {
        const { low, high } = condition;
        q = (Math.PI * (n + (2 - low.sign - high.sign) / 4)) / length;
        lag = q * low.index + (low.sign < 0 ? Math.PI / 2 : 0);
      }
      const decay = Math.hypot(q / step, this.screening);
      waves.push({ q, lag, weight: (q > 0 ? 4 : 2) / (length * step), decay, logDecay: Math.log(decay) });
    }
    return waves[index];
  }

  private gap({ bounds }: LineCluster, at: Vec3): number {
    const [a, b] = this.tangents.map(
      (axis) =>
        Math.max(0, bounds.lo[axis] - at[axis], at[axis] - bounds.hi[axis]) * this.frame.lengths[axis],
    );
    return Math.hypot(a, b);
  }

  private visit(cluster: LineCluster, at: Vec3, out: Float64Array): void {
    const gap = this.gap(cluster, at);
    const { decay } = this.wave(0);
    if (cluster.weight * Math.exp(-decay * gap) <= this.allowed / 16) return;
    // Nodes follow a decay of a few e-folds across the cluster, and no more.
    const isFar = gap >= Math.max(cluster.size, cluster.softening) && decay * cluster.size <= 4;
    if (isFar || cluster.nodes.every(({ isExact }) => isExact)) this.add(cluster, gap, at, out);
    else for (const half of this.halves(cluster)) this.visit(half, at, out);
  }

  private add(cluster: LineCluster, gap: number, at: Vec3, out: Float64Array): void {
    const { waves, profile, bessel, axis, tangents, frame } = this;
    cluster.lines ??= this.linesOf(cluster);
    const { strengths, tails } = cluster.lines;
    const stored = tails.length - 1;
    const allowed = (this.allowed * waves[0].weight) / 16;
    let count = 0;
    while (count < stored && tails[count] * Math.exp(-waves[count].decay * gap) > allowed) count++;
    for (let n = profile.length / 2; n < count; n++) {
      const { q, lag } = waves[n];
      profile.push(Math.cos(q * at[axis] - lag), -q * Math.sin(q * at[axis] - lag));
    }
    const [stepX, stepY] = tangents.map((tangent) => frame.lengths[tangent]);
    const [xs, ys] = cluster.nodes.map(({ places }) => places);
    const logUnit = Math.log(frame.unit);
    const soft = cluster.softening;
    for (let line = 0; line < xs.length * ys.length; line++) {
      const x = (at[tangents[0]] - xs[Math.floor(line / ys.length)]) * stepX;
      const y = (at[tangents[1]] - ys[line % ys.length]) * stepY;
      const squared = x * x + y * y;
      const r = Math.max(soft, squared < Infinity ? Math.sqrt(squared) : Math.hypot(x, y));
      const logR = Math.log(r);
      const within = r > soft ? 0 : (1 - squared / (soft * soft)) / 2;
      let sum = 0;
      let along = 0;
      let inward = 0;
      let value = 0;
      // −r·d/dr of the value.
      let fall = 0;
      for (let n = 0, last = -1; n < count; n++) {
        const { decay, logDecay } = waves[n];
        if (decay !== last) {
          last = decay;
          const u = decay * r;
          if (decay > 0) tabulatedBesselK(u, logDecay + logR, bessel);
          value = decay > 0 ? bessel[0] : -logR - logUnit;
          fall = decay > 0 ? bessel[1] : 1;
          if (within > 0) {
            // uⁿ·Kₙ(u), by their recurrence, are the Taylor coefficients.
            const second = u * u * value + 2 * fall;
            const third = u * u * fall + 4 * second;
            value += within * (fall + within * (second / 2 + (within * third) / 6));
            fall += within * (second + (within * third) / 2);
          }
        }
        const strength = strengths[line * stored + n];
        sum += strength * value * profile[2 * n];
        inward += strength * fall * profile[2 * n];
        along += strength * value * profile[2 * n + 1];
      }
      out[0] += sum;
      out[1 + axis] += along;
      out[1 + tangents[0]] -= (inward / r) * (x / r) * stepX;
      out[1 + tangents[1]] -= (inward / r) * (y / r) * stepY;
    }
  }

  private cluster(pieces: readonly ChargePiece[]): LineCluster {
    const { tangents, frame, order } = this;
    const bounds = boundingBox(pieces.map((piece) => piece.bounds));
    const across = (sides: Vec3): number =>
      Math.max(...tangents.map((axis) => sides[axis] * frame.lengths[axis]));
    const nodes = tangents.map((axis) => {
      const own = new Map<number, number>();
      for (const piece of pieces) {
        for (let n = piece.box.lo[axis]; n < piece.box.hi[axis] && own.size <= order; n++)
          own.set(Math.round(piece.coordinate(axis, n) / SAME_PLACE), piece.coordinate(axis, n));
      }
      if (own.size <= order) return { places: [...own.values()], isExact: true };
      const [lo, side] = [bounds.lo[axis], shapeOf(bounds)[axis]];
      return { places: chebyshevNodes(order).map((node) => lo + (side * (1 + node)) / 2), isExact: false };
    });
    return {
      pieces,
      bounds,
      nodes,
      size: across(shapeOf(bounds)),
      softening: SOFT_RADIUS * pieces.reduce((most, { step }) => Math.max(most, across(step)), 0),
      weight: pieces.reduce((sum, piece) => sum + piece.absoluteCharge(), 0),
    };
  }

  private halves(cluster: LineCluster): readonly LineCluster[] {
    if (cluster.halves) return cluster.halves;
    const { bounds, nodes, pieces } = cluster;
    const [first, second] = this.tangents.map((axis, n) =>
      nodes[n].isExact ? 0 : shapeOf(bounds)[axis] * this.frame.lengths[axis],
    );
    const axis = this.tangents[first >= second ? 0 : 1];
    const [below, above]: ChargePiece[][] = [[], []];
    for (const piece of pieces) piece.split(axis, (bounds.lo[axis] + bounds.hi[axis]) / 2, below, above);
    cluster.halves = [this.cluster(below), this.cluster(above)];
    return cluster.halves;
  }

  /** A block has the waves that its own samples can hold. */
  private linesOf({ pieces, nodes, size }: LineCluster): Lines {
    const { axis, tangents } = this;
    const shortest = Math.PI / pieces.reduce((least, { step }) => Math.min(least, step[axis]), 1);
    const isExact = nodes.every((along) => along.isExact);
    const fastest = isExact ? Infinity : this.wave(0).decay - Math.log(this.tolerance) / size;
    let count = 0;
    while (this.wave(count).q <= shortest * (1 + 1e-12) && this.wave(count).decay <= fastest) count++;
    const [rows, columns] = nodes.map(({ places }) => places.length);
    const strengths = new Float64Array(rows * columns * count);
    const bases = AXES.map((own) => {
      if (own === axis) return undefined;
      const { places, isExact } = nodes[tangents.indexOf(own)];
      const weightsAt = (x: number): ArrayLike<number> =>
        isExact ? places.map((place) => +(Math.abs(place - x) < SAME_PLACE)) : lagrangeBasis(places, x)[0];
      return { count: places.length, weightsAt };
    });
    const factors = new Float64Array(count);
    for (const piece of pieces) {
      const charges = piece.projected(bases);
      const { lo, hi } = piece.box;
      const strides = denseStrides(vec3((own) => bases[own]?.count ?? hi[own] - lo[own]));
      for (let layer = 0; layer < hi[axis] - lo[axis]; layer++) {
        const z = piece.coordinate(axis, lo[axis] + layer);
        for (let n = 0; n < count; n++) {
          const { q, lag, weight } = this.waves[n];
          // The shortest wave is its own alias, and counts half.
          const excess = q * piece.step[axis] - Math.PI;
          factors[n] = excess > 1e-9 ? 0 : (excess > -1e-9 ? 0.5 : 1) * weight * Math.cos(q * z - lag);
        }
        for (let line = 0; line < rows * columns; line++) {
          const [i, j] = [Math.floor(line / columns), line % columns];
          const charge = charges[layer * strides[axis] + i * strides[tangents[0]] + j * strides[tangents[1]]];
          for (let n = 0; n < count; n++) strengths[line * count + n] += charge * factors[n];
        }
      }
    }
    const tails = new Float64Array(count + 1);
    for (let n = 0; n < strengths.length; n++) tails[n % count] += Math.abs(strengths[n]);
    for (let n = count - 1; n >= 0; n--) tails[n] += tails[n + 1];
    return { strengths, tails };
  }
}
