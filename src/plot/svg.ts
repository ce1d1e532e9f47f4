/** The little of SVG that the pictures need. Lengths are in CSS pixels. */

export type Attributes = Readonly<Record<string, string | number>>;

const FONT_SIZE: number = 12;
export const TICK_LENGTH: number = 4;

/** Text stays text. What XML forbids outright becomes a space. */
function escaped(content: string): string {
  return content
    .replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, ' ')
    .replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function short(length: number): number {
  return Math.round(100 * length) / 100;
}

/** `children` are markup. */
export function element(name: string, attributes: Attributes, children: readonly string[] = []): string {
  const list = Object.entries(attributes).map(
    ([key, value]) => ` ${key}="${typeof value === 'number' ? short(value) : escaped(value)}"`,
  );
  return `<${name}${list.join('')}>${children.join('')}</${name}>`;
}

export function moved(x: number, y: number, children: readonly string[]): string {
  return element('g', { transform: `translate(${short(x)} ${short(y)})` }, children);
}

export function drawing(width: number, height: number, children: readonly string[]): string {
  const attributes = { width, height, fill: 'currentColor', 'font-size': FONT_SIZE };
  return element('svg', { xmlns: 'http://www.w3.org/2000/svg', ...attributes }, children);
}

/** A line of text whose middle is at the height `y`. */
export function text(
  content: string,
  [x, y]: readonly [number, number],
  anchor: 'start' | 'middle' | 'end',
  attributes: Attributes = {},
): string {
  return element('text', { x, y, dy: '0.35em', 'text-anchor': anchor, ...attributes }, [escaped(content)]);
}

/** The same, centred and read upwards. */
export function uprightText(content: string, x: number, y: number): string {
  return moved(x, y, [text(content, [0, 0], 'middle', { transform: 'rotate(-90)' })]);
}

export function stroke(d: string, attributes: Attributes = {}): string {
  return d && element('path', { d, fill: 'none', stroke: 'currentColor', ...attributes });
}

/** Enough room for the longest of some numbers. */
export function labelWidth(ticks: readonly { label: string }[]): number {
  return Math.ceil(0.66 * FONT_SIZE * Math.max(0, ...ticks.map(({ label }) => label.length)));
}
