/** Numbers and units as text. */
import { ticks } from 'd3-array';
import type { LengthUnit } from '../geometry/metadata.js';
import type { Axis, Bounds } from '../geometry/vectors.js';
import type { Equation } from '../problem/types.js';

export const AXIS_NAMES: readonly string[] = ['x', 'y', 'z'];
export const UNIT_SYMBOLS: Readonly<Record<LengthUnit, string>> = { bohr: 'bohr', angstrom: 'Å' };

interface Tick {
  readonly value: number;
  readonly label: string;
}

/** Marks whose labels are all to be multiplied by `factor`, such as `×10⁶`. It is empty if they are not. */
export interface Ticks {
  readonly ticks: readonly Tick[];
  readonly factor: string;
}

const withMinus = (text: string): string => text.replace('-', '−');

function powerOfTen(exponent: number): string {
  return `10${`${exponent}`.replace(/./g, (digit) => '⁰¹²³⁴⁵⁶⁷⁸⁹'[Number(digit)] ?? '⁻')}`;
}

/** At most `digits` significant digits. */
export function numberLabel(value: number, digits: number): string {
  if (!Number.isFinite(value)) return withMinus(`${value}`);
  const [mantissa, exponent] = value
    .toExponential(digits - 1)
    .split('e')
    .map(Number);
  if (exponent >= -3 && exponent < 5) return withMinus(`${Number(value.toPrecision(digits))}`);
  const lead = Math.abs(mantissa) === 1 ? `${mantissa}`.replace('1', '') : `${mantissa}×`;
  return withMinus(lead) + powerOfTen(exponent);
}

/** A coordinate, to about a hundred-thousandth of the size of `bounds`. */
export function positionLabel(value: number, { lo, hi }: Bounds, axis: Axis): string {
  const digits = 5 + Math.ceil(Math.log10(Math.abs(value) / (hi[axis] - lo[axis])));
  return digits >= 1 ? numberLabel(value, Math.min(digits, 16)) : '0';
}

/** About `count` of them from `lo` to `hi`. d3 needs a span whose size and inverse both stay finite. */
export function roundNumbers(lo: number, hi: number, count: number): number[] {
  const unit = hi - lo < 1e-200 ? 1e-100 : hi - lo > 1e200 ? 1e100 : 1;
  return ticks(lo / unit, hi / unit, count).map((value) => value * unit);
}

/** About `count` marks from `lo` to `hi`, and at least two. */
export function linearTicks(lo: number, hi: number, count: number): Ticks {
  let values: number[] = [];
  for (let asked = count; values.length < 2 && asked < count + 4; asked++)
    values = roundNumbers(lo, hi, asked);
  if (values.length < 2) {
    return { ticks: [lo, hi].map((value) => ({ value, label: numberLabel(value, 3) })), factor: '' };
  }
  const order = Math.floor(Math.log10(Math.max(...values.map(Math.abs))) + 1e-9);
  const exponent = order < -2 || order > 3 ? order : 0;
  const step = values[1] - values[0];
  const decimals = Math.max(0, Math.min(15, exponent - Math.floor(Math.log10(step) + 0.01)));
  const label = (value: number): string => withMinus((value / 10 ** exponent).toFixed(decimals));
  return {
    ticks: values.map((value) => ({ value, label: label(value) })),
    factor: exponent === 0 ? '' : `×${powerOfTen(exponent)}`,
  };
}

/** Such as `x (×10³ Å)`. */
export function withUnit(name: string, factor: string, unit: string = ''): string {
  const note = `${factor} ${unit}`.trim();
  return note ? `${name} (${note})` : name;
}

/** Where the equation and the length unit settle it. Charge is taken to be in e, or in coulombs for `si`. */
export function potentialUnit(equation?: Equation, lengthUnit?: LengthUnit): string | undefined {
  if (equation === 'coulomb' && lengthUnit) return lengthUnit === 'bohr' ? 'hartree/e' : 'e/Å';
  return equation === 'si' && !lengthUnit ? 'V' : undefined;
}
