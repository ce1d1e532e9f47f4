// VTK XML image data and rectilinear grids, whole or in pieces: arrays on the points or the cells of a box of
// indices, with x fastest.

import type { Grid, Vec3 } from '../../geometry/types.js';
import { AXES, pointCount, stepVectors, vec3 } from '../../geometry/vectors.js';
import { type ByteSource, requireSize } from '../core/bytes.js';
import { inFile, invalid, quote } from '../core/errors.js';
import { readEach } from '../core/folder.js';
import type { ReadContext } from '../core/format.js';
import { fills, type IndexBox } from '../core/lattice.js';
import { checkedShape, checkedSpacing, toVec3, wholeNumber } from '../core/layout.js';
import { checkLimit, MAX_COMPRESSION_RATIO } from '../core/limits.js';
import { asText } from '../core/text.js';
import { readUnitsNote } from '../core/units.js';
import {
  component,
  cropped,
  readBlock,
  streamOf,
  type Volume,
  X_FASTEST,
  Z_FASTEST,
} from '../core/volume.js';
import { notRead } from '../foreign.js';
import { numberType, openArray } from './data-array.js';
import {
  blankHidden,
  type Centering,
  DATA_TAG,
  GHOST_ARRAY,
  type Ghosts,
  ghostsFrom,
  ownedBox,
} from './ghosts.js';
import { evenPoints } from './rectilinear.js';
import { childrenNamed, type Element, numberAttribute, readXml } from './xml.js';

export { encodeGrid } from './vti-writer.js';

/** One component of one array. */
interface VtkVariable {
  readonly name: string;
  readonly centering: Centering;
  readonly array: Element;
  readonly components: number;
  readonly index: number;
}

function variablesOf(root: Element, piece: Element): VtkVariable[] {
  const variables = new Map<string, VtkVariable>();
  for (const centering of ['node', 'cell'] as const) {
    for (const array of childrenNamed(childrenNamed(piece, DATA_TAG[centering])[0], 'DataArray')) {
      const base = array.attributes.get('Name') ?? 'values';
      if (
        !numberType(root, array.attributes.get('type')) ||
        GHOST_ARRAY.test(base) ||
        base === 'vtkValidPointMask'
      )
        continue;
      const [stated] = numberAttribute(array, 'NumberOfComponents', 1, [1]);
      const components = wholeNumber(stated, 1, 'the number of components');
      checkLimit('variables', variables.size + components);
      for (let index = 0; index < components; index++) {
        const own = componentName(base, index, components);
        const name = variables.has(own) ? `${own} (${DATA_TAG[centering]})` : own;
        variables.set(name, { name, centering, array, components, index });
      }
    }
  }
  return [...variables.values()];
}

export function componentName(name: string, index: number, components: number): string {
  return components === 1 ? name : `${name}_${components === 3 ? 'xyz'[index] : index}`;
}

/** The shape of an array on a box of points. An axis along which the box is flat has one layer of cells. */
export function samplesOf(points: Vec3, centering: Centering): Vec3 {
  return centering === 'node' ? points : vec3((axis) => Math.max(1, points[axis] - 1));
}

function boxOf(element: Element, centering: Centering, key = 'Extent'): IndexBox {
  const extent = numberAttribute(element, key, 6);
  const points = checkedShape(AXES.map((axis) => extent[2 * axis + 1] - extent[2 * axis] + 1));
  const lo = vec3((axis) => wholeNumber(extent[2 * axis], -(2 ** 31), 'the start of an extent'));
  return { lo, shape: samplesOf(points, centering) };
}

/** The box around `boxes`, and each of them counted from its corner. */
function around(boxes: readonly IndexBox[]): [IndexBox, IndexBox[]] {
  const lo = vec3((axis) =>
    boxes.reduce((min, box) => Math.min(min, box.lo[axis]), Number.POSITIVE_INFINITY),
  );
  const parts = boxes.map((box) => ({ ...box, lo: vec3((axis) => box.lo[axis] - lo[axis]) }));
  const shape = vec3((axis) =>
    parts.reduce((max, part) => Math.max(max, part.lo[axis] + part.shape[axis]), 0),
  );
  return [{ lo, shape: checkedShape(shape) }, parts];
}

/** A `Piece` element, with the file that it is in. */
interface VtkPiece {
  readonly source: ByteSource;
  readonly root: Element;
  readonly dataSet: Element;
  readonly element: Element;
  /** Runs `work`, and names the piece's own file in any error. */
  readonly blame: <Result>(work: () => Promise<Result>) => Promise<Result>;
}

