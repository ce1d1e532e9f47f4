/** Counts a molecule's electrons, finds its net charge, and gives back what the grid has lost. */

import { invalidOption } from '../../base/errors.js';
import { ELEMENTS } from '../../geometry/elements.js';
import type { Vec3 } from '../../geometry/types.js';
import { vec3 } from '../../geometry/vectors.js';
import { total } from '../../numerics/reductions.js';
import type { Core } from './cores.js';
import { HARTREE } from './energy-units.js';
import { distance, type Nucleus, protonsOf } from './nuclei.js';

/** A smaller net charge, in e, is what any grid loses. */
const NEUTRAL: number = 0.01;
/** A count of electrons is clearly a whole number if it is this near to one, and its standard deviation this small. */
const MOST_MISSING: number = 0.25;
const MOST_DOUBT: number = 0.15;
/** More restored charge than this is always reported. */
const QUIETLY_RESTORED: number = 0.1;
/** The electrons that core potentials commonly replace. */
const CORE_SIZES: readonly number[] = [2, 10, 18, 28, 36, 46, 54, 60, 68, 78];
/** The share of an extrapolated tail that may be wrong. */
const TAIL_DOUBT: number = 0.2;
/** In hartree/e on the surface, for each electron that is extrapolated. */
const TAIL_ERROR: number = 0.007;
/** In kcal/mol: a likely error on the surface from which there is a warning. */
const SURFACE_WARNING: number = 0.25;

export interface ElectronCount {
  readonly nuclei: readonly Nucleus[];
  readonly cores: readonly Core[];
  readonly hasCores: boolean;
  /** The nuclei that have their full charge, and no inner shells in the density. */
  readonly hollow: readonly Nucleus[];
  /** All that were found, and those of them that lie beyond the grid's faces. */
  readonly electrons: number;
  readonly tail: number;
}

export interface Balance {
  /** With the charges that core potentials leave them. */
  readonly nuclei: readonly Nucleus[];
  readonly charge: number;
  /** The electrons to add at each nucleus, and to the tail. */
  readonly restored: readonly number[];
  readonly toTail: number;
  /** The rms error to expect on the molecule's surface, in hartree/e. */
  readonly surfaceError: number;
  readonly warnings: readonly string[];
}

const symbolsOf = (nuclei: readonly Nucleus[]): string =>
  [...new Set(nuclei.map(({ atomicNumber }) => ELEMENTS[atomicNumber]))].join(', ');

/** The one choice of a core for each hollow element that accounts for `missing` electrons. */
function withCorePotentials(
  { nuclei, hollow }: ElectronCount,
  missing: number,
): { nuclei: Nucleus[]; note: string } {
  const elements = [...new Set(hollow.map(({ atomicNumber }) => atomicNumber))];
  let choices = [{ sizes: [] as number[], rest: missing }];
  for (const element of elements) {
    const count = hollow.filter(({ atomicNumber }) => atomicNumber === element).length;
    // No valence shell holds more than 32.
    const sizes = CORE_SIZES.filter((size) => size < element && element - size <= 32);
    choices = choices
      .flatMap((choice) =>
        sizes.map((size) => ({ sizes: [...choice.sizes, size], rest: choice.rest - count * size })),
      )
      .filter(({ rest }) => rest > -0.5)
      .slice(0, 1e4);
  }
  const fitting = choices.filter(({ rest }) => rest < 0.5);
  if (fitting.length !== 1) {
    throw invalidOption(
      `the density has no core electrons at ${symbolsOf(hollow)}, and with this charge the ${missing.toFixed(2)} that are missing ` +
        `fit ${fitting.length ? 'several' : 'no'} usual core potentials: check the charge, or put each atom's valence charge in the file's charge column`,
    );
  }
  const coreOf = ({ atomicNumber }: Nucleus): number => fitting[0].sizes[elements.indexOf(atomicNumber)];
  const list = elements.map((element, n) => `${fitting[0].sizes[n]} for ${ELEMENTS[element]}`).join(', ');
  return {
    nuclei: nuclei.map((nucleus) =>
      hollow.includes(nucleus) ? { ...nucleus, charge: nucleus.charge - coreOf(nucleus) } : nucleus,
    ),
    note: `the density lacks core electrons, so the nuclear charges are reduced by ${list}`,
  };
}

/** Points about a van der Waals radius from the nearest nuclei. */
function surfaceOf(nuclei: readonly Nucleus[]): Vec3[] {
  const radiusOf = ({ atomicNumber }: Nucleus): number =>
    atomicNumber <= 2 ? 2.3 : atomicNumber <= 10 ? 3 : 3.4;
  const stride = Math.ceil(nuclei.length / 200);
  return nuclei
    .filter((_, n) => n % stride === 0)
    .flatMap((nucleus) =>
      Array.from({ length: 16 }, (_, n) => {
        const [height, turn] = [1 - (2 * n + 1) / 16, 2.4 * n];
        const across = Math.sqrt(1 - height ** 2);
        const direction = [across * Math.cos(turn), across * Math.sin(turn), height];
        return vec3((axis) => nucleus.position[axis] + radiusOf(nucleus) * direction[axis]);
      }),
    )
    .filter((point) =>
      nuclei.every((nucleus) => distance(point, nucleus.position) > 0.99 * radiusOf(nucleus)),
    );
}

