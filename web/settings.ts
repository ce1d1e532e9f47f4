/** From the form to options. Whether a value is in range is for the library to say. */
import type { Equation, LengthUnit, Method, Mirror, ParticleOptions, Vec3 } from 'freepoisson';
import type { ReadOptions } from 'freepoisson/io';
import type { EnergyUnit } from '../dist/sources/molecules/energy-units.js';

export interface PageOptions extends ParticleOptions {
  /** A molecule's electrostatic potential: that of its nuclei less that of the density. */
  readonly esp: boolean;
  readonly charge?: number;
  readonly energyUnit?: EnergyUnit;
}

/** The fields that change how a file is read. They are cleared for the next file. */
export const READING_FIELDS: readonly string[] = [
  'variable',
  'spacing',
  'origin',
  'lengthUnit',
  'columns',
  'totalCharge',
];

function textIn(form: FormData, name: string): string | undefined {
  return `${form.get(name) ?? ''}`.trim().replaceAll('−', '-') || undefined;
}

function numbersIn(form: FormData, name: string, counts: readonly number[]): number[] | undefined {
  const text = textIn(form, name);
  if (text === undefined) return undefined;
  const numbers = text.split(/\s*,\s*|\s+/).map((part) => (part ? Number(part) : Number.NaN));
  if (counts.includes(numbers.length) && numbers.every(Number.isFinite)) return numbers;
  const expected = counts.map((count) => (count === 1 ? 'a number' : 'three numbers')).join(' or ');
  throw new Error(`${name} must be ${expected}, not "${text}"`);
}

function mirrorOf(text: string): Mirror {
  const [, axis, at, parity] = /^([xyz])=([^:]+):(even|odd)$/.exec(text) ?? [];
  if (!Number.isFinite(Number(at)))
    throw new Error(`a mirror is written as z=0:odd or x=1.5:even, not "${text}"`);
  return { axis, at: Number(at), parity } as Mirror;
}

function periodicOf(text: string): ParticleOptions['periodic'] {
  const axes = text
    .toLowerCase()
    .split(/[\s,]+/)
    .map((part) => {
      const [, axis, length] = /^([xyz])(?:=(.+))?$/.exec(part) ?? [];
      if (!axis || Number.isNaN(Number(length ?? 1)))
        throw new Error(`periodic axes are written as x,y or x=12.5, not "${text}"`);
      return [axis, length ? Number(length) : true];
    });
  return Object.fromEntries(axes);
}

function particleGrid(form: FormData): ParticleOptions['grid'] {
  const [shape, spacing] = ['grid', 'cell'].map((name) => {
    const numbers = numbersIn(form, name, [1, 3]);
    return (numbers?.length === 1 ? [numbers[0], numbers[0], numbers[0]] : numbers) as Vec3 | undefined;
  });
  if (shape && spacing)
    throw new Error('give the mesh its points or its cell: the other follows from the particles');
  return (shape ?? spacing) && { shape, spacing };
}

export function readOptions(form: FormData): ReadOptions {
  const spacing = numbersIn(form, 'spacing', [1, 3]);
  return {
    variable: (form.get('variable') as string | null) ?? undefined,
    spacing: spacing?.length === 1 ? spacing[0] : (spacing as Vec3 | undefined),
    origin: numbersIn(form, 'origin', [3]) as Vec3 | undefined,
    lengthUnit: textIn(form, 'lengthUnit') as LengthUnit | undefined,
    columns: textIn(form, 'columns'),
    totalCharge: numbersIn(form, 'totalCharge', [1])?.[0],
  };
}

/** The fields that do not apply are disabled, and so are not in the form's data. */
export function solveOptions(form: FormData): PageOptions {
  const [periodic, method] = [textIn(form, 'periodic'), textIn(form, 'method')];
  const esp = textIn(form, 'equation') === 'esp';
  const equation = esp ? 'coulomb' : (textIn(form, 'equation') as Equation);
  return {
    esp,
    equation,
    G: numbersIn(form, 'G', [1])?.[0],
    gamma: numbersIn(form, 'gamma', [1])?.[0],
    charge: numbersIn(form, 'charge', [1])?.[0],
    energyUnit: textIn(form, 'energyUnit') as EnergyUnit | undefined,
    interaction: textIn(form, 'interaction') as ParticleOptions['interaction'],
    softening: numbersIn(form, 'softening', [1])?.[0],
    deposit: textIn(form, 'deposit') as ParticleOptions['deposit'],
    grid: particleGrid(form),
    periodic: periodic === undefined ? undefined : periodicOf(periodic),
    method: method === 'auto' ? undefined : (method as Method),
    tolerance: numbersIn(form, 'tolerance', [1])?.[0],
    screening: numbersIn(form, 'screening', [1])?.[0],
    mirrors: textIn(form, 'mirrors')
      ?.toLowerCase()
      .split(/[\s,]+/)
      .map(mirrorOf),
  };
}

/** The library's messages name the command's flags. Here those are fields. */
export function inPageTerms(message: string): string {
  return message.replace(
    /([ (])--(spacing|origin|unit|variable|method|tolerance|charge|columns|total-charge|periodic|softening)\b/g,
    '$1the $2 setting',
  );
}
