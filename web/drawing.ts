/** The worker's side of the viewer: slices and readings, made by the code that draws the command's pictures. */
import type { Vec3 } from 'freepoisson';
import type { Bounds } from '../dist/geometry/vectors.js';
import { type Axis, stepVectors, vec3 } from '../dist/geometry/vectors.js';
import { colourBar, FLAT_BAR_HEIGHT } from '../dist/plot/colour-bar.js';
import {
  AXIS_HEIGHT,
  aspectOf,
  axisWidth,
  type Bitmap,
  panelBitmap,
  panelLines,
  type Size,
} from '../dist/plot/panel.js';
import { type ScaleOptions, scaleFor } from '../dist/plot/scale.js';
import type { Cut } from '../dist/plot/slice.js';
import { drawing, moved } from '../dist/plot/svg.js';
import type { DrawnVolume } from '../dist/plot/volume.js';
import type { View } from './views.js';

/** Where slices can be put. */
export interface Space {
  readonly bounds: Bounds;
  readonly focus: Vec3;
  readonly prefersLog: boolean;
  /** The finest samples lie on the planes `anchor + n·step`, if the axes are not tilted. */
  readonly anchor: Vec3;
  readonly step: Vec3;
  /** The symbol of the length unit, or nothing. */
  readonly unit: string;
}

export interface DrawnPanel {
  readonly svg: string;
  readonly bitmap: Bitmap;
  /** The place of the bitmap in the drawing. */
  readonly box: Size & { readonly left: number; readonly top: number };
}

const MOST_BAR_LENGTH: number = 560;
/** For the labels that overhang a slice's top and right. */
const OVERHANG: number = 8;

export function spaceOf({ blocks, bounds, focus, shown }: DrawnVolume, unit: string): Space {
  const { origin = [0, 0, 0], spacing } = blocks[blocks.length - 1].grid;
  const longest = (axis: Axis): number =>
    Math.max(...stepVectors(spacing).map((step) => Math.abs(step[axis])));
  return { bounds, focus, prefersLog: shown.log === true, anchor: origin, step: vec3(longest), unit };
}

/** A slice with its axes, as large as fits in the room. */
export function drawPanel(
  { volume, vectors }: View,
  colours: ScaleOptions,
  cut: Cut,
  unit: string,
  { width, height: mostHeight }: Size,
  density: number,
): DrawnPanel {
  const scale = scaleFor(volume, colours);
  const fitting = (axis: number): number =>
    Math.max(20, Math.round(Math.min(mostHeight, (width - axis - OVERHANG) / aspectOf(cut))));
  // Room for labels of the usual length at least, so that slices side by side come out equally high.
  const height = fitting(Math.max(72 - OVERHANG, axisWidth(cut, fitting(72 - OVERHANG))));
  const size = { width: Math.round(height * aspectOf(cut)), height };
  const box = {
    ...size,
    left: Math.round((width - size.width + axisWidth(cut, height) - OVERHANG) / 2),
    top: OVERHANG,
  };
  const lines = moved(box.left, box.top, panelLines(volume, scale, cut, size, unit, vectors));
  const svg = drawing(width, OVERHANG + height + AXIS_HEIGHT, [lines]);
  return { svg, box, bitmap: panelBitmap(volume, scale, cut, size, density) };
}

export function drawBar({ volume, ...quantity }: View, colours: ScaleOptions, width: number): string {
  const length = Math.max(20, Math.min(MOST_BAR_LENGTH, width - 48));
  return drawing(length, FLAT_BAR_HEIGHT, colourBar(scaleFor(volume, colours), quantity, length, false));
}
