import { FreePoissonError } from '../base/errors.js';
import type { Nesting } from '../geometry/nesting.js';
import type { Spacing, Vec3 } from '../geometry/types.js';
import { checkLayout, SAME_STEP, show } from '../geometry/validate.js';
import { AXES, shortestStep, stepVectors, vec3 } from '../geometry/vectors.js';

/** The factor between two spacings. A plan depends on the shape of a cell, and not on its size. */
export function scaleBetween(from: Spacing, to: Spacing): number {
  const factor = shortestStep(to) / shortestStep(from);
  const [before, after] = [stepVectors(from), stepVectors(to)];
  const alike = AXES.every((i) =>
    AXES.every((j) => Math.abs(after[i][j] - factor * before[i][j]) <= SAME_STEP * Math.hypot(...after[i])),
  );
  if (alike) return factor;
  throw new FreePoissonError(
    'UNSUPPORTED',
    `rescale keeps the shape of a cell, but ${show(to)} is no multiple of ${show(from)}`,
  );
}

/** `spacing` and `origin` are the new ones of the first box of the coarsest level. */
export function rescaled(nesting: Nesting, spacing: Spacing, origin: Vec3 | undefined): Nesting {
  const anchor = nesting.layouts[nesting.lattices[0].level][0];
  const next = checkLayout({ shape: anchor.shape, spacing, origin: origin ?? anchor.origin });
  const factor = scaleBetween(anchor.spacing, next.spacing);
  const scaled = (value: Spacing): Spacing =>
    typeof value === 'number' ? value * factor : (value.map((entry) => scaled(entry)) as unknown as Spacing);
  // A lone box takes the caller's own numbers, free of rounding.
  const layouts = nesting.layouts.map((boxes) =>
    boxes.map((box) =>
      nesting.lattices.length === 1 && boxes.length === 1
        ? next
        : {
            shape: box.shape,
            spacing: scaled(box.spacing),
            origin: vec3((axis) => next.origin[axis] + factor * (box.origin[axis] - anchor.origin[axis])),
          },
    ),
  );
  return { ...nesting, layouts, steps: vec3((axis) => factor * nesting.steps[axis]) };
}
