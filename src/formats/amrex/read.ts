import type { Grid, Hierarchy } from '../../geometry/types.js';
import { AXES, pointCount, vec3 } from '../../geometry/vectors.js';
import { bytesPerNumber, type NumberType, numbersAt } from '../core/binary.js';
import { type ByteSource, requireSize, startsWith } from '../core/bytes.js';
import { invalid } from '../core/errors.js';
import { findStored, readEach, readStored, safePath } from '../core/folder.js';
import type { Folder, ReadContext } from '../core/format.js';
import type { IndexBox } from '../core/lattice.js';
import { checkedShape } from '../core/layout.js';
import { textOf } from '../core/text.js';
import { POINT_VALUES_NOTE, readUnitsNote } from '../core/units.js';
import { readBlock, withoutGhosts, X_FASTEST } from '../core/volume.js';
import {
  boxesIn,
  boxText,
  type LevelHeader,
  readLevelHeader,
  readPlotHeader,
  realType,
  type StoredBox,
} from './headers.js';

/** A one-line file of ours in the plotfile's folder, for what the format has no place for. Others ignore it. */
export const NOTE_FILE = 'Units';

/** Where a box's numbers lie: variable after variable, over `extent`, which includes any ghost cells. */
interface Fab {
  readonly start: number;
  readonly type: NumberType;
  readonly extent: IndexBox;
}

async function locateFab(
  source: ByteSource,
  box: StoredBox,
  { type, ghosts, components }: LevelHeader,
): Promise<Fab> {
  if (type) {
    const shape = checkedShape(vec3((axis) => box.shape[axis] + 2 * ghosts[axis]));
    return { start: box.offset, type, extent: { lo: vec3((axis) => box.lo[axis] - ghosts[axis]), shape } };
  }
  const head = await source.read(box.offset, 512);
  const length = head.indexOf(10) + 1;
  if (length === 0 || !startsWith(head, 'FAB '))
    throw invalid(`truncated or damaged: no box at byte ${box.offset}`);
  const line = textOf(head.subarray(0, length)).trim();
  const [extent] = boxesIn(line);
  const holdsBox =
    extent &&
    AXES.every((axis) => {
      const margin = box.lo[axis] - extent.lo[axis];
      return margin >= 0 && extent.shape[axis] === box.shape[axis] + 2 * margin;
    });
  if (!holdsBox || !line.endsWith(` ${components}`)) {
    throw invalid(`the data at byte ${box.offset} are not ${components} variables on ${boxText(box)}`);
  }
  return { start: box.offset + length, type: realType(line), extent };
}

async function readBox(
  source: ByteSource,
  box: StoredBox,
  header: LevelHeader,
  variable: number,
  context: ReadContext,
): Promise<Float64Array> {
  const { start, type, extent } = await locateFab(source, box, header);
  const bytes = pointCount(extent.shape) * bytesPerNumber(type);
  await requireSize(source, start + header.components * bytes, `the box ${boxText(box)}`);
  context.checkRoom(pointCount(extent.shape));
  const values = context.allocate(pointCount(box.shape));
  const numbers = await withoutGhosts(
    numbersAt(source, start + variable * bytes, type),
    extent.shape,
    box.shape,
  );
  await readBlock(numbers, { shape: box.shape, values }, X_FASTEST);
  return values;
}

async function readNote(folder: Folder): Promise<string> {
  const stored = await findStored(folder, NOTE_FILE);
  return stored ? readStored(NOTE_FILE, stored, async (source) => textOf(await source.read(0, 256))) : '';
}

export async function decode(source: ByteSource, context: ReadContext): Promise<Hierarchy> {
  const plot = await readPlotHeader(source);
  const variable = context.choose(plot.names);
  const filled = plot.levels.filter((level) => level.boxCount > 0);
  const headers: LevelHeader[] = [];
  await readEach(
    context.folder,
    filled.map(({ prefix }) => `${prefix}_H`),
    async (text, level) => {
      headers[level] = await readLevelHeader(text, filled[level]);
      if (headers[level].components !== plot.names.length) {
        throw invalid(
          `there are ${headers[level].components} variables, and Header names ${plot.names.length}`,
        );
      }
    },
  );
  context.checkRoom(
    headers.flatMap(({ boxes }) => boxes).reduce((sum, box) => sum + pointCount(box.shape), 0),
  );

  // Each data file is read once, from front to back.
  const byFile = new Map<string, { level: number; index: number; box: StoredBox }[]>();
  for (const [level, { boxes }] of headers.entries()) {
    const folder = safePath(filled[level].prefix).replace(/[^/]*$/, '');
    for (const [index, box] of boxes.entries()) {
      const path = folder + safePath(box.file);
      if (!byFile.has(path)) byFile.set(path, []);
      byFile.get(path)?.push({ level, index, box });
    }
  }
  const levels = filled.map((): Grid[] => []);
  const groups = [...byFile.values()];
  await readEach(context.folder, [...byFile.keys()], async (data, file) => {
    let earliest = 0;
    for (const { level, index, box } of groups[file].sort((a, b) => a.box.offset - b.box.offset)) {
      if (box.offset < earliest) throw invalid(`two boxes share the data at byte ${box.offset}`);
      earliest = box.offset + 4 * pointCount(box.shape);
      const { steps, domain } = filled[level];
      const origin = vec3((axis) => plot.corner[axis] + (box.lo[axis] - domain.lo[axis] + 0.5) * steps[axis]);
      const values = await readBox(data, box, headers[level], variable, context);
      levels[level][index] = { shape: box.shape, spacing: steps, origin, values };
    }
  });
  const note = await readNote(context.folder);
  const samples = note.includes(POINT_VALUES_NOTE) ? 'point' : 'average';
  return { centering: 'cell', samples, levels, metadata: readUnitsNote(note) };
}
