// MRC 2014 and CCP4 maps: a header of 256 words, an optional extension, then columns, rows and sections.

import type { Metadata } from '../geometry/metadata.js';
import type { Grid, Vec3 } from '../geometry/types.js';
import { AXES, type Axis, dot, pointCount, type Steps, stepVectors, vec3 } from '../geometry/vectors.js';
import { bytesPerNumber, floatChunks, type NumberKind, numbersAt } from './core/binary.js';
import { type ByteSource, type Chunks, requireSize, utf8, viewOf } from './core/bytes.js';
import { invalid, unsupported } from './core/errors.js';
import type { OutputContext, ReadContext, WrittenQuantity } from './core/format.js';
import {
  checkedShape,
  checkedSpacing,
  crystalEdges,
  describeShape,
  originOf,
  toVec3,
  wholeNumber,
} from './core/layout.js';
import { checkLimit } from './core/limits.js';
import { textOf } from './core/text.js';
import { readUnitsNote, unitsNote } from './core/units.js';
import { type AxisOrder, readBlock, xFastest } from './core/volume.js';
import { notRead } from './foreign.js';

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
  /** Before the year 2000: z, x, y. */
  oldOrigin: 52,
  stamp: 53,
  rms: 54,
  labelCount: 55,
  labels: 56,
} as const;

const IMOD_STAMP = 1146047817;
const KINDS: Readonly<Record<number, NumberKind>> = { 0: 'i1', 1: 'i2', 2: 'f4', 6: 'u2', 12: 'f2' };

