/** The caller's samples, as a grid or as a hierarchy: their checks, and their extension across mirrors. */
import { checkHierarchy, type Nesting } from '../../geometry/nesting.js';
import type { GridLayout, HierarchyLayout, Spacing, Vec3 } from '../../geometry/types.js';
import { checkFinite, checkLayout, checkOutput, checkValues } from '../../geometry/validate.js';
import type { BoxValues } from '../../problem/box-values.js';
import { checkBoxesFinite, checkBoxOutputs, checkBoxValues } from '../../problem/level-values.js';
import { rescaled, scaleBetween } from '../../problem/rescale.js';
import type { Extension } from './extension.js';
import { extendGrid, type GridMirroring } from './grid-extension.js';
import { extendHierarchy } from './hierarchy-extension.js';
import type { Plane } from './planes.js';

export interface Samples {
  /** That of the potential. */
  readonly layout: GridLayout | HierarchyLayout;
  readonly boxes: readonly Required<GridLayout>[];
  check(values: unknown, out: unknown): { readonly values: BoxValues; readonly out: BoxValues | undefined };
  rescaled(spacing: Spacing, origin: Vec3 | undefined): Samples;
  extend(planes: readonly Plane[], how: GridMirroring): Extension;
}

export function gridSamples(given: unknown): Samples {
  const layout = checkLayout(given);
  const { shape } = layout;
  return {
    layout,
    boxes: [layout],
    check(input, out) {
      const values = checkValues(input, shape);
      checkFinite(values, shape);
      return { values: [values], out: out === undefined ? out : [checkOutput(out, shape, [values])] };
    },
    rescaled(spacing, origin = layout.origin) {
      const next = gridSamples({ shape, spacing, origin });
      scaleBetween(layout.spacing, spacing);
      return next;
    },
    extend: (planes, how) => extendGrid(layout, planes, how),
  };
}

export function nestedSamples(nesting: Nesting): Samples {
  const { centering, samples, layouts } = nesting;
  return {
    layout: { centering, levels: layouts },
    boxes: layouts.flat(),
    check(input, out) {
      const values = checkBoxValues(input, layouts);
      checkBoxesFinite(values, layouts);
      return {
        values: values.flat(),
        out: out === undefined ? out : checkBoxOutputs(out, layouts, values).flat(),
      };
    },
    rescaled: (spacing, origin) => nestedSamples(rescaled(nesting, spacing, origin)),
    extend: (planes) => extendHierarchy({ centering, samples, levels: layouts }, planes),
  };
}

export function hierarchySamples(given: unknown): Samples {
  return nestedSamples(checkHierarchy(given));
}
