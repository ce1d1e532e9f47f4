import { expect, test } from 'vitest';
import { solveOnce } from '../../dist/api/solver.js';
import { resolveOptions } from '../../dist/problem/settings.js';
import { inputOf, valuesSource } from '../../dist/sources/samples.js';
import { backend } from '../support/backend.js';
import { levelErrors, nodeBox, sampleLevels } from '../support/hierarchies.js';

/** φ = exp(−r²/2σ²)·cos(k·r) about the middle of the box, and its Laplacian. */
function wavePacket(k, sigma = 5) {
  const parts = (x, y, z) => {
    const r = [x - 32, y - 32, z - 32];
    const square = (r[0] ** 2 + r[1] ** 2 + r[2] ** 2) / sigma ** 2;
    return [Math.exp(-square / 2), k[0] * r[0] + k[1] * r[1] + k[2] * r[2], square];
  };
  return {
    potential(...at) {
      const [envelope, phase] = parts(...at);
      return envelope * Math.cos(phase);
    },
    density(...at) {
      const [envelope, phase, square] = parts(...at);
      const bend = (square - 3) / sigma ** 2 - Math.hypot(...k) ** 2;
      return envelope * (bend * Math.cos(phase) + ((2 * phase) / sigma ** 2) * Math.sin(phase));
    },
  };
}

// A function's refinement would make up for a wrong correction with more levels, so this fixes the hierarchy.
test.each([
  [[0.7, 0, 0], 5],
  [[0, 0.5, 0.5], 10],
  [[0.4, 0.4, 0.4], 8],
])("taking out the scheme's leading error for the wave %j gains a factor of %i", async (k, factor) => {
  const { density, potential } = wavePacket(k);
  const source = sampleLevels([[nodeBox([0, 0, 0], [64, 64, 64], 1)]], density);
  const errorWith = async (resolvedAtInterfaces) => {
    const settings = () => ({ ...resolveOptions({ backend, threads: 1 }), resolvedAtInterfaces });
    const solution = await solveOnce({ ...valuesSource(source), settings }, {}, () => inputOf(source));
    return levelErrors(solution.potential, potential)[0];
  };
  const gain = (await errorWith(false)) / (await errorWith(true));
  expect(gain).toBeGreaterThan(factor);
});
