import { FactoredTransform } from '../../kernels/factored-transform.js';
import type { Machine } from '../../kernels/machine.js';
import { basisOf } from './basis.js';
import type { ModeSymbol } from './symbol.js';
import type { Enclosure } from './truncation.js';

/** One enclosure of an axis on a machine: its transforms, and what the Green's function needs of each mode. */
export class AxisModes {
  readonly analysis: FactoredTransform;
  readonly synthesis: FactoredTransform;
  readonly phases: readonly number[];
  readonly count: number;
  readonly seconds: Float64Array;
  /** The mode's value at a sheet, over that at the charge. */
  readonly signs: Float64Array;
  /** The number of the constant mode, or −1. */
  readonly constant: number;
  readonly clearance: number;
  readonly reach: number | undefined;

  constructor(
    machine: Machine,
    { condition, clearance, reach }: Enclosure,
    samples: number,
    symbol: ModeSymbol,
  ) {
    const { phases, analysis, synthesis } = basisOf(condition, samples);
    this.analysis = new FactoredTransform(machine, analysis);
    this.synthesis = new FactoredTransform(machine, synthesis);
    this.phases = phases;
    this.count = phases.length;
    this.seconds = Float64Array.from(phases, symbol.second);
    this.signs = Float64Array.from(phases, (phase) => (reach ? Math.round(Math.cos(phase * reach)) : 0));
    this.constant = phases.indexOf(0);
    this.clearance = clearance;
    this.reach = reach;
  }
}
