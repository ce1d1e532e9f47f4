import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../package/support.js';

/** The code of a page's blocks in one language. */
export function blocksOf(page, language) {
  const blocks = readFileSync(join(ROOT, page), 'utf8').matchAll(/^```(\w*)\n(.*?)^```$/gms);
  return [...blocks].filter(([, name]) => name === language).map(([, , code]) => code);
}
