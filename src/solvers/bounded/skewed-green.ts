/**
 * The product with the Green's function where periodic axes are oblique to each other. Its symbol G is then even only
 * under the change of all three signs, so it mixes the products of Hartley functions in fours:
 *
 *     (a, b, c), (−a, −b, c), (−a, b, −c), (a, −b, −c)
 *
 * A Hadamard matrix turns these into waves along the four diagonals, which G only scales.
 */
import type { Sheet } from '../../kernels/fourier.js';
import type { Machine } from '../../kernels/machine.js';
import { bitOf } from '../../numerics/stencils.js';
import type { AxisModes } from './axis-modes.js';
import type { AxisPass } from './layout.js';
import type { ModeSymbol } from './symbol.js';
import { lineIntegral } from './truncation.js';

/** For each mode, its partner of the opposite frequency, and its first difference. One that has no partner has none. */
interface Paired {
  readonly partners: Int32Array;
  readonly firsts: Float64Array;
}

function pairedOf({ phases }: AxisModes, symbol: ModeSymbol): Paired {
  const partners = Int32Array.from(phases, (phase, m) => (phases[m ^ 1] === -phase ? m ^ 1 : m));
  return {
    partners,
    firsts: Float64Array.from(phases, (phase, m) => (partners[m] === m ? 0 : symbol.first(phase))),
  };
}

/** The lines (a, b), (−a, −b), (−a, b) and (a, −b), of which some may be the same. */
interface FourLines {
  readonly starts: readonly number[];
  readonly pitch: number;
  /** How many of a and b have no partner. */
  readonly lone: number;
  /** The terms of the laplacian that are even in a and b and lack c, and the mixed ones, less their factor of c. */
  readonly transverse: number;
  readonly ab: number;
  readonly ac: number;
  readonly bc: number;
}

export class SkewedGreen {
  private readonly paired: readonly Paired[];

  /** `modes` is by axis. */
  constructor(
    private readonly machine: Machine,
    private readonly pass: AxisPass,
    private readonly modes: readonly AxisModes[],
    symbol: ModeSymbol,
  ) {
    this.paired = modes.map((axis) => pairedOf(axis, symbol));
  }

  /**
   * `sheets` are [mode][line] for one or two modes along `beyond`, from `plane`, with `count` lines from `first`. Both
   * numbers are even. Returns Σρφ.
   */
  multiply(
    symbol: ModeSymbol,
    scale: number,
    sheets: readonly Sheet[],
    plane: number,
    first: number,
    count: number,
  ): number {
    const { axis, across, beyond } = this.pass;
    const { laplacian, mixed } = symbol;
    const [ofA, ofB] = [this.paired[beyond], this.paired[across]];
    let product = 0;
    for (let a = plane; a < plane + sheets.length; a++) {
      if (ofA.partners[a] < a) continue;
      const [near, far] = [a, ofA.partners[a]].map((mode) => sheets[mode - plane].at - first);
      const ofPlane = laplacian[0] + laplacian[bitOf(beyond)] * this.modes[beyond].seconds[a];
      for (let b = first; b < first + count; b++) {
        const other = ofB.partners[b];
        if (other < b) continue;
        product += this.multiplyFour(symbol, scale, {
          starts: [near + b, far + other, far + b, near + other],
          pitch: sheets[0].pitch,
          lone: +(near === far) + +(other === b),
          transverse: ofPlane + laplacian[bitOf(across)] * this.modes[across].seconds[b],
          ab: mixed[axis] * ofA.firsts[a] * ofB.firsts[b],
          ac: mixed[across] * ofA.firsts[a],
          bc: mixed[beyond] * ofB.firsts[b],
        });
      }
    }
    return product;
  }

  private multiplyFour(symbol: ModeSymbol, scale: number, lines: FourLines): number {
    const { heap } = this.machine;
    const { axis } = this.pass;
    const { starts, pitch, lone, transverse, ab } = lines;
    const { count, seconds, signs, reach, constant } = this.modes[axis];
    const { partners, firsts } = this.paired[axis];
    const square = symbol.laplacian[bitOf(axis)];
    const step = symbol.steps[axis];
    const decayOf = (sum: number): number => symbol.decay(Math.abs(sum / square));
    // An open axis is normal to the others, so its sheet depends on the sign of a·b alone.
    const sheetWith = reach ? Math.exp(-reach * decayOf(transverse + ab)) : 0;
    const sheetAgainst = reach ? Math.exp(-reach * decayOf(transverse - ab)) : 0;
    let product = 0;
    for (let c = 0; c < count; c++) {
      const other = partners[c];
      if (lone > 0 && other < c) continue;
      const i0 = starts[0] + c * pitch;
      const i1 = starts[1] + c * pitch;
      const i2 = starts[2] + other * pitch;
      const i3 = starts[3] + other * pitch;
      if (lone === 2 && c === constant && (reach || transverse === 0)) {
        const integral = reach ? lineIntegral(decayOf(transverse) / step, reach * step) : 0;
        product -= scale * integral * heap[i0] ** 2;
        heap[i0] *= -scale * integral;
        continue;
      }
      const diagonal = transverse + square * seconds[c];
      const ac = lines.ac * firsts[c];
      const bc = lines.bc * firsts[c];
      const chargeWith = (scale * (1 - signs[c] * sheetWith)) / 4;
      const chargeAgainst = (scale * (1 - signs[c] * sheetAgainst)) / 4;
      const x0 = -heap[i0];
      const x1 = heap[i1];
      const x2 = heap[i2];
      const x3 = heap[i3];
      const w0 = ((x0 + x1 + x2 + x3) * chargeWith) / (diagonal + ab + ac + bc);
      const w1 = ((x0 + x1 - x2 - x3) * chargeWith) / (diagonal + ab - ac - bc);
      const w2 = ((x0 - x1 + x2 - x3) * chargeAgainst) / (diagonal - ab + ac - bc);
      const w3 = ((x0 - x1 - x2 + x3) * chargeAgainst) / (diagonal - ab - ac + bc);
      heap[i0] = -(w0 + w1 + w2 + w3);
      heap[i1] = w0 + w1 - w2 - w3;
      heap[i2] = w0 - w1 + w2 - w3;
      heap[i3] = w0 - w1 - w2 + w3;
      // With two or three modes that have no partner, the four are only two or one.
      const repeats = 1 << Math.max(0, lone + +(other === c) - 1);
      product += (x1 * heap[i1] + x2 * heap[i2] + x3 * heap[i3] - x0 * heap[i0]) / repeats;
    }
    return product;
  }
}
