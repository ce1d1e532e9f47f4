// The three headers of a plotfile: `Header` for the whole, `Cell_H` for a level, and a line before each box.

import type { Vec3 } from '../../geometry/types.js';
import { AXES, vec3 } from '../../geometry/vectors.js';
import type { NumberType } from '../core/binary.js';
import type { ByteSource } from '../core/bytes.js';
import { invalid, quote, unsupported } from '../core/errors.js';
import type { IndexBox } from '../core/lattice.js';
import { checkedShape, toVec3, wholeNumber } from '../core/layout.js';
import { checkLimit } from '../core/limits.js';
import { asText, TextReader } from '../core/text.js';

export interface PlotLevel {
  readonly steps: Vec3;
  /** The indices of the whole domain at this level's spacing. */
  readonly domain: IndexBox;
  readonly boxCount: number;
  /** Such as `Level_0/Cell`. */
  readonly prefix: string;
}

export interface PlotHeader {
  readonly names: readonly string[];
  /** The position of the domain's low corner. */
  readonly corner: Vec3;
  readonly levels: readonly PlotLevel[];
}

export interface StoredBox extends IndexBox {
  readonly file: string;
  readonly offset: number;
}

export interface LevelHeader {
  readonly components: number;
  readonly ghosts: Vec3;
  readonly boxes: readonly StoredBox[];
  /** Set if the boxes have no header lines of their own. */
  readonly type?: NumberType;
}

const TRIPLE = String.raw`\( *(-?\d+), *(-?\d+), *(-?\d+) *\)`;
const BOX = new RegExp(String.raw`\(${TRIPLE} *${TRIPLE} *${TRIPLE}\)`, 'g');

/** Every `((lo) (hi) (type))` in a line. */
export function boxesIn(line: string): IndexBox[] {
  return [...line.matchAll(BOX)].map((match) => {
    const numbers = match.slice(1).map(Number);
    if (numbers.slice(6).some((type) => type !== 0)) throw unsupported('the data are not cell-centred');
    return {
      lo: toVec3(numbers),
      shape: checkedShape(vec3((axis) => numbers[3 + axis] - numbers[axis] + 1)),
    };
  });
}

function holds(outer: IndexBox, { lo, shape }: IndexBox): boolean {
  return AXES.every(
    (axis) => lo[axis] >= outer.lo[axis] && lo[axis] + shape[axis] <= outer.lo[axis] + outer.shape[axis],
  );
}

export function boxText({ lo, shape }: IndexBox): string {
  return `((${lo}) (${vec3((axis) => lo[axis] + shape[axis] - 1)}) (0,0,0))`;
}

/** A real number's description: its bit layout, then the rank of each byte, with 1 the most significant. */
export function realType(line: string): NumberType {
  const [, bits, order] = /\(8, *\((64 11 52|32 8 23)[ \d]*\)\), *\([48], *\(([ \d]+)\)\)/.exec(line) ?? [];
  const ranks = bits?.startsWith('64') ? '1 2 3 4 5 6 7 8' : '1 2 3 4';
  const littleEndian = order === [...ranks].reverse().join('');
  if (!littleEndian && order !== ranks) throw invalid(`expected IEEE floats, found ${quote(line)}`);
  return { kind: ranks.length > 7 ? 'f8' : 'f4', littleEndian };
}

async function readCount(text: TextReader, what: string, least: number): Promise<number> {
  return wholeNumber((await text.numberLine(what, 1))[0], least, what);
}

