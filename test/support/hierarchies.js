import { sample } from './gaussian.js';
import { largest } from './numbers.js';

/** A cube of nodes from `lo` to `hi`, which are numbers or triples. */
export function nodeBox(lo, hi, spacing) {
  const [from, to] = [lo, hi].map((corner) =>
    typeof corner === 'number' ? [corner, corner, corner] : corner,
  );
  return { shape: from.map((x, axis) => Math.round((to[axis] - x) / spacing) + 1), spacing, origin: from };
}

/** A box of nodes cut into parts×parts×parts boxes that share their faces. */
export function cutNodeBox({ shape, spacing, origin }, parts) {
  const cuts = shape.map((n) =>
    Array.from({ length: parts + 1 }, (_, i) => Math.round((i * (n - 1)) / parts)),
  );
  return Array.from({ length: parts ** 3 }, (_, n) => {
    const index = [Math.floor(n / parts ** 2), Math.floor(n / parts) % parts, n % parts];
    const corner = (next) => index.map((i, axis) => origin[axis] + spacing * cuts[axis][i + next]);
    return nodeBox(corner(0), corner(1), spacing);
  });
}

export function sampleLevels(levels, formula, centering = 'node') {
  return { centering, levels: levels.map((boxes) => boxes.map((box) => sample(box, formula))) };
}

/** The largest error of each level, over the largest exact value of all. */
export function levelErrors({ levels }, formula) {
  const exact = levels.map((boxes) => boxes.map((box) => sample(box, formula).values));
  const peak = largest(exact.flat().map(largest));
  return levels.map(
    (boxes, level) =>
      largest(boxes.map(({ values }, i) => largest(values.map((v, at) => v - exact[level][i][at])))) / peak,
  );
}
