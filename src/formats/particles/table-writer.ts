// Writes particles, or values at points, as CSV or TSV.
import type { Particles } from '../../geometry/types.js';
import { type Chunks, utf8 } from '../core/bytes.js';
import { oneLine } from '../core/errors.js';
import { splitName } from '../core/names.js';
import { checkResultColumns } from './results.js';

/** Text that no spreadsheet takes for a formula, and no reader for two cells. */
function textCell(content: string): string {
  const text = /^-\d+$/.test(content) ? content : oneLine(content).replace(/^\s*[-+=@]/, "'$&");
  return /^[\w.'*+-]+$/.test(text) && !text.startsWith("'") ? text : `"${text.replaceAll('"', '""')}"`;
}

/** `columns` have one number or an xyz triple for each position. The columns of text come last. */
export function encodeTable(
  positions: Float64Array,
  columns: readonly (readonly [string, Float64Array])[],
  labels: Readonly<Record<string, readonly string[]>>,
  fileName: string,
): Chunks {
  const count = positions.length / 3;
  const names = ['x', 'y', 'z'];
  for (const [name, { length }] of columns)
    names.push(...(length === count ? [name] : [`${name}_x`, `${name}_y`, `${name}_z`]));
  const texts = Object.entries(labels).filter(
    ([, cells]) => cells.length === count && cells.some((cell) => cell !== ''),
  );
  names.push(...texts.map(([name]) => name));
  const arrays = [positions, ...columns.map(([, values]) => values)];
  const delimiter = splitName(fileName).extension === 'csv' ? ',' : '\t';
  return (function* () {
    let text = `${names.map(textCell).join(delimiter)}\n`;
    for (let i = 0; i < count; i++) {
      const cells = arrays.map((values) =>
        values.length === count ? values[i] : values.subarray(3 * i, 3 * i + 3).join(delimiter),
      );
      for (const [, column] of texts) cells.push(textCell(column[i]));
      text += `${cells.join(delimiter)}\n`;
      if (text.length < 2 ** 16) continue;
      yield utf8(text);
      text = '';
    }
    yield utf8(text);
  })();
}

export function encodeParticles(
  particles: Particles,
  extra: Readonly<Record<string, Float64Array>>,
  fileName: string,
): Chunks {
  checkResultColumns(particles, extra);
  const { positions, charges, metadata } = particles;
  return encodeTable(
    positions,
    [['charge', charges], ...Object.entries(extra)],
    metadata?.labels ?? {},
    fileName,
  );
}
