/** The product of lines of modes with the Green's function, on axes at right angles. */
import type { Axis } from '../../geometry/vectors.js';
import type { Sheet } from '../../kernels/fourier.js';
import { LINE_TERMS, MODE_TERMS, MODES } from '../../kernels/loops/modes.js';
import { pitchFor } from '../../kernels/loops/strip.js';
import type { Machine } from '../../kernels/machine.js';
import { bitOf, type Stencil } from '../../numerics/stencils.js';
import type { AxisModes } from './axis-modes.js';
import type { AxisPass } from './layout.js';
import type { Scaling } from './spec.js';
import { centredDecay, type ModeSymbol } from './symbol.js';
import { lineIntegral, NEGLIGIBLE_DECAY, planeIntegral, sheetSpectrum } from './truncation.js';

/** Keeps 0/0 out of the one mode without a wavenumber, whose value is then set apart. */
const TINY: number = 1e-300;

/** The sheets of a plane that is truncated both ways, by line and by mode along the lines, and its ∫G. */
interface PlaneSheets {
  readonly lines: Float64Array;
  readonly modes: Float64Array;
  readonly integral: number;
}

/** It is set to some lines of one mode along `beyond`, and then multiplies them, a few at a time. */
export class LineGreen {
  private readonly lines: number;
  private readonly linePitch: number;
  private readonly modes: number;
  private readonly total: number;
  private readonly sheets: Map<number, PlaneSheets> = new Map();
  private symbol!: ModeSymbol;
  private scaling?: Scaling;
  private along!: AxisModes;
  /** Set while `modes` holds the table of `along` with no sheet. */
  private isPlain: boolean = false;
  /** The line, among those that are set, whose constant mode has its own factor. */
  private special?: { readonly line: number; readonly factor: number };

  constructor(
    private readonly machine: Machine,
    private readonly pass: AxisPass,
    mostLines: number,
    mostModes: number,
  ) {
    this.linePitch = pitchFor(mostLines);
    this.lines = machine.allocate(LINE_TERMS.length * this.linePitch);
    this.modes = machine.allocate(MODE_TERMS.length * mostModes);
    this.total = machine.allocate(1);
  }

  /** Starts a task. */
  begin(symbol: ModeSymbol, scaling: Scaling): void {
    if (scaling.screening !== this.scaling?.screening || scaling.unit !== this.scaling.unit)
      this.sheets.clear();
    [this.symbol, this.scaling] = [symbol, scaling];
    this.machine.heap[this.total] = 0;
  }

  /** Σρφ over the lines of this task. */
  get product(): number {
    return this.machine.heap[this.total];
  }

  /** The coefficients of 1, the second difference across, that along, and both, where that beyond is `second`. */
  private inPlane(stencil: Stencil, second: number): number[] {
    const { axis, across, beyond } = this.pass;
    return [0, bitOf(across), bitOf(axis), bitOf(across) + bitOf(axis)].map(
      (term) => stencil[term] + second * stencil[term + bitOf(beyond)],
    );
  }

  /** The shortest of an axis's enclosures in which a plane's images have decayed. */
  enclosure(choices: readonly AxisModes[], axis: Axis, second: number): AxisModes {
    if (choices.length === 1) return choices[0];
    const d = this.inPlane(this.symbol.laplacian, second);
    const decay = centredDecay(-d[0] / d[axis === this.pass.axis ? 2 : 1]);
    return (
      choices.find(({ clearance }) => clearance * decay >= NEGLIGIBLE_DECAY) ?? choices[choices.length - 1]
    );
  }

  private planeSheets(k: number, across: AxisModes, along: AxisModes): PlaneSheets {
    let sheets = this.sheets.get(k);
    if (!sheets) {
      const [wide, long] = [this.symbol.steps[this.pass.across], this.symbol.steps[this.pass.axis]];
      const [width, length] = [wide * (across.reach as number), long * (along.reach as number)];
      sheets = {
        lines: sheetSpectrum(
          k,
          length,
          width,
          across.phases.map((phase) => phase / wide),
        ),
        modes: sheetSpectrum(
          k,
          width,
          length,
          along.phases.map((phase) => phase / long),
        ),
        integral: planeIntegral(k, length, width, (this.scaling as Scaling).unit),
      };
      this.sheets.set(k, sheets);
    }
    return sheets;
  }

