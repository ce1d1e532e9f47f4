/**
 * Estimates the error as the method's truncation error plus the amplitude of the shortest wave that the grid can
 * hold. The second stands for the charge that falls between the samples.
 */

import { viewAt } from '../amr/level-data.js';
import { type Box, isEmpty, meets, overlap, shapeOf, withRange } from '../geometry/box.js';
import type { Vec3 } from '../geometry/types.js';
import { AXES, type Axis, vec3 } from '../geometry/vectors.js';
import { layersOf } from './blocks.js';
import { LevelReader } from './level-reader.js';
import type { SampleLevels } from './levels.js';
import { runPass } from './passes.js';
import { ROUGHNESS_CELLS } from './program.js';
import { type ErrorTerm, ownSamples, reachOf, type Worst, worstIn } from './roughness.js';
import type { Solved } from './solved.js';

/** The largest error that the differences point to, in the units of the potential, and where. */
export interface Roughness {
  readonly error: number;
  readonly position: Vec3;
}

/** Whether a side is the open edge of the whole grid, of which the samples may be only a block. */
export type IsOuter = (axis: Axis, outward: number) => boolean;

type Difference = Omit<ErrorTerm, 'axis'>;

/** The truncation error of each order of method, fitted to Gaussians. */
const TRUNCATION: Readonly<Record<number, Difference>> = {
  2: { half: 1, factor: 1 / 24 },
  4: { half: 2, factor: 1 / 200 },
  6: { half: 3, factor: 1 / 1200 },
};
/**
 * With cell data, values between the centres next to a finer box need the coarse cells that touch it. A feature just
 * under the coarse–fine interface, which only the finer level resolves, makes the potential too sharp for those.
 * Fitted to bumps.
 */
const AT_INTERFACE: Difference = { half: 4, factor: 0.2 / 4 ** 4 };
/** The shortest wave is picked out by a difference on this many samples each side, or twice that if spectral. */
const REACH: number = 6;
/** Tiles are judged by every third plane and row, and searched if that comes near the worst of all. */
const FIRST_STEP: number = 3;
const SEARCH_SHARE: number = 1 / 32;

/** The widest difference, up to `reach` on each side, that still fits at several samples of an axis. */
function halfWidth(
  lattice: SampleLevels,
  depth: number,
  axis: Axis,
  reach: number,
  isOuter: IsOuter,
): number {
  if (!isOuter(axis, -1) || !isOuter(axis, 1)) return reach;
  const length = shapeOf(lattice.boundsOn(lattice.levels[depth]))[axis];
  return Math.max(Math.min(REACH, (length - 3) >> 1), Math.min(reach, Math.floor(length / 3)));
}

const reachFor = (order: number): number => (order === Infinity ? 2 * REACH : REACH);

function differencesFor(order: number, half: number): Difference[] {
  return [
    ...(half > 0 ? [{ half, factor: 4 ** -half }] : []),
    ...(TRUNCATION[order] ? [TRUNCATION[order]] : []),
  ];
}

/** Keeps the worst of the places that it is shown. */
class WorstSoFar implements Roughness {
  error: number = 0;
  position: Vec3;

  constructor(private readonly solved: Solved) {
    this.position = solved.lattice.origin;
  }

  see(depth: number, { error, index }: Worst): void {
    const { lattice } = this.solved;
    if (error > this.error)
      [this.error, this.position] = [error, lattice.positionOf(lattice.levels[depth], index)];
  }

  get found(): Roughness {
    return { error: this.error, position: this.position };
  }
}

/**
 * From the potential alone, wherever its differences fit. `peak` is max|φ|. Given that, `known` is an error that
 * has been found elsewhere, so that lesser ones need not be searched for.
 */
