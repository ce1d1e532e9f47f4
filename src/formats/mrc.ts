// MRC 2014 and CCP4 maps: a header of 256 words, an optional extension, then columns, rows and sections.

import type { Grid, Vec3 } from '../geometry/types.js';
import { AXES, type Axis, dot, pointCount, type Steps, stepVectors, vec3 } from '../geometry/vectors.js';
import { bytesPerNumber, floatChunks, type NumberKind, numbersAt } from './core/binary.js';
import { type ByteSource, type Chunks, requireSize, utf8, viewOf } from './core/bytes.js';
import { invalid, unsupported } from './core/errors.js';
import type { Quantity, ReadContext } from './core/format.js';
import { checkedShape, checkedSpacing, describeShape, originOf, scaled, wholeNumber } from './core/layout.js';
import { textOf } from './core/text.js';
import { readUnitsNote, unitsNote } from './core/units.js';
import { type AxisOrder, readBlock, xFastest } from './core/volume.js';

const HEADER_BYTES = 1024;

/** Where the header keeps what, in words of four bytes from zero. */
const WORD = {
  counts: 0,
  mode: 3,
  starts: 4,
  intervals: 7,
  cell: 10,
  angles: 13,
  axes: 16,
  minMaxMean: 19,
  spaceGroup: 22,
  extensionBytes: 23,
  skewFlag: 24,
  version: 27,
  imodStamp: 38,
  imodFlags: 39,
  byteRange: 39,
  origin: 49,
  signature: 52,
  stamp: 53,
  rms: 54,
  labelCount: 55,
  labels: 56,
} as const;

const IMOD_STAMP = 1146047817;
const KINDS: Readonly<Record<number, NumberKind>> = { 0: 'i1', 1: 'i2', 2: 'f4', 6: 'u2', 12: 'f2' };

class Header {
  readonly littleEndian: boolean;
  private readonly view: DataView;

  constructor(bytes: Uint8Array) {
    this.view = viewOf(bytes);
    // The machine stamp is often zero or wrong. Small whole numbers look huge in the other byte order.
    const weight = (littleEndian: boolean): number =>
      [0, 1, 2, WORD.mode, WORD.axes].reduce(
        (sum, word) => sum + this.view.getUint32(4 * word, littleEndian),
        0,
      );
    this.littleEndian = weight(true) <= weight(false);
  }

  readonly int = (word: number): number => this.view.getInt32(4 * word, this.littleEndian);
  readonly float = (word: number): number => this.view.getFloat32(4 * word, this.littleEndian);
  readonly ints = (word: number): Vec3 => vec3((i) => this.int(word + i));
  readonly floats = (word: number): Vec3 => vec3((i) => this.float(word + i));
}

function numberKind(header: Header, { warn }: ReadContext): NumberKind {
  const mode = header.int(WORD.mode);
  if (!(mode in KINDS)) throw unsupported(`MRC mode ${mode} is not supported, only 0, 1, 2, 6 and 12`);
  if (mode !== 0) return KINDS[mode];
  if (header.int(WORD.imodStamp) === IMOD_STAMP) return header.int(WORD.imodFlags) & 1 ? 'i1' : 'u1';
  const [min, max] = header.floats(WORD.minMaxMean);
  if (header.float(WORD.byteRange) === -128 && header.float(WORD.byteRange + 1) === 127) {
    const range = `${min.toPrecision(6)} to ${max.toPrecision(6)}`;
    warn(`the values are raw bytes: the header says that -128 to 127 stand for ${range}`);
  } else if (min >= 0 && max > 127) {
    warn(`the header's maximum is ${max}, so the bytes are taken as unsigned`);
    return 'u1';
  }
  return 'i1';
}

/** The axes along which columns, rows and sections run. */
function storedAxes(header: Header, { warn }: ReadContext): readonly Axis[] {
  const axes = header.ints(WORD.axes);
  if ([1, 2, 3].every((axis) => axes.includes(axis))) return axes.map((axis) => (axis - 1) as Axis);
  if (axes.some((axis) => axis !== 0))
    throw invalid(`the axis order (${axes.join(', ')}) is no order of 1, 2, 3`);
  warn('the header gives no axis order, so x is taken to vary fastest');
  return AXES;
}

/** The crystallographic setting: a along x, b in the xy plane. A step is a cell edge over its intervals. */
function readSteps(header: Header, { warn, options }: ReadContext): Steps {
  const [cell, intervals, angles] = [
    header.floats(WORD.cell),
    header.ints(WORD.intervals),
    header.floats(WORD.angles),
  ];
  if (cell.includes(0) || intervals.includes(0)) {
    if (options.spacing === undefined) warn('the header gives no cell size, so a spacing of 1 is assumed');
    return stepVectors(1);
  }
  // Image processing programs leave the angles at zero.
  const [cosA, cosB, cosC] = angles.map((x) => (x === 90 || x === 0 ? 0 : Math.cos((x * Math.PI) / 180)));
  const sinC = Math.sqrt(1 - cosC ** 2);
  const y = (cosA - cosB * cosC) / sinC;
  const stated = vec3((axis) => cell[axis] / intervals[axis]);
  // Steps that differ only by the rounding of the cell to single precision were meant to be equal.
  const length = stated.map((step) => stated.find((other) => Math.abs(other / step - 1) < 2 ** -22) ?? step);
  return [
    [length[0], 0, 0],
    scaled([cosC, sinC, 0], length[1]),
    scaled([cosB, y, Math.sqrt(1 - cosB ** 2 - y ** 2)], length[2]),
  ];
}

