// The names in PQR records, between the record's type and its coordinates.
import { textOf } from '../core/text.js';

const COLUMNS = ['atom', 'residue', 'chain', 'residue_number'] as const;

/** Scans one record at a time, and collects the names of those that are kept. */
export class PqrLabels {
  private readonly kept: string[][] = COLUMNS.map(() => []);
  /** Of the record that was scanned last: its serial number, and its names in the order of `COLUMNS`. */
  private serial = 0;
  private names: string[] = COLUMNS.map(() => '');
  private firstSerial = Number.NaN;
  /** Words of up to four ASCII characters by their bits, so that each becomes a string only once. */
  private readonly words = new Map<number, string>();
  private readonly bounds = new Int32Array(12);

  /** For `ATOM serial name residue [chain] number` with spaces between all. False for anything else. */
  scanPlain(bytes: Uint8Array, start: number, end: number): boolean {
    const { bounds, names } = this;
    let count = 0;
    for (let at = start; at < end; count++) {
      if (count === 6) return false;
      bounds[2 * count] = at;
      while (at < end && bytes[at] > 32) at++;
      bounds[2 * count + 1] = at;
      while (at < end && bytes[at] <= 32) at++;
    }
    const lastStart = bytes[bounds[2 * count - 2]];
    if (count < 5 || bounds[1] !== start + 4 || bounds[5] - bounds[4] > 4 || lastStart > 57) return false;
    this.serial = 0;
    for (let at = bounds[2]; at < bounds[3]; at++) this.serial = 10 * this.serial + bytes[at] - 48;
    names[0] = this.word(bytes, 2);
    names[1] = this.word(bytes, 3);
    names[2] = count === 6 ? this.word(bytes, 4) : '';
    names[3] = this.word(bytes, count - 1);
    return true;
  }

  private word(bytes: Uint8Array, index: number): string {
    const start = this.bounds[2 * index];
    const end = this.bounds[2 * index + 1];
    let key = 0;
    for (let at = start; at < end; at++) {
      if (at - start === 4 || bytes[at] > 127) return textOf(bytes.subarray(start, end));
      key = (key << 7) | bytes[at];
    }
    if (!this.words.has(key)) this.words.set(key, textOf(bytes.subarray(start, end)));
    return this.words.get(key) as string;
  }

  /** For any record: by PDB's columns if its coordinates stand in them, and else by its words. */
  scan(line: string): void {
    const words = line
      .replace(/^\s*(ATOM|HETATM)/i, '')
      .trim()
      .split(/\s+/);
    this.serial = Number(words[0]);
    if (/^.{20}.{2}[ \d-]{3}\d[ A-Za-z] {3}[ \d-]{4}\.\d{3}[ \d-]{4}\.\d{3}/.test(line)) {
      const columns = [line.slice(12, 16), line.slice(17, 21), line[21], line.slice(22, 27)];
      this.names = columns.map((text) => text.trim());
      return;
    }
    const [, chain = '', number = ''] = /^([a-z]?)(-?\d+[a-z]?)$/i.exec(words[3] ?? '') ?? [
      '',
      words[3],
      words[4],
    ];
    this.names = [words[1] ?? '', words[2] ?? '', chain, number];
  }

  /** Whether the scanned record names the same atom as the first that was kept. */
  repeatsFirst(): boolean {
    return this.serial === this.firstSerial && this.kept.every((column, i) => column[0] === this.names[i]);
  }

  /** Whether the scanned record is a second location of the last atom: its residue is then like `BMET`. */
  isAlternate(): boolean {
    const { kept, names } = this;
    const last = kept[0].length - 1;
    if (names[1].length !== 4 || names[0] !== kept[0][last] || names[3] !== kept[3][last]) return false;
    return names[1] !== kept[1][last] && kept[1][last].endsWith(names[1].slice(1));
  }

  keep(): void {
    if (this.kept[0].length === 0) this.firstSerial = this.serial;
    for (let i = 0; i < COLUMNS.length; i++) this.kept[i].push(this.names[i]);
  }

  /** The columns that are not blank throughout. */
  columns(): Record<string, string[]> {
    const all = COLUMNS.map((name, i) => [name, this.kept[i]] as const);
    return Object.fromEntries(all.filter(([, column]) => column.some(Boolean)));
  }
}
