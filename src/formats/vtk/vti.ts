// VTK XML image data: arrays on the points or the cells of a box of indices, with x fastest.

import type { Grid } from '../../geometry/types.js';
import { AXES, pointCount, stepVectors, vec3 } from '../../geometry/vectors.js';
import { floatChunks } from '../core/binary.js';
import { type ByteSource, requireSize, utf8 } from '../core/bytes.js';
import { invalid, quote, unsupported } from '../core/errors.js';
import type { Quantity, ReadContext } from '../core/format.js';
import { fills, type IndexBox } from '../core/lattice.js';
import { checkedShape, checkedSpacing, originOf, toVec3, wholeNumber } from '../core/layout.js';
import { checkLimit, MAX_COMPRESSION_RATIO } from '../core/limits.js';
import { asText } from '../core/text.js';
import { readUnitsNote, unitsNote } from '../core/units.js';
import { component, readBlock, X_FASTEST, xFastest } from '../core/volume.js';
import { numberType, openArray } from './data-array.js';
import { childrenNamed, type Element, escaped, numberAttribute, readXml } from './xml.js';

export type Centering = 'node' | 'cell';
const DATA_TAG = { node: 'PointData', cell: 'CellData' } as const;

/** One component of one array. */
interface Variable {
  readonly name: string;
  readonly centering: Centering;
  readonly array: Element;
  readonly components: number;
  readonly index: number;
}

function variablesOf(root: Element, piece: Element): Variable[] {
  const variables = new Map<string, Variable>();
  for (const centering of ['node', 'cell'] as const) {
    for (const array of childrenNamed(childrenNamed(piece, DATA_TAG[centering])[0], 'DataArray')) {
      const base = array.attributes.get('Name') ?? 'values';
      if (!numberType(root, array.attributes.get('type')) || /^vtk(Ghost|ValidPointMask)/.test(base))
        continue;
      const [stated] = numberAttribute(array, 'NumberOfComponents', 1, [1]);
      const components = wholeNumber(stated, 1, 'the number of components');
      checkLimit('variables', variables.size + components);
      for (let index = 0; index < components; index++) {
        const own = components === 1 ? base : `${base}_${components === 3 ? 'xyz'[index] : index}`;
        const name = variables.has(own) ? `${own} (${DATA_TAG[centering]})` : own;
        variables.set(name, { name, centering, array, components, index });
      }
    }
  }
  return [...variables.values()];
}

/** A piece's samples. An axis along which it is flat has one layer of cells. */
function boxOf(piece: Element, centering: Centering): IndexBox {
  const extent = numberAttribute(piece, 'Extent', 6);
  const points = checkedShape(AXES.map((axis) => extent[2 * axis + 1] - extent[2 * axis] + 1));
  const lo = vec3((axis) => wholeNumber(extent[2 * axis], -(2 ** 31), 'the start of an extent'));
  return { lo, shape: centering === 'node' ? points : vec3((axis) => Math.max(1, points[axis] - 1)) };
}