  /** `count` lines from `first`, of the plane whose second difference along `beyond` is `second`. */
  set(second: number, across: AxisModes, along: AxisModes, first: number, count: number): void {
    const { symbol, pass, lines, linePitch } = this;
    const { scale } = this.scaling as Scaling;
    const [d, f, c] = [symbol.laplacian, symbol.filter, symbol.correction].map((s) =>
      this.inPlane(s, second),
    );
    const [wide, long] = [symbol.steps[pass.across], symbol.steps[pass.axis]];
    const k = symbol.decay(Math.abs(d[0] / d[2])) / long;
    const [width, length] = [wide * (across.reach ?? Infinity), long * (along.reach ?? Infinity)];
    const isFelt = (reach: number): boolean => k * reach < NEGLIGIBLE_DECAY;
    const sheets = isFelt(width) && isFelt(length) ? this.planeSheets(k, across, along) : undefined;
    const { heap } = this.machine;
    const { reach = Infinity } = along;
    const felt = (2 * Math.sinh(NEGLIGIBLE_DECAY / reach / 2)) ** 2;
    for (let i = 0, at = lines; i < count; i++, at++) {
      const s = across.seconds[first + i];
      const [d0, d1, c0, c1] = [d[0] + s * d[1], d[2] + s * d[3], c[0] + s * c[1], c[2] + s * c[3]];
      heap[at] = scale * (f[0] + s * f[1] + c0 * d0);
      heap[at + linePitch] = scale * (f[2] + s * f[3] + c0 * d1 + c1 * d0);
      heap[at + 2 * linePitch] = scale * c1 * d1;
      heap[at + 3 * linePitch] = d0 - TINY;
      heap[at + 4 * linePitch] = d1;
      const rate = Math.abs(d0 / d1);
      heap[at + 5 * linePitch] =
        sheets?.lines[first + i] ?? (rate < felt ? Math.exp(-reach * symbol.decay(rate)) : 0);
      heap[at + 6 * linePitch] = across.signs[first + i];
    }
    if (isFelt(width))
      this.setModes(
        along,
        (m) => sheets?.modes[m] ?? Math.exp(-width * Math.hypot(k, along.phases[m] / long)),
      );
    else if (!this.isPlain || along !== this.along) this.setModes(along, () => 0);
    this.isPlain = !isFelt(width);

    // At the constant mode the sheets all but cancel the charge, so ∫G is found apart. In a sealed box it is left out.
    const reaches = [width, length].filter(isFelt);
    const line = across.constant - first;
    const isSpecial = line >= 0 && line < count && along.constant >= 0 && (reaches.length > 0 || k === 0);
    const integral = sheets?.integral ?? (reaches.length > 0 ? lineIntegral(k, reaches[0]) : 0);
    const overExact = k === 0 ? 1 : -k * k * (f[0] / d[0] + c[0]);
    this.special = isSpecial ? { line, factor: -scale * integral * overExact } : undefined;
  }

  private setModes(along: AxisModes, sheet: (mode: number) => number): void {
    const { heap } = this.machine;
    for (let m = 0, at = this.modes; m < along.count; m++, at += MODE_TERMS.length) {
      heap[at] = along.seconds[m];
      heap[at + 1] = sheet(m);
      heap[at + 2] = along.signs[m];
    }
    this.along = along;
  }

  /** `data` is [mode][line], for `count` of the lines that are set, from `first`. */
  multiply({ at, pitch }: Sheet, first: number, count: number): void {
    const { machine, special, along, lines, linePitch, modes, total } = this;
    const { multiplyModes } = machine.use(MODES);
    const { heap } = machine;
    const hasSpecial = special && special.line >= first && special.line < first + count;
    const cell = hasSpecial ? at + along.constant * pitch + special.line - first : at;
    const value = heap[cell];
    if (hasSpecial) heap[cell] = 0;
    multiplyModes(at, pitch, along.count, count, modes, lines + first, linePitch, total);
    if (!hasSpecial) return;
    heap[cell] = value * special.factor;
    heap[total] += value * heap[cell];
  }
}
