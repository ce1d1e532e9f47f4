// A cell hierarchy whose fine boxes touch walls and wrap round periods, against the spectral method on one fine grid.
import { solve } from '../../dist/index.js';
import { backend } from './backend.js';
import { cellBox, gaussianCells, lookUpIn } from './cells.js';
import { sample } from './gaussian.js';
import { largest } from './numbers.js';

const SIDE = 36;
export const AXIS_KINDS = ['open', 'periodic', 'odd', 'even', 'odd odd', 'odd even', 'even odd', 'even even'];

/** The places and signs of a charge at `x` and of its nearest images. */
function imagesOf(kind, x) {
  if (kind === 'open') return [[x, 1]];
  if (kind === 'periodic') return [-SIDE, 0, SIDE].map((by) => [x + by, 1]);
  return [[x, 1], ...kind.split(' ').map((parity, wall) => [2 * wall * SIDE - x, parity === 'odd' ? -1 : 1])];
}

/** The refined ranges along an axis, which hold the narrow Gaussian. */
const rangesOf = (kind) =>
  ({
    open: [[10, 26]],
    periodic: [
      [0, 9],
      [SIDE - 7, SIDE],
    ],
  })[kind] ?? [[0, 9]];

const product = ([xs, ys, zs]) => xs.flatMap((x) => ys.flatMap((y) => zs.map((z) => [x, y, z])));

/** The relative errors of the potential on each level, and of the energy. */
export async function checkBounded(kinds, samples, ratio, screening) {
  const blobs = [
    { at: kinds.map((kind) => (kind === 'open' ? 18.2 : 1.3)), sigma: 1.5, charge: 0.3 },
    { at: kinds.map((kind) => (kind.length > 4 ? 9 : kind === 'open' ? 18 : 12)), sigma: 3.2, charge: 1 },
  ].flatMap(({ at, sigma, charge }) =>
    product(kinds.map((kind, axis) => imagesOf(kind, at[axis]))).map((image) => ({
      centre: image.map(([x]) => x),
      sigma,
      charge: image.reduce((signed, [, sign]) => signed * sign, charge),
    })),
  );
  const options = { backend, threads: 1, equation: 'coulomb', screening, periodic: {}, mirrors: [] };
  for (const [i, kind] of kinds.entries()) {
    const axis = 'xyz'[i];
    if (kind === 'periodic') options.periodic[axis] = true;
    else if (kind !== 'open')
      options.mirrors.push(...kind.split(' ').map((parity, wall) => ({ axis, at: wall * SIDE, parity })));
  }
  const fine = product(kinds.map(rangesOf)).map((ranges) =>
    cellBox(...[0, 1].map((end) => ranges.map((range) => range[end])), 1 / ratio),
  );
  const solution = await solve(gaussianCells([[cellBox(0, SIDE, 1)], fine], blobs, samples), options);
  // The centres of both levels are centres of one of these grids, which resolve the Gaussians spectrally.
  const references = [];
  for (const step of [1, 1 / ratio]) {
    const [[grid]] = gaussianCells([[cellBox(0, SIDE, step)]], blobs, 'point').levels;
    references.push(await solve(grid, { ...options, method: 'spectral' }));
  }
  const peak = largest(references[1].potential.values);
  const errors = solution.potential.levels.map((boxes, level) => {
    const lookUp = lookUpIn(references[level].potential);
    return (
      largest(
        boxes.map((box) => largest(sample(box, lookUp).values.map((value, n) => value - box.values[n]))),
      ) / peak
    );
  });
  return [...errors, Math.abs(solution.energy / references[1].energy - 1)];
}