export async function readImage(stored: ByteSource, context: ReadContext): Promise<[Grid, Centering]> {
  const source = await asText(stored);
  const { root, comments } = await readXml(source);
  const [image] = childrenNamed(root, 'ImageData');
  if (!image)
    throw unsupported(`the file holds VTK ${quote(root.attributes.get('type') ?? '')}, not ImageData`);
  const pieces = childrenNamed(image, 'Piece');
  const variables = pieces.length > 0 ? variablesOf(root, pieces[0]) : [];
  if (variables.length === 0) throw invalid('there is no array of numbers on the points or the cells');
  const { name, centering } = variables[context.choose(variables.map((variable) => variable.name))];

  const boxes = pieces.map((piece) => boxOf(piece, centering));
  const lo = vec3((axis) =>
    boxes.reduce((min, box) => Math.min(min, box.lo[axis]), Number.POSITIVE_INFINITY),
  );
  const parts = boxes.map((box) => ({ ...box, lo: vec3((axis) => box.lo[axis] - lo[axis]) }));
  const shape = checkedShape(
    vec3((axis) => parts.reduce((max, part) => Math.max(max, part.lo[axis] + part.shape[axis]), 0)),
  );
  const total = pointCount(shape);
  const ratio = root.attributes.get('compressor') ? MAX_COMPRESSION_RATIO : 1;
  if (parts.length > 1) await requireSize(source, Math.ceil(total / ratio), `${total} values`);
  if (!fills(shape, parts)) throw invalid('the pieces do not fill a box');

  // Position = Origin + Direction · (Spacing × index), with Direction given row by row.
  const direction = numberAttribute(image, 'Direction', 9, [1, 0, 0, 0, 1, 0, 0, 0, 1]);
  const lengths = numberAttribute(image, 'Spacing', 3);
  const steps = AXES.map((axis) => vec3((row) => direction[3 * row + axis] * lengths[axis] + 0));
  const spacing = checkedSpacing(steps);
  const points = boxOf(pieces[0], 'node').shape;
  const first = vec3((axis) => lo[axis] + (centering === 'cell' && points[axis] > 1 ? 0.5 : 0));
  const zero = toVec3(numberAttribute(image, 'Origin', 3, [0, 0, 0]));
  const origin = vec3((row) =>
    AXES.reduce<number>((x, axis) => x + first[axis] * steps[axis][row], zero[row]),
  );

  let values: Float64Array | undefined;
  for (const [i, part] of parts.entries()) {
    const variable = variablesOf(root, pieces[i]).find((other) => other.name === name);
    if (variable?.centering !== centering) throw invalid(`piece ${i} has no array ${quote(name)}`);
    const array = await openArray(source, root, variable.array, pointCount(part.shape) * variable.components);
    values ??= context.allocate(total);
    const numbers = component(array.numbers, variable.components, variable.index);
    await readBlock(numbers, { shape, values }, X_FASTEST, part.shape, part.lo);
    await array.end?.();
  }
  return [
    { shape, spacing, origin, values: values as Float64Array, metadata: readUnitsNote(comments) },
    centering,
  ];
}

export async function decode(source: ByteSource, context: ReadContext): Promise<Grid> {
  return (await readImage(source, context))[0];
}

export function* encodeImage(
  { name, components, metadata }: Quantity<Grid>,
  centering: Centering,
): Generator<Uint8Array> {
  const [grid] = components;
  const steps = stepVectors(grid.spacing);
  const lengths = steps.map((step) => Math.hypot(...step));
  const direction = AXES.flatMap((row) => AXES.map((axis) => steps[axis][row] / lengths[axis]));
  const inset = centering === 'cell' ? 0.5 : 0;
  const zero = vec3((row) => originOf(grid)[row] - inset * (steps[0][row] + steps[1][row] + steps[2][row]));
  const extent = grid.shape.map((count) => `0 ${centering === 'cell' ? count : count - 1}`).join(' ');
  const tag = DATA_TAG[centering];
  yield utf8(`<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
  <!-- ${unitsNote(metadata)} -->
  <ImageData WholeExtent="${extent}" Origin="${zero.join(' ')}" Spacing="${lengths.join(' ')}" Direction="${direction.join(' ')}">
    <Piece Extent="${extent}">
      <${tag} ${components.length === 1 ? 'Scalars' : 'Vectors'}="${escaped(name)}">
        <DataArray type="Float64" Name="${escaped(name)}" NumberOfComponents="${components.length}" format="appended" offset="0"/>
      </${tag}>
    </Piece>
  </ImageData>
  <AppendedData encoding="raw">
   _`);
  yield new Uint8Array(BigUint64Array.of(BigInt(8 * components.length * grid.values.length)).buffer);
  yield* floatChunks(xFastest(components));
  yield utf8('\n  </AppendedData>\n</VTKFile>\n');
}

export function encodeGrid(quantity: Quantity<Grid>): Generator<Uint8Array> {
  return encodeImage(quantity, 'node');
}
