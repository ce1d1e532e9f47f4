// Finds the tags of a VTK file. An XML library will not do: raw appended data are not XML, and the text of
// an array can be larger than any string. Entities other than the standard ones are never expanded.

import { type ByteReader, readerAt } from '../core/byte-reader.js';
import { type ByteSource, startsWith } from '../core/bytes.js';
import { numbersIn } from '../core/decimal.js';
import { invalid, oneLine, quote } from '../core/errors.js';
import { checkLimit } from '../core/limits.js';
import { textOf } from '../core/text.js';

export interface Element {
  readonly name: string;
  readonly attributes: ReadonlyMap<string, string>;
  readonly children: Element[];
  /** The offset of the first text directly inside, white space aside. */
  textAt?: number;
}

const [OPEN, CLOSE] = [60, 62];
const ENTITIES: Readonly<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

function unescaped(text: string): string {
  return text.replace(/&(?:(amp|lt|gt|quot|apos)|#(x[\da-f]{1,5}|\d{1,6}));/gi, (all, name, code) =>
    name ? (ENTITIES[name] ?? all) : String.fromCodePoint(Number(`0${code}`)),
  );
}

/** Text that stays text in an attribute. */
export function escaped(text: string): string {
  return oneLine(text)
    .replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)
    .replace(/[\ufffe\uffff]/g, ' ');
}

/** Consumes the tag, comment or declaration that the reader stands at. */
async function takeMarkup(reader: ByteReader): Promise<string> {
  await reader.fill(4);
  const isComment = startsWith(reader.buffer, '<!--');
  for (let end = 1, mark = 0; ; end++) {
    if (end === reader.buffer.length) {
      checkLimit('bytes in a line or header', end);
      if (!(await reader.fill(end + 1))) throw invalid('truncated: the file ends inside a tag');
    }
    const byte = reader.buffer[end];
    if (!isComment && (mark === 0 ? byte === 34 || byte === 39 : byte === mark)) mark ^= byte;
    if (byte === CLOSE && mark === 0 && (!isComment || startsWith(reader.buffer, '--', end - 2))) {
      return textOf(reader.consume(end + 1));
    }
  }
}

function parseTag(tag: string): Element {
  const name = /^<([^\s/>]*)/.exec(tag)?.[1] ?? '';
  const attribute = /\s*([^\s=]+)\s*=\s*(?:"([^"]*)"|'([^']*)')/gy;
  const rest = tag.slice(name.length + 1);
  const attributes = new Map<string, string>();
  let length = 0;
  for (const [all, key, double, single] of rest.matchAll(attribute)) {
    attributes.set(key, unescaped(double ?? single));
    length += all.length;
  }
  // An attribute that was passed over could be the origin or the byte order.
  if (!/^\s*\/?>$/.test(rest.slice(length))) throw invalid(`the tag ${quote(tag)} is malformed`);
  return { name, attributes, children: [] };
}

/** Moves to the next byte that is not white space. False at the end of the file. */
async function skipSpace(reader: ByteReader): Promise<boolean> {
  while (await reader.fill(1)) {
    const at = reader.buffer.findIndex((byte) => byte > 32);
    reader.consume(at < 0 ? reader.buffer.length : at);
    if (at >= 0) return true;
  }
  return false;
}

/** The `VTKFile` element, read as far as the appended data, and the comments met on the way. */
export async function readXml(source: ByteSource): Promise<{ root: Element; comments: string }> {
  const reader = readerAt(source);
  const open: Element[] = [];
  let [comments, markupBytes, count] = ['', 0, 0];
  while (await skipSpace(reader)) {
    const parent = open.at(-1);
    if (reader.buffer[0] !== OPEN) {
      if (parent === undefined) break;
      parent.textAt ??= reader.position;
      if (parent.name === 'AppendedData') return { root: open[0], comments };
      const next = reader.buffer.indexOf(OPEN);
      reader.consume(next < 0 ? reader.buffer.length : next);
      continue;
    }
    const markup = await takeMarkup(reader);
    markupBytes += markup.length;
    checkLimit('bytes in an index', markupBytes);
    if (markup[1] === '!' || markup[1] === '?') comments += markup;
    else if (markup[1] === '/') {
      if (markup.slice(2, -1).trim() !== parent?.name) throw invalid(`${quote(markup)} closes nothing`);
      if (open.length === 1) return { root: open[0], comments };
      open.pop();
    } else {
      checkLimit('XML elements', ++count);
      const element = parseTag(markup);
      if (parent === undefined && element.name !== 'VTKFile') break;
      parent?.children.push(element);
      if (!markup.endsWith('/>')) open.push(element);
    }
  }
  throw invalid(open.length > 0 ? 'truncated: the XML ends too early' : 'not a VTK XML file');
}

export function childrenNamed(element: Element | undefined, name: string): Element[] {
  return element?.children.filter((child) => child.name === name) ?? [];
}

/** An attribute of `count` finite numbers, which must be there unless it has a `fallback`. */
export function numberAttribute(element: Element, key: string, count: number, fallback?: number[]): number[] {
  const text = element.attributes.get(key);
  const numbers = text === undefined ? fallback : numbersIn(text);
  if (numbers?.length === count && numbers.every(Number.isFinite)) return numbers;
  const found =
    text === undefined ? 'is missing' : `is ${quote(text)}, not ${count} number${count > 1 ? 's' : ''}`;
  throw invalid(`${key} of <${oneLine(element.name)}> ${found}`);
}
