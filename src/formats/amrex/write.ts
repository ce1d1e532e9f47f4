import type { Grid, Hierarchy } from '../../geometry/types.js';
import { AXES, pointCount, vec3 } from '../../geometry/vectors.js';
import { floatChunks } from '../core/binary.js';
import { utf8 } from '../core/bytes.js';
import { oneLine, unsupported } from '../core/errors.js';
import { componentNames, type OutputFile, type WrittenQuantity } from '../core/format.js';
import { boxesAt, type LatticeLevel, type LevelLattices, latticeOf } from '../core/lattice.js';
import { POINT_VALUES_NOTE, unitsNote } from '../core/units.js';
import { xFastest } from '../core/volume.js';
import { boxText } from './headers.js';
import { NOTE_FILE } from './read.js';

const LITTLE_ENDIAN_DOUBLE = '((8, (64 11 52 0 1 12 0 1023)),(8, (8 7 6 5 4 3 2 1)))';
const DATA_FILE = 'Cell_D_00000';

function* textFile(lines: () => readonly (string | number)[]): Generator<Uint8Array> {
  yield utf8(`${lines().join('\n')}\n`);
}

/** The ratio between each level and the next. The format has room for one number. */
function ratiosOf({ levels }: LevelLattices): number[] {
  return levels.slice(1).map(({ steps }, coarser) => {
    const ratios = AXES.map((axis) => Math.round(levels[coarser].steps[axis] / steps[axis]));
    if (ratios.every((ratio) => ratio === ratios[0])) return ratios[0];
    throw unsupported(
      `a plotfile has one refinement ratio for all axes, not (${ratios.join(', ')}): use .vthb`,
    );
  });
}

function plotHeader(
  names: readonly string[],
  { corner, shape, levels }: LevelLattices,
  ratios: number[],
): (string | number)[] {
  const coarse = levels[0].steps;
  const domains = levels.map(({ steps }) =>
    boxText({ lo: [0, 0, 0], shape: vec3((axis) => shape[axis] * Math.round(coarse[axis] / steps[axis])) }),
  );
  const [time, step, cartesian, boundaryWidth] = [0, 0, 0, 0];
  return [
    'HyperCLaw-V1.1',
    names.length,
    ...names.map((name) => oneLine(name).trim() || 'values'),
    3,
    time,
    levels.length - 1,
    corner.join(' '),
    AXES.map((axis) => corner[axis] + shape[axis] * coarse[axis]).join(' '),
    ratios.join(' '),
    domains.join(' '),
    levels.map(() => step).join(' '),
    ...levels.map(({ steps }) => steps.join(' ')),
    cartesian,
    boundaryWidth,
    ...levels.flatMap(({ steps, boxes }, level) => [
      `${level} ${boxes.length} ${time}`,
      step,
      ...boxes.flatMap(({ lo, shape: size }) =>
        AXES.map((axis) => [0, size[axis]].map((i) => corner[axis] + (lo[axis] + i) * steps[axis]).join(' ')),
      ),
      `Level_${level}/Cell`,
    ]),
  ];
}

/** A table of one extreme value for each box and variable. */
function extremes(grids: readonly Grid[][], pick: (a: number, b: number) => number): string[] {
  const rows = grids.map((box) =>
    box.map(({ values }) => `${values.reduce((a, b) => pick(a, b))},`).join(''),
  );
  return ['', `${grids.length},${grids[0].length}`, ...rows];
}

function levelFiles(folder: string, { boxes }: LatticeLevel, grids: readonly Grid[][]): OutputFile[] {
  const variables = grids[0].length;
  const lines = boxes.map((box) => `FAB ${LITTLE_ENDIAN_DOUBLE}${boxText(box)} ${variables}\n`);
  const offsets = [0];
  for (const [i, box] of boxes.entries())
    offsets.push(offsets[i] + lines[i].length + 8 * variables * pointCount(box.shape));
  const [version, layout, ghosts] = [1, 1, 0];
  const header = textFile(() => [
    version,
    layout,
    variables,
    ghosts,
    `(${boxes.length} 0`,
    ...boxes.map(boxText),
    ')',
    boxes.length,
    ...boxes.map((_, i) => `FabOnDisk: ${DATA_FILE} ${offsets[i]}`),
    ...extremes(grids, Math.min),
    ...extremes(grids, Math.max),
  ]);
  function* data(): Generator<Uint8Array> {
    for (const [i, line] of lines.entries()) {
      yield utf8(line);
      for (const grid of grids[i]) yield* floatChunks(xFastest([grid]));
    }
  }
  return [
    { path: `${folder}/Cell_H`, chunks: header },
    { path: `${folder}/${DATA_FILE}`, chunks: data(), size: offsets[boxes.length] },
  ];
}

export function encodeHierarchy(quantity: WrittenQuantity<Hierarchy>, folder: string): OutputFile[] {
  const [hierarchy] = quantity.components;
  if (hierarchy.centering !== 'cell')
    throw unsupported('a plotfile holds cell data: write node data as .vthb');
  const lattice = latticeOf(hierarchy);
  const ratios = ratiosOf(lattice);
  const note = unitsNote(quantity.metadata) + (hierarchy.samples === 'average' ? '' : POINT_VALUES_NOTE);
  return [
    {
      path: `${folder}/Header`,
      chunks: textFile(() => plotHeader(componentNames(quantity), lattice, ratios)),
    },
    ...lattice.levels.flatMap((level, i) =>
      levelFiles(`${folder}/Level_${i}`, level, boxesAt(quantity.components, i)),
    ),
    { path: `${folder}/${NOTE_FILE}`, chunks: textFile(() => [note]) },
  ];
}
