/**
 * A plain solver that shares no code and no method with the product: a direct sum over the lattice Green's
 * function, which is found by quadrature.
 */

/** Gauss–Legendre nodes and weights on [0, 1]. */
function gaussRule(n) {
  return Array.from({ length: n }, (_, i) => {
    let [x, slope] = [Math.cos((Math.PI * (i + 0.75)) / (n + 0.5)), 0];
    for (let step = 0; step < 8; step++) {
      let [p, before] = [1, 0];
      for (let k = 1; k <= n; k++) [p, before] = [((2 * k - 1) * x * p - (k - 1) * before) / k, p];
      slope = (n * (x * p - before)) / (x * x - 1);
      x -= p / slope;
    }
    return [(1 + x) / 2, 1 / ((1 - x * x) * slope * slope)];
  });
}

/**
 * For each (ky, kz) the 27-point stencil is −a + b·δx², whose inverse along x is −r^|x|/√(a(a + 4b)). The
 * substitution kz = t·ky on each half of the square removes the singularity at zero.
 */
const MODES = gaussRule(96).flatMap(([s, ws]) =>
  gaussRule(64).map(([t, wt]) => {
    const [p, q] = [Math.PI * s, Math.PI * s * t];
    const [dp, dq] = [p, q].map((k) => -4 * Math.sin(k / 2) ** 2);
    const [a, b] = [-(dp + dq + (dp * dq) / 6), 1 + (dp + dq) / 6 + (dp * dq) / 30];
    const root = Math.sqrt(a * (a + 4 * b));
    return { p, q, logRatio: Math.log((2 * b) / (a + 2 * b + root)), weight: (-ws * wt * s) / root };
  }),
);

const known = new Map();

export function latticeGreen(...offset) {
  // The decaying factor takes the longest distance, so that the cosines vary least.
  const [z, y, x] = offset.map(Math.abs).sort((u, v) => u - v);
  const key = `${x} ${y} ${z}`;
  if (!known.has(key)) {
    const { cos, exp } = Math;
    const term = ({ p, q, logRatio, weight }) =>
      weight * exp(x * logRatio) * (cos(p * y) * cos(q * z) + cos(q * y) * cos(p * z));
    known.set(
      key,
      MODES.reduce((sum, mode) => sum + term(mode), 0),
    );
  }
  return known.get(key);
}

const NEIGHBOURS = [-1, 0, 1].flatMap((i) => [-1, 0, 1].flatMap((j) => [-1, 0, 1].map((k) => [i, j, k])));
/** By the number of nonzero offsets: 1 + (δx²δy² + δy²δz² + δx²δz²)/180, and 1/12 − (δx² + δy² + δz²)/240. */
const FILTER = [1 + 12 / 180, -4 / 180, 1 / 180, 0];
const CORRECTION = [1 / 12 + 6 / 240, -1 / 240, 0, 0];
const distance = (offset) => offset.reduce((sum, d) => sum + Math.abs(d), 0);

/** The sixth-order potential, at unit spacing, of a unit sample this many nodes away. */
export function response(offset) {
  const local = distance(offset) <= 1 ? CORRECTION[distance(offset)] : 0;
  return NEIGHBOURS.reduce(
    (sum, d) => sum + FILTER[distance(d)] * latticeGreen(...offset.map((o, axis) => o + d[axis])),
    local,
  );
}

export function referenceSolve({ shape: [nx, ny, nz], spacing, values }) {
  const nodes = Array.from(values, (_, i) => [Math.floor(i / (ny * nz)), Math.floor(i / nz) % ny, i % nz]);
  const table = nodes.map(response);
  if (table.length !== nx * ny * nz) throw new Error('wrong length');
  const { abs } = Math;
  return Float64Array.from(nodes, ([x, y, z]) =>
    nodes.reduce(
      (sum, [i, j, k], at) => sum + values[at] * table[(abs(x - i) * ny + abs(y - j)) * nz + abs(z - k)],
      0,
    ),
  ).map((value) => value * spacing ** 2);
}
