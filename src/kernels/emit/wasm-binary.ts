/** The container of the WebAssembly binary format: integers, vectors and sections. */

export function unsigned(value: number): number[] {
  if (value < 0x80) return [value];
  return value < 0x4000
    ? [(value & 0x7f) | 0x80, value >> 7]
    : [(value & 0x7f) | 0x80, ...unsigned(value >>> 7)];
}

export function signed(value: number): number[] {
  return value >= -0x40 && value < 0x40 ? [value & 0x7f] : [(value & 0x7f) | 0x80, ...signed(value >> 7)];
}

const CONVERTER: Float64Array = new Float64Array(2);
const CONVERTED: Uint8Array = new Uint8Array(CONVERTER.buffer);

/** The bytes of one or two. */
export function doubles(...values: number[]): number[] {
  CONVERTER.set(values);
  return Array.from(CONVERTED.subarray(0, 8 * values.length));
}

const sized = (bytes: number[]): number[] => unsigned(bytes.length).concat(bytes);
const list = (items: number[][]): number[] => unsigned(items.length).concat(...items);
const name = (text: string): number[] => sized([...new TextEncoder().encode(text)]);
const section = (id: number, items: number[][]): number[] => [id].concat(sized(list(items)));

export interface WasmFunction {
  /** For profilers and stack traces. */
  readonly name: string;
  readonly parameters: number[];
  readonly locals: number[];
  readonly code: number[];
}

/** The code is nearly all of a module, so it is copied only once. */
function joined(parts: readonly (readonly number[])[]): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(lengthOf(parts));
  let end = 0;
  for (const part of parts) {
    bytes.set(part, end);
    end += part.length;
  }
  return bytes;
}

const lengthOf = (parts: readonly (readonly number[])[]): number =>
  parts.reduce((sum, { length }) => sum + length, 0);

function body({ locals, code }: WasmFunction): number[][] {
  const declared = unsigned(locals.length);
  for (const type of locals) declared.push(1, type);
  return [unsigned(declared.length + code.length + 1), declared, code, [0x0b]];
}

/** A module of functions without results, which imports its memory as `heap.memory`. */
export function assemble(functions: WasmFunction[], exports: [string, number][]): Uint8Array<ArrayBuffer> {
  const types = functions.map((f) => [0x60, ...sized(f.parameters), 0]);
  const bodies = [unsigned(functions.length), ...functions.flatMap(body)];
  const exported = exports.map(([text, index]) => [...name(text), 0, ...unsigned(index)]);
  const names = functions.map((f, index) => unsigned(index).concat(name(f.name)));
  return joined([
    [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0],
    section(1, types),
    section(2, [[...name('heap'), ...name('memory'), 2, 0, 1]]),
    section(
      3,
      functions.map((_, index) => unsigned(index)),
    ),
    section(7, exported),
    [10, ...unsigned(lengthOf(bodies))],
    ...bodies,
    [0].concat(sized(name('name').concat(section(1, names)))),
  ]);
}
