// What the N-body snapshots share: types of particle, a snapshot in several files, and softening lengths.
import type { Particles } from '../../geometry/types.js';
import { invalid, quote } from '../core/errors.js';
import { findStored } from '../core/folder.js';
import type { ReadContext } from '../core/format.js';

/** The types to read, by index: all that have particles, or the one that `--variable` names. */
export function chosenTypes(
  names: readonly string[],
  counts: readonly number[],
  context: ReadContext,
): number[] {
  const present = [...names.keys()].filter((type) => counts[type] > 0);
  if (present.length === 0) throw invalid('the snapshot has no particles');
  if (context.options.variable === undefined) return present;
  return [present[context.choose(present.map((type) => names[type]))]];
}

export function allocateParticles(count: number, context: ReadContext): Particles {
  context.checkRoom(4 * count);
  return { positions: context.allocate(3 * count), charges: context.allocate(count) };
}

/** The files `snap.0.hdf5`, `snap.1.hdf5` … or `snap.0`, `snap.1` …, of which the one being read is one. */
export async function pieceNames(count: number, context: ReadContext): Promise<string[] | undefined> {
  if (!(count > 1)) return undefined;
  const [, stem, own, suffix = ''] = /^(.*\.)(\d+)(\.[a-z]\w*?)??(?:\.gz)?$/i.exec(context.fileName) ?? [];
  if (stem === undefined) return undefined;
  if (Number(own) >= count)
    throw invalid(
      `the snapshot is in ${count} files, and this has the number ${own}: to read it alone, take the number out of its name`,
    );
  const isPadded = own[0] === '0' || !(await findStored(context.folder, `${stem}0${suffix}`));
  const names: string[] = [];
  while (names.length < count) {
    const name = stem + `${names.length}`.padStart(isPadded ? own.length : 1, '0') + suffix;
    if (!(await findStored(context.folder, name))) {
      throw invalid(
        `the snapshot is in ${count} files, and ${quote(name)} is missing: to read one alone, take the number out of its name`,
      );
    }
    names.push(name);
  }
  return names;
}

/** A file that is left over from another output has the right name, and the wrong time. */
export function checkSameTime(time: number | undefined, own: number | undefined): void {
  if (time !== undefined && own !== undefined && Math.abs(time - own) > 1e-6 * Math.abs(own))
    throw invalid(`the files of the snapshot have different times, ${own} and ${time}`);
}

export function doubtComoving(redshift: number | undefined, { warn }: ReadContext): void {
  if (redshift === undefined || !(redshift > 1e-6 && Number.isFinite(redshift))) return;
  warn(
    `the snapshot is at redshift ${Number(redshift.toPrecision(6))}, and its comoving positions are read as they are: ` +
      'physical lengths are smaller by 1 + z',
  );
}

/** Compares what was found with the header's total, which many writers of initial conditions leave at zero. */
export function doubtTotal(found: number, total: number, files: number, { warn }: ReadContext): void {
  if (total > found)
    warn(`the header counts ${total} particles in ${Math.max(1, files)} files, and only ${found} were read`);
}

/** Softening lengths, which take no memory for as long as they are all the same. */
export class Softenings {
  private lengths: number | Float64Array | undefined;
  private filled = 0;

  constructor(
    private readonly count: number,
    private readonly context: ReadContext,
  ) {}

  /** Those of the next particles, times `factor`. */
  append(values: Float64Array, factor = 1): void {
    for (let i = 0; i < values.length; i++, this.filled++) {
      const length = values[i] * factor;
      this.lengths ??= length;
      if (this.lengths === length) continue;
      if (typeof this.lengths === 'number')
        this.lengths = this.context.allocate(this.count).fill(this.lengths, 0, this.filled);
      this.lengths[this.filled] = length;
    }
  }

  /** Nothing, unless every particle has one and some are positive. */
  metadata(): { softening?: number | Float64Array } {
    const { lengths = 0 } = this;
    const isUsable = typeof lengths === 'number' ? lengths > 0 : lengths.every((length) => length >= 0);
    return this.filled === this.count && isUsable ? { softening: lengths } : {};
  }
}
