// An AutoDock map: keywords, then one value a line with x fastest. NELEMENTS counts steps, not points.
import type { Grid } from '../geometry/types.js';
import { pointCount, stepVectors, vec3 } from '../geometry/vectors.js';
import { type ByteSource, requireSize } from './core/bytes.js';
import { numbersIn } from './core/decimal.js';
import { invalid } from './core/errors.js';
import type { ReadContext } from './core/format.js';
import { checkedShape, checkedSpacing, describeShape } from './core/layout.js';
import { asText, TextReader } from './core/text.js';
import { readBlock, X_FASTEST } from './core/volume.js';

export async function decode(stored: ByteSource, context: ReadContext): Promise<Grid> {
  const source = await asText(stored);
  const text = new TextReader(source);
  const numbersAfter = async (keyword: string, count: number): Promise<number[]> => {
    let line = '';
    while (!line.toUpperCase().startsWith(keyword)) line = await text.filledLine(keyword);
    const numbers = numbersIn(line.slice(keyword.length));
    if (numbers?.length === count && numbers.every(Number.isFinite)) return numbers;
    throw invalid(`line ${text.lineNumber}: expected ${count} numbers after ${keyword}`);
  };
  const [step] = await numbersAfter('SPACING', 1);
  const steps = await numbersAfter('NELEMENTS', 3);
  const centre = await numbersAfter('CENTER', 3);
  const [shape, spacing] = [checkedShape(steps.map((count) => count + 1)), checkedSpacing(stepVectors(step))];
  const total = pointCount(shape);
  await requireSize(source, text.bytes.position + 2 * total - 1, `${describeShape(shape)} values`);
  const values = context.allocate(total);
  await readBlock(text.numbers(total), { shape, values }, X_FASTEST);
  await text.endNumbers(total);
  context.warn('an AutoDock map holds energies or a potential, not a density');
  const origin = vec3((axis) => centre[axis] - (step * steps[axis]) / 2);
  return { shape, spacing, origin, values, metadata: { lengthUnit: 'angstrom' } };
}
