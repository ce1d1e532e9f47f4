/**
 * The spectrum of the Green's function on the doubled torus, without a 3D transform or a 3D table.
 *
 * Made even and periodic, G has a kink on the three planes opposite the origin. So its Laplacian is δ plus a
 * sheet of charge on each, and its spectrum is (1 + Σ (−1)^k·sheet's 2D spectrum) over the stencil's symbol.
 */

import { Memo } from '../../base/memo.js';
import type { Vec3 } from '../../geometry/types.js';
import { AXES, type Axis, pointCount } from '../../geometry/vectors.js';
import { Fourier, type Sheet } from '../../kernels/fourier.js';
import { GREEN } from '../../kernels/loops/green.js';
import { range } from '../../kernels/loops/strip.js';
import { type Machine, rowsAt, runIn } from '../../kernels/machine.js';
import { sheetAt, sheetCells, viewOf } from '../../kernels/sheets.js';
import { acrossLayers, bitOf, type Discretisation, tangentsOf } from '../../numerics/stencils.js';
import { LatticeGreen } from '../green.js';

export interface GreenSheets {
  /** By axis, over the modes from 0 to `cells` of its two tangents. */
  readonly spectra: readonly Float64Array[];
  /** The mean of G over the torus, where the symbol says nothing. */
  readonly mean: number;
}

/** The nodes from 0 to n on each of two axes, of a function that is even about both ends. */
type Quadrant = readonly [rows: number, columns: number];

/** Fills the ghosts around a quadrant. */
function reflect(machine: Machine, sheet: Sheet, [rows, columns]: Quadrant): void {
  // Each copy takes two lines, one at either end.
  const ends = (at: number, apart: number, step: number) => ({ at, strides: [0, apart, step] as const });
  const { at, pitch } = sheet;
  machine.copy(ends(at - 1, columns + 1, pitch), ends(at + 1, columns - 3, pitch), [1, 2, rows]);
  machine.copy(ends(at - pitch - 1, (rows + 1) * pitch, 1), ends(at + pitch - 1, (rows - 3) * pitch, 1), [
    1,
    2,
    columns + 2,
  ]);
}

/** Counts each node as often as it lies on the torus: 4 times, but 2 on an edge and once at a corner. */
function countImages(machine: Machine, sheet: Sheet, [rows, columns]: Quadrant): void {
  machine.copy(viewOf(sheet, 1), viewOf(sheet, 1), [1, rows - 2, columns], 2);
  machine.copy(viewOf(sheet, 0, 1), viewOf(sheet, 0, 1), [1, rows, columns - 2], 2);
}

/** The sheet of one axis. An edge belongs to that of the lowest axis. */
class SheetCharge {
  readonly shape: Quadrant;
  /** G on the plane opposite the origin and the charge there, both with their images counted, and room for more. */
  private readonly values: Sheet;
  private readonly charge: Sheet;
  private readonly spare: Sheet;

  /** `scratch` is three arrays, which the next sheet takes over. */
  constructor(
    private readonly machine: Machine,
    private readonly scratch: readonly number[],
    scheme: Discretisation,
    private readonly cells: Vec3,
    private readonly axis: Axis,
  ) {
    const [first, second] = tangentsOf(axis);
    const [rows, columns] = [cells[first] + 1, cells[second] + 1];
    const { pitch } = sheetAt(0, columns + 2);
    const [values, charge, inner] = scratch.map((at): Sheet => ({ at: at + 2 * pitch, pitch }));
    [this.shape, this.values, this.charge, this.spare] = [[rows, columns], values, charge, inner];
    const green = new LatticeGreen(machine, scheme);
    green.writePlane(values, axis, cells[axis], this.shape);
    green.writePlane(inner, axis, cells[axis] - 1, this.shape);
    machine.add(viewOf(inner), viewOf(values), [1, rows, columns], -1);
    machine.clear(charge.at, rows * pitch);
    const within = [0, bitOf(second), bitOf(first), bitOf(first) + bitOf(second)].map(
      (term) => scheme.laplacian[term],
    );
    // The layers on both sides of the plane are alike.
    const across = acrossLayers(scheme.laplacian, axis).map((coefficient) => 2 * coefficient);
    for (const [sheet, c] of [
      [values, within],
      [inner, across],
    ] as const) {
      reflect(machine, sheet, this.shape);
      machine.use(GREEN).addDifferences(charge.at, sheet.at, pitch, rows, columns, c[0], c[1], c[2], c[3]);
    }
    if (first < axis) machine.zero(viewOf(charge, rows - 1), [1, 1, columns]);
    if (second < axis) machine.zero(viewOf(charge, 0, columns - 1), [1, rows, 1]);
    for (const sheet of [values, charge]) countImages(machine, sheet, this.shape);
  }

