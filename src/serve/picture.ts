/** The picture of `freepoisson plot`, for a client to show. */
import type { Grid, Hierarchy } from '../geometry/types.js';
import { checkLayout, checkValues, invalid, isRecord } from '../geometry/validate.js';
import { type FigureOptions, figureOf, PIXEL_DENSITY } from '../plot/figure.js';
import { potentialUnit } from '../plot/labels.js';
import { pngOf } from '../plot/png.js';
import { checkOptions } from '../problem/settings.js';
import type { Equation } from '../problem/types.js';

interface PictureRequest extends FigureOptions {
  /** For a potential, whose unit then follows. */
  readonly equation?: Equation;
}

interface SentPicture {
  /** In base64. */
  readonly png: string;
  /** Pixels for each CSS pixel. */
  readonly density: number;
  readonly warnings: readonly string[];
}

const isText = (value: unknown): boolean => typeof value === 'string';
const isCoordinate = (value: unknown): boolean => value === null || Number.isFinite(value);

const RULES: Parameters<typeof checkOptions>[1] = {
  slice: [
    (value) => Array.isArray(value) && value.length === 3 && value.every(isCoordinate),
    'three coordinates, of which any may be left open',
  ],
  range: [
    (value) => Array.isArray(value) && value.length === 2 && value.every(Number.isFinite),
    'two numbers',
  ],
  log: [(value) => typeof value === 'boolean', 'true or false'],
  zoom: [Number.isFinite, 'a number'],
  title: [isText, 'text'],
  name: [isText, 'text'],
  unit: [isText, 'text'],
  equation: [isText, 'text'],
};

function checkMesh(data: unknown): Grid | Hierarchy {
  const levels = isRecord(data) && 'levels' in data ? data.levels : [[data]];
  if (!Array.isArray(levels) || !levels.every(Array.isArray) || levels.flat().length === 0)
    throw invalid('a picture needs a grid, or a hierarchy with boxes');
  for (const box of levels.flat()) checkValues(box?.values, checkLayout(box).shape);
  return data as Grid | Hierarchy;
}

export async function pictureOf(data: unknown, options: unknown): Promise<SentPicture> {
  checkOptions(options, RULES);
  const mesh = checkMesh(data);
  const { equation, ...figure } = options as PictureRequest;
  const { name, valueLengthUnit, lengthUnit } = mesh.metadata ?? {};
  const unit = equation && potentialUnit(equation, valueLengthUnit ?? lengthUnit);
  const { svg, warnings } = figureOf(mesh, { name, unit, ...figure });
  return { png: Buffer.from(await pngOf(svg)).toString('base64'), density: PIXEL_DENSITY, warnings };
}
