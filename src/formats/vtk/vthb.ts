// A VTK AMR data set: an index that names one .vti file for each box.

import type { Grid, Hierarchy } from '../../geometry/types.js';
import { AXES, vec3 } from '../../geometry/vectors.js';
import { type ByteSource, utf8 } from '../core/bytes.js';
import { invalid, quote, unsupported } from '../core/errors.js';
import { readEach, safePath } from '../core/folder.js';
import type { OutputFile, ReadContext, WrittenQuantity } from '../core/format.js';
import { boxesAt, latticeOf } from '../core/lattice.js';
import { wholeNumber } from '../core/layout.js';
import { checkLimit } from '../core/limits.js';
import { splitName } from '../core/names.js';
import { asText } from '../core/text.js';
import { POINT_VALUES_NOTE, readUnitsNote, unitsNote } from '../core/units.js';
import { notRead } from '../foreign.js';
import type { Centering } from './ghosts.js';
import { readImage } from './vti.js';
import { encodeImage } from './vti-writer.js';
import { childrenNamed, type Element, escaped, numberAttribute, readXml } from './xml.js';

/** Version 1 groups the boxes by level. Version 0 gives the level, as `level` or `group`, on each. */
function listBlocks(index: Element): { level: number; file: string }[] {
  const levelOf = (element: Element): number => {
    const [level] = numberAttribute(element, element.attributes.has('group') ? 'group' : 'level', 1);
    checkLimit('levels', wholeNumber(level, 0, 'a level') + 1);
    return level;
  };
  const block = (dataSet: Element, level: number): { level: number; file: string } => {
    const file = dataSet.attributes.get('file');
    if (!file) throw invalid(`a box of level ${level} has no file, so its values are missing`);
    return { level, file };
  };
  return [
    ...childrenNamed(index, 'DataSet').map((dataSet) => block(dataSet, levelOf(dataSet))),
    ...childrenNamed(index, 'Block').flatMap((group) =>
      childrenNamed(group, 'DataSet').map((dataSet) => block(dataSet, levelOf(group))),
    ),
  ];
}

/** Blocks state their positions to as few as six digits. This puts them back on the coarsest level's lattice. */
function snapped(hierarchy: Hierarchy): Hierarchy {
  const { corner, levels } = latticeOf(hierarchy);
  const inset = hierarchy.centering === 'cell' ? 0.5 : 0;
  const exact = levels.map(({ steps, boxes }) =>
    boxes.map(({ grid: { shape, values }, lo }): Grid => {
      const origin = vec3((axis) => corner[axis] + (lo[axis] + inset) * steps[axis]);
      return { shape, spacing: steps, origin, values };
    }),
  );
  return { ...hierarchy, levels: exact };
}

export async function decode(source: ByteSource, context: ReadContext): Promise<Hierarchy> {
  const { root, comments } = await readXml(await asText(source));
  const index = root.children.find(({ name }) => /^vtk(OverlappingAMR|HierarchicalBoxDataSet)$/.test(name));
  if (!index)
    throw notRead(
      `a VTK ${quote(root.attributes.get('type') ?? '')}, not nested AMR or an even grid`,
      'vtk or pyvista',
    );
  const blocks = listBlocks(index);
  if (blocks.length === 0) throw invalid('the index lists no boxes');
  checkLimit('boxes', blocks.length);
  const files = blocks.map(({ file }) => safePath(file));
  if (new Set(files).size < files.length) throw invalid('two boxes name the same file');

  const images: [Grid, Centering, boolean][] = [];
  await readEach(context.folder, files, async (block, i) => {
    images[i] = await readImage(block, context);
  });
  const [[, centering]] = images;
  if (images.some((image) => image[1] !== centering)) throw invalid('the boxes mix point data and cell data');
  const depth = blocks.reduce((max, { level }) => Math.max(max, level + 1), 0);
  const levels = Array.from({ length: depth }, (): Grid[] => []);
  for (const [i, { level }] of blocks.entries()) levels[level].push(images[i][0]);
  const samples = centering === 'cell' && !comments.includes(POINT_VALUES_NOTE) ? 'average' : 'point';
  return snapped({ centering, samples, levels, metadata: readUnitsNote(comments) });
}

export function encodeHierarchy(quantity: WrittenQuantity<Hierarchy>, name: string): OutputFile[] {
  const { stem, suffix, extension } = splitName(name);
  if (extension === 'vtm') throw unsupported('a VTK hierarchy is written as .vthb');
  // Each index has a folder of its own, under a name that it can hold as it is.
  const folder = (suffix === '.vthb' ? stem : stem + suffix.replaceAll('.', '_')).replace(
    /[\\:\p{Cc}]|^\.*$/gu,
    '_',
  );
  const [{ centering, samples }] = quantity.components;
  const { corner, levels } = latticeOf(quantity.components[0]);
  const files: OutputFile[] = [];
  const blocks = levels.map(({ steps, boxes }, level) => {
    const components = boxesAt(quantity.components, level);
    const dataSets = boxes.map(({ lo, shape }, i) => {
      const path = `${folder}/block_${level}_${i}.vti`;
      files.push({ path, chunks: encodeImage({ ...quantity, components: components[i] }, centering) });
      // The box counts cells, also where the values are on the nodes.
      const box = AXES.map(
        (axis) => `${lo[axis]} ${lo[axis] + shape[axis] - (centering === 'cell' ? 1 : 2)}`,
      );
      return `      <DataSet index="${i}" amr_box="${box.join(' ')}" file="${escaped(path)}"/>\n`;
    });
    return `    <Block level="${level}" spacing="${steps.join(' ')}">\n${dataSets.join('')}    </Block>\n`;
  });
  const index = `<?xml version="1.0"?>
<VTKFile type="vtkOverlappingAMR" version="1.1" byte_order="LittleEndian" header_type="UInt64">
  <!-- ${unitsNote(quantity.metadata)}${samples === 'average' ? '' : POINT_VALUES_NOTE} -->
  <vtkOverlappingAMR origin="${corner.join(' ')}" grid_description="XYZ">
${blocks.join('')}  </vtkOverlappingAMR>
</VTKFile>
`;
  return [...files, { path: name, chunks: [utf8(index)] }];
}
