/** The Lorentz boost along +z, between the laboratory and the frame in which a source rests. */
import type { Grid, GridLayout, Hierarchy, Spacing, Vec3 } from '../../geometry/types.js';
import { isList, isRecord } from '../../geometry/validate.js';

/** In m/s. */
const SPEED_OF_LIGHT: number = 299_792_458;

/** Scales the z of a point, or of a spacing in any form. What is malformed stays so, for the usual checks to name. */
function alongZ(vector: unknown, scale: (z: number) => number): unknown {
  if (!isList(vector) || vector.length !== 3) return vector;
  const [x, y, z] = Array.from(vector);
  return typeof z === 'number' ? [x, y, scale(z)] : [x, y, z].map((step) => alongZ(step, scale));
}

export function scaleTriples(triples: Float64Array, factorOfZ: number): Float64Array {
  for (let n = 2; n < triples.length; n += 3) triples[n] *= factorOfZ;
  return triples;
}

export class Boost {
  /** β/c, the factor in B = (β/c) ẑ×E. */
  readonly magneticFactor: number;
  /** The caller's own numbers by their images, so that a layout comes back free of rounding. */
  private readonly originals: Map<number, number> = new Map();
  private hasOneStep: boolean = false;

  constructor(readonly gamma: number) {
    this.magneticFactor = Math.sqrt((gamma - 1) * (gamma + 1)) / gamma / SPEED_OF_LIGHT;
  }

  private readonly stretch = (z: number): number => {
    this.originals.set(this.gamma * z, z);
    return this.gamma * z;
  };

  private readonly contract = (z: number): number => this.originals.get(z) ?? z / this.gamma;

  /** Forgets the layouts that have been stretched. */
  reset(): void {
    this.originals.clear();
  }

  /** A grid, a hierarchy or some of the keys of a layout, with its lengths along z in the rest frame. */
  toRest<Layout>(layout: Layout): Layout {
    if (!isRecord(layout) || this.gamma === 1) return layout;
    const { levels, spacing, origin } = layout;
    if (Array.isArray(levels)) {
      const stretched = levels.map((boxes) =>
        Array.isArray(boxes) ? boxes.map((box) => this.toRest(box)) : boxes,
      );
      return { ...layout, levels: stretched };
    }
    this.hasOneStep = typeof spacing === 'number';
    return {
      ...layout,
      spacing: alongZ(this.hasOneStep ? [spacing, spacing, spacing] : spacing, this.stretch),
      origin: alongZ(origin, this.stretch),
    };
  }

  toLaboratory<Data extends Grid | Hierarchy>(data: Data): Data {
    if (this.gamma === 1) return data;
    if (!('levels' in data)) return this.boxToLaboratory(data as Grid) as Data;
    return { ...data, levels: data.levels.map((boxes) => boxes.map((box) => this.boxToLaboratory(box))) };
  }

  private boxToLaboratory<Box extends GridLayout>(box: Box): Box {
    const given = typeof box.spacing === 'number' ? [box.spacing, box.spacing, box.spacing] : box.spacing;
    const steps = alongZ(given, this.contract) as Exclude<Spacing, number>;
    const spacing = this.hasOneStep && steps[0] === steps[2] ? steps[0] : steps;
    return { ...box, spacing, origin: alongZ(box.origin, this.contract) as Vec3 };
  }

  /** A copy of xyz triples in the rest frame. */
  pointsToRest<Points>(points: Points): Points | Float64Array {
    const isNumbers =
      isList(points) && (!Array.isArray(points) || points.every((x) => typeof x === 'number'));
    return isNumbers && this.gamma !== 1
      ? scaleTriples(Float64Array.from(points as ArrayLike<number>), this.gamma)
      : points;
  }

  /** Turns xyz triples of E into those of B, in place. */
  magneticOf(field: Float64Array): Float64Array {
    for (let n = 0; n < field.length; n += 3) {
      const x = field[n];
      field[n] = -this.magneticFactor * field[n + 1];
      field[n + 1] = this.magneticFactor * x;
      field[n + 2] = 0;
    }
    return field;
  }
}