function dataSetOf(root: Element, kinds: RegExp): Element {
  const dataSet = root.children.find(({ name }) => kinds.test(name));
  if (dataSet) return dataSet;
  throw notRead(
    `a VTK ${quote(root.attributes.get('type') ?? '')}, not ImageData or an even grid`,
    'vtk or pyvista',
  );
}

/** A .pvti or .pvtr names a file for each piece. A rank that had no part of the grid leaves an empty extent. */
async function piecesOf(source: ByteSource, root: Element, context: ReadContext): Promise<VtkPiece[]> {
  const dataSet = dataSetOf(root, /^P?(ImageData|RectilinearGrid)$/);
  const filled = (parent: Element): Element[] =>
    childrenNamed(parent, 'Piece').filter((piece) => {
      const extent = numberAttribute(piece, 'Extent', 6, [0, 0, 0, 0, 0, 0]);
      return !AXES.every((axis) => extent[2 * axis + 1] < extent[2 * axis]);
    });
  if (dataSet.name[0] !== 'P')
    return filled(dataSet).map((element) => ({ source, root, dataSet, element, blame: (work) => work() }));
  const paths = [...new Set(filled(dataSet).map((piece) => piece.attributes.get('Source') ?? ''))];
  checkLimit('boxes', paths.length);
  const pieces: VtkPiece[][] = [];
  await readEach(context.folder, paths, async (stored, i) => {
    const own = await asText(stored);
    const { root: ownRoot } = await readXml(own);
    const inner = dataSetOf(ownRoot, new RegExp(`^${dataSet.name.slice(1)}$`));
    pieces[i] = filled(inner).map((element) => ({
      source: own,
      root: ownRoot,
      dataSet: inner,
      element,
      blame: (work) => inFile(paths[i], work),
    }));
  });
  return pieces.flat();
}

/** Reads one component of an array over `shape`. `target` is asked for only when the file proves to hold it. */
async function readArray(
  { source, root }: VtkPiece,
  { array, components, index }: Pick<VtkVariable, 'array' | 'components' | 'index'>,
  shape: Vec3,
  target: () => Volume,
  corner?: Vec3,
): Promise<Volume> {
  const reader = await openArray(source, root, array, pointCount(shape) * components);
  const volume = target();
  await readBlock(component(reader.numbers, components, index), volume, X_FASTEST, shape, corner);
  await reader.end?.();
  return volume;
}

/** A whole array that is needed only for a moment. */
function readApart(
  piece: VtkPiece,
  variable: Pick<VtkVariable, 'array' | 'components' | 'index'>,
  shape: Vec3,
  context: ReadContext,
): Promise<Volume> {
  return readArray(piece, variable, shape, () => {
    context.checkRoom(pointCount(shape));
    return { shape, values: new Float64Array(pointCount(shape)) };
  });
}

async function ghostsOf(piece: VtkPiece, context: ReadContext): Promise<Ghosts[]> {
  const ghosts: Ghosts[] = [];
  for (const centering of ['node', 'cell'] as const) {
    for (const array of childrenNamed(childrenNamed(piece.element, DATA_TAG[centering])[0], 'DataArray')) {
      const name = array.attributes.get('Name') ?? '';
      if (!GHOST_ARRAY.test(name)) continue;
      const flags = await readApart(
        piece,
        { array, components: 1, index: 0 },
        boxOf(piece.element, centering).shape,
        context,
      );
      ghosts.push(ghostsFrom(name, flags, centering));
    }
  }
  return ghosts;
}

/** The position of the point of index zero, and the steps. */
async function pointLayout(
  pieces: readonly VtkPiece[],
  context: ReadContext,
): Promise<{ zero: Vec3; steps: readonly Vec3[] }> {
  const [{ dataSet }] = pieces;
  if (dataSet.name === 'ImageData') {
    // Position = Origin + Direction · (Spacing × index), with Direction given row by row.
    const direction = numberAttribute(dataSet, 'Direction', 9, [1, 0, 0, 0, 1, 0, 0, 0, 1]);
    const lengths = numberAttribute(dataSet, 'Spacing', 3);
    const steps = AXES.map((axis) => vec3((row) => direction[3 * row + axis] * lengths[axis] + 0));
    return { zero: toVec3(numberAttribute(dataSet, 'Origin', 3, [0, 0, 0])), steps };
  }
  const [{ lo, shape }, parts] = around(pieces.map(({ element }) => boxOf(element, 'node')));
  let coordinates: Float64Array[] | undefined;
  for (const [i, piece] of pieces.entries()) {
    const arrays = childrenNamed(childrenNamed(piece.element, 'Coordinates')[0], 'DataArray');
    if (arrays.length !== 3) throw invalid('a piece does not have three arrays of Coordinates');
    const lists: Volume[] = [];
    for (const [axis, array] of arrays.entries())
      lists.push(
        await piece.blame(() =>
          readApart(piece, { array, components: 1, index: 0 }, [parts[i].shape[axis], 1, 1], context),
        ),
      );
    coordinates ??= shape.map((count) => new Float64Array(count));
    for (const axis of AXES) coordinates[axis].set(lists[axis].values, parts[i].lo[axis]);
  }
  const { origin, spacing } = evenPoints(coordinates as Float64Array[]);
  const steps = stepVectors(spacing);
  return { zero: vec3((axis) => origin[axis] - lo[axis] * steps[axis][axis]), steps };
}

