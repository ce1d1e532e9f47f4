import { type Box, boundingBox, shapeOf, volumeOf } from '../geometry/box.js';
import type { Vec3 } from '../geometry/types.js';
import { AXES, vec3 } from '../geometry/vectors.js';
import {
  addExpansion,
  DEGREE,
  displace,
  emptyMoments,
  type Moments,
  toExpansion,
} from '../numerics/multipole.js';
import { type ChargeBlock, ChargePiece, Subdivision } from './charge-piece.js';
import { DirectSum, softRadius } from './direct-sum.js';
import type { Frame } from './frame.js';

/** A cluster of no more charges than this is summed directly when its expansion will not do. */
const LEAF_CHARGES = 600;
/** A cluster of more samples than this takes its moments from its halves. */
const CHUNK_SAMPLES = 16384;
/** Past this many cached numbers (128 MiB), what lies inside the chunks is forgotten. */
const CACHE_LIMIT = 2 ** 24;
/** The whole charge may be neutral, so its low moments count however small the error bound is. */
const ROOT_DEGREE = 8;

interface Cluster {
  readonly pieces: readonly ChargePiece[];
  /** From the first charge to the last, in base coordinates, as is `centre`. */
  readonly bounds: Box;
  readonly centre: Vec3;
  /** The centre in the frame. */
  readonly position: Vec3;
  readonly radius: number;
  /** The largest soft radius of its charges. */
  readonly softening: number;
  readonly isLeaf: boolean;
  readonly isLarge: boolean;
  /** Σ|q|, or −1 until it is needed. */
  weight: number;
  halves: readonly Cluster[] | undefined;
  expansion: Float64Array | undefined;
  charges: readonly DirectSum[] | undefined;
}

/**
 * Sums exp(−κr)/r over point charges, by a binary tree of multipole expansions that is built as points
 * reach it. Lengths are those of the frame. Each cluster is taken at the lowest degree whose error bound
 * is under `tolerance` times the sum that charges of one sign would give at the point.
 */
export class ChargeTree {
  private readonly frame: Frame;
  private readonly screening: number;
  private readonly tolerance: number;
  private readonly root: Cluster;
  /** One for a copy, then one for each depth of `moments`. */
  private readonly scratch: Moments[] = [emptyMoments()];
  private cached: number = 0;
  /** A lower bound on the one-signed sum at the current point, which rises as clusters are met. */
  private scale: number = 0;

  /** Each sample is shared among `parts` charges along each axis. */
  constructor(
    blocks: readonly ChargeBlock[],
    parts: Vec3,
    frame: Frame,
    screening: number,
    tolerance: number,
  ) {
    this.frame = frame;
    this.screening = screening;
    this.tolerance = tolerance;
    const cuts = parts.map((count) => new Subdivision(count));
    this.root = this.cluster(blocks.map((block) => new ChargePiece(block, cuts)));
  }

  /** Writes the sum to `out[0]`, or its derivatives by the base coordinates to `out[1..3]`. */
  evaluate(at: Vec3, gradient: boolean, out: Float64Array): void {
    if (this.cached > CACHE_LIMIT) this.forget(this.root);
    out.fill(0);
    const point = this.frame.place(at);
    const distance = distanceBetween(point, this.root.position);
    // Past the range of numbers, the sum is zero to within that range.
    if (!(distance < Infinity)) return;
    this.scale = 0;
    this.visit(this.root, point, distance, gradient, out);
    if (gradient) this.frame.toBaseGradient(out);
  }

  private visit(cluster: Cluster, point: Vec3, distance: number, gradient: boolean, out: Float64Array): void {
    const { radius, softening, position } = cluster;
    if (cluster.weight < 0) this.weigh(cluster);
    const { weight } = cluster;
    const gap = distance - radius;
    this.scale = Math.max(this.scale, weight * this.falloff(distance + radius + softening, gradient));
    const allowed = this.tolerance * this.scale;
    if (gap > 0 ? weight * this.falloff(gap, gradient) <= allowed : weight === 0) return;
    if (gap > softening) {
      const degree = this.degreeFor(radius, distance, allowed / (weight * this.falloff(distance, gradient)));
      if (degree <= DEGREE) {
        const expansion = cluster.expansion ?? this.expand(cluster, this.moments(cluster));
        const used = cluster === this.root ? Math.max(degree, ROOT_DEGREE) : degree;
        const x = point[0] - position[0];
        const y = point[1] - position[1];
        addExpansion(expansion, used, x, y, point[2] - position[2], this.screening, gradient, out);
        return;
      }
    }
    if (cluster.isLeaf) {
      for (const charges of cluster.charges ?? this.list(cluster))
        charges.add(point, this.screening, gradient, out);
      return;
    }
    const halves = this.halves(cluster);
    const first = distanceBetween(point, halves[0].position);
    const second = distanceBetween(point, halves[1].position);
    const nearer = first <= second ? 0 : 1;
    this.visit(halves[nearer], point, Math.min(first, second), gradient, out);
    this.visit(halves[1 - nearer], point, Math.max(first, second), gradient, out);
  }

