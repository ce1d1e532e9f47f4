// What the reading of any format shares: the choice of an array, the limits, and the caller's overrides.

import { allocateValues } from '../base/allocate.js';
import { FreePoissonError, invalidOption } from '../base/errors.js';
import type { Metadata } from '../geometry/metadata.js';
import { unitNamed } from '../geometry/si.js';
import { checkPoint, checkSpacing } from '../geometry/validate.js';
import { describeBytes, quote } from './core/errors.js';
import type { FileData, ParticleFileOption, ReadContext, ReadOptions } from './core/format.js';
import { checkLimit } from './core/limits.js';
import { isLengthUnit } from './core/units.js';

/** What the command line and the file system layer add to a user's options. */
export interface ReadSettings extends ReadOptions {
  /** Take the first of several arrays instead of asking for a choice. */
  readonly firstVariable?: boolean;
  /** The bytes that the machine has. */
  readonly memory?: number;
  /** How many arrays of the file's size the caller will hold. Default 1. */
  readonly copies?: number;
}

const OPTIONS = [
  'variable',
  'spacing',
  'origin',
  'lengthUnit',
  'columns',
  'totalCharge',
  'planar',
  'signal',
  'onBytes',
];
const SETTINGS = [...OPTIONS, 'firstVariable', 'memory', 'copies'];

function checkOptions(options: ReadSettings): void {
  const unknown = Object.keys(options).find((name) => !SETTINGS.includes(name));
  if (unknown)
    throw invalidOption(`unknown option ${quote(unknown)}: the options here are ${OPTIONS.join(', ')}`);
  const { spacing, origin, lengthUnit, columns, totalCharge } = options;
  if (columns !== undefined && ![columns].flat().every((name) => typeof name === 'string'))
    throw invalidOption('columns must be a list of names, such as m,x,y,z');
  if (totalCharge !== undefined && !Number.isFinite(totalCharge))
    throw invalidOption(`totalCharge must be a finite number, not ${quote(`${totalCharge}`)}`);
  if (spacing !== undefined) checkSpacing(spacing, 'spacing');
  if (origin !== undefined) checkPoint(origin, 'origin');
  if (lengthUnit !== undefined && !isLengthUnit(lengthUnit)) {
    throw invalidOption(`lengthUnit must be bohr or angstrom, not ${lengthUnit}`);
  }
}

function indexOfVariable(names: readonly string[], { variable, firstVariable }: ReadSettings): number {
  const list = (): string => names.slice(0, 100).map(quote).join(', ') + (names.length > 100 ? ', …' : '');
  if (variable === undefined) {
    if (names.length === 1 || firstVariable) return 0;
    throw invalidOption(`there are ${names.length} arrays, so choose one with --variable: ${list()}`);
  }
  const wanted = `${variable}`;
  if (names.includes(wanted)) return names.indexOf(wanted);
  const similar = names.filter((name) => name.toLowerCase() === wanted.toLowerCase());
  if (similar.length === 1) return names.indexOf(similar[0]);
  throw invalidOption(`there is no variable ${quote(wanted)}; the file has ${list()}`);
}

/** The state of one read. */
export class ReadState implements Omit<ReadContext, 'fileName' | 'folder' | 'decoderFor'> {
  readonly options: ReadSettings;
  private readonly warnings = new Set<string>();
  private choice: Metadata | undefined;
  private allocated = 0;
  private readonly taken = new Set<ParticleFileOption>();

  constructor(options: ReadSettings) {
    checkOptions(options);
    this.options = options;
  }

  readonly warn = (message: string): void => {
    this.warnings.add(message);
  };

  readonly take = <Name extends ParticleFileOption>(name: Name): ReadOptions[Name] => {
    this.taken.add(name);
    return this.options[name];
  };

  readonly choose = (names: readonly string[]): number => {
    // Every block of a hierarchy must give the array that the first one gave.
    const index = indexOfVariable(names, this.choice ? { variable: this.choice.name } : this.options);
    this.choice ??= { name: names[index], ...(names.length > 1 && { variables: names }) };
    return index;
  };

  readonly checkRoom = (count: number): void => {
    const { memory = Number.POSITIVE_INFINITY, copies = 1 } = this.options;
    const points = this.allocated + count;
    checkLimit('points', points);
    if (8 * points * copies <= memory) return;
    const need = `${points} points need at least ${describeBytes(8 * points * copies)} of memory`;
    throw new FreePoissonError('TOO_LARGE', `${need}, and there are ${describeBytes(memory)}`);
  };

  readonly allocate = (count: number): Float64Array => {
    this.checkRoom(count);
    this.allocated += count;
    return allocateValues(count);
  };

  /** The decoded data with the caller's overrides, and with all that was noted on the way. */
  finish(data: FileData): FileData {
    const { variable, spacing, origin } = this.options;
    if (variable !== undefined && this.choice === undefined) {
      throw invalidOption(
        `there is no variable ${quote(`${variable}`)}: the file has one array, without a name`,
      );
    }
    if (this.options.columns !== undefined && !this.taken.has('columns'))
      throw invalidOption('--columns is for tables of particles, and this format says itself what is where');
    if (this.options.totalCharge !== undefined && !this.taken.has('totalCharge'))
      throw invalidOption(
        '--total-charge is for positions without charges, and the file has values of its own',
      );
    if (!('values' in data) && (spacing !== undefined || origin !== undefined)) {
      const kind = 'levels' in data ? 'a hierarchy' : 'particles';
      throw invalidOption(`spacing and origin can be set for a single grid, and the file holds ${kind}`);
    }
    const lengthUnit = this.options.lengthUnit ?? data.metadata?.lengthUnit;
    const valueUnit = data.metadata?.valueLengthUnit;
    if (valueUnit !== undefined && valueUnit !== lengthUnit) {
      this.warn(
        `lengths are in ${lengthUnit} but the values are based on ${valueUnit}, so as a density they give ` +
          'the wrong charge: convert a density with --density',
      );
    }
    const warnings = [...this.warnings];
    // A unit that the caller states replaces the file's.
    const units = this.options.lengthUnit &&
      data.metadata?.units && {
        units: { ...data.metadata.units, length: unitNamed(this.options.lengthUnit, 'length') },
      };
    const metadata = {
      ...data.metadata,
      ...units,
      ...this.choice,
      ...(lengthUnit && { lengthUnit }),
      warnings,
    };
    return { ...data, ...(spacing !== undefined && { spacing }), ...(origin && { origin }), metadata };
  }
}