export function scanPotential(
  solved: Solved,
  order: number,
  isOuter: IsOuter,
  known: (peak: number) => number,
): Roughness & { readonly peak: number } {
  const { workspace } = solved;
  const { lattice } = workspace;
  const potential = solved.potential.values;
  const reader = new LevelReader(workspace, potential, 'points');
  const worst = new WorstSoFar(solved);
  let peak = 0;
  runPass(solved, { reader, potential, work: solved.samples / 2 }, (team, allocate) => {
    const scan = (depth: number, tiles: number[], step: number): Float64Array[] => {
      const terms = AXES.flatMap((axis) =>
        differencesFor(order, halfWidth(lattice, depth, axis, reachFor(order), isOuter)).map((term) => ({
          ...term,
          axis,
        })),
      );
      const results = allocate(ROUGHNESS_CELLS * tiles.length);
      team.run('roughness', tiles.length, { depth, tiles, terms, step, results });
      return tiles.map((_, n) => results.subarray(ROUGHNESS_CELLS * n, ROUGHNESS_CELLS * (n + 1)));
    };
    const glances = lattice.levels.map((_, depth) =>
      scan(depth, [...workspace.sweep(depth).keys()], FIRST_STEP),
    );
    const largest = (cell: number): number =>
      glances.flat().reduce((most, result) => Math.max(most, result[cell]), 0);
    peak = largest(4);
    const threshold = SEARCH_SHARE * Math.max(largest(0), known(peak));
    for (const [depth, results] of glances.entries()) {
      const tiles = [...results.keys()].filter((tile) => results[tile][0] >= threshold);
      for (const [error, i, j, k] of scan(depth, tiles, 1)) worst.see(depth, { error, index: [i, j, k] });
    }
  });
  for (let depth = 1; lattice.margin > 0 && depth < lattice.levels.length; depth++) {
    const [coarse, fine] = lattice.levels.slice(depth - 1);
    for (const { axis, layer, last, outward, ratio } of workspace.interface(depth).faces) {
      const beside = Math.floor((last + outward * ((ratio + 1) >> 1)) / ratio);
      const cells = overlap(
        withRange(lattice.within(layer, fine, coarse), axis, beside, beside + 1),
        coarse.hull,
      );
      if (isEmpty(cells)) continue;
      const terms = [{ ...AT_INTERFACE, axis }];
      const block = ownSamples(reader, depth - 1, reachOf(terms, cells), false);
      worst.see(depth - 1, worstIn(reader, block, cells, terms, 1, worst.error));
    }
  }
  return { ...worst.found, peak };
}

/**
 * The same estimate in the outer layers, where the potential's differences do not fit. There they are taken from the
 * density, with δ²φ = 4π·strength·h²ρ. The density is continued as it ends, since a step at the very edge is counted
 * apart.
 */
export function scanRim(solved: Solved, order: number, isOuter: IsOuter): Roughness {
  const { workspace, kernel } = solved;
  const { lattice, machine } = workspace;
  const reader = new LevelReader(workspace, solved.density.values, 'points');
  const worst = new WorstSoFar(solved);
  const { stepLengths } = solved.lattice;
  const widths = vec3((axis) =>
    lattice.isOpen(axis, -1) && lattice.isOpen(axis, 1)
      ? stepLengths[axis] * shapeOf(lattice.bounds)[axis]
      : Infinity,
  );
  for (const [depth, level] of lattice.levels.entries()) {
    const bounds = lattice.boundsOn(level);
    const terms = AXES.flatMap((axis) => {
      // A step that is long beside the grid's width, or the screening length, raises the potential by less.
      const across = AXES.reduce(
        (sum: number, other) => sum + (other === axis ? 0 : (Math.PI / widths[other]) ** 2),
        kernel.screening ** 2,
      );
      const scale =
        (4 * Math.PI * Math.abs(kernel.strength)) / ((level.ratio / stepLengths[axis]) ** 2 + across / 4);
      return differencesFor(order, reachFor(order)).map(({ half, factor }) => ({
        axis,
        half: half - 1,
        factor: factor * scale,
      }));
    });
    const rim: Box[] = [];
    let inner = bounds;
    for (const axis of AXES) {
      for (const outward of [-1, 1].filter((side) => isOuter(axis, side))) {
        const edge = outward > 0 ? bounds.hi[axis] - 1 : bounds.lo[axis];
        const slab = overlap(inner, layersOf(inner, axis, edge, -outward, reachFor(order)));
        if (isEmpty(slab)) continue;
        rim.push(slab);
        inner =
          outward > 0
            ? withRange(inner, axis, inner.lo[axis], slab.lo[axis])
            : withRange(inner, axis, slab.hi[axis], inner.hi[axis]);
      }
    }
    for (const tile of workspace.sweep(depth)) {
      for (const box of rim.filter((slab) => meets(slab, tile)).map((slab) => overlap(slab, tile))) {
        const block = ownSamples(reader, depth, reachOf(terms, box), true);
        for (const axis of AXES) {
          for (const outward of [-1, 1].filter((side) => lattice.needsGhosts(axis, side))) {
            const edge = outward > 0 ? bounds.hi[axis] - 1 : bounds.lo[axis];
            const beyond = overlap(block.box, layersOf(box, axis, edge + outward, outward, 2 * REACH));
            if (isEmpty(beyond)) continue;
            const { at, strides } = viewAt(block, withRange(box, axis, edge, edge + 1));
            const repeated = { at, strides: vec3((own) => (own === axis ? 0 : strides[own])) };
            machine.copy(viewAt(block, beyond), repeated, shapeOf(beyond));
          }
        }
        worst.see(depth, worstIn(reader, block, box, terms, 1, worst.error));
      }
    }
  }
  return worst.found;
}
