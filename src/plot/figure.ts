/** Three slices and a colour bar, as one SVG drawing. */

import { encode } from 'fast-png';
import { invalidOption } from '../base/errors.js';
import type { Grid, Hierarchy, Vec3 } from '../geometry/types.js';
import { AXES, vec3 } from '../geometry/vectors.js';
import { colourBar, uprightBarWidth } from './colour-bar.js';
import { AXIS_NAMES, positionLabel, UNIT_SYMBOLS } from './labels.js';
import {
  AXIS_HEIGHT,
  aspectOf,
  axisWidth,
  isStretched,
  panelBitmap,
  panelLines,
  type Size,
  WIDEST,
} from './panel.js';
import { checkRange, type Scale, type ScaleOptions, saturationNote, scaleFor } from './scale.js';
import { type Cut, PLANES } from './slice.js';
import { drawing, element, moved, text } from './svg.js';
import { type DrawnVolume, volumeOf, zoomed } from './volume.js';

export interface FigureOptions extends ScaleOptions {
  /** Where the slices cross. A coordinate that is left open is that of the peak, or of a large molecule's middle. */
  readonly slice?: readonly (number | undefined)[];
  /** How many times smaller than the data the part in view is. */
  readonly zoom?: number;
  readonly title?: string;
  /** The name and the unit of the values. */
  readonly name?: string;
  readonly unit?: string;
  /** The components of a field to draw as arrows. */
  readonly vectors?: readonly DrawnVolume[];
}

export interface Figure {
  readonly svg: string;
  /** Where the slices cross. */
  readonly at: Vec3;
  readonly warnings: readonly string[];
}

/** Pixels for each CSS pixel. */
export const PIXEL_DENSITY: number = 2;
const MOST_ZOOM: number = 1e6;
const HEIGHT: number = 280;
const MARGIN: number = 14;
const GAP: number = 20;
const TOP: number = 62;

function shortened(content: string, length: number): string {
  const letters = [...content];
  return letters.length > length ? `${letters.slice(0, length - 1).join('')}…` : content;
}

/** The checks that need no data, so that a command can make them before a long solve. */
export function checkFigureOptions({ range, zoom = 1 }: FigureOptions): void {
  checkRange(range);
  if (!(zoom >= 1 && zoom <= MOST_ZOOM)) {
    throw invalidOption(`the zoom must be from 1 to ${MOST_ZOOM}, not ${zoom}`);
  }
}

export function crossingOf({ bounds, focus }: DrawnVolume, slice: FigureOptions['slice'] = []): Vec3 {
  const at = vec3((axis) => slice[axis] ?? focus[axis]);
  for (const axis of AXES) {
    const [lo, hi] = [bounds.lo[axis], bounds.hi[axis]];
    if (Math.abs(at[axis] - (lo + hi) / 2) <= (0.5 + 1e-9) * (hi - lo)) continue;
    const span = [lo, hi].map((end) => positionLabel(end, bounds, axis)).join(' to ');
    const problem = `the slice ${AXIS_NAMES[axis]} = ${at[axis]} misses the data, which reach from ${span}`;
    throw invalidOption(problem);
  }
  return at;
}

function panel(
  volume: DrawnVolume,
  scale: Scale,
  cut: Cut,
  size: Size,
  unit: string,
  vectors?: readonly DrawnVolume[],
): string[] {
  const { width, height, pixels } = panelBitmap(volume, scale, cut, size, PIXEL_DENSITY);
  const png = encode({ width, height, data: pixels }, { zlib: { level: 1 } });
  const href = `data:image/png;base64,${btoa(Array.from(png, (byte) => String.fromCharCode(byte)).join(''))}`;
  const place = `${AXIS_NAMES[cut.normal]} = ${positionLabel(cut.at, cut.bounds, cut.normal)} ${unit}`;
  return [
    element('rect', { ...size, fill: '#d4d4d8' }),
    element('image', { ...size, href, preserveAspectRatio: 'none', 'image-rendering': 'optimizeSpeed' }),
    ...panelLines(volume, scale, cut, size, unit, vectors),
    text(place.trim(), [size.width / 2, -12], 'middle', { 'font-size': 13 }),
  ];
}

export function figureOf(mesh: Grid | Hierarchy, options: FigureOptions = {}): Figure {
  return drawFigure(
    volumeOf(mesh),
    mesh.metadata?.lengthUnit ? UNIT_SYMBOLS[mesh.metadata.lengthUnit] : options.unit === 'V' ? 'm' : '',
    options,
  );
}

export function drawFigure(volume: DrawnVolume, lengthUnit: string, options: FigureOptions): Figure {
  checkFigureOptions(options);
  const scale = scaleFor(volume, options);
  const at = crossingOf(volume, options.slice);
  const bounds = zoomed(volume.bounds, at, options.zoom ?? 1);
  const cuts = PLANES.map((plane) => ({ ...plane, at: at[plane.normal], bounds }));

  const parts: string[] = [];
  let x = MARGIN;
  for (const cut of cuts) {
    const height = Math.round(HEIGHT * Math.min(1, WIDEST / aspectOf(cut)));
    const size = { width: Math.round(height * aspectOf(cut)), height };
    x += axisWidth(cut, height);
    const drawn = panel(volume, scale, cut, size, lengthUnit, options.vectors);
    parts.push(moved(x, TOP + HEIGHT - height, drawn));
    x += size.width + GAP;
  }
  const quantity = { name: shortened(options.name || 'value', 28), unit: options.unit };
  parts.push(moved(x, TOP, colourBar(scale, quantity, HEIGHT, true)));

  const whole = { width: x + uprightBarWidth(scale) + MARGIN, height: TOP + HEIGHT + AXIS_HEIGHT + MARGIN };
  const title = shortened(options.title ?? '', Math.round((whole.width - 160) / 9));
  // The inner drawing clips a title of wide letters.
  parts.push(
    element('svg', { width: whole.width - 140, height: TOP }, [
      text(title, [MARGIN, 20], 'start', { 'font-size': 15 }),
    ]),
  );
  if (cuts.some(isStretched)) parts.push(text('axes not to scale', [whole.width - MARGIN, 20], 'end'));
  parts.push(
    text(saturationNote(volume, scale), [whole.width - MARGIN, whole.height - 9], 'end', { 'font-size': 10 }),
  );
  const svg = drawing(whole.width, whole.height, [
    element('g', { color: '#27272a', fill: '#27272a' }, parts),
  ]);
  const { nonFinite } = volume;
  return { svg, at, warnings: nonFinite ? [`values that are NaN or infinite are grey: ${nonFinite}`] : [] };
}
