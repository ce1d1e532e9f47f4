/** From the form to options. Whether a value is in range is for the library to say. */
import type { Equation, LengthUnit, Method, Mirror, Options, Vec3 } from 'freepoisson';
import type { ReadOptions } from 'freepoisson/io';

export interface PageOptions extends Options {
  /** A molecule's electrostatic potential: that of its nuclei less that of the density. */
  readonly esp: boolean;
}

/** The fields that change how a file is read. They are cleared for the next file. */
export const READING_FIELDS: readonly string[] = ['variable', 'spacing', 'origin', 'lengthUnit'];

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

export function readOptions(form: FormData): ReadOptions {
  const spacing = numbersIn(form, 'spacing', [1, 3]);
  return {
    variable: (form.get('variable') as string | null) ?? undefined,
    spacing: spacing?.length === 1 ? spacing[0] : (spacing as Vec3 | undefined),
    origin: numbersIn(form, 'origin', [3]) as Vec3 | undefined,
    lengthUnit: textIn(form, 'lengthUnit') as LengthUnit | undefined,
  };
}

export function solveOptions(form: FormData): PageOptions {
  const esp = textIn(form, 'equation') === 'esp';
  const equation = esp ? 'coulomb' : (textIn(form, 'equation') as Equation);
  return {
    esp,
    equation,
    G: equation === 'gravity' ? numbersIn(form, 'G', [1])?.[0] : undefined,
    method: textIn(form, 'method') as Method,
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
  return message.replace(/ --(spacing|origin|unit|variable|method|tolerance)\b/g, ' the $1 setting');
}
