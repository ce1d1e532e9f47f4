import { type ByteReader, readerAt, streamSource } from './byte-reader.js';
import { type ByteSource, chunksOf, concat, startsWith, utf8 } from './bytes.js';
import { COMMA, endsNumber, numbersIn, POINT, parseDecimal } from './decimal.js';
import { invalid, quote } from './errors.js';
import { checkLimit } from './limits.js';
import type { NumberStream } from './volume.js';

const LF = 10;
const CR = 13;

function utf16Encoding(head: Uint8Array): string | undefined {
  if (startsWith(head, '\xff\xfe\0\0') || startsWith(head, '\0\0\xfe\xff')) {
    throw invalid('the text is in UTF-32: save it as UTF-8');
  }
  if (startsWith(head, '\xff\xfe') || (head[0] && head[1] === 0 && head[3] === 0)) return 'utf-16le';
  if (startsWith(head, '\xfe\xff') || (head[1] && head[0] === 0 && head[2] === 0)) return 'utf-16be';
  return undefined;
}

/** A text file as UTF-8 without a byte-order mark, whether it is stored so or as UTF-16. */
export async function asText(source: ByteSource): Promise<ByteSource> {
  const head = await source.read(0, 4);
  const encoding = utf16Encoding(head);
  if (encoding !== undefined) {
    return streamSource(async function* () {
      const decoder = new TextDecoder(encoding);
      for await (const chunk of chunksOf(source)) yield utf8(decoder.decode(chunk, { stream: true }));
    }, 0);
  }
  if (!startsWith(head, '\xef\xbb\xbf')) return source;
  return {
    read: (offset, length, room) => source.read(offset + 3, length, room),
    sizeUpTo: async (wanted) => (await source.sizeUpTo(wanted + 3)) - 3,
  };
}

const DECODER = new TextDecoder();

export function textOf(bytes: Uint8Array): string {
  return DECODER.decode(bytes);
}

const isSpace = (byte: number): boolean => byte <= 32;
export const isLineEnd = (byte: number): boolean => byte === LF || byte === CR;

/** Takes in the line that begins at `start` and returns where its line end is, or declines it with −1. */
export type LineParser = (bytes: Uint8Array, start: number) => number;

/** `parseDecimal` for a whole word. In XML a closing tag may follow the last number directly. */
function numberAt(bytes: Uint8Array, at: number, out: Float64Array, index: number): number {
  const end = parseDecimal(bytes, at, out, index, POINT, COMMA);
  return end >= 0 && (endsNumber(bytes[end]) || bytes[end] === 60) ? end : -1;
}

/** Reads lines, ended by LF, CRLF or CR, and long runs of numbers. */
export class TextReader {
  readonly bytes: ByteReader;
  /** The number of lines that lie behind. */
  lineNumber = 0;
  private readonly countsLines: boolean;
  /** The end of the file, if a run of numbers reached it with no white space after the last. */
  private unterminatedEnd: string | undefined;

  constructor(source: ByteSource, offset = 0) {
    this.bytes = readerAt(source, offset);
    this.countsLines = offset === 0;
  }

  /** The next line, or undefined at the end. */
  async line(): Promise<string | undefined> {
    const { bytes } = this;
    for (let end = 0; ; ) {
      const { buffer } = bytes;
      while (end < buffer.length && buffer[end] !== LF && buffer[end] !== CR) end++;
      checkLimit('bytes in a line or header', end);
      if (end + 1 >= buffer.length && (await bytes.fill(buffer.length + 1))) continue;
      if (buffer.length === 0) return undefined;
      this.lineNumber++;
      bytes.consume(end + (buffer[end] === CR && buffer[end + 1] === LF ? 2 : 1));
      return textOf(buffer.subarray(0, end));
    }
  }

  /** The next line that is not blank, trimmed, or undefined at the end. */
  async nextFilledLine(): Promise<string | undefined> {
    for (;;) {
      const line = (await this.line())?.trim();
      if (line !== '') return line;
    }
  }

  /** The same, where the file must not end. `what` names the line. */
  async filledLine(what: string): Promise<string> {
    const line = await this.nextFilledLine();
    if (line === undefined) throw invalid(`truncated: the file ends before ${what}`);
    return line;
  }

  /** The next line that is not blank, which must hold from `least` to `most` finite numbers. */
  async numberLine(what: string, least: number, most = least): Promise<number[]> {
    const line = await this.filledLine(what);
    const numbers = numbersIn(line);
    if (!numbers?.every(Number.isFinite) || numbers.length < least || numbers.length > most) {
      throw invalid(`line ${this.lineNumber}: expected ${what}, found ${quote(line)}`);
    }
    return numbers;
  }

