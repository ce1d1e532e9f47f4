// Tecplot's text files, where they hold one zone with a row for each point.
import { unsupported } from '../core/errors.js';

/** The same lines with the list of variables as one header, and the other records above the data blank. */
export function withoutTecplotRecords(lines: readonly string[]): readonly string[] {
  const start = lines.findIndex((line) => /^\s*VARIABLES\s*=/i.test(line));
  const end = lines.findIndex((line, i) => i > start && /^\s*[-+.\d]/.test(line));
  if (start < 0 || end < 0) return lines;
  const records = lines.slice(start, end).filter((line) => !/^\s*#/.test(line));
  const [list, zone = ''] = records.join(' ').split(/\b(?:ZONE|DATASETAUXDATA)\b(.*)/i);
  if (/=\s*(BLOCK|FE[A-Z]+)\b/i.test(zone))
    throw unsupported(
      'this Tecplot zone is in blocks or has elements: save it as ordered data in POINT format',
    );
  const names = list.slice(list.indexOf('=') + 1).match(/"[^"]*"|[^\s,"]+/g) ?? [];
  return lines.map((line, i) => (i === start ? names.join(',') : i < end ? '' : line));
}
