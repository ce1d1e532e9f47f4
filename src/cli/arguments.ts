// Turns the text of flags into values. Whether a value is in range is for the library to say.
import { InvalidArgumentError } from 'commander';
import type { Vec3 } from '../geometry/types.js';

export function parseNumber(text: string): number {
  if (/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text.trim())) return Number(text);
  throw new InvalidArgumentError('Expected a number, such as 0.25 or 1e-6.');
}

export function parseOrigin(text: string): Vec3 {
  const parts = text.split(',');
  if (parts.length !== 3) throw new InvalidArgumentError('Expected three numbers, such as -1,0,2.5.');
  return [parseNumber(parts[0]), parseNumber(parts[1]), parseNumber(parts[2])];
}

export function parseSpacing(text: string): number | Vec3 {
  const count = text.split(',').length;
  if (count === 1) return parseNumber(text);
  if (count === 3) return parseOrigin(text);
  throw new InvalidArgumentError('Expected one number or three, such as 0.1 or 0.1,0.1,0.2.');
}

export function parseShape(text: string): Vec3 {
  if (/^\d+$/.test(text)) return [Number(text), Number(text), Number(text)];
  if (/^\d+,\d+,\d+$/.test(text)) return parseOrigin(text);
  throw new InvalidArgumentError('Expected one whole number or three, such as 64 or 64,64,128.');
}
