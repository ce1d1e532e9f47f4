import { allocateValues } from '../../base/allocate.js';
import type { Particles, Vec3 } from '../../geometry/types.js';
import { pointCount } from '../../geometry/vectors.js';
import type { Transfer } from './transfer.js';

/** Few enough that the end of each bin stays in the cache while they fill. */
const MOST_BINS: number = 256;

/** Particles in the order of the grid's array, and the way back. */
export interface Ordered extends Particles {
  /** Where each of the caller's particles went. */
  readonly places: Uint32Array;
}

/**
 * Particles in the caller's order would miss the cache on every row of nodes that they touch. A counting sort into
 * stretches of the grid's array costs much less.
 */
export function inGridOrder({ positions, charges }: Particles, transfer: Transfer, shape: Vec3): Ordered {
  const count = charges.length;
  const places = new Uint32Array(count);
  const starts = new Uint32Array(MOST_BINS + 1);
  const ordered = {
    positions: allocateValues(3 * count, false),
    charges: allocateValues(count, false),
    places,
  };
  // Each long loop has a function of its own, which the runtime then compiles once and not twice.
  countBins(positions, transfer, MOST_BINS / pointCount(shape), places, starts);
  for (let bin = 0; bin < MOST_BINS; bin++) starts[bin + 1] += starts[bin];
  fillBins({ positions, charges }, starts, ordered);
  return ordered;
}

function countBins(
  positions: Float64Array,
  transfer: Transfer,
  perNode: number,
  bins: Uint32Array,
  starts: Uint32Array,
): void {
  for (let n = 0; n < bins.length; n++) {
    const bin = (transfer.place(positions, n) * perNode) | 0;
    bins[n] = bin;
    starts[bin + 1]++;
  }
}

/** `places` holds the bins at first. */
function fillBins(from: Particles, starts: Uint32Array, { positions, charges, places }: Ordered): void {
  const { positions: givenPositions, charges: givenCharges } = from;
  for (let n = 0; n < places.length; n++) {
    const place = starts[places[n]]++ | 0;
    places[n] = place;
    charges[place] = givenCharges[n];
    positions[3 * place] = givenPositions[3 * n];
    positions[3 * place + 1] = givenPositions[3 * n + 1];
    positions[3 * place + 2] = givenPositions[3 * n + 2];
  }
}

export function valuesInCallersOrder(
  values: Float64Array,
  places: Uint32Array,
  result: Float64Array,
): Float64Array {
  for (let n = 0; n < places.length; n++) result[n] = values[places[n]];
  return result;
}

export function triplesInCallersOrder(
  triples: Float64Array,
  places: Uint32Array,
  result: Float64Array,
): Float64Array {
  for (let n = 0; n < places.length; n++) {
    const at = 3 * (places[n] | 0);
    result[3 * n] = triples[at];
    result[3 * n + 1] = triples[at + 1];
    result[3 * n + 2] = triples[at + 2];
  }
  return result;
}
