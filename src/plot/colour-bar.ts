import { range } from 'd3-array';
import { withUnit } from './labels.js';
import { contourStyle, type Scale } from './scale.js';
import { element, labelWidth, short, stroke, TICK_LENGTH, text, uprightText } from './svg.js';

/** What the colours stand for. */
export interface BarLabel {
  readonly name: string;
  readonly unit?: string;
}

const THICKNESS: number = 14;
const STOPS: number = 50;

/** The room across a bar that lies flat, with its labels. */
export const FLAT_BAR_HEIGHT: number = THICKNESS + 42;

export function uprightBarWidth({ ticks }: Scale): number {
  return THICKNESS + labelWidth(ticks) + 30;
}

/** Markup for a bar whose top left corner is the origin. It is marked at the levels of the contours. */
export function colourBar(scale: Scale, quantity: BarLabel, length: number, upright: boolean): string[] {
  const stops = range(STOPS + 1).map((stop) =>
    element('stop', { offset: stop / STOPS, 'stop-color': scale.colour(stop / STOPS) }),
  );
  const [width, height] = upright ? [THICKNESS, length] : [length, THICKNESS];
  const place = (value: number): number =>
    short(length * (upright ? 1 - scale.position(value) : scale.position(value)));
  const line = (value: number, from: number, size: number): string =>
    upright ? `M${from} ${place(value)}h${size}` : `M${place(value)} ${from}v${size}`;
  // The orbitals of a cube file are named by numbers, which alone would read as a mark.
  const name = /^\d+$/.test(quantity.name) ? `variable ${quantity.name}` : quantity.name;
  const title = withUnit(name, scale.factor, quantity.unit);
  // Where labels would touch, those nearer to the first one stay.
  const room = upright ? 14 : labelWidth(scale.ticks);
  const ticks: Scale['ticks'][number][] = [];
  for (const tick of scale.ticks) {
    if (ticks.every(({ value }) => Math.abs(place(value) - place(tick.value)) >= room)) ticks.push(tick);
  }
  return [
    element('linearGradient', { id: 'colours', y1: upright ? 1 : 0, x2: upright ? 0 : 1, y2: 0 }, stops),
    element('rect', { width, height, fill: 'url(#colours)', stroke: 'currentColor' }),
    ...scale.levels.map((level) => stroke(line(level, 0, THICKNESS), contourStyle(scale, level))),
    stroke(ticks.map(({ value }) => line(value, THICKNESS, TICK_LENGTH)).join('')),
    ...ticks.map(({ value, label }) =>
      upright
        ? text(label, [THICKNESS + 7, place(value)], 'start')
        : text(label, [place(value), THICKNESS + 14], 'middle'),
    ),
    upright
      ? uprightText(title, uprightBarWidth(scale) - 9, length / 2)
      : text(title, [length / 2, THICKNESS + 32], 'middle'),
  ];
}
