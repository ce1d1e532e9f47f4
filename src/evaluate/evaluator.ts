import { FreePoissonError } from '../base/errors.js';
import { type Box, grow, shapeOf } from '../geometry/box.js';
import { hasConstantMode } from '../geometry/conditions.js';
import type { Grid, Hierarchy, Vec3 } from '../geometry/types.js';
import { AXES, cellVolume, dot, pointCount, sampleAt, vec3 } from '../geometry/vectors.js';
import type { BoxValues } from '../problem/box-values.js';
import type { ChargeBlock } from './charge-piece.js';
import { blockOf, CompositeCharge, withTotal } from './composite-charge.js';
import { Exterior, fade } from './exterior.js';
import { FaceWaves } from './face-waves.js';
import { asField, fieldArrays } from './field-arrays.js';
import { foldPoints } from './point-batches.js';
import type { PointSum } from './point-sum.js';
import { checkPoints, visitingOrder } from './points.js';
import { SampledPotential } from './sampled-potential.js';
import type { Solved } from './solved.js';
import { STANDARD_WIDTHS } from './stencil.js';
import { halvedOnWalls } from './value-block.js';

/** A point this many steps outside is on the edge: its position has been rounded. */
const EDGE_SLACK = 1e-6;
/** A grid of up to this many samples, too narrow for a stencil, may get its field by summing its charge. */
const SMALL_GRID = 4096;
/** Points are worked through this many at a time, which bounds the scratch memory. */
const MOST_AT_ONCE = 2 ** 22;

/** The potential and the field of a solved problem, anywhere. Nothing is built until it is needed. */
export class Evaluator<Data extends Grid | Hierarchy> {
  private inside: SampledPotential | undefined;
  private outside: Exterior | undefined;
  /** Beyond the low and the high face of the one axis that goes on for ever, if there is only one. */
  private readonly faces: (FaceWaves | undefined)[] = [];
  private densityChecked: boolean = false;
  /** φ, then its derivatives by the base coordinates. */
  private readonly result: Float64Array = new Float64Array(4);

  constructor(private readonly solved: Solved<Data>) {}

  /** The x, y and z components of −∇φ, laid out as the potential. */
  field(options?: unknown): readonly [Data, Data, Data] {
    const { solved } = this;
    this.begin('field()');
    const allocate = solved.isEmpty ? undefined : (count: number): Float64Array => solved.allocate(count);
    const field = fieldArrays(options, solved.layout, solved.density.values, allocate);
    if (!solved.isEmpty) {
      if (this.sumsField) this.sumField(field);
      else this.sampled.fillField(field);
    }
    return asField(solved.layout, field);
  }

  potentialAt(points: ArrayLike<number>): Float64Array {
    const potential = new Float64Array(checkPoints(points));
    this.begin('potentialAt');
    this.each(points, false, (values, first) => {
      for (let n = 0; 4 * n < values.length; n++) potential[first + n] = values[4 * n];
    });
    return potential;
  }

  fieldAt(points: ArrayLike<number>): Float64Array {
    const field = new Float64Array(3 * checkPoints(points));
    this.begin('fieldAt');
    this.each(points, true, (values, first) => {
      for (let n = 0; 4 * n < values.length; n++)
        for (let axis = 0; axis < 3; axis++)
          field[3 * (first + n) + axis] = this.component(values, 4 * n, axis);
    });
    return field;
  }

  private begin(use: string): void {
    this.solved.requirePotential(use);
    this.densityChecked = false;
  }

  /** Of −∇φ, from φ and its slopes at `at`. */
  private component(values: Float64Array, at: number, axis: number): number {
    const { duals } = this.solved.lattice;
    return (
      0 - values[at + 1] * duals[0][axis] - values[at + 2] * duals[1][axis] - values[at + 3] * duals[2][axis]
    );
  }

  /** Gives `take` four values for each point from `first` on: φ, or its slopes by the base coordinates. */
  private each(
    points: ArrayLike<number>,
    gradient: boolean,
    take: (values: Float64Array, first: number) => void,
  ): void {
    if (this.solved.isEmpty) return;
    const { lattice } = this.solved;
    const { origin, duals } = lattice;
    for (let first = 0; 3 * first < points.length; first += MOST_AT_ONCE) {
      const count = Math.min(MOST_AT_ONCE, points.length / 3 - first);
      const at = new Float64Array(3 * count);
      for (let n = 0, from = 3 * first; n < count; n++, from += 3) {
        const [x, y, z] = [
          points[from] - origin[0],
          points[from + 1] - origin[1],
          points[from + 2] - origin[2],
        ];
        for (let axis = 0; axis < 3; axis++)
          at[3 * n + axis] = duals[axis][0] * x + duals[axis][1] * y + duals[axis][2] * z;
      }
      const signs = lattice.finiteAxes.length > 0 ? foldPoints(lattice, at) : [];
      const values = this.valuesAt(at, gradient);
      for (let n = 0; n < signs.length; n++) values[n] *= signs[n];
      take(values, first);
    }
  }

