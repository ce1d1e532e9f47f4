// Writes particles, or values at points, as CSV or TSV.
import { FreePoissonError } from '../../base/errors.js';
import type { Particles } from '../../geometry/types.js';
import { type Chunks, utf8 } from '../core/bytes.js';
import { oneLine, quote } from '../core/errors.js';
import { splitName } from '../core/names.js';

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
  for (const [name, values] of columns) {
    if (values.length === count) names.push(name);
    else if (values.length === 3 * count) names.push(`${name}_x`, `${name}_y`, `${name}_z`);
    else throw wrongLength(name, values, count);
  }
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

function wrongLength(name: string, { length }: Float64Array, count: number): FreePoissonError {
  return new FreePoissonError('INVALID_INPUT', `${quote(name)} has ${length} values for ${count} particles`);
}

export function encodeParticles(
  { positions, charges, metadata }: Particles,
  extra: Readonly<Record<string, Float64Array>>,
  fileName: string,
): Chunks {
  if (positions.length !== 3 * charges.length) throw wrongLength('positions', positions, charges.length);
  return encodeTable(
    positions,
    [['charge', charges], ...Object.entries(extra)],
    metadata?.labels ?? {},
    fileName,
  );
}
