// Reading and writing as every subcommand does it: with progress, warnings and the right exit code.

import { statSync } from 'node:fs';
import { realpath } from 'node:fs/promises';
import { basename, sep } from 'node:path';
import { invalidOption } from '../base/errors.js';
import type { ReadSettings } from '../formats/context.js';
import { describeBytes, inFile } from '../formats/core/errors.js';
import type { Decoded } from '../formats/decode.js';
import { readPath } from '../formats/node/read.js';
import { toPath } from '../formats/node/system.js';
import { checkOutputs, type FileSet, writeOutputs } from '../formats/node/write.js';
import { type Format, outputFormat } from '../formats/registry.js';
import { inSiUnits } from '../geometry/si.js';
import { type BoundaryFlags, isPlanar } from './flags/boundaries.js';
import type { InputFlags } from './flags/input.js';
import { withProgress } from './progress.js';
import { blamePath, printWarnings } from './report.js';

export async function readInput(
  path: string,
  flags: InputFlags & BoundaryFlags & { readonly equation?: string },
  settings: ReadSettings = {},
): Promise<Decoded> {
  const { variable, spacing, origin, unit: lengthUnit, columns, totalCharge } = flags;
  const decoded = await withProgress((show) => {
    let size: number | undefined;
    const onBytes = (bytes: number): void => {
      size ??= statSync(path).size;
      // A folder's size is not known, and a file may be read more than once.
      show(`reading: ${describeBytes(bytes)}`, bytes <= size ? bytes / size : undefined);
    };
    return readPath(toPath(path), {
      variable,
      spacing,
      origin,
      lengthUnit,
      columns,
      totalCharge,
      planar: isPlanar(flags),
      onBytes,
      ...settings,
    });
  }).catch(blamePath);
  // The results are written beside the positions, so both must be in the units of the equation.
  const data =
    flags.equation === 'si' && 'positions' in decoded.data ? inSiUnits(decoded.data) : decoded.data;
  printWarnings(data.metadata?.warnings);
  return { ...decoded, data };
}

/** The format that an output's name asks for. This finds a mistyped extension before a long read. */
export function formatOf(path: string): Promise<Format> {
  return inFile(toPath(path), async () => outputFormat(basename(path)));
}

/** Fails if an output cannot be written, or would replace the input. */
export async function checkPaths(input: string, outputs: readonly FileSet[]): Promise<void> {
  const targets = await checkOutputs(outputs).catch(blamePath);
  // A pipe has no real path.
  const source = await realpath(input).catch(() => input);
  if (targets.some((target) => `${source}${sep}`.startsWith(`${target}${sep}`))) {
    throw invalidOption(`${input} is the input, and an output would replace it`);
  }
}

/** Writes all the outputs, or none. */
export function saveOutputs(outputs: readonly FileSet[]): Promise<void> {
  return withProgress((show) => writeOutputs(outputs, (bytes) => show(`writing: ${describeBytes(bytes)}`)));
}
