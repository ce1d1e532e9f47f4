import { ELEMENTS } from '../../geometry/elements.js';

const SYMBOLS: readonly string[] = ELEMENTS.slice(1).map((symbol) => symbol.toLowerCase());

/** Of a number, or of a label that starts with an element's symbol, as `Fe_pv` does. Zero for anything else. */
export function atomicNumberOf(label: string): number {
  if (/^\d{1,3}$/.test(label)) return Number(label);
  return SYMBOLS.indexOf(/^[a-z]+/.exec(label.toLowerCase())?.[0] ?? '') + 1;
}