export async function decode(source: ByteSource, context: ReadContext): Promise<Grid> {
  const bytes = await source.read(0, HEADER_BYTES);
  if (bytes.length < HEADER_BYTES) throw invalid('truncated: an MRC header has 1024 bytes');
  const header = new Header(bytes);
  const type = { kind: numberKind(header, context), littleEndian: header.littleEndian };
  const axes = storedAxes(header, context);
  // Counts and starts follow the stored order. The cell, its intervals and the origin are in x, y, z.
  const inXyz = (word: number): Vec3 => vec3((axis) => header.int(word + axes.indexOf(axis)));
  const shape = checkedShape(inXyz(WORD.counts));
  const steps = readSteps(header, context);
  const spacing = checkedSpacing(steps);

  const [stated, starts] = [header.floats(WORD.origin), inXyz(WORD.starts)];
  if (!stated.every(Number.isFinite)) throw invalid(`the origin (${stated.join(', ')}) is not finite`);
  const hasOrigin = stated.some((x) => x !== 0);
  const origin = hasOrigin
    ? stated
    : vec3(
        (axis) =>
          dot(
            starts,
            vec3((i) => steps[i][axis]),
          ) + 0,
      );
  if (hasOrigin && starts.some((start) => start !== 0)) {
    context.warn(
      'the header has both an origin and start indices: the origin is used, and the starts are not',
    );
  }
  if (header.int(WORD.skewFlag) === 1) context.warn("the header's skew transformation is not applied");

  const start =
    HEADER_BYTES + wholeNumber(header.int(WORD.extensionBytes), 0, 'the size of the extended header');
  const end = start + pointCount(shape) * bytesPerNumber(type);
  await requireSize(source, end, `${describeShape(shape)} values`);
  const values = context.allocate(pointCount(shape));
  const order: AxisOrder = [axes[2], axes[1], axes[0]];
  await readBlock(numbersAt(source, start, type), { shape, values }, order);
  if ((await source.read(end, 1)).length > 0)
    context.warn('there are more data than the header accounts for');
  const units = readUnitsNote(textOf(bytes.subarray(4 * WORD.labels)));
  return { shape, spacing, origin, values, metadata: { ...units, lengthUnit: 'angstrom' } };
}

function statistics(values: Float64Array): { min: number; max: number; mean: number; rms: number } {
  let [min, max, sum, squares] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, 0, 0];
  for (let i = 0; i < values.length; i++) {
    min = Math.min(min, values[i]);
    max = Math.max(max, values[i]);
    sum += values[i];
  }
  const mean = sum / values.length;
  for (let i = 0; i < values.length; i++) squares += (values[i] - mean) ** 2;
  return { min, max, mean, rms: Math.sqrt(squares / values.length) };
}

function checkSingle(size: number, what: string): void {
  if (Number.isFinite(size) && (size > 3.4e38 || (size > 0 && size < 1.2e-38))) {
    throw unsupported(
      `MRC holds single precision, and ${what} of size ${size.toPrecision(3)} are out of its range`,
    );
  }
}

export function encodeGrid({ components: [grid], metadata }: Quantity<Grid>): Chunks {
  const [a, b, c] = stepVectors(grid.spacing);
  if (a[1] !== 0 || a[2] !== 0 || b[2] !== 0 || Math.min(a[0], b[1], c[2]) <= 0) {
    throw unsupported(
      'MRC needs the first axis along x and the second in the xy plane: use .cube, .dx or .vti',
    );
  }
  const angle = (u: Vec3, v: Vec3): number =>
    (Math.acos(dot(u, v) / Math.hypot(...u) / Math.hypot(...v)) * 180) / Math.PI;
  const cell = [a, b, c].map((step, axis) => Math.hypot(...step) * grid.shape[axis]);
  for (const edge of cell) checkSingle(edge, 'lengths');
  checkSingle(Math.hypot(...originOf(grid)), 'positions');

  return (function* () {
    const { min, max, mean, rms } = statistics(grid.values);
    checkSingle(Math.max(-min, max), 'values');
    const header = new Uint8Array(HEADER_BYTES);
    const [ints, floats] = [new Int32Array(header.buffer), new Float32Array(header.buffer)];
    ints.set([...grid.shape, 2], WORD.counts);
    ints.set(grid.shape, WORD.intervals);
    floats.set([...cell, angle(b, c), angle(a, c), angle(a, b)], WORD.cell);
    ints.set([1, 2, 3], WORD.axes);
    floats.set([min, max, mean], WORD.minMaxMean);
    ints[WORD.spaceGroup] = 1;
    ints[WORD.version] = 20140;
    floats.set(originOf(grid), WORD.origin);
    header.set(utf8('MAP '), 4 * WORD.signature);
    header.set([0x44, 0x44], 4 * WORD.stamp);
    floats[WORD.rms] = rms;
    ints[WORD.labelCount] = 1;
    header.set(utf8(unitsNote(metadata).padEnd(80)), 4 * WORD.labels);
    yield header;
    yield* floatChunks(xFastest([grid]), 'f4');
  })();
}
