/** What JSON cannot hold, as objects with one key that starts with `$`: arrays of values, and NaN and its kin. */
import { copierBetween } from '../base/copy.js';
import { invalidOption } from '../base/errors.js';
import { invalid, isRecord, show } from '../geometry/validate.js';

const MOST_DEPTH: number = 32;
const SPECIAL_NUMBERS: readonly unknown[] = ['NaN', 'Infinity', '-Infinity', '-0'];

/** Segment 0 is the values that follow the message's own text. */
type ArrayPlace = [segment: number, start: number, count: number];

const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0;

function arrayAt(place: unknown, segmentOf: (id: number) => Float64Array): Float64Array {
  if (!Array.isArray(place) || place.length !== 3 || !place.every(isCount))
    throw invalid(`$array must be [segment, start, count], not ${show(place)}`);
  const [segment, start, count] = place;
  const values = segmentOf(segment);
  if (start + count > values.length)
    throw invalid(`the array ${show(place)} ends past the ${values.length} values that are there`);
  return values.subarray(start, start + count);
}

/** For a client that passes its caller's options on without reading them. */
function parsed(text: unknown): object {
  let options: unknown;
  try {
    options = JSON.parse(text as string);
  } catch (error) {
    throw invalidOption(`the options are not valid JSON: ${(error as Error).message}`);
  }
  if (isRecord(options)) return options;
  throw invalidOption(`the options must be a JSON object, not ${show(options)}`);
}

/** A request's arguments as the library takes them. Arrays are not copied. */
export function revived(value: unknown, segmentOf: (id: number) => Float64Array, depth: number = 0): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (depth > MOST_DEPTH) throw invalid(`a message may be nested ${MOST_DEPTH} deep, and this is deeper`);
  const inner = (entry: unknown): unknown => revived(entry, segmentOf, depth + 1);
  if (Array.isArray(value)) return value.map(inner);
  if ('$array' in value) return arrayAt(value.$array, segmentOf);
  if ('$json' in value) {
    const { $json, ...more } = value;
    return inner({ ...parsed($json), ...more });
  }
  if ('$number' in value) {
    if (SPECIAL_NUMBERS.includes(value.$number)) return Number(value.$number);
    throw invalid(`$number must be one of ${SPECIAL_NUMBERS.join(', ')}, not ${show(value.$number)}`);
  }
  return Object.fromEntries(Object.entries(value).map(([key, entry]) => [key, inner(entry)]));
}

/** A result as JSON, and the arrays in it that the client cannot reach yet. */
export class PackedResult {
  readonly json: unknown;
  /** In the order of the text. They follow it, unless they are moved to a segment. */
  arrays: Float64Array[] = [];
  count: number = 0;
  private readonly places: ArrayPlace[] = [];

  constructor(
    result: unknown,
    private readonly segmentIds: WeakMap<ArrayBufferLike, number>,
  ) {
    this.json = this.packed(result) ?? null;
  }

  moveTo(room: unknown): void {
    const segment = room instanceof Float64Array ? this.segmentIds.get(room.buffer) : undefined;
    if (!(room instanceof Float64Array) || segment === undefined || room.length < this.count)
      throw invalid(`into must be an array in a segment, with room for ${this.count} values`);
    for (const [i, place] of this.places.entries()) {
      copierBetween(room, this.arrays[i])(place[1], 0, place[2]);
      place[0] = segment;
      place[1] += room.byteOffset / 8;
    }
    this.arrays = [];
  }

  private packed(value: unknown): unknown {
    if (typeof value === 'number') {
      if (Object.is(value, -0)) return { $number: '-0' };
      return Number.isFinite(value) ? value : { $number: `${value}` };
    }
    if (value instanceof Float64Array) return { $array: this.placeOf(value) };
    if (ArrayBuffer.isView(value)) return this.packed(Array.from(value as Int32Array));
    if (Array.isArray(value)) return value.map((entry) => this.packed(entry));
    if (!isRecord(value)) return value;
    const members: Record<string, unknown> = {};
    for (const key of Object.keys(value)) {
      // A getter stands for work that is done only if the client asks for it by name.
      const member = Object.getOwnPropertyDescriptor(value, key)?.value;
      if (typeof member !== 'function') members[key] = this.packed(member);
    }
    return members;
  }

  private placeOf(array: Float64Array): ArrayPlace {
    const segment = this.segmentIds.get(array.buffer);
    if (segment !== undefined) return [segment, array.byteOffset / 8, array.length];
    const place: ArrayPlace = [0, this.count, array.length];
    this.count += array.length;
    this.arrays.push(array);
    this.places.push(place);
    return place;
  }
}
