/** Takes the sharp part of each atom off a density, so that the grid is left with what it can resolve. In bohr. */
import type { Vec3 } from '../../geometry/types.js';
import { cellVolume } from '../../geometry/vectors.js';
import { type Change, changesOf, fitCore, MODEL_REACH } from './core-fit.js';
import type { FullGrid } from './cut-tail.js';
import { densityOf, freeAtom, LAST_ELEMENT } from './free-atom.js';
import { distance, type Nucleus } from './nuclei.js';
import { innerProduct, RADII, SHELL_VOLUMES, valueAt } from './radial.js';
import { longestStep, type NearSample, samplesNear } from './samples-near.js';

/** Beyond this a free atom's density is nothing beside that near another nucleus. */
const ATOM_RADIUS: number = 7;
/** The share of a cell's electrons that the sum is taken to miss, at a nucleus without a core. */
const SMOOTH_ERROR: number = 0.15;

/** The electrons that one nucleus holds apart from the grid. */
export interface Core {
  /** What was taken off the samples. */
  readonly model: Float64Array;
  /** The charge that the samples miss besides, and the shape that it is given, of charge 1. */
  readonly missed: number;
  readonly shape: Float64Array;
  readonly chargeVariance: number;
  readonly potentialVariance: number;
  readonly misfit: number;
}

function nearestSample(grid: FullGrid, position: Vec3): NearSample | undefined {
  return samplesNear(grid, position, longestStep(grid)).sort((a, b) => a.r - b.r)[0];
}

const isWhole = ({ atomicNumber, charge }: Nucleus): boolean =>
  charge === atomicNumber && Number.isInteger(charge) && charge >= 1 && charge <= LAST_ELEMENT;

/**
 * Sorts the nuclei beyond helium that have their full charge by whether the density holds their inner shells. A core
 * potential leaves a hollow there. The atoms of one element are judged together, by the sample nearest to each.
 */
export function findCores(
  grid: FullGrid,
  nuclei: readonly Nucleus[],
): { filled: Nucleus[]; hollow: Nucleus[] } {
  const [filled, hollow]: Nucleus[][] = [[], []];
  const candidates = nuclei.filter((nucleus) => isWhole(nucleus) && nucleus.charge > 2);
  for (const element of new Set(candidates.map(({ charge }) => charge))) {
    const orbitals = freeAtom(element);
    const inner = densityOf(orbitals.filter(({ isValence }) => !isValence));
    const outer = densityOf(orbitals.filter(({ isValence }) => isValence));
    const seen = candidates.flatMap((nucleus) => {
      const sample = nucleus.charge === element && nearestSample(grid, nucleus.position);
      if (!sample) return [];
      const core = valueAt(inner, sample.r);
      const valence = valueAt(outer, sample.r);
      const share = Math.min(Math.max((grid.values[sample.index] - valence) / core, 0), 1);
      return [{ nucleus, vote: ((share - 0.5) * core) / (core + valence) }];
    });
    const verdict = seen.reduce((sum, { vote }) => sum + vote, 0) > 0 ? filled : hollow;
    verdict.push(...seen.map(({ nucleus }) => nucleus));
  }
  return { filled, hollow };
}

/** A ball of about one step, for a charge that is known only to lie near the nucleus. */
function blob(step: number): Float64Array {
  const shape = RADII.map((r) => Math.exp(-((r / step) ** 2)));
  const charge = innerProduct(shape, SHELL_VOLUMES);
  return shape.map((value) => value / charge);
}

/**
 * Gives a core for each nucleus, and takes their models off `grid.values`. Those of `filled` are fitted, and with them
 * the cusps of hydrogen and helium. The others hold nothing. Yields the share done.
 */
export function* takeOffCores(
  grid: FullGrid,
  nuclei: readonly Nucleus[],
  filled: readonly Nucleus[],
  cores: Core[],
): Generator<number> {
  const cell = { step: longestStep(grid), volume: cellVolume(grid.spacing) };
  const isLight = (nucleus: Nucleus): boolean =>
    isWhole(nucleus) && nucleus.charge <= 2 && nearestSample(grid, nucleus.position) !== undefined;
  const fitted = new Set(filled.length > 0 ? [...filled, ...nuclei.filter(isLight)] : []);
  const elements = new Map<number, { density: Float64Array; changes: Change[] }>();
  const elementOf = ({ charge }: Nucleus): { density: Float64Array; changes: Change[] } => {
    const element = elements.get(charge) ?? {
      density: densityOf(freeAtom(charge)),
      changes: changesOf(freeAtom(charge), charge),
    };
    elements.set(charge, element);
    return element;
  };
  const around = ({ position }: Nucleus): NearSample[] =>
    samplesNear(grid, position, MODEL_REACH[1] * cell.step);
  const [shape, nothing] = [blob(cell.step), new Float64Array(RADII.length)];
  for (const nucleus of nuclei) {
    const { position } = nucleus;
    if (fitted.has(nucleus)) {
      const neighbours = [...fitted].filter((other) => distance(other.position, position) < ATOM_RADIUS);
      const excess = ({ index, offset: [x, y, z] }: NearSample): number => {
        const point: Vec3 = [position[0] + x, position[1] + y, position[2] + z];
        return neighbours.reduce(
          (rest, other) => rest - valueAt(elementOf(other).density, distance(other.position, point)),
          grid.values[index],
        );
      };
      cores.push({
        shape,
        ...fitCore(freeAtom(nucleus.charge), elementOf(nucleus).changes, around(nucleus), excess, cell),
      });
    } else {
      const peak = samplesNear(grid, position, 4 * cell.step).reduce(
        (most, { index }) => Math.max(most, grid.values[index]),
        0.01,
      );
      const chargeVariance = (SMOOTH_ERROR * peak * cell.volume) ** 2;
      cores.push({ shape, model: nothing, missed: 0, chargeVariance, potentialVariance: 0, misfit: 0 });
    }
    yield cores.length / nuclei.length;
  }
  // Only now, as each fit reads the density as it was given.
  for (const [n, nucleus] of nuclei.entries()) {
    if (!fitted.has(nucleus)) continue;
    for (const { index, r } of around(nucleus)) grid.values[index] -= valueAt(cores[n].model, r);
    yield 1;
  }
}
