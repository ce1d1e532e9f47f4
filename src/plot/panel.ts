/** One slice with its axes, contours and boxes. The command and the page both draw these. */
import type { Axis } from '../geometry/vectors.js';
import { arrows } from './arrows.js';
import { atomMarks } from './atom-marks.js';
import { contoursOf } from './contours.js';
import { AXIS_NAMES, linearTicks, type Ticks, withUnit } from './labels.js';
import { contourStyle, pixelsOf, type Scale } from './scale.js';
import { type Cut, outlinesOf, type Point, rasterOf } from './slice.js';
import { element, labelWidth, short, stroke, TICK_LENGTH, text, uprightText } from './svg.js';
import type { DrawnVolume } from './volume.js';

export interface Size {
  readonly width: number;
  readonly height: number;
}

export interface Bitmap extends Size {
  /** RGBA. */
  readonly pixels: Uint8ClampedArray<ArrayBuffer>;
}

/** Beyond this ratio of its sides, a slice is stretched so that it stays readable. */
const MOST_ASPECT: number = 3;
/** Slices side by side are equally high up to this aspect. Flatter ones are lower, not wider. */
export const WIDEST: number = 1.5;
/** The room that the horizontal axis takes below a slice. */
export const AXIS_HEIGHT: number = 42;

function sideRatio({ across, up, bounds: { lo, hi } }: Cut): number {
  return (hi[across] - lo[across]) / (hi[up] - lo[up]);
}

/** Width over height. */
export function aspectOf(cut: Cut): number {
  return Math.max(1 / MOST_ASPECT, Math.min(MOST_ASPECT, sideRatio(cut)));
}

export function isStretched(cut: Cut): boolean {
  return Math.abs(aspectOf(cut) / sideRatio(cut) - 1) > 0.01;
}

function ticksUp({ up, bounds }: Cut, height: number): Ticks {
  return linearTicks(bounds.lo[up], bounds.hi[up], Math.max(2, height / 55));
}

function ticksAcross({ across, bounds }: Cut, width: number): Ticks {
  const [lo, hi] = [bounds.lo[across], bounds.hi[across]];
  const { ticks, factor } = linearTicks(lo, hi, Math.max(2, width / 55));
  const step = ticks[1].value - ticks[0].value;
  // Where labels would touch, every second or third stays, and zero is among them.
  const stride = Math.ceil((labelWidth(ticks) + 10) / (width * (step / (hi - lo))));
  const zero = Math.max(
    0,
    ticks.findIndex(({ value }) => value === 0),
  );
  const kept = ticks.filter((_, i) => (i - zero) % stride === 0);
  return { ticks: kept.length > 1 ? kept : [ticks[0], ticks[ticks.length - 1]], factor };
}

/** The room that the vertical axis takes left of a slice. */
export function axisWidth(cut: Cut, height: number): number {
  return labelWidth(ticksUp(cut, height).ticks) + 32;
}

function axes(cut: Cut, { width, height }: Size, unit: string): string[] {
  const { across, up, bounds } = cut;
  const share = (axis: Axis, value: number): number =>
    (value - bounds.lo[axis]) / (bounds.hi[axis] - bounds.lo[axis]);
  const [bottom, left] = [ticksAcross(cut, width), ticksUp(cut, height)];
  return [
    stroke(`M0 0H${width}V${height}H0Z`),
    ...bottom.ticks.flatMap(({ value, label }) => {
      const x = short(width * share(across, value));
      return [stroke(`M${x} ${height}v${TICK_LENGTH}`), text(label, [x, height + 14], 'middle')];
    }),
    ...left.ticks.flatMap(({ value, label }) => {
      const y = short(height * (1 - share(up, value)));
      return [stroke(`M0 ${y}h${-TICK_LENGTH}`), text(label, [-7, y], 'end')];
    }),
    text(withUnit(AXIS_NAMES[across], bottom.factor, unit), [width / 2, height + 32], 'middle'),
    uprightText(withUnit(AXIS_NAMES[up], left.factor, unit), 9 - axisWidth(cut, height), height / 2),
  ];
}

/** The colours of a slice, with `density` pixels for each CSS pixel. */
export function panelBitmap(
  volume: DrawnVolume,
  scale: Scale,
  cut: Cut,
  size: Size,
  density: number,
): Bitmap {
  const [width, height] = [Math.round(size.width * density), Math.round(size.height * density)];
  return { width, height, pixels: pixelsOf(rasterOf(volume, cut, width, height), scale) };
}

/** The markup that lies over and around the colours, whose top left corner is its origin. Arrows replace contours. */
export function panelLines(
  volume: DrawnVolume,
  scale: Scale,
  cut: Cut,
  size: Size,
  unit: string,
  vectors?: readonly DrawnVolume[],
): string[] {
  const { width, height } = size;
  const path = (lines: readonly Point[][], end: string): string =>
    lines
      .map((line) => `M${line.map(([x, y]) => `${short(x * width)} ${short(y * height)}`)}${end}`)
      .join('');
  const contours = contoursOf(rasterOf(volume, cut, width, height), vectors ? [] : scale.levels);
  const boxes = { stroke: scale.diverging ? '#166534' : '#14b8d4', 'stroke-width': 0.9 };
  return [
    // An inner drawing clips the boxes that a zoom leaves partly out of view.
    element('svg', { width, height }, [
      ...contours.map((segments, i) => stroke(path(segments, ''), contourStyle(scale, scale.levels[i]))),
      stroke(path(outlinesOf(volume, cut), 'Z'), boxes),
      ...(vectors ? arrows(vectors, cut, width, height) : []),
      ...atomMarks(volume.atoms, cut, width, height),
    ]),
    ...axes(cut, size, unit),
  ];
}