  sumOfValues(): number {
    return this.machine.measure(viewOf(this.values), [1, ...this.shape]).sum;
  }

  /** Σ charge·x²/2, with x along `along`. */
  moment(along: Axis): number {
    const { machine, charge, spare, axis, cells } = this;
    const [rows, columns] = this.shape;
    const weights = range(cells[along] + 1).map((x) => (x * x) / 2);
    if (along === axis) machine.fill(viewOf(spare), [1, rows, columns], weights[cells[axis]]);
    else {
      const profile = machine.table(weights);
      const source =
        along === tangentsOf(axis)[0] ? { at: profile, strides: [0, 1, 0] as const } : rowsAt(profile, 0);
      machine.copy(viewOf(spare), source, [1, rows, columns]);
    }
    return machine.measure(viewOf(charge), [1, rows, columns], spare.at).product;
  }

  /** The cosine transform of the charge. It spoils the rest. */
  spectrum(): Float64Array {
    const { machine, charge, scratch } = this;
    const [rows, columns] = this.shape;
    const [turned, plain] = [sheetAt(scratch[0], rows), sheetAt(scratch[2], columns)];
    const spectrum = new Float64Array(rows * columns);
    Fourier.of(machine, 2 * rows - 2).analyse(charge, [0, rows], turned, 0, columns, true);
    Fourier.of(machine, 2 * columns - 2).analyse(turned, [0, columns], plain, 0, rows, true);
    machine.store(runIn(spectrum, 0, columns), viewOf(plain), [1, rows, columns]);
    return spectrum;
  }
}

/** A hierarchy's root is planned again at every regrid. Larger sheets take little time beside a solve, and much room. */
const MOST_KEPT_CELLS: number = 160;
const kept: Memo<GreenSheets> = new Memo(4);

export function greenSheets(machine: Machine, scheme: Discretisation, cells: Vec3): GreenSheets {
  const build = (): GreenSheets => computeSheets(machine, scheme, cells);
  return Math.max(...cells) > MOST_KEPT_CELLS ? build() : kept.get([machine.backend, scheme, cells], build);
}

function computeSheets(machine: Machine, scheme: Discretisation, cells: Vec3): GreenSheets {
  const largest = Math.max(
    ...AXES.map((axis) => {
      const [first, second] = tangentsOf(axis);
      return sheetCells(cells[first] + 4, cells[second] + 3);
    }),
  );
  const scratch = range(3).map(() => machine.allocate(largest));
  // The mean comes from Green's identity with w = x²/2 along the shortest axis, of n cells. On the torus Δw is 1,
  // but 1 − 2n on that axis's sheet. So ΣG = Σ w·charge + 2n·(ΣG on the sheet).
  const shortest = AXES[cells.indexOf(Math.min(...cells))];
  let sum = 0;
  const spectra = AXES.map((axis) => {
    const sheet = new SheetCharge(machine, scratch, scheme, cells, axis);
    sum += sheet.moment(shortest) / scheme.laplacian[bitOf(shortest)];
    if (axis === shortest) sum += 2 * cells[axis] * sheet.sumOfValues();
    return sheet.spectrum();
  });
  return { spectra, mean: sum / (8 * pointCount(cells)) };
}