  private valuesAt(at: Float64Array, gradient: boolean): Float64Array {
    const { result } = this;
    const count = at.length / 3;
    const values = new Float64Array(4 * count);
    const sums = gradient && this.sumsField;
    // Those inside from the front, and the rest from the back.
    const sorted = new Uint32Array(count);
    let inside = 0;
    for (let n = 0, back = count; n < count; n++)
      sorted[!sums && this.isInside(at, 3 * n) ? inside++ : --back] = n;
    if (inside > 0) this.sampled.interpolate(at, sorted.subarray(0, inside), values);
    const joins: { readonly n: number; readonly point: Vec3; readonly distance: number }[] = [];
    for (const n of visitingOrder(at, sorted.subarray(inside), this.solved.lattice.bounds)) {
      const point: Vec3 = [at[3 * n], at[3 * n + 1], at[3 * n + 2]];
      const sum = this.sumFor(point);
      sum.evaluate(point, gradient, result);
      values.set(result, 4 * n);
      const near = gradient ? undefined : this.nearest(point);
      if (near) joins.push({ n, ...near });
    }
    // The solver and the sum differ at the edge by their errors. That step is spread over one cell.
    const steps = this.stepsAt(joins.map(({ point }) => point));
    for (const [m, { n, distance }] of joins.entries()) values[4 * n] += fade(distance) * steps[m].step;
    return values;
  }

  private sumFor(point: Vec3): PointSum {
    const { solved } = this;
    const { finiteAxes, isSolid } = solved.lattice;
    if (finiteAxes.length === 0) return this.exterior;
    if (!isSolid) {
      throw new FreePoissonError(
        'UNSUPPORTED',
        'with a periodic or closed axis, a point outside the boxes needs a coarsest level that fills its periods, ' +
          'reaches its walls and has no holes: add boxes of zero density',
      );
    }
    const axis = AXES.find((own) => !finiteAxes.includes(own));
    if (axis === undefined || finiteAxes.length === 1) return this.exterior;
    const side = +(point[axis] > 0);
    this.faces[side] ??= new FaceWaves(solved, this.sampled, axis, 2 * side - 1, this.sumTolerance);
    return this.faces[side];
  }

  private get sumTolerance(): number {
    const { order, tolerance } = this.solved.accuracy;
    return order === Infinity ? 1e-12 : tolerance / 100;
  }

  /** The solved potential at points of the edge, and by how much it exceeds a sum there. */
  private stepsAt(points: readonly Vec3[], sum?: PointSum): { solved: number; step: number }[] {
    if (points.length === 0) return [];
    const values = new Float64Array(4 * points.length);
    this.sampled.interpolate(Float64Array.from(points.flat()), Uint32Array.from(points.keys()), values);
    return points.map((point, n) => {
      (sum ?? this.sumFor(point)).evaluate(point, false, this.result);
      return { solved: values[4 * n], step: values[4 * n] - this.result[0] };
    });
  }

  private isInside(at: Float64Array, first: number): boolean {
    const { lattice } = this.solved;
    if (!lattice.isSolid)
      return (this.nearest([at[first], at[first + 1], at[first + 2]])?.distance ?? 1) <= EDGE_SLACK;
    const reach = lattice.margin + EDGE_SLACK;
    for (let axis = 0; axis < 3; axis++) {
      const x = at[first + axis];
      if (x >= -reach && x <= lattice.bounds.hi[axis] - 1 + reach) continue;
      if (lattice.isOpen(AXES[axis], Math.sign(x)) || Number.isNaN(x)) return false;
    }
    return true;
  }