export async function readPlotHeader(source: ByteSource): Promise<PlotHeader> {
  const text = new TextReader(await asText(source));
  if (/^CheckPoint/i.test(await text.filledLine('the version'))) {
    throw unsupported('this is a checkpoint, not a plotfile');
  }
  const nameCount = await readCount(text, 'the number of variables', 1);
  checkLimit('variables', nameCount);
  const names: string[] = [];
  while (names.length < nameCount) names.push(await text.filledLine('the names of the variables'));
  const dimensions = await readCount(text, 'the number of dimensions', 1);
  if (dimensions !== 3) throw unsupported(`the plotfile has ${dimensions} dimensions, not 3`);
  await text.filledLine('the time');
  const depth = (await readCount(text, 'the finest level', 0)) + 1;
  checkLimit('levels', depth);
  const corner = toVec3(await text.numberLine("the domain's low corner", 3));
  const high = await text.numberLine("the domain's high corner", 3);

  // The line of ratios may be blank or too long. The domains say the same, and are always right.
  let line = await text.filledLine('the refinement ratios');
  if (!line.startsWith('((')) line = await text.filledLine('the domains');
  const domains = boxesIn(line);
  if (domains.length < depth) throw invalid(`line ${text.lineNumber}: expected ${depth} domains`);
  await text.filledLine('the step numbers');
  const steps = domains
    .slice(0, depth)
    .map(({ shape }) => vec3((axis) => (high[axis] - corner[axis]) / shape[axis]));
  for (const [level, exact] of steps.entries()) {
    const stated = await text.numberLine(`the cell size of level ${level}`, 3);
    if (!stated.every((step, axis) => step > 0 && Math.abs(exact[axis] / step - 1) < 1e-3)) {
      throw invalid(`the cell size of level ${level}, (${stated.join(', ')}), does not fit the domain`);
    }
  }
  if ((await readCount(text, 'the coordinate system', -1)) > 0)
    throw unsupported('the coordinates are not Cartesian');
  await text.filledLine('the boundary width');

  const levels: PlotLevel[] = [];
  for (let level = 0, total = 0; level < depth; level++) {
    const [, stated] = await text.numberLine(`the number of boxes of level ${level}`, 3);
    const boxCount = wholeNumber(stated, level === 0 ? 1 : 0, 'a number of boxes');
    total += boxCount;
    checkLimit('boxes', total);
    // A step number, then the boxes' positions, which the level's own header gives exactly, as indices.
    for (let i = 0; i <= 3 * boxCount; i++) await text.filledLine(`the boxes of level ${level}`);
    const prefix = await text.filledLine(`the path of level ${level}`);
    levels.push({ steps: steps[level], domain: domains[level], boxCount, prefix });
  }
  return { names, corner, levels };
}

export async function readLevelHeader(
  source: ByteSource,
  { boxCount, domain }: PlotLevel,
): Promise<LevelHeader> {
  const text = new TextReader(await asText(source));
  const expect = async (what: string, pattern: RegExp): Promise<RegExpExecArray> => {
    const line = await text.filledLine(what);
    const match = pattern.exec(line);
    if (match) return match;
    throw invalid(`line ${text.lineNumber}: expected ${what}, found ${quote(line)}`);
  };
  const [version] = await expect('a version from 1 to 4', /^[1-4]$/);
  await text.filledLine('the file layout');
  const components = await readCount(text, 'the number of variables', 1);
  const [, all, ...each] = await expect('the number of ghost cells', /^(?:(\d+)|\((\d+),(\d+),(\d+)\))$/);
  const ghosts = vec3((axis) => Number(all ?? each[axis]));

  await expect(`a list of ${boxCount} boxes`, new RegExp(`^\\(${boxCount} `));
  const extents: IndexBox[] = [];
  while (extents.length < boxCount)
    extents.push(boxesIn((await expect('a box', new RegExp(BOX.source)))[0])[0]);
  const stray = extents.find((box) => !holds(domain, box));
  if (stray) throw invalid(`the box ${boxText(stray)} lies outside the domain ${boxText(domain)}`);
  await expect('the end of the boxes', /^\)$/);
  await expect(`the count ${boxCount}`, new RegExp(`^${boxCount}$`));
  const boxes: StoredBox[] = [];
  for (const extent of extents) {
    const [, file, offset] = await expect('a file and an offset', /^FabOnDisk: +(\S+) +(\d{1,15})$/);
    boxes.push({ ...extent, file, offset: Number(offset) });
  }
  if (version === '1') return { components, ghosts, boxes };
  // The later versions describe the numbers once, after the minima and maxima.
  let line = '';
  while (!line.startsWith('((')) line = await text.filledLine('the description of the numbers');
  return { components, ghosts, boxes, type: realType(line) };
}
