import { invalidOption } from '../base/errors.js';
import { lengthFactor } from '../formats/core/units.js';
import { pathsOf, planOutput } from '../formats/node/write.js';
import type { LengthUnit } from '../geometry/metadata.js';
import type { FileData } from '../io.js';
import { checkPaths, formatOf, readInput, saveOutputs } from './files.js';
import type { InputFlags } from './flags/input.js';
import { printRows, printWarnings } from './report.js';

interface ConvertFlags extends InputFlags {
  readonly density?: boolean;
}

/** Rescales, in place, an amount per volume so that the volume is in the unit that the output will have. */
function asDensity(data: FileData, outputUnit: LengthUnit | undefined): FileData {
  const { lengthUnit, valueLengthUnit = lengthUnit } = data.metadata ?? {};
  if ('positions' in data) throw invalidOption('--density is for grids, not particles');
  if (lengthUnit === undefined || valueLengthUnit === undefined) {
    throw invalidOption("--density needs the input's length unit: give --unit");
  }
  const unit = outputUnit ?? lengthUnit;
  const factor = lengthFactor(unit, valueLengthUnit) ** 3;
  for (const { values } of 'levels' in data ? data.levels.flat() : [data]) {
    for (let i = 0; i < values.length; i++) values[i] *= factor;
  }
  return { ...data, metadata: { ...data.metadata, valueLengthUnit: unit === lengthUnit ? undefined : unit } };
}

export async function convertCommand(input: string, path: string, flags: ConvertFlags): Promise<void> {
  const format = await formatOf(path);
  const { data } = await readInput(input, flags);
  const output = await planOutput(path, flags.density ? asDensity(data, format.lengthUnit) : data);
  await checkPaths(input, [output]);
  await saveOutputs([output]);
  printWarnings(output.warnings);
  if (format.lacksGeometry) {
    const lost = 'positions' in data ? 'names of columns or units' : 'spacing, origin or unit';
    printWarnings([`${format.title} holds no ${lost}: .npz keeps them`]);
  }
  printRows([
    ['wrote', pathsOf(output).join(', ')],
    ['lengths', output.lengthUnit ?? 'as in the input'],
  ]);
}
