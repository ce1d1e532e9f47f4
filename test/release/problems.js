// A broad set of small problems, written against the released interface alone.
const blob = (x, y, z) => Math.exp(-((x - 0.05) ** 2 + (y + 0.02) ** 2 + z * z) / 0.045);

export function sampled(shape, spacing, origin, density = blob) {
  const steps = typeof spacing === 'number' ? [spacing, spacing, spacing] : spacing;
  const values = new Float64Array(shape[0] * shape[1] * shape[2]);
  let n = 0;
  for (let i = 0; i < shape[0]; i++)
    for (let j = 0; j < shape[1]; j++)
      for (let k = 0; k < shape[2]; k++)
        values[n++] = density(origin[0] + i * steps[0], origin[1] + j * steps[1], origin[2] + k * steps[2]);
  return { shape, spacing, origin, values };
}

export const grid = () => sampled([41, 37, 39], 0.05, [-1, -0.9, -0.95]);
const stretched = () => sampled([41, 31, 35], [0.05, 0.06, 0.055], [-1, -0.9, -0.95]);

export const nodes = () => ({
  centering: 'node',
  levels: [
    [sampled([33, 33, 33], 1 / 16, [-1, -1, -1])],
    [sampled([17, 33, 33], 1 / 32, [-0.5, -0.5, -0.5]), sampled([17, 33, 33], 1 / 32, [0, -0.5, -0.5])],
  ],
});

const centres = (corner, step) => [0, 1, 2].map(() => corner + step / 2);
export const cells = (samples) => ({
  centering: 'cell',
  samples,
  levels: [
    [sampled([32, 32, 32], 1 / 16, centres(-1, 1 / 16))],
    [sampled([32, 32, 32], 1 / 32, centres(-0.5, 1 / 32))],
  ],
});

export const particles = () => ({
  positions: Float64Array.from({ length: 600 }, (_, n) => Math.sin(n * n * 0.37)),
  charges: Float64Array.from({ length: 200 }, (_, n) => 1 + Math.cos(n) / 2),
});

const wall = (at, parity) => ({ mirrors: [{ axis: 'z', at, parity }] });

/** By name: a source, and the options of `solve`. */
export const PROBLEMS = {
  james: [grid, {}],
  gravity: [grid, { equation: 'gravity', G: 2 }],
  si: [grid, { equation: 'si' }],
  mlc: [grid, { method: 'mlc', tolerance: 1e-8 }],
  spectral: [stretched, { equation: 'coulomb' }],
  screened: [grid, { screening: 2, method: 'spectral' }],
  integrated: [stretched, { method: 'integrated' }],
  'paper james': [grid, { scheme: 'paper', mehrstellen: 'potential' }],
  'paper mlc': [grid, { scheme: 'paper', method: 'mlc', monopoleSeparation: false }],
  'paper nodes': [nodes, { scheme: 'paper' }],
  'near mirror': [grid, wall(-0.95, 'odd')],
  'far mirror': [grid, wall(-7.31, 'even')],
  nodes: [nodes, {}],
  'cell points': [() => cells('point'), {}],
  'cell averages': [() => cells('average'), {}],
  'mirrored cells': [() => cells('point'), wall(-1, 'odd')],
  'particles on a mesh': [particles, { deposit: 'cic', grid: { shape: [24, 24, 24] } }],
  'particles on a fitted mesh': [particles, { deposit: 'tsc' }],
};

export function flatValues(data) {
  if (data instanceof Float64Array) return [data];
  return 'levels' in data ? data.levels.flat().map(({ values }) => values) : [data.values];
}
