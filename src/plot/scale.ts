/** From values to colours, contour levels and the marks of a colour bar. */

import { range as integers } from 'd3-array';
import { interpolateMagma, interpolateRdBu } from 'd3-scale-chromatic';
import { invalidOption } from '../base/errors.js';
import { linearTicks, numberLabel, roundNumbers, type Ticks } from './labels.js';
import type { Raster } from './slice.js';
import type { Attributes } from './svg.js';
import type { DrawnVolume } from './volume.js';

export interface ScaleOptions {
  readonly log?: boolean;
  /** The values at the two ends of the colour bar. Default: those of the data, less any spikes. */
  readonly range?: readonly [number, number];
}

interface Mapping extends Ticks {
  /** From 0 at the low end of the colour bar to 1 at the high end. */
  position(value: number): number;
  readonly levels: readonly number[];
}

export interface Scale extends Mapping {
  readonly diverging: boolean;
  /** A CSS colour for each position. */
  colour(position: number): string;
}

/** A sign whose values stay below this share of the peak would not show, and is taken for noise. */
const FAINTEST: Readonly<Record<'linear' | 'log', number>> = { linear: 1e-3, log: 1e-4 };
/** What a log scale spans below the peak, unless a range is given. */
const DECADES: Readonly<Record<'oneSign' | 'signed', number>> = { oneSign: 6, signed: 3 };
const SHADES: number = 1024;

function linear(lo: number, hi: number): Mapping {
  return {
    // Halved, so that no difference overflows.
    position: (value) => (value / 2 - lo / 2) / (hi / 2 - lo / 2),
    levels: roundNumbers(lo, hi, 12).filter((level) => level > lo && level < hi),
    ...linearTicks(lo, hi, 6),
  };
}

/** At most about `count` round numbers between two positive ones, evenly spread on a log scale. */
function logSteps(lo: number, hi: number, count: number): number[] {
  const decades = Math.log10(hi) - Math.log10(lo);
  if (decades < 1) return roundNumbers(lo, hi, 0.6 * count);
  const mantissas = [
    [1, 1.5, 2, 3, 5, 7],
    [1, 2, 5],
    [1, 3],
  ].find((m) => m.length * decades <= count) ?? [1];
  return integers(Math.floor(Math.log10(lo)), Math.log10(hi) + 1)
    .filter((exponent) => exponent % Math.ceil(decades / count) === 0)
    .flatMap((exponent) => mantissas.map((mantissa) => Number(`${mantissa}e${exponent}`)))
    .filter((value) => value >= lo && value <= hi);
}

function labelled(values: readonly number[]): Ticks {
  return { ticks: values.map((value) => ({ value, label: numberLabel(value, 15) })), factor: '' };
}

/** For magnitudes from `least` to `most`, of one sign. */
function logarithmic(sign: number, least: number, most: number): Mapping {
  const [from, to] = [Math.log(least), Math.log(most)];
  const steps = (count: number): number[] => logSteps(least, most, count).map((value) => sign * value);
  return {
    position(value) {
      const share = (Math.log(Math.max(0, sign * value)) - from) / (to - from);
      return sign > 0 ? share : 1 - share;
    },
    levels: steps(14),
    ...labelled(steps(8)),
  };
}

/** Logarithmic on both sides of zero, and linear across it. */
function symmetricLog(most: number): Mapping {
  const least = most / 10 ** DECADES.signed;
  const stretch = (value: number): number => Math.asinh((2 * value) / least);
  const steps = (count: number): number[] => logSteps(least, most, count).flatMap((value) => [-value, value]);
  return {
    position: (value) => 0.5 + stretch(value) / stretch(most) / 2,
    levels: steps(9),
    ...labelled([0, ...steps(4)]),
  };
}