/** Fails unless the pieces, ghosts included, fill their box, and that is all that a parallel file promises. */
async function checkCoverage(
  root: Element,
  pieces: readonly VtkPiece[],
  centering: Centering,
): Promise<void> {
  const [whole, parts] = around(pieces.map(({ element }) => boxOf(element, centering)));
  for (const [i, piece] of pieces.entries()) {
    const ratio = piece.root.attributes.get('compressor') ? MAX_COMPRESSION_RATIO : 1;
    const count = pointCount(parts[i].shape);
    if (pieces.length > 1)
      await piece.blame(() => requireSize(piece.source, Math.ceil(count / ratio), `${count} values`));
  }
  const parallel = root.children.find(({ name }) => /^P(ImageData|RectilinearGrid)$/.test(name));
  const promised = parallel ? boxOf(parallel, centering, 'WholeExtent') : whole;
  if (pointCount(promised.shape) > pointCount(whole.shape) || !fills(whole.shape, parts))
    throw invalid('the pieces do not fill a box');
}

/** `isCropped` says whether layers of ghosts were left out at the outside. */
export async function readImage(
  stored: ByteSource,
  context: ReadContext,
): Promise<[grid: Grid, centering: Centering, isCropped: boolean]> {
  const source = await asText(stored);
  const { root, comments } = await readXml(source);
  const pieces = await piecesOf(source, root, context);
  const variables = pieces.length > 0 ? variablesOf(pieces[0].root, pieces[0].element) : [];
  if (variables.length === 0) throw invalid('there is no array of numbers on the points or the cells');
  const { name, centering } = variables[context.choose(variables.map((variable) => variable.name))];
  await checkCoverage(root, pieces, centering);
  const { zero, steps } = await pointLayout(pieces, context);
  const spacing = checkedSpacing(steps);

  const boxes = pieces.map(({ element }) => boxOf(element, centering));
  const owned: IndexBox[] = [];
  for (const [i, piece] of pieces.entries())
    owned.push(
      await piece.blame(async () => ownedBox(await ghostsOf(piece, context), centering, boxes[i].shape)),
    );
  const [{ lo, shape }, parts] = around(
    owned.map((box, i) => ({ ...box, lo: vec3((axis) => boxes[i].lo[axis] + box.lo[axis]) })),
  );
  if (!fills(shape, parts)) throw invalid('without their ghosts the pieces do not fill a box');
  let values: Float64Array | undefined;
  const target = (): Volume => {
    values ??= context.allocate(pointCount(shape));
    return { shape, values };
  };
  for (const [i, piece] of pieces.entries()) {
    const variable = variablesOf(piece.root, piece.element).find((other) => other.name === name);
    if (variable?.centering !== centering) throw invalid(`piece ${i} has no array ${quote(name)}`);
    await piece.blame(async () => {
      const ghosts = await ghostsOf(piece, context);
      if (ghosts.length === 0)
        return void (await readArray(piece, variable, boxes[i].shape, target, parts[i].lo));
      const whole = await readApart(piece, variable, boxes[i].shape, context);
      blankHidden(whole, centering, ghosts, context);
      await readBlock(
        streamOf(cropped(whole, owned[i]).values),
        target(),
        Z_FASTEST,
        parts[i].shape,
        parts[i].lo,
      );
    });
  }

  const points = boxOf(pieces[0].element, 'node').shape;
  const first = vec3((axis) => lo[axis] + (centering === 'cell' && points[axis] > 1 ? 0.5 : 0));
  const origin = vec3((row) =>
    AXES.reduce<number>((x, axis) => x + first[axis] * steps[axis][row], zero[row]),
  );
  const isCropped = pointCount(shape) < pointCount(around(boxes)[0].shape);
  return [{ ...target(), spacing, origin, metadata: readUnitsNote(comments) }, centering, isCropped];
}

export async function decode(source: ByteSource, context: ReadContext): Promise<Grid> {
  const [grid, , isCropped] = await readImage(source, context);
  if (isCropped) context.warn('the layers that are marked as ghosts are left out');
  return grid;
}