  /** The nearest point that the data reach and its distance in steps, if that is less than one. */
  private nearest(at: Vec3): { readonly point: Vec3; readonly distance: number } | undefined {
    const { lattice } = this.solved;
    const { margin } = lattice;
    const { outline } = lattice.levels[0];
    const corners: Box = {
      lo: vec3((axis) => Math.floor(at[axis])),
      hi: vec3((axis) => Math.ceil(at[axis]) + 1),
    };
    let best: { point: Vec3; distance: number } | undefined;
    for (const index of outline.meeting(grow(corners, 1))) {
      const { lo, hi } = outline.boxes[index];
      const point = vec3((axis) => {
        const within = Math.max(lo[axis] - margin, Math.min(hi[axis] - 1 + margin, at[axis]));
        // Images go on where the samples end.
        return lattice.isSolid && !lattice.isOpen(axis, Math.sign(at[axis] - within)) ? at[axis] : within;
      });
      const distance = Math.hypot(at[0] - point[0], at[1] - point[1], at[2] - point[2]);
      if (distance < (best?.distance ?? 1)) best = { point, distance };
    }
    // The step between two boxes of nodes is inside too.
    return best && margin === 0 && outline.uncovered(corners).length === 0
      ? { point: at, distance: 0 }
      : best;
  }

  private sumField(field: readonly BoxValues[]): void {
    const shape = shapeOf(this.solved.lattice.bounds);
    for (let n = 0; n < pointCount(shape); n++) {
      this.exterior.evaluate(sampleAt(n, shape), true, this.result);
      for (const axis of AXES) field[axis][0][n] = this.component(this.result, 0, axis);
    }
  }

  private get sampled(): SampledPotential {
    this.inside ??= new SampledPotential(this.solved);
    return this.inside;
  }

  /** Whether the grid is too narrow for its differences to be trusted. */
  private get sumsField(): boolean {
    const { lattice, layout } = this.solved;
    if ('levels' in layout || lattice.finiteAxes.length > 0) return false;
    const shape = shapeOf(lattice.bounds);
    return AXES.some((axis) => {
      // Two planes cannot show the field that their own charge makes between them, unless their ghosts know it.
      if (shape[axis] > 1)
        return (
          shape[axis] < (pointCount(shape) <= SMALL_GRID ? STANDARD_WIDTHS.edge : 3) &&
          !this.sampled.shell.isFaithful
        );
      // One plane has no normal field by symmetry, but that helps only if its unused step is normal to it.
      const cosine = dot(lattice.duals[axis], lattice.steps[axis]) / Math.hypot(...lattice.duals[axis]);
      return cosine < (1 - 1e-14) * lattice.stepLengths[axis];
    });
  }

  private get exterior(): Exterior {
    if (!this.densityChecked) this.solved.requireDensity();
    this.densityChecked = true;
    this.outside ??= this.buildExterior();
    return this.outside;
  }

  private buildExterior(): Exterior {
    const { solved } = this;
    const { lattice, density, averaged, kernel } = solved;
    const sumOver = (blocks: readonly ChargeBlock[]): Exterior =>
      new Exterior(lattice, blocks, kernel, this.sumTolerance);
    if (density.values.length === 1 && !averaged)
      return sumOver([blockOf(lattice, 0, halvedOnWalls(lattice, density.values[0]))]);
    // Far away, r·φ is the charge that the solver reported.
    const charge = lattice.conditions.every(hasConstantMode) ? solved.provenance.charge : undefined;
    const settled = (blocks: readonly ChargeBlock[]): Exterior =>
      sumOver(charge === undefined ? blocks : withTotal(blocks, charge / cellVolume(lattice.steps)));
    const composite = new CompositeCharge(lattice, density.values, averaged, solved.workspace);
    const blocks = composite.local();
    const local = settled(blocks);
    if (lattice.levels.length === 1 && !averaged) return local;
    // Which rule is better depends on the charge. The solved potential decides.
    const smooth = settled(composite.smooth(blocks));
    return this.mismatch(smooth) < this.mismatch(local) ? smooth : local;
  }

  /** How far a sum is from the solved potential at outer corners, in logarithms, so that no one corner decides. */
  private mismatch(exterior: Exterior): number {
    const { boxes } = this.solved.lattice.levels[0];
    const corners = Array.from({ length: 8 }, (_, corner) => {
      const outward = vec3((axis) => ((corner >> axis) & 1 ? 1 : -1));
      return boxes
        .map(({ lo, hi }) => vec3((axis) => (outward[axis] > 0 ? hi[axis] - 1 : lo[axis])))
        .reduce((best, next) => (dot(next, outward) > dot(best, outward) ? next : best));
    });
    return this.stepsAt(corners, exterior).reduce(
      (sum, { solved, step }) => sum + Math.log(Math.abs(step) + 1e-15 * Math.abs(solved)),
      0,
    );
  }
}
