/**
 * The spectrum of the Green's function on the doubled torus, without a 3D transform or a 3D table.
 *
 * Made even and periodic, G has a kink on the three planes opposite the origin. So its Laplacian is δ plus a
 * sheet of charge on each, and its spectrum is (1 + Σ (−1)^k·sheet's 2D spectrum) over the stencil's symbol.
 */

import type { Vec3 } from '../../geometry/types.js';
import { AXES, type Axis, pointCount } from '../../geometry/vectors.js';
import { Fourier } from '../../kernels/fourier.js';
import { type Machine, runIn } from '../../kernels/machine.js';
import { sheetAt, sheetCells, viewOf } from '../../kernels/sheets.js';
import {
  acrossLayers,
  bitOf,
  type Discretisation,
  type Stencil,
  tangentsOf,
} from '../../numerics/stencils.js';
import { LatticeGreen } from '../green.js';

export interface GreenSheets {
  /** By axis, over the modes from 0 to `cells` of its two tangents. */
  readonly spectra: readonly Float64Array[];
  /** The mean of G over the torus, where the symbol says nothing. */
  readonly mean: number;
}

/** The nodes from 0 to n on each of two axes, of a function that is even about both ends. */
type Quadrant = readonly [rows: number, columns: number];

/** The second difference down the rows (`across` 0) or along them. Differences first, so that no digits cancel. */
function secondDifferences(values: Float64Array, [rows, columns]: Quadrant, across: 0 | 1): Float64Array {
  const result = new Float64Array(values.length);
  const [step, last] = across ? [1, columns - 1] : [columns, rows - 1];
  for (let i = 0, at = 0; i < rows; i++) {
    for (let j = 0; j < columns; j++, at++) {
      const index = across ? j : i;
      const before = values[index > 0 ? at - step : at + step];
      const after = values[index < last ? at + step : at - step];
      result[at] = before - values[at] + (after - values[at]);
    }
  }
  return result;
}

/** Adds an operator within a plane, with the coefficients of 1, δ² along the rows, δ² down them, and both. */
function addApplied(sum: Float64Array, values: Float64Array, shape: Quadrant, c: Stencil): void {
  const [down, along] = [secondDifferences(values, shape, 0), secondDifferences(values, shape, 1)];
  const both = secondDifferences(down, shape, 1);
  for (let at = 0; at < sum.length; at++)
    sum[at] += c[0] * values[at] + c[1] * along[at] + c[2] * down[at] + c[3] * both[at];
}

/** Counts each node as often as it lies on the torus. */
function mirrored(values: Float64Array, [rows, columns]: Quadrant): Float64Array {
  const result = new Float64Array(values.length);
  for (let i = 0, at = 0; i < rows; i++) {
    const factor = i % (rows - 1) === 0 ? 1 : 2;
    for (let j = 0; j < columns; j++, at++)
      result[at] = (j === 0 || j === columns - 1 ? 1 : 2) * factor * values[at];
  }
  return result;
}

/** Σ weight(i, j)·values */
function weighted(
  values: Float64Array,
  [rows, columns]: Quadrant,
  weight: (i: number, j: number) => number,
): number {
  let sum = 0;
  for (let i = 0, at = 0; i < rows; i++) {
    let row = 0;
    for (let j = 0; j < columns; j++, at++) row += weight(i, j) * values[at];
    sum += row;
  }
  return sum;
}

function cosineTransform(
  machine: Machine,
  scratch: readonly number[],
  values: Float64Array,
  [rows, columns]: Quadrant,
): Float64Array {
  const [plain, turned] = [sheetAt(scratch[0], columns), sheetAt(scratch[1], rows)];
  const spectrum = new Float64Array(values.length);
  machine.load(viewOf(plain), runIn(values, 0, columns), [1, rows, columns]);
  Fourier.of(machine, 2 * rows - 2).analyse(plain, [0, rows], turned, 0, columns, true);
  Fourier.of(machine, 2 * columns - 2).analyse(turned, [0, columns], plain, 0, rows, true);
  machine.store(runIn(spectrum, 0, columns), viewOf(plain), [1, rows, columns]);
  return spectrum;
}

/** G on the plane opposite the origin, and the charge on it. An edge belongs to the sheet of the lowest axis. */
function sheetOf(green: LatticeGreen, laplacian: Stencil, cells: Vec3, axis: Axis) {
  const [first, second] = tangentsOf(axis);
  const shape: Quadrant = [cells[first] + 1, cells[second] + 1];
  const [values, inner] = [0, 1].map((depth) => green.plane(axis, cells[axis] - depth, shape));
  const charge = new Float64Array(values.length);
  const within = [0, bitOf(second), bitOf(first), bitOf(first) + bitOf(second)].map(
    (term) => laplacian[term],
  );
  for (let at = 0; at < inner.length; at++) inner[at] = 2 * (inner[at] - values[at]);
  addApplied(charge, values, shape, within);
  addApplied(charge, inner, shape, acrossLayers(laplacian, axis));
  if (first < axis) charge.fill(0, cells[first] * shape[1]);
  if (second < axis) for (let at = cells[second]; at < charge.length; at += shape[1]) charge[at] = 0;
  return { axis, shape, values, charge: mirrored(charge, shape) };
}

export function greenSheets(machine: Machine, scheme: Discretisation, cells: Vec3): GreenSheets {
  const { laplacian } = scheme;
  const green = new LatticeGreen(machine, scheme);
  const sheets = AXES.map((axis) => sheetOf(green, laplacian, cells, axis));
  const largest = Math.max(...sheets.map(({ shape }) => sheetCells(...shape)));
  const scratch = [machine.allocate(largest), machine.allocate(largest)];
  // Green's identity with w = x²/2 along the shortest axis. On the torus Δw is 1, and 1 − 2n on the sheet.
  const axis = AXES[cells.indexOf(Math.min(...cells))];
  const moments = sheets.map((sheet) => {
    const [first] = tangentsOf(sheet.axis);
    const position = (i: number, j: number): number =>
      sheet.axis === axis ? cells[axis] : first === axis ? i : j;
    return weighted(sheet.charge, sheet.shape, (i, j) => position(i, j) ** 2 / 2);
  });
  const { values, shape } = sheets[axis];
  const onSheet = weighted(mirrored(values, shape), shape, () => 1);
  const sum = (moments[0] + moments[1] + moments[2]) / laplacian[bitOf(axis)] + 2 * cells[axis] * onSheet;
  return {
    spectra: sheets.map((sheet) => cosineTransform(machine, scratch, sheet.charge, sheet.shape)),
    mean: sum / (8 * pointCount(cells)),
  };
}
