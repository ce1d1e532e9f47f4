/**
 * Which patches each sweep of Schwarz's iteration corrects. Every rank decides alike, from the mismatches of all.
 *
 * At first the mismatches are short waves, which die out across the overlap. A patch then waits while a neighbour is
 * much further off, as in Southwell's relaxation: its own mismatch is mostly that neighbour's error, which would spread
 * as a long wave if it were taken in. Noise leaves long waves all the same. They fall by only a tenth in a sweep, so
 * from then on all patches go together, with momentum, as in the heavy-ball method.
 */
import { largest, total } from '../../numerics/reductions.js';
import type { LevelReports } from './spec.js';

/** Patches agree once their boundary values differ by this share of the tolerance, as the differences add up. */
const AGREEMENT: number = 0.25;
/** The same for long waves, whose error is several times their mismatch. */
const LONG_WAVE_AGREEMENT: number = 0.125;
/** A looser tolerance than this would save next to nothing. */
const LOOSEST: number = 1e-5;
/** A patch is corrected once its mismatch is this share of each neighbour's. At 1, few could work at the same time. */
const URGENCY: number = 0.4;
/** Short waves are gone after so many corrections of the average patch, or of any one. */
const [MEAN_CORRECTIONS, MOST_CORRECTIONS] = [4, 16];
/** More than is fastest for most long waves, so that the longest, whose mismatch hides their size, keep up. */
const MOMENTUM: number = 0.6;
/** A long wave's mismatch passes through zero on its way, so a patch goes on down to this share of what is allowed. */
const STANDSTILL: number = 0.3;

export class SchwarzSweeps {
  /** 1 for the patches whose mismatch may have changed. */
  readonly toCompare: Uint8Array;
  private readonly known: Float64Array;
  private readonly corrections: Float64Array;

  constructor(
    private readonly neighbours: readonly (readonly number[])[],
    private readonly reports: LevelReports,
    private readonly tolerance: number,
  ) {
    this.toCompare = Uint8Array.from(neighbours, ({ length }) => +(length > 0));
    this.known = new Float64Array(neighbours.length);
    this.corrections = new Float64Array(neighbours.length);
    reports.toCorrect.fill(1);
  }

  get worst(): number {
    return largest([this.known]);
  }

  /** Takes in a comparison's mismatches, and marks the next sweep's patches. Returns whether one is needed. */
  chooseNext(peak: number): boolean {
    const { neighbours, known, corrections, toCompare } = this;
    const { mismatches, toCorrect, momenta } = this.reports;
    for (const patch of known.keys())
      if (toCompare[patch] || toCorrect[patch]) known[patch] = mismatches[patch];
    const hasLongWaves =
      total(corrections) >= MEAN_CORRECTIONS * corrections.length ||
      largest([corrections]) >= MOST_CORRECTIONS;
    const allowed =
      (hasLongWaves ? LONG_WAVE_AGREEMENT : AGREEMENT) * Math.min(LOOSEST, this.tolerance) * peak;
    if (!(this.worst > allowed)) return false;
    for (const [patch, near] of neighbours.entries()) {
      const isDue = hasLongWaves
        ? known[patch] > STANDSTILL * allowed
        : known[patch] > allowed && near.every((other) => known[patch] >= URGENCY * known[other]);
      momenta[patch] = hasLongWaves && isDue && toCorrect[patch] ? MOMENTUM : 0;
      toCorrect[patch] = +isDue;
      corrections[patch] += +isDue;
    }
    for (const [patch, near] of neighbours.entries())
      toCompare[patch] = +(momenta[patch] > 0 || near.some((other) => toCorrect[other]));
    return true;
  }
}