  private falloff(distance: number, gradient: boolean): number {
    const inverse = 1 / distance;
    const size = gradient ? inverse * (inverse + this.screening) : inverse;
    return this.screening === 0 ? size : size * Math.exp(-this.screening * distance);
  }

  /** The lowest degree whose first neglected term, relative to the monopole's, is at most `allowed`. */
  private degreeFor(radius: number, distance: number, allowed: number): number {
    const ratio = radius / distance;
    const damping = this.screening * radius;
    if (ratio > 0.75) return Infinity;
    // Terms of the product of Σ ratioⁿ and exp(κ·radius).
    let term = 1;
    let exponential = 1;
    for (let degree = 0; degree <= DEGREE; degree++) {
      if (damping > 0) exponential *= damping / (degree + 1);
      term = term * ratio + (damping > 0 ? exponential : 0);
      if (term <= allowed && degree >= damping) return degree;
    }
    return Infinity;
  }

  private cluster(pieces: readonly ChargePiece[]): Cluster {
    const { frame } = this;
    const bounds = boundingBox(pieces.map((piece) => piece.bounds));
    const centre = vec3((axis) => (bounds.lo[axis] + bounds.hi[axis]) / 2);
    let [charges, samples, softening] = [0, 0, 0];
    for (const piece of pieces) {
      charges += piece.count;
      samples += volumeOf(piece.samples);
      softening = Math.max(softening, softRadius(piece, frame));
    }
    const isLeaf = charges <= LEAF_CHARGES;
    this.cached += 100 * pieces.length;
    return {
      pieces,
      bounds,
      centre,
      position: frame.place(centre),
      radius: frame.radius(bounds),
      softening,
      isLeaf,
      // Subdivided samples reach into both halves, so halving them saves nothing.
      isLarge: samples > CHUNK_SAMPLES && charges <= samples,
      weight: -1,
      halves: undefined,
      expansion: undefined,
      charges: undefined,
    };
  }

  private halves(cluster: Cluster): readonly Cluster[] {
    if (cluster.halves) return cluster.halves;
    const { bounds } = cluster;
    const sides = shapeOf(bounds).map((side, along) => side * this.frame.lengths[along]);
    const axis = AXES[sides.indexOf(Math.max(...sides))];
    const below: ChargePiece[] = [];
    const above: ChargePiece[] = [];
    for (const piece of cluster.pieces) piece.split(axis, cluster.centre[axis], below, above);
    cluster.halves = [this.cluster(below), this.cluster(above)];
    return cluster.halves;
  }

  private weigh(cluster: Cluster): number {
    if (cluster.weight >= 0) return cluster.weight;
    cluster.weight = cluster.isLarge
      ? this.halves(cluster).reduce((sum, half) => sum + this.weigh(half), 0)
      : cluster.pieces.reduce((sum, piece) => sum + piece.absoluteCharge(), 0);
    return cluster.weight;
  }

  /** In base coordinates, about the centre. Large clusters keep the expansions of their halves. */
  private moments(cluster: Cluster, depth: number = 1): Moments {
    this.scratch[depth] ??= emptyMoments();
    const moments = this.scratch[depth].fill(0);
    if (!cluster.isLarge) {
      if (cluster.weight !== 0) for (const piece of cluster.pieces) piece.addMoments(cluster.centre, moments);
      return moments;
    }
    for (const half of this.halves(cluster)) {
      const part = this.moments(half, depth + 1);
      if (!half.expansion) {
        this.scratch[0].set(part);
        this.expand(half, this.scratch[0]);
      }
      for (const axis of AXES) displace(part, axis, half.centre[axis] - cluster.centre[axis]);
      for (let n = 0; n < part.length; n++) moments[n] += part[n];
    }
    return moments;
  }

  private expand(cluster: Cluster, moments: Moments): Float64Array {
    this.frame.toCartesian(moments);
    cluster.expansion = toExpansion(moments, this.screening);
    this.cached += cluster.expansion.length;
    return cluster.expansion;
  }

  private list(cluster: Cluster): readonly DirectSum[] {
    cluster.charges = cluster.pieces.map((piece) => new DirectSum(piece, this.frame));
    this.cached += LEAF_CHARGES;
    return cluster.charges;
  }

  private forget(cluster: Cluster): void {
    this.cached = 0;
    if (!cluster.isLarge) cluster.halves = undefined;
    for (const half of cluster.halves ?? []) this.forget(half);
  }
}

function distanceBetween(a: Vec3, b: Vec3): number {
  const x = a[0] - b[0];
  const y = a[1] - b[1];
  const z = a[2] - b[2];
  return Math.sqrt(x * x + y * y + z * z);
}