class MrcHeader {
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

function numberKind(header: MrcHeader, { warn }: ReadContext): NumberKind {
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
function storedAxes(header: MrcHeader, { warn }: ReadContext): readonly Axis[] {
  const axes = header.ints(WORD.axes);
  if ([1, 2, 3].every((axis) => axes.includes(axis))) return axes.map((axis) => (axis - 1) as Axis);
  if (axes.some((axis) => axis !== 0))
    throw invalid(`the axis order (${axes.join(', ')}) is no order of 1, 2, 3`);
  warn('the header gives no axis order, so x is taken to vary fastest');
  return AXES;
}

/** A step is a cell edge over its intervals. */
function readSteps(header: MrcHeader, { warn, options }: ReadContext): Steps {
  const [cell, intervals, angles] = [
    header.floats(WORD.cell),
    header.ints(WORD.intervals),
    header.floats(WORD.angles),
  ];
  if (cell.includes(0) || intervals.includes(0)) {
    if (options.spacing === undefined) warn('the header gives no cell size, so a spacing of 1 is assumed');
    return stepVectors(1);
  }
  const stated = vec3((axis) => cell[axis] / intervals[axis]);
  // Steps that differ only by the rounding of the cell to single precision were meant to be equal.
  const lengths = stated.map((step) => stated.find((other) => Math.abs(other / step - 1) < 2 ** -22) ?? step);
  return crystalEdges(toVec3(lengths), angles);
}

/** Maps of single molecules have the space group 0 or 1, so only a higher one says that this is a crystal. */
function periodicity(header: MrcHeader, shape: Vec3): Metadata {
  const [group, cell, intervals] = [
    header.int(WORD.spaceGroup),
    header.floats(WORD.cell),
    header.ints(WORD.intervals),
  ];
  if (group < 2 || group > 230 || !cell.every((edge) => edge > 0 && Number.isFinite(edge))) return {};
  const [x, y, z] = AXES.map((axis) => shape[axis] === intervals[axis] || cell[axis]);
  return { periodic: { x, y, z } };
}

/** The ORIGIN field, or the place that it had before there was a signature. */
function statedOrigin(header: MrcHeader, { warn }: ReadContext): Vec3 {
  const origin = header.floats(WORD.origin);
  const [z, x, y] = header.floats(WORD.oldOrigin);
  // As floats, the signature and the machine stamp are tiny or huge.
  const isOld = [x, y, z].every((value) => value === 0 || (Math.abs(value) > 1e-6 && Math.abs(value) < 1e7));
  if (!isOld || origin.some((value) => value !== 0) || (x === 0 && y === 0 && z === 0)) return origin;
  warn('the header is in the form of before 2000, and the origin is taken from its place there');
  return [x, y, z];
}

/** How many volumes the sections make. Space groups from 401 mark a stack, whose volumes have MZ sections each. */
function volumeCount(header: MrcHeader, { warn }: ReadContext): number {
  const [group, sections, each] = [WORD.spaceGroup, WORD.counts + 2, WORD.intervals + 2].map(header.int);
  if (group === 0 && each === 1 && sections > 1)
    warn('the header marks a stack of 2D images, which is read as one volume');
  if (group < 401 || group > 630 || each <= 0 || sections <= each) return 1;
  if (sections % each !== 0) throw invalid(`a stack of ${sections} sections cannot hold volumes of ${each}`);
  checkLimit('variables', sections / each);
  return sections / each;
}

export async function decode(source: ByteSource, context: ReadContext): Promise<Grid> {
  const bytes = await source.read(0, HEADER_BYTES);
  if (bytes.length > 16 && !bytes.includes(0))
    throw notRead('a map in text, not MRC or CCP4', 'numpy.loadtxt');
  if (bytes.length < HEADER_BYTES) throw invalid('truncated: an MRC header has 1024 bytes');
  const header = new MrcHeader(bytes);
  const type = { kind: numberKind(header, context), littleEndian: header.littleEndian };
  const axes = storedAxes(header, context);
  // Counts and starts follow the stored order. The cell, its intervals and the origin are in x, y, z.
  const inXyz = (word: number): Vec3 => vec3((axis) => header.int(word + axes.indexOf(axis)));
  const volumes = volumeCount(header, context);
  const shape = checkedShape(
    inXyz(WORD.counts).map((count, axis) => (axis === axes[2] ? count / volumes : count)),
  );
  const steps = readSteps(header, context);
  const spacing = checkedSpacing(steps);

  const [stated, starts] = [statedOrigin(header, context), inXyz(WORD.starts)];
  if (!stated.every(Number.isFinite)) throw invalid(`the origin (${stated.join(', ')}) is not finite`);
  const hasOrigin = stated.some((x) => x !== 0);
  const byStarts = vec3(
    (axis) =>
      dot(
        starts,
        vec3((i) => steps[i][axis]),
      ) + 0,
  );
  const origin = hasOrigin ? stated : byStarts;
  const agree = AXES.every(
    (axis) =>
      Math.abs(origin[axis] - byStarts[axis]) <=
      0.501 * steps.reduce((sum, step) => sum + Math.abs(step[axis]), 0),
  );
  if (!agree && starts.some((start) => start !== 0)) {
    context.warn(
      'the header has both an origin and start indices: the origin is used, and the starts are not',
    );
  }
  if (header.int(WORD.skewFlag) === 1) context.warn("the header's skew transformation is not applied");

  const start =
    HEADER_BYTES + wholeNumber(header.int(WORD.extensionBytes), 0, 'the size of the extended header');
  const volumeBytes = pointCount(shape) * bytesPerNumber(type);
  const end = start + volumes * volumeBytes;
  await requireSize(source, end, `${describeShape(shape)} values`);
  const chosen = volumes > 1 ? context.choose(Array.from({ length: volumes }, (_, i) => `${i + 1}`)) : 0;
  const values = context.allocate(pointCount(shape));
  const order: AxisOrder = [axes[2], axes[1], axes[0]];
  await readBlock(numbersAt(source, start + chosen * volumeBytes, type), { shape, values }, order);
  if ((await source.read(end, 1)).length > 0)
    context.warn('there are more data than the header accounts for');
  const units = readUnitsNote(textOf(bytes.subarray(4 * WORD.labels)));
  return {
    shape,
    spacing,
    origin,
    values,
    metadata: { ...units, ...periodicity(header, shape), lengthUnit: 'angstrom' },
  };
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

/**
 * Crystallography's programs place a map by its start indices and ignore ORIGIN, while some others add the two. So
 * an .mrc gets ORIGIN alone, and a .ccp4 or .map the starts alone, if they can say where it is.
 */
function placement(
  origin: Vec3,
  [a, b, c]: Steps,
  { extension, warn }: OutputContext,
): { starts: Vec3; origin: Vec3 } {
  const k = origin[2] / c[2];
  const j = (origin[1] - k * c[1]) / b[1];
  const exact = [(origin[0] - j * b[0] - k * c[0]) / a[0], j, k];
  if (extension === 'mrc') return { starts: [0, 0, 0], origin };
  const starts = vec3((axis) => Math.round(exact[axis]) | 0);
  const offsets = exact.map((index, axis) => Math.abs(index - starts[axis]));
  if (offsets.every((offset) => offset < 1e-4)) return { starts, origin: [0, 0, 0] };
  warn(
    'the origin is not a whole number of steps, so gemmi and other programs that go by start indices place the ' +
      `map (${offsets.map((offset) => offset.toFixed(2)).join(', ')}) steps off; the ORIGIN field is exact`,
  );
  return { starts, origin };
}

export function encodeGrid(
  { components: [grid], metadata }: WrittenQuantity<Grid>,
  output: OutputContext,
): Chunks {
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
  const { starts, origin } = placement(originOf(grid), [a, b, c], output);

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
    ints.set(starts, WORD.starts);
    floats.set(origin, WORD.origin);
    header.set(utf8('MAP '), 4 * WORD.signature);
    header.set([0x44, 0x44], 4 * WORD.stamp);
    floats[WORD.rms] = rms;
    ints[WORD.labelCount] = 1;
    header.set(utf8(unitsNote(metadata).padEnd(80)), 4 * WORD.labels);
    yield header;
    yield* floatChunks(xFastest([grid]), 'f4');
  })();
}
