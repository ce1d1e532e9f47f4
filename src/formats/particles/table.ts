// Particles in CSV, TSV or columns of text.
import type { Particles } from '../../geometry/types.js';
import type { ByteSource } from '../core/bytes.js';
import { invalid, quote } from '../core/errors.js';
import type { ReadContext } from '../core/format.js';
import { asText, TextReader } from '../core/text.js';
import { doubtFlatBunch } from './bunch.js';
import { COMMENT, endsInQuotes } from './cells.js';
import { TIME, withRoles } from './columns.js';
import { detectDialect } from './dialect.js';
import { ParticleList } from './list.js';
import { doubtUnits } from './remarks.js';
import { emptyRow, parseRow, plainParser } from './rows.js';

/** Joins the lines of a row that has line breaks in a quoted cell. */
class RowJoiner {
  private lines: string[] = [];

  get isOpen(): boolean {
    return this.lines.length > 0;
  }

  /** The row that ends with this line, or an empty one if it goes on. */
  add(line: string): string {
    const goesOn = endsInQuotes(this.isOpen ? `"${line}` : line);
    this.lines.push(line);
    if (this.lines.length > 1000) this.close();
    return goesOn ? '' : this.lines.splice(0).join(' ');
  }

  close(): void {
    if (this.isOpen) throw invalid(`a quotation mark is never closed in ${quote(this.lines[0])}`);
  }
}

async function firstLines(source: ByteSource): Promise<string[]> {
  const text = new TextReader(source);
  const joiner = new RowJoiner();
  const lines: string[] = [];
  // Enough for a long preamble, and for evidence of the decimal mark.
  while (text.bytes.position < 2 ** 17) {
    const line = await text.line();
    if (line === undefined) {
      joiner.close();
      break;
    }
    lines.push(joiner.add(line).slice(0, 2 ** 16));
  }
  return lines;
}

export async function decode(stored: ByteSource, context: ReadContext): Promise<Particles> {
  const source = await asText(stored);
  const dialect = detectDialect(await firstLines(source), context);
  const list = new ParticleList(context);
  const row = emptyRow(dialect);
  const parsePlain = plainParser(dialect, row);
  const joiner = new RowJoiner();
  const text = new TextReader(source);
  const isData = (): boolean => text.lineNumber > dialect.skip;
  const isTimed = row.length > TIME;
  const comments: string[] = [];
  let [firstTime, hasTimeSpread] = [0, false];
  const add = (): void => {
    if (isTimed && list.count === 0) firstTime = row[TIME];
    else if (isTimed && row[TIME] !== firstTime) hasTimeSpread = true;
    list.add(row, row[3] * row[4]);
  };
  await text.eachLine(
    (bytes, start) => {
      const end = isData() && !joiner.isOpen ? parsePlain(bytes, start) : -1;
      if (end >= 0) add();
      return end;
    },
    (line) => {
      const whole = joiner.add(line);
      if (!isData()) return;
      if (parseRow(whole, text.lineNumber, dialect, row, context)) add();
      else if (comments.length < 100 && COMMENT.test(whole)) comments.push(whole.slice(0, 1000));
    },
  );
  joiner.close();
  const particles = list.finish();
  if (context.options.columns === undefined) doubtUnits(comments, dialect.metadata, context);
  if (hasTimeSpread && !doubtFlatBunch(particles, 'the column of times', context))
    context.warn(
      'the rows have different times, and are read as one set: if they are frames, these are stacked',
    );
  if (dialect.statedCount !== undefined && dialect.statedCount !== list.count)
    context.warn(
      `the number ${dialect.statedCount} above the rows may be their count, and there are ${list.count}`,
    );
  return withRoles(particles, dialect);
}

export { encodeParticles } from './table-writer.js';
