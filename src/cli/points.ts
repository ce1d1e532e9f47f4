// The points of `--at`.
import { existsSync } from 'node:fs';
import { invalidOption } from '../base/errors.js';
import { lengthFactor } from '../formats/core/units.js';
import type { Particles } from '../geometry/types.js';
import type { FileData } from '../io.js';
import { parseNumber } from './arguments.js';
import { readInput } from './files.js';
import type { SolveFlags } from './flags/solve.js';

export interface ProbePoints extends Omit<Particles, 'charges'> {
  /** If the file has them, as a ligand's PQR does. They feel the source, and add nothing to it. */
  readonly charges?: Float64Array;
  /** The positions in the length unit of the source. */
  readonly inSource: Float64Array;
}

function typedPoints(text: string): Float64Array {
  const triples = text.split(';').map((point) => point.split(','));
  try {
    if (triples.every((triple) => triple.length === 3)) return Float64Array.from(triples.flat(), parseNumber);
  } catch {}
  throw invalidOption(`--at takes a file, or points such as "0,0,1.5;0,1,2", and there is no file ${text}`);
}

async function pointsInFile(path: string, flags: SolveFlags): Promise<Omit<ProbePoints, 'inSource'>> {
  const read = async (totalCharge?: number): Promise<Particles> => {
    const { data } = await readInput(path, { equation: flags.equation, totalCharge });
    if ('positions' in data) return data;
    throw invalidOption(`--at needs points, and ${path} holds a grid`);
  };
  return read().catch(async () => ({ ...(await read(1)), charges: undefined }));
}

/** Points whose file names no unit are in that of the source. */
export async function readPoints(at: string, source: FileData, flags: SolveFlags): Promise<ProbePoints> {
  const points: Omit<ProbePoints, 'inSource'> = existsSync(at)
    ? await pointsInFile(at, flags)
    : { positions: typedPoints(at) };
  const [from, to] = [points.metadata?.lengthUnit, source.metadata?.lengthUnit];
  const factor = from && to ? lengthFactor(from, to) : 1;
  return { ...points, inSource: points.positions.map((x) => factor * x) };
}
