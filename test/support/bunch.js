// A Gaussian bunch that moves along +z, and its exact fields in the laboratory.
export const COULOMB = 1 / (4 * Math.PI * 8.8541878188e-12);
export const LIGHT = 299792458;

/** φ, E and B at a point, from the rest frame's integral over log t and the Lorentz transformation. */
export function bunchFields({ charge, sigma, gamma }, [x, y, z]) {
  const widths = [sigma[0], sigma[1], gamma * sigma[2]].map((width) => 2 * width ** 2);
  const restZ = gamma * z;
  let [potential, ex, ey, ez] = [0, 0, 0, 0];
  const [first, last] = [Math.log(Math.min(...widths)) - 24, Math.log(Math.max(...widths)) + 48];
  for (let log = first; log < last; log += 0.4) {
    const t = Math.exp(log);
    const [a, b, c] = [widths[0] + t, widths[1] + t, widths[2] + t];
    const decay = Math.exp((-x * x) / a - (y * y) / b - (restZ * restZ) / c);
    const term = (0.4 * t * COULOMB * charge * decay) / Math.sqrt(Math.PI * a * b * c);
    potential += term;
    ex += (2 * x * term) / a;
    ey += (2 * y * term) / b;
    ez += (2 * restZ * term) / c;
  }
  const factor = (Math.sqrt(1 - 1 / gamma ** 2) * gamma) / LIGHT;
  return { potential: gamma * potential, E: [gamma * ex, gamma * ey, ez], B: [-factor * ey, factor * ex, 0] };
}

/** The density on `count` points an axis, out to `reach` widths. */
export function bunchGrid({ charge, sigma }, count, reach = 6) {
  const profile = Array.from({ length: count }, (_, i) =>
    Math.exp(-((reach * ((2 * i) / (count - 1) - 1)) ** 2) / 2),
  );
  const peak = charge / ((2 * Math.PI) ** 1.5 * sigma[0] * sigma[1] * sigma[2]);
  return {
    shape: [count, count, count],
    spacing: sigma.map((width) => (2 * reach * width) / (count - 1)),
    origin: sigma.map((width) => -reach * width),
    values: Float64Array.from(
      profile.flatMap((x) => profile.flatMap((y) => profile.map((z) => peak * x * y * z))),
    ),
  };
}

/** Equal macroparticles, drawn at random from a seed. */
export function bunchParticles({ charge, sigma }, count, seed = 1) {
  let state = seed;
  const uniform = () => {
    state = (state + 0x9e3779b9) | 0;
    let bits = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return (((bits ^ (bits >>> 15)) >>> 0) + 0.5) / 2 ** 32;
  };
  const positions = new Float64Array(3 * count);
  for (let n = 0; n < positions.length; n++)
    positions[n] = sigma[n % 3] * Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  return { positions, charges: new Float64Array(count).fill(charge / count) };
}

/** The rms error of E at the first particles over its rms size: of the whole vector, and of E_z alone. */
export function particleErrors(bunch, { positions }, field, probes = 1000) {
  const [errors, sizes] = [
    [0, 0, 0],
    [0, 0, 0],
  ];
  for (let n = 0; n < probes; n++) {
    for (const [axis, exact] of bunchFields(bunch, positions.subarray(3 * n, 3 * n + 3)).E.entries()) {
      errors[axis] += (field[3 * n + axis] - exact) ** 2;
      sizes[axis] += exact ** 2;
    }
  }
  const sum = (list) => list[0] + list[1] + list[2];
  return { whole: Math.sqrt(sum(errors) / sum(sizes)), z: Math.sqrt(errors[2] / sizes[2]) };
}