  /** The fetched bytes up to the last that `isBreak` accepts; a line end stands in for the end of the file. */
  private async window(isBreak: (byte: number) => boolean): Promise<Uint8Array | undefined> {
    for (;;) {
      const { buffer } = this.bytes;
      // A CR at the very end may be half of a CRLF.
      let end = buffer.length - (buffer.at(-1) === CR ? 1 : 0);
      while (end > 0 && !isBreak(buffer[end - 1])) end--;
      if (end > 0) return buffer.subarray(0, end);
      checkLimit('bytes in a line or header', buffer.length);
      if (await this.bytes.fill(buffer.length + 1)) continue;
      return buffer.length > 0 ? concat([buffer, Uint8Array.of(LF)]) : undefined;
    }
  }

  /** The `total` numbers that come next, however they are spread over lines. */
  numbers(total: number): NumberStream {
    let done = 0;
    let recent: Uint8Array = new Uint8Array(0);
    return async (out) => {
      for (let filled = 0; filled < out.length; ) {
        const window = await this.window(isSpace);
        if (window === undefined) throw invalid(`truncated: found ${done + filled} of ${total} values`);
        if (window.length > this.bytes.buffer.length) this.unterminatedEnd = textOf(concat([recent, window]));
        recent = window.slice(-200);
        filled = this.scan(window, out, filled);
      }
      done += out.length;
    };
  }

  private scan(window: Uint8Array, out: Float64Array, start: number): number {
    let filled = start;
    let at = 0;
    let lines = 0;
    while (at < window.length && filled < out.length) {
      const byte = window[at];
      if (byte <= 32) {
        if (byte === LF) lines++;
        at++;
        continue;
      }
      const end = numberAt(window, at, out, filled++);
      if (end < 0) {
        const word = textOf(window.subarray(at, at + 80)).split(/\s/)[0];
        const place = this.countsLines
          ? `line ${this.lineNumber + lines + 1}`
          : `byte ${this.bytes.position + at}`;
        throw invalid(`${place}: expected another number, found ${quote(word)}`);
      }
      at = end;
    }
    this.lineNumber += lines;
    this.bytes.consume(at);
    return filled;
  }

  /** A last number that is shorter than its fixed-width neighbours was cut off. */
  private checkLastNumber(): void {
    const widths = this.unterminatedEnd?.trim().split(/\s+/).slice(-5) ?? [];
    const [last, ...others] = widths.map((word) => word.replace(/^[-+]/, '').length).reverse();
    const isFixed = others.length > 1 && others.every((width) => width === others[0]);
    if (isFixed && last < others[0] && /\de[-+]\d\d/i.test(widths[widths.length - 2])) {
      throw invalid(`truncated: the last value, ${quote(widths[widths.length - 1])}, is cut short`);
    }
  }

  /** Call after the last value, where other numbers may follow on later lines. */
  async endLastLine(total: number): Promise<void> {
    this.checkLastNumber();
    if ((await this.line())?.trim())
      throw invalid(`there are more than the ${total} values that the header gives`);
  }

  /** Call after the last value. More numbers mean that the header's counts are wrong. */
  async endNumbers(total: number): Promise<void> {
    this.checkLastNumber();
    for (let window = await this.window(isSpace); window; window = await this.window(isSpace)) {
      const at = window.findIndex((byte) => !isSpace(byte));
      if (at < 0) this.bytes.consume(window.length);
      else if (numberAt(window, at, new Float64Array(1), 0) < 0) return;
      else throw invalid(`there are more than the ${total} values that the header gives`);
    }
  }

  /** Offers every remaining line to `plain`, and hands those that it declines to `other` as text, until `isDone`. */
  async eachLine(
    plain: LineParser,
    other: (line: string) => void,
    isDone = (): boolean => false,
  ): Promise<void> {
    const visitAll = (window: Uint8Array): void => {
      for (let start = 0; start < window.length; ) {
        this.lineNumber++;
        let end = plain(window, start);
        if (end < 0) {
          for (end = start; !isLineEnd(window[end]); ) end++;
          if (end > start) other(textOf(window.subarray(start, end)));
          if (isDone()) return;
        }
        start = window[end] === CR && window[end + 1] === LF ? end + 2 : end + 1;
      }
    };
    for (let window = await this.window(isLineEnd); window; window = await this.window(isLineEnd)) {
      visitAll(window);
      if (isDone()) return;
      this.bytes.consume(window.length);
    }
  }
}

/** Values as text that reads back to the same bits, `perLine` to a line, with a new line after every `run`. */
export function* valueLines(values: Float64Array, perLine: number, run: number): Generator<Uint8Array> {
  let text = '';
  for (let i = 0, column = 1; i < values.length; i++, column++) {
    const endsLine = column === perLine || (i + 1) % run === 0;
    text += values[i].toExponential() + (endsLine ? '\n' : ' ');
    if (endsLine) column = 0;
    if (text.length > 2 ** 16) {
      yield utf8(text);
      text = '';
    }
  }
  yield utf8(text);
}
