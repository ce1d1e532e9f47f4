/** erf(x)/x, from a series with positive terms only, to rounding error. */
export function erfOverX(x) {
  if (x > 6) return 1 / x;
  let [term, sum] = [1, 1];
  for (let n = 1; term > 1e-17 * sum; n++) {
    term *= (2 * x * x) / (2 * n + 1);
    sum += term;
  }
  return (2 / Math.sqrt(Math.PI)) * Math.exp(-x * x) * sum;
}

/** A unit Gaussian charge, and its potential for ∇²φ = ρ. */
export function gaussian(centre, sigma) {
  const radius = (x, y, z) => Math.sqrt((x - centre[0]) ** 2 + (y - centre[1]) ** 2 + (z - centre[2]) ** 2);
  const width = Math.SQRT2 * sigma;
  return {
    density: (x, y, z) => Math.exp(-((radius(x, y, z) / width) ** 2)) / (Math.PI * width ** 2) ** 1.5,
    potential: (x, y, z) => -erfOverX(radius(x, y, z) / width) / (4 * Math.PI * width),
    energy: -1 / (8 * Math.PI ** 1.5 * sigma),
  };
}

/** A grid with the values of `formula`. The spacing is one number or three. */
export function sample(layout, formula) {
  const { shape, spacing, origin = [0, 0, 0] } = layout;
  const [hx, hy, hz] = typeof spacing === 'number' ? [spacing, spacing, spacing] : spacing;
  const values = new Float64Array(shape[0] * shape[1] * shape[2]);
  let at = 0;
  for (let i = 0; i < shape[0]; i++) {
    for (let j = 0; j < shape[1]; j++) {
      for (let k = 0; k < shape[2]; k++)
        values[at++] = formula(origin[0] + i * hx, origin[1] + j * hy, origin[2] + k * hz);
    }
  }
  return { ...layout, values };
}
