import { erfOverX, sample } from './gaussian.js';

const triple = (value) => (typeof value === 'number' ? [value, value, value] : value);

/** The cells between the faces `lo` and `hi`. All three are numbers or triples. */
export function cellBox(lo, hi, spacing) {
  const [from, to, steps] = [lo, hi, spacing].map(triple);
  return {
    shape: from.map((x, axis) => Math.round((to[axis] - x) / steps[axis])),
    spacing,
    origin: from.map((x, axis) => x + steps[axis] / 2),
  };
}

/** A box of cells cut into parts×parts×parts boxes. */
export function cutCellBox({ shape, spacing, origin }, parts) {
  const steps = triple(spacing);
  return Array.from({ length: parts ** 3 }, (_, n) => {
    const index = [Math.floor(n / parts ** 2), Math.floor(n / parts) % parts, n % parts];
    const face = (next) =>
      index.map(
        (i, axis) => origin[axis] + steps[axis] * (Math.round(((i + next) * shape[axis]) / parts) - 0.5),
      );
    return cellBox(face(0), face(1), spacing);
  });
}

/** Gaussians `{ centre, sigma, charge }` on cells, as point values or exact averages. */
export function gaussianCells(levels, blobs, samples) {
  const erf = (x) => x * erfOverX(Math.abs(x));
  const fill = (box) => {
    const factors = blobs.map(({ centre, sigma }) =>
      triple(box.spacing).map((h, axis) =>
        Array.from({ length: box.shape[axis] }, (_, i) => {
          const [x, width] = [box.origin[axis] + i * h - centre[axis], Math.SQRT2 * sigma];
          if (samples === 'point') return Math.exp(-((x / width) ** 2)) / (Math.sqrt(Math.PI) * width);
          return (erf((x + h / 2) / width) - erf((x - h / 2) / width)) / (2 * h);
        }),
      ),
    );
    const value = (i, j, k) =>
      factors.reduce((sum, [x, y, z], n) => sum + (blobs[n].charge ?? 1) * x[i] * y[j] * z[k], 0);
    return { ...box, values: sample({ shape: box.shape, spacing: 1 }, value).values };
  };
  return { centering: 'cell', samples, levels: levels.map((boxes) => boxes.map(fill)) };
}

/** A box's values as a function of position, at its own samples. */
export function lookUpIn({ values, shape, spacing, origin }) {
  const steps = triple(spacing);
  return (...at) =>
    values[
      at.reduce((index, x, axis) => index * shape[axis] + Math.round((x - origin[axis]) / steps[axis]), 0)
    ];
}

/** Calls `visit(position, value, volume)` for each cell that no finer one covers. */
export function eachUncovered({ levels }, visit) {
  const holds = ({ shape, spacing, origin }, at) =>
    triple(spacing).every(
      (h, axis) => Math.abs((at[axis] - origin[axis]) / h - (shape[axis] - 1) / 2) < shape[axis] / 2,
    );
  for (const [level, boxes] of levels.entries()) {
    for (const box of boxes) {
      const volume = triple(box.spacing).reduce((a, b) => a * b);
      let n = -1;
      sample(box, (...at) => {
        n++;
        if (!levels[level + 1]?.some((fine) => holds(fine, at))) visit(at, box.values[n], volume);
      });
    }
  }
}

/** The total charge, by compensated summation, and its centre. */
export function compositeCharge(hierarchy) {
  let [charge, lost] = [0, 0];
  const moments = [0, 0, 0];
  eachUncovered(hierarchy, (at, value, volume) => {
    const term = value * volume - lost;
    lost = charge + term - charge - term;
    charge += term;
    for (const axis of [0, 1, 2]) moments[axis] += value * volume * at[axis];
  });
  return { charge, centre: moments.map((moment) => moment / charge) };
}
