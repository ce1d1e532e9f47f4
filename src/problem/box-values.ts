/** The values of a grid or a hierarchy as one flat list of arrays, so that the same code serves both. */
import type { Grid, GridLayout, Hierarchy, HierarchyLayout } from '../geometry/types.js';

/** One array for each of `boxesOf(data)`. */
export type BoxValues = readonly Float64Array[];

export function boxesOf<Box extends GridLayout>(data: Box | HierarchyLayout<Box>): readonly Box[] {
  return 'levels' in data ? data.levels.flat() : [data];
}

export function valuesOf(data: Grid | Hierarchy): BoxValues {
  return boxesOf(data).map((box) => box.values);
}

export function withValues(layout: GridLayout | HierarchyLayout, values: BoxValues): Grid | Hierarchy {
  if (!('levels' in layout)) return { ...layout, values: values[0] };
  let id = 0;
  return {
    ...layout,
    levels: layout.levels.map((boxes) => boxes.map((box) => ({ ...box, values: values[id++] }))),
  };
}

/** The arrays as a plan takes them: one for a grid, and lists by level for a hierarchy. */
export function nested(
  layout: GridLayout | HierarchyLayout,
  values: BoxValues,
): Float64Array | Float64Array[][] {
  let id = 0;
  return 'levels' in layout ? layout.levels.map((boxes) => boxes.map(() => values[id++])) : values[0];
}

export function addTo(sums: BoxValues, terms: BoxValues): void {
  for (const [id, sum] of sums.entries()) {
    const term = terms[id];
    for (let n = 0; n < sum.length; n++) sum[n] += term[n];
  }
}

export function products(a: BoxValues, b: BoxValues): BoxValues {
  return a.map((values, id) => {
    const [result, other] = [values.slice(), b[id]];
    for (let n = 0; n < result.length; n++) result[n] *= other[n];
    return result;
  });
}