/** The rms potential on the surface of independent errors at the nuclei, whose sum is known if `isTied`. */
function surfaceDoubt(nuclei: readonly Nucleus[], variances: readonly number[], isTied: boolean): number {
  const squares = surfaceOf(nuclei).map((point) => {
    const inverses = nuclei.map(({ position }) => 1 / distance(point, position));
    const tied = total(variances.map((variance, n) => variance * inverses[n])) ** 2 / total(variances);
    return total(variances.map((variance, n) => variance * inverses[n] ** 2)) - (isTied ? tied : 0);
  });
  return Math.sqrt(Math.max(0, total(squares)) / squares.length) || 0;
}

/** Why the net charge is in doubt, if it is. */
function unclearCharge(
  { nuclei, hollow, hasCores, electrons }: ElectronCount,
  deviation: number,
): string | undefined {
  const protons = protonsOf(nuclei);
  const net = protons - electrons;
  const holds = `holds ${electrons.toPrecision(5)} electrons for a nuclear charge of ${protons}`;
  if (hollow.length > 0 && net > 0.5) {
    return (
      `the grid ${holds}, and has no core electrons at ${symbolsOf(hollow)}. The potential is wrong if this is not the whole density. ` +
      "If a core potential stands for them, give the molecule's net charge (--charge), and the nuclear charges will be reduced to match"
    );
  }
  if (!hasCores) {
    if (Math.abs(net) <= NEUTRAL) return undefined;
    return (
      `the grid ${holds}. Unless this is an ion, the potential is wrong: the density may be unresolved, cut off, ` +
      "or of the valence electrons only. Give the molecule's net charge (--charge) to settle it"
    );
  }
  const isPlausible = Math.abs(net) < 4.5 + nuclei.length / 10;
  if (isPlausible && Math.abs(net - Math.round(net)) <= MOST_MISSING && deviation <= MOST_DOUBT)
    return undefined;
  return (
    `the net charge is not clear: with its atomic cores the grid ${holds}, give or take ${deviation.toPrecision(1)}. Each 0.01 e ` +
    "is about 2 kcal/mol on the surface. Give the molecule's net charge (--charge), and check that this is the whole density"
  );
}

/** `given` is the net charge, if the caller knows it. What is missing goes to each nucleus, and to the tail, by its share of the doubt. */
export function balanceCharge(census: ElectronCount, given: number | undefined): Balance {
  const { cores, hasCores, hollow, electrons, tail } = census;
  const warnings: string[] = [];
  let { nuclei } = census;
  if (given !== undefined && hollow.length > 0 && protonsOf(nuclei) - given - electrons > 1.5) {
    const reduced = withCorePotentials(census, protonsOf(nuclei) - given - electrons);
    nuclei = reduced.nuclei;
    warnings.push(reduced.note);
  }
  const variances = cores.map(({ chargeVariance, misfit }) => chargeVariance * Math.max(1, misfit));
  const variance = total(variances) + (TAIL_DOUBT * tail) ** 2;
  const found = protonsOf(nuclei) - electrons;
  const unclear = given === undefined ? unclearCharge(census, Math.sqrt(variance)) : undefined;
  const charge = given ?? (hasCores && !unclear ? Math.round(found) + 0 : found);
  const missing = found - charge;
  // A poor basis shows in the fits, or in the count.
  const quality = Math.min(
    1,
    cores.reduce((worst, { misfit }) => Math.max(worst, 2 * misfit), 0.3),
  );
  const spread = Math.sqrt(Math.max(quality, missing ** 2 / variance));
  // A valence density that is left alone errs by its small net charge, which lies at or beyond the nuclei.
  const isLeftAlone = !hasCores && given === undefined;
  const surfaceError = isLeftAlone
    ? (surfaceDoubt(nuclei, variances, false) * Math.abs(found)) / Math.sqrt(variance) / 2
    : Math.hypot(spread * surfaceDoubt(nuclei, variances, !unclear), TAIL_ERROR * tail);

  const toTail = Math.max(-tail / 2, Math.min(tail / 2, (missing * (TAIL_DOUBT * tail) ** 2) / variance));

  if (unclear) warnings.push(unclear);
  if (Math.abs(missing) > QUIETLY_RESTORED) {
    warnings.push(
      `the density gives a net charge of ${found.toFixed(2)}, which is taken to be ${charge}: the difference is put on the nuclei. ` +
        (given === undefined
          ? 'If that is not the charge, give it (--charge)'
          : 'Check the charge, and that this is the whole density'),
    );
  }
  if (tail > 0.1 * Math.sqrt(nuclei.length / 5 + 1))
    warnings.push(
      `the density is cut off at the edge: about ${tail.toPrecision(2)} electrons beyond it were extrapolated. Use a wider margin`,
    );
  const kcal = HARTREE['kcal/mol'] * surfaceError;
  if (!unclear && kcal > SURFACE_WARNING) {
    const cure = isLeftAlone
      ? "Give the molecule's net charge (--charge)"
      : `Use ${TAIL_ERROR * tail > surfaceError / 2 ? 'a wider margin' : 'a finer spacing'}`;
    warnings.push(
      `the grid leaves the charge near the nuclei in doubt: on the molecule's surface the potential may be off by up to ` +
        `about ${Math.ceil(30 * kcal) / 10} kcal/mol, rms. ${cure}`,
    );
  }
  return {
    nuclei,
    charge,
    restored: variances.map((share) => ((missing - toTail) * share) / total(variances)),
    toTail,
    surfaceError,
    warnings,
  };
}
