/** Where no flux can leave, a net charge has no potential, and the solvers leave out its mean density. */
import { isSealed } from '../problem/boundaries.js';
import type { LevelValues } from '../problem/level-values.js';
import { type Problem, unitsOf } from '../problem/problem.js';
import type { Settings } from '../problem/settings.js';

/** A smaller net charge, as a share of ∫|ρ|, is rounding or a lost tail. */
const NEUTRAL_SHARE: number = 1e-8;

function magnitudeOf({ nesting }: Problem, density: LevelValues): number {
  let [magnitude, weight] = [0, 1];
  for (const { level, ratio } of nesting.lattices) {
    weight /= ratio ** 3;
    for (const values of density[level] ?? [])
      for (let n = 0; n < values.length; n++) magnitude += weight * Math.abs(values[n]);
  }
  return magnitude;
}

/** Gravity takes the mean out by custom. */
const isReported = ({ boundaries, equation, screening }: Settings): boolean =>
  isSealed(boundaries) && screening === 0 && equation !== 'gravity';

/** `magnitude` is ∫|ρ|. */
export function meanChargeWarning(settings: Settings, charge: number, magnitude: number): string[] {
  if (!isReported(settings) || Math.abs(charge) <= NEUTRAL_SHARE * magnitude) return [];
  return [
    `the net charge is ${+charge.toPrecision(4)}, and no field can leave the box, so the mean density was taken out: ` +
      'the potential is that with a uniform neutralising background, and has mean zero',
  ];
}

/** Every rank calls it. `magnitude` is this rank's part of Σ|ρ|, if the solver has added that up. */
export async function meanChargeWarnings(
  problem: Problem,
  density: LevelValues,
  charge: number,
  magnitude: number | undefined,
): Promise<string[]> {
  const { settings } = problem;
  if (!isReported(settings)) return [];
  const [whole] = await settings.ranks.add(magnitude ?? magnitudeOf(problem, density), 0);
  return meanChargeWarning(settings, charge, whole * unitsOf(problem).volume);
}
