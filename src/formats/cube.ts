// Gaussian cube: two comment lines, the origin, three axes, the atoms, then the values with z fastest.

import type { Atom } from '../geometry/metadata.js';
import type { Grid } from '../geometry/types.js';
import { AXES, pointCount, stepVectors } from '../geometry/vectors.js';
import { type ByteSource, requireSize, utf8 } from './core/bytes.js';
import { invalid, oneLine } from './core/errors.js';
import type { ReadContext, WrittenQuantity } from './core/format.js';
import { checkedShape, checkedSpacing, describeShape, originOf, toVec3, wholeNumber } from './core/layout.js';
import { checkLimit } from './core/limits.js';
import { asText, TextReader, valueLines } from './core/text.js';
import { readUnitsNote, unitsNote } from './core/units.js';
import { component } from './core/volume.js';

async function readAtoms(text: TextReader, count: number): Promise<Atom[]> {
  checkLimit('atoms', count);
  const atoms: Atom[] = [];
  while (atoms.length < count) {
    const line = await text.numberLine(
      `atom ${atoms.length + 1} of ${count} (number, charge, x, y, z)`,
      4,
      5,
    );
    // Some programs leave out the charge column.
    const charge = line.length === 5 ? line[1] : 0;
    atoms.push({ atomicNumber: line[0], charge, position: toVec3(line, line.length - 3) });
  }
  return atoms;
}

/** The record that follows the atoms if their count is negative: how many orbitals, then their numbers. */
async function readOrbitalIds(text: TextReader): Promise<string[]> {
  const nextLine = (): Promise<number[]> => text.numberLine('the orbital numbers', 1, 2 ** 16);
  const [stated, ...ids] = await nextLine();
  const count = wholeNumber(stated, 1, 'the number of orbitals');
  checkLimit('variables', count);
  while (ids.length < count) ids.push(...(await nextLine()));
  if (ids.length > count || !ids.every(Number.isInteger)) {
    throw invalid(`line ${text.lineNumber}: a negative atom count calls for a list of orbital numbers`);
  }
  return ids.map(String);
}

/** Psi4 marks core potentials in its comment alone: `atoms (1[I], 3[Xe]) electrons (28, 28)`. */
function withCorePotentials(atoms: readonly Atom[], comments: string): Atom[] {
  const [, which = '', counts = ''] =
    /1-indexed atoms \(([^)]*)\) electrons \(([^)]*)\)/.exec(comments) ?? [];
  const electrons = counts.split(',').map(Number);
  const cores = new Map(which.split(',').map((label, i) => [Number.parseInt(label, 10) - 1, electrons[i]]));
  return atoms.map((atom, i) => {
    const core = cores.get(i) ?? 0;
    return atom.charge === 0 && core > 0 ? { ...atom, charge: atom.atomicNumber - core } : atom;
  });
}

function valueNames(perPoint: number): string[] {
  checkLimit('variables', wholeNumber(perPoint, 1, 'the number of values per point'));
  return Array.from({ length: perPoint }, (_, i) => `${i + 1}`);
}

export async function decode(stored: ByteSource, context: ReadContext): Promise<Grid> {
  const source = await asText(stored);
  const text = new TextReader(source);
  const comments = `${await text.line()}\n${await text.line()}`;
  const first = await text.numberLine('the atom count and origin of a cube file', 4, 5);
  const axes: number[][] = [];
  for (const axis of AXES) axes.push(await text.numberLine(`the count and step of axis ${axis + 1}`, 4));
  const shape = checkedShape(axes.map(([count]) => Math.abs(count)));
  const spacing = checkedSpacing(axes.map((line) => toVec3(line, 1)));
  const atoms = await readAtoms(text, wholeNumber(Math.abs(first[0]), 0, 'the atom count'));

  const hasOrbitals = first[0] < 0;
  const names = hasOrbitals ? await readOrbitalIds(text) : valueNames(first[4] || 1);
  if (hasOrbitals) context.warn('the file holds orbital amplitudes, not a density: square them to get one');
  const inAngstrom = axes[0][0] < 0;
  if (inAngstrom && context.options.lengthUnit === undefined) {
    context.warn('the first count is negative, so lengths are taken as angstrom: override with --unit bohr');
  }
  const isSuspect =
    !inAngstrom && /[aå]ngstr|Å|\bangs?\b|\bnm\b/i.test(comments) && !readUnitsNote(comments).lengthUnit;
  if (isSuspect && context.options.lengthUnit === undefined) {
    const said = /\bnm\b/i.test(comments) ? 'nm' : 'angstrom';
    context.warn(`the comment says ${said}, but a cube's lengths are taken as bohr: override with --unit`);
  }

  const total = pointCount(shape) * names.length;
  await requireSize(source, text.bytes.position + 2 * total - 1, `${describeShape(shape)} values`);
  const chosen = hasOrbitals || names.length > 1 ? context.choose(names) : 0;
  const values = context.allocate(pointCount(shape));
  await component(text.numbers(total), names.length, chosen)(values);
  await text.endNumbers(total);
  const lengthUnit = inAngstrom ? 'angstrom' : 'bohr';
  const metadata = {
    ...readUnitsNote(comments),
    lengthUnit,
    atoms: withCorePotentials(atoms, comments),
  } as const;
  return { shape, spacing, origin: toVec3(first, 1), values, metadata };
}

/** Gaussian's fixed columns where six decimals lose nothing, and all the digits otherwise. */
function headerLine(count: number, numbers: readonly number[]): string {
  const column = (x: number): string => (Number(x.toFixed(6)) === x ? x.toFixed(6) : `${x}`).padStart(11);
  return [`${count}`.padStart(5), ...numbers.map(column)].join(' ');
}

export function* encodeGrid({
  name,
  components: [grid],
  metadata,
}: WrittenQuantity<Grid>): Generator<Uint8Array> {
  const atoms = metadata.atoms ?? [];
  const lines = [
    oneLine(name),
    unitsNote(metadata),
    headerLine(atoms.length, originOf(grid)),
    ...stepVectors(grid.spacing).map((step, axis) => headerLine(grid.shape[axis], step)),
    ...atoms.map((atom) => headerLine(atom.atomicNumber, [atom.charge, ...atom.position])),
  ];
  yield utf8(`${lines.join('\n')}\n`);
  yield* valueLines(grid.values, 6, grid.shape[2]);
}
