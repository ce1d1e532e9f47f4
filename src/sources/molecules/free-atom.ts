/** The orbitals of a free, spherical atom, by Slater's Xα method. They model the density that a grid cannot resolve. */
import { innerProduct, LOG_STEP, RADII, radialSolve, SHELL_VOLUMES } from './radial.js';

export interface Orbital {
  readonly n: number;
  readonly l: number;
  readonly electrons: number;
  /** Its square is the density of one electron, averaged over directions. */
  readonly amplitude: Float64Array;
  /** Whether it lies outside the last noble gas's shells. */
  readonly isValence: boolean;
}

export const LAST_ELEMENT: number = 118;
const NOBLE_GASES: readonly number[] = [0, 2, 10, 18, 36, 54, 86];
/** With this strength of exchange the inner shells are close to those of Hartree–Fock and of common functionals. */
const ALPHA: number = 0.73;
const MIXING: number = 0.4;
const ITERATIONS: number = 18;
/** An orbital is followed until it has fallen by e to this power. */
const DECAY: number = 18;

/** The subshells in Madelung's order. */
function configuration(atomicNumber: number): Omit<Orbital, 'amplitude'>[] {
  const core = Math.max(...NOBLE_GASES.filter((count) => count < atomicNumber));
  const subshells: Omit<Orbital, 'amplitude'>[] = [];
  for (let sum = 1, filled = 0; filled < atomicNumber; sum++) {
    for (let l = (sum - 1) >> 1; l >= 0 && filled < atomicNumber; l--) {
      const electrons = Math.min(4 * l + 2, atomicNumber - filled);
      subshells.push({ n: sum - l, l, electrons, isValence: filled >= core });
      filled += electrons;
    }
  }
  return subshells;
}

/**
 * With x = ln r and R = y/√r, the radial equation is y″ = g·y, where g = (l + ½)² + 2r²(V − ε). Numerov's method
 * runs outward, and ε is bisected on the count of nodes. The decaying tail is then run inward, where it is stable.
 */
function boundState(potential: Float64Array, n: number, l: number, atomicNumber: number): Float64Array {
  const y = new Float64Array(RADII.length);
  /** 1 − g·Δx²/12. */
  const f = new Float64Array(RADII.length);
  let [low, high, turn, end] = [-((atomicNumber / n) ** 2), -1e-3, 0, 0];
  while (low / high > 1 + 1e-6) {
    const energy = -Math.sqrt(low * high);
    let [nodes, fallen] = [0, 0];
    for (turn = end = 0; end < y.length && fallen < DECAY; end++) {
      const g = (l + 0.5) ** 2 + 2 * RADII[end] * RADII[end] * (potential[end] - energy);
      f[end] = 1 - (g * LOG_STEP * LOG_STEP) / 12;
      if (g < 0) [turn, fallen] = [end, 0];
      else if (turn > 0 || f[end] < 0.9) fallen += Math.sqrt(g) * LOG_STEP;
      y[end] =
        end < 2
          ? RADII[end] ** (l + 0.5) * (1 - (atomicNumber * RADII[end]) / (l + 1))
          : ((12 - 10 * f[end - 1]) * y[end - 1] - f[end - 2] * y[end - 2]) / f[end];
      if (end > 0 && y[end] * y[end - 1] < 0) nodes++;
    }
    if (nodes > n - l - 1) high = energy;
    else low = energy;
  }
  const atTurn = y[turn];
  y.fill(0, end - 1);
  y[end - 2] = 1;
  for (let i = end - 3; i >= turn; i--) y[i] = ((12 - 10 * f[i + 1]) * y[i + 1] - f[i + 2] * y[i + 2]) / f[i];
  const join = atTurn / y[turn];
  const amplitude = y.map((value, i) => (i >= turn ? join * value : value) / Math.sqrt(RADII[i]));
  const norm = Math.sqrt(
    innerProduct(
      amplitude.map((value) => value * value),
      SHELL_VOLUMES,
    ),
  );
  return amplitude.map((value) => value / norm);
}

export function densityOf(orbitals: readonly Orbital[]): Float64Array {
  const density = new Float64Array(RADII.length);
  for (const { electrons, amplitude } of orbitals)
    for (let i = 0; i < density.length; i++) density[i] += electrons * amplitude[i] * amplitude[i];
  return density;
}

function selfConsistent(atomicNumber: number): Orbital[] {
  const subshells = configuration(atomicNumber);
  // Tietz's fit to the Thomas–Fermi atom, as a start.
  let potential = RADII.map(
    (r) => -(1 + (atomicNumber - 1) / (1 + 0.6 * Math.cbrt(atomicNumber) * r) ** 2) / r,
  );
  for (let iteration = 1; ; iteration++) {
    const orbitals = subshells.map((shell) => ({
      ...shell,
      amplitude: boundState(potential, shell.n, shell.l, atomicNumber),
    }));
    if (iteration === ITERATIONS) return orbitals;
    const density = densityOf(orbitals);
    const hartree = radialSolve(density).potential;
    potential = potential.map((before, i) => {
      const exchange = -1.5 * ALPHA * Math.cbrt((3 * density[i]) / Math.PI);
      // Latter's correction: an electron far out sees an ion. It keeps every orbital bound.
      const next = Math.min(hartree[i] + exchange - atomicNumber / RADII[i], -1 / RADII[i]);
      return before + MIXING * (next - before);
    });
  }
}

const known: Map<number, readonly Orbital[]> = new Map();

export function freeAtom(atomicNumber: number): readonly Orbital[] {
  const orbitals = known.get(atomicNumber) ?? selfConsistent(atomicNumber);
  known.set(atomicNumber, orbitals);
  return orbitals;
}
