import type { Grid, Hierarchy, Vec3 } from '../geometry/types.js';
import { AXES, dot, pointCount, sampleAt, vec3 } from '../geometry/vectors.js';
import type { BoxValues } from '../problem/box-values.js';
import type { ChargeBlock } from './charge-piece.js';
import { blockOf, CompositeCharge } from './composite-charge.js';
import { Exterior, fade } from './exterior.js';
import { asField, fieldArrays } from './field-arrays.js';
import { sampleField } from './gradient.js';
import { Interior } from './interior.js';
import { checkPoints, visitingOrder } from './points.js';
import { shapeOf } from './ranges.js';
import { Sampler } from './sampler.js';
import type { Solved } from './solved.js';
import { withoutSpikes } from './spikes.js';
import { SPECTRAL_WIDTHS, STANDARD_WIDTHS } from './stencil.js';
import { windowOf } from './window.js';

/** A point this many steps outside is on the edge: its position has been rounded. */
const EDGE_SLACK = 1e-6;
/** A grid of up to this many samples, too narrow for a stencil, gets its field by summing its charge. */
const SMALL_GRID = 4096;

/** The potential and the field of a solved problem, anywhere. Nothing is built until it is needed. */
export class Evaluator<Data extends Grid | Hierarchy> {
  private readonly solved: Solved<Data>;
  private inside:
    | { readonly sampler: Sampler; readonly interior: Interior; readonly sumsField: boolean }
    | undefined;
  private outside: Exterior | undefined;
  private densityChecked: boolean = false;
  /** φ, then its derivatives by the base coordinates. */
  private readonly result: Float64Array = new Float64Array(4);

  constructor(solved: Solved<Data>) {
    this.solved = solved;
  }

  /** The x, y and z components of −∇φ, in new arrays laid out as the potential. */
  field(options?: unknown): readonly [Data, Data, Data] {
    const { solved } = this;
    this.begin('field()');
    const field = fieldArrays(options, solved.layout, solved.density.values);
    if (!solved.isEmpty) {
      if (this.parts.sumsField) this.sumField(field);
      else sampleField(this.parts.sampler, field);
    }
    return asField(solved.layout, field);
  }

  potentialAt(points: ArrayLike<number>): Float64Array {
    const potential = new Float64Array(checkPoints(points));
    this.begin('potentialAt');
    this.each(points, (at, n) => {
      potential[n] = this.potential(at);
    });
    return potential;
  }

  fieldAt(points: ArrayLike<number>): Float64Array {
    const field = new Float64Array(3 * checkPoints(points));
    this.begin('fieldAt');
    this.each(points, (at, n) => field.set(this.fieldOf(at), 3 * n));
    return field;
  }

  private begin(use: string): void {
    this.solved.requirePotential(use);
    this.densityChecked = false;
  }

  private each(points: ArrayLike<number>, visit: (at: Vec3, n: number) => void): void {
    if (this.solved.isEmpty) return;
    const { lattice } = this.solved;
    for (const n of visitingOrder(points, lattice)) {
      visit(lattice.coordinatesOf([points[3 * n], points[3 * n + 1], points[3 * n + 2]]), n);
    }
  }

  private potential(at: Vec3): number {
    const { result } = this;
    const { interior } = this.parts;
    const near = interior.nearest(at);
    if (near && near.distance <= EDGE_SLACK) {
      interior.evaluate(at, near.seed, false, result);
      return result[0];
    }
    const { exterior } = this;
    exterior.evaluate(at, false, result);
    const sum = result[0];
    if (!near) return sum;
    // The solver and the sum differ at the edge by their errors. That step is spread over one cell.
    interior.evaluate(near.point, near.seed, false, result);
    const solved = result[0];
    exterior.evaluate(near.point, false, result);
    return sum + fade(near.distance) * (solved - result[0]);
  }

