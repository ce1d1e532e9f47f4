/** The solution with mirrors, from that of the extended problem. */

import { allocateValues } from '../../base/allocate.js';
import { asField, fieldArrays } from '../../evaluate/field-arrays.js';
import { SampleGeometry } from '../../evaluate/lattice.js';
import type { GridData } from '../../geometry/types.js';
import { largest } from '../../numerics/reductions.js';
import { addTo, type BoxValues, valuesOf } from '../../problem/box-values.js';
import type { Readings } from '../../problem/plan.js';
import type { Extension } from './extension.js';
import { imagesOf, type Plane, type PointValues, type Reflection, sumOfImages } from './planes.js';
import { SmoothSampling } from './smooth-sampling.js';

export class Mirrored {
  /** Those that the extended density lacks, and the source itself. */
  private readonly images: readonly Reflection[];
  /** Those of them that lie off the extended samples. */
  private readonly distant: readonly Reflection[];

  constructor(
    planes: readonly Plane[],
    private readonly extension: Extension,
    private readonly extended: Readings<GridData>,
    private readonly tolerance: number,
  ) {
    this.images = imagesOf(planes.filter((plane) => !extension.unfolded.includes(plane)));
    this.distant = this.images.filter((image) => image.some((plane) => !extension.padded.includes(plane)));
  }

  get hasDistantImages(): boolean {
    return this.distant.length > 0;
  }

  /** What the distant images add to `near`, which is φ or the components of the field. It is there after `work`. */
  sampleDistant(
    near: readonly GridData[],
    name: keyof PointValues,
  ): { readonly results: readonly BoxValues[]; readonly work: Iterable<number> } {
    const results = near.map((data) => valuesOf(data).map(({ length }) => allocateValues(length, false)));
    const evaluate = sumOfImages(this.extended.values, this.distant)[name];
    const scale = largest(near.flatMap(valuesOf));
    return {
      results,
      work: new SmoothSampling(new SampleGeometry(near[0]), evaluate, results, this.tolerance, scale).run(),
    };
  }

  readings(potential: GridData): Readings<GridData> {
    const { values, resolution } = this.extended;
    return {
      resolution,
      values: { ...sumOfImages(values, this.images), field: (options) => this.field(potential, options) },
    };
  }

  private field(potential: GridData, options: unknown): readonly [GridData, GridData, GridData] {
    const arrays = fieldArrays(options, potential);
    for (const [axis, component] of this.extended.values.field().entries()) {
      for (const [id, values] of this.extension.restrict(valuesOf(component), axis).entries())
        arrays[axis][id].set(values);
    }
    const [x, y, z] = asField(potential, arrays);
    if (this.hasDistantImages) {
      const { results, work } = this.sampleDistant([x, y, z], 'fieldAt');
      Array.from(work);
      for (const [axis, component] of [x, y, z].entries()) addTo(valuesOf(component), results[axis]);
    }
    return [x, y, z];
  }
}
