// Tripos MOL2. An atom is: id, name, x, y, z, type, and then, if there is a charge, residue id, residue, charge.
import type { Particles } from '../../geometry/types.js';
import type { ByteSource } from '../core/bytes.js';
import { invalid, quote } from '../core/errors.js';
import type { ReadContext } from '../core/format.js';
import { asText, TextReader } from '../core/text.js';
import { crystalMetadata } from './cell.js';
import { cellNumber } from './cells.js';
import { withRoles } from './columns.js';
import { ParticleList } from './list.js';

export async function decode(source: ByteSource, context: ReadContext): Promise<Particles> {
  const text = new TextReader(await asText(source));
  const list = new ParticleList(context);
  const labels: Record<string, string[]> = { atom: [], residue: [], residue_number: [] };
  /** The lines of the MOLECULE record: its name, its counts, its type, and the kind of its charges. */
  const about: string[] = [];
  const { totalCharge } = context.options;
  let [section, cell, carried, hasCharges] = ['', '', '', false];
  for (let typed = await text.line(); typed !== undefined; typed = await text.line()) {
    const line = (carried + typed).trim();
    carried = section === 'ATOM' && carried === '' && line.endsWith('\\') ? `${line.slice(0, -1)} ` : '';
    if (carried) continue;
    const record = /^@<TRIPOS>(\w+)/i.exec(line)?.[1].toUpperCase();
    if (list.count > 0 && (record === 'MOLECULE' || record === 'ATOM')) {
      context.warn('the file has several molecules, and only the first is read');
      break;
    }
    if (record) section = record;
    else if (line === '' || line[0] === '#') continue;
    else if (section === 'MOLECULE' && about.length < 4) about.push(line);
    else if (section === 'CRYSIN') cell = line;
    else if (section === 'ATOM') {
      const words = line.split(/\s+/);
      const row = [words[2], words[3], words[4], words[8] ?? '0'].map(
        (word) => cellNumber(word ?? '', '.') ?? Number.NaN,
      );
      // A space in a name would move the charge along.
      const isShifted = [words[5], words[9]].some((word) => /^[-+.\d]/.test(word ?? ''));
      if (isShifted || !row.every(Number.isFinite) || words.length < (totalCharge === undefined ? 9 : 6)) {
        const way =
          list.count === 0 && words.length < 9 ? '; for atoms without charges give --total-charge' : '';
        throw invalid(
          `line ${text.lineNumber}: expected id, name, x, y, z, type, residue id, residue and charge, found ${quote(line)}${way}`,
        );
      }
      hasCharges ||= row[3] !== 0;
      list.add(row, totalCharge === undefined ? row[3] : 1);
      labels.atom.push(words[1]);
      labels.residue.push(words[7] ?? '');
      labels.residue_number.push(words[6] ?? '');
    }
  }
  if (list.count === 0) throw invalid('there is no @<TRIPOS>ATOM record with atoms');
  // The name may be blank, and is then not among these lines.
  const stated = [about[1], about[0]].map((line) => /^(\d+)(\s+\d+)*$/.exec(line ?? '')?.[1]).find(Boolean);
  if (stated !== undefined && Number(stated) !== list.count)
    throw invalid(`truncated or damaged: the molecule has ${stated} atoms, and ${list.count} are listed`);
  list.doubtZeros();
  if (Number(cell.split(/\s+/)[6]) > 1)
    context.warn("the crystal's symmetry is not applied: only the atoms that are listed count");
  const roles = { columns: [], totalCharge: hasCharges ? undefined : context.take('totalCharge') };
  return withRoles(list.finish(), roles, {
    lengthUnit: 'angstrom',
    labels,
    ...crystalMetadata(cell, context),
  });
}