  private fieldOf(at: Vec3): Vec3 {
    const { result } = this;
    const { interior, sumsField } = this.parts;
    const near = sumsField ? undefined : interior.nearest(at);
    if (near && near.distance <= EDGE_SLACK) interior.evaluate(at, near.seed, true, result);
    else this.exterior.evaluate(at, true, result);
    const [a, b, c] = this.solved.lattice.duals;
    return vec3((axis) => 0 - result[1] * a[axis] - result[2] * b[axis] - result[3] * c[axis]);
  }

  private sumField(field: readonly BoxValues[]): void {
    const shape = shapeOf(this.solved.lattice.bounds);
    for (let n = 0; n < pointCount(shape); n++) {
      const value = this.fieldOf(sampleAt(n, shape));
      for (const axis of AXES) field[axis][0][n] = value[axis];
    }
  }

  private get parts(): NonNullable<typeof this.inside> {
    if (this.inside) return this.inside;
    const { lattice, potential, accuracy, layout } = this.solved;
    const widths = accuracy.order === Infinity ? SPECTRAL_WIDTHS : STANDARD_WIDTHS;
    const values = withoutSpikes(new Sampler(lattice, potential.values, widths), potential.values);
    const sampler = new Sampler(lattice, values, widths);
    const shape = shapeOf(lattice.bounds);
    // Two planes cannot show the field that their own charge makes between them. One plane has no normal
    // field by symmetry, but that helps only if its unused step is normal to it.
    const lacksSamples = AXES.some((axis) => {
      if (shape[axis] > 1) return shape[axis] < (pointCount(shape) <= SMALL_GRID ? STANDARD_WIDTHS.edge : 3);
      const cosine = dot(lattice.duals[axis], lattice.steps[axis]) / Math.hypot(...lattice.duals[axis]);
      return cosine < (1 - 1e-14) * lattice.stepLengths[axis];
    });
    this.inside = {
      sampler,
      interior: new Interior(sampler),
      sumsField: lacksSamples && !('levels' in layout),
    };
    return this.inside;
  }

  private get exterior(): Exterior {
    if (!this.densityChecked) this.solved.requireDensity();
    this.densityChecked = true;
    this.outside ??= this.buildExterior();
    return this.outside;
  }

  private buildExterior(): Exterior {
    const { lattice, density, averaged, kernel, accuracy } = this.solved;
    const tolerance = accuracy.order === Infinity ? 1e-12 : accuracy.tolerance / 100;
    const sumOver = (blocks: readonly ChargeBlock[]): Exterior =>
      new Exterior(lattice, blocks, kernel, tolerance);
    if (density.values.length === 1 && !averaged) {
      return sumOver([blockOf(lattice, 0, windowOf(lattice.levels[0].boxes[0], density.values))]);
    }
    const composite = new CompositeCharge(lattice, density.values, averaged);
    const blocks = composite.local();
    const local = sumOver(blocks);
    if (lattice.levels.length === 1 && !averaged) return local;
    // Which rule is better depends on the charge. The solved potential decides.
    const smooth = sumOver(composite.smooth(blocks));
    return this.mismatch(smooth) < this.mismatch(local) ? smooth : local;
  }

  /** How far a sum is from the solved potential at outer corners, in logarithms, so that no one corner decides. */
  private mismatch(exterior: Exterior): number {
    const { result } = this;
    const { boxes } = this.solved.lattice.levels[0];
    let total = 0;
    for (let corner = 0; corner < 8; corner++) {
      const outward = vec3((axis) => ((corner >> axis) & 1 ? 1 : -1));
      const at = boxes
        .map(({ lo, hi }) => vec3((axis) => (outward[axis] > 0 ? hi : lo)[axis]))
        .reduce((best, next) => (dot(next, outward) > dot(best, outward) ? next : best));
      this.parts.interior.evaluate(at, { lo: at, hi: at }, false, result);
      const solved = result[0];
      exterior.evaluate(at, false, result);
      total += Math.log(Math.abs(result[0] - solved) + 1e-15 * Math.abs(solved));
    }
    return total;
  }
}