function oneSigned(lo: number, hi: number, { log, range }: ScaleOptions): Mapping {
  const [sign, near, far] = hi >= -lo ? [1, lo, hi] : [-1, -hi, -lo];
  if (far === 0) return { ...linear(0, 1), levels: [] };
  // A constant gets the colour of the peak, and its rounding errors get no contours.
  const isConstant = !range && far - near <= 1e-12 * far;
  const least = isConstant ? 0 : Math.max(0, near);
  const mapping = log
    ? logarithmic(sign, range && least > 0 ? least : Math.max(least, far / 10 ** DECADES.oneSign), far)
    : linear(sign > 0 ? least : -far, sign > 0 ? far : -least);
  return isConstant ? { ...mapping, levels: [] } : mapping;
}

export function checkRange(range: ScaleOptions['range']): void {
  if (!range || (range.every(Number.isFinite) && range[0] < range[1])) return;
  throw invalidOption(`the range must go from low to high, not ${range.join(' to ')}`);
}

/** Signed data get blue below zero and red above it, alike on both sides. Others are brightest at the peak. */
export function scaleOf({ min, max }: { min: number; max: number }, options: ScaleOptions): Scale {
  const [lo, hi] = options.range ?? [min, max];
  const most = Math.max(-lo, hi);
  const faintest = options.range ? 0 : most * FAINTEST[options.log ? 'log' : 'linear'];
  if (Math.min(-lo, hi) > faintest) {
    const mapping = options.log ? symmetricLog(most) : linear(-most, most);
    // Where the data vanish, a contour at zero would trace their noise.
    const levels = mapping.levels.filter((level) => level !== 0);
    return { ...mapping, levels, diverging: true, colour: (position) => interpolateRdBu(1 - position) };
  }
  const colour = (position: number): string => interpolateMagma(hi >= -lo ? position : 1 - position);
  return { ...oneSigned(lo, hi, options), diverging: false, colour };
}

/** The scale of a volume, with its defaults. A molecule has the chemists' colours: red below zero, and blue above. */
export function scaleFor(volume: DrawnVolume, { log, range }: ScaleOptions): Scale {
  const isLog = log ?? (!range && volume.shown.log);
  const scale = scaleOf(isLog ? volume : volume.shown, { log: isLog, range });
  return scale.diverging && volume.isMolecule ? { ...scale, colour: interpolateRdBu } : scale;
}

/** Says so if the data pass the ends of the colour bar. */
export function saturationNote({ min, max }: DrawnVolume, scale: Scale): string {
  const passes = scale.position(max) > 1.001 || (scale.position(min) < -0.001 && -min > 1e-3 * max);
  return passes ? `the values reach from ${numberLabel(min, 3)} to ${numberLabel(max, 3)}` : '';
}

/** d3 gives `#rrggbb` for some maps and `rgb(r, g, b)` for others. */
function channels(colour: string): number[] {
  const isHex = colour.startsWith('#');
  return (colour.match(isHex ? /\w\w/g : /\d+/g) ?? []).map((part) => Number.parseInt(part, isHex ? 16 : 10));
}

/** Dark lines on light colours, and light lines on dark ones. */
export function contourStyle(scale: Scale, level: number): Attributes {
  const [red, green, blue] = channels(scale.colour(scale.position(level)));
  const isLight = 0.3 * red + 0.59 * green + 0.11 * blue > (scale.diverging ? 100 : 160);
  return { stroke: isLight ? '#000' : '#fff', 'stroke-opacity': isLight ? 0.4 : 0.5, 'stroke-width': 0.7 };
}

/** RGBA bytes. Pixels without a finite value are transparent. */
export function pixelsOf({ values }: Raster, scale: Scale): Uint8ClampedArray<ArrayBuffer> {
  const shades = integers(SHADES + 1).flatMap((shade) => [...channels(scale.colour(shade / SHADES)), 255]);
  const palette = new Uint32Array(Uint8Array.from(shades).buffer);
  const pixels = new Uint32Array(values.length);
  for (let i = 0; i < values.length; i++) {
    if (!Number.isFinite(values[i])) continue;
    pixels[i] = palette[Math.round(SHADES * Math.max(0, Math.min(1, scale.position(values[i]))))];
  }
  return new Uint8ClampedArray(pixels.buffer);
}
