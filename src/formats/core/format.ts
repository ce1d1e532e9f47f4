// What a format's module is given, and what it gives back.
import type { LengthUnit, Metadata } from '../../geometry/metadata.js';
import type { Grid, Hierarchy, Particles, Spacing, Vec3 } from '../../geometry/types.js';
import type { ByteSource, Chunks } from './bytes.js';

/** What a file holds. */
export type FileData = Grid | Hierarchy | Particles;

export interface TransferOptions {
  readonly signal?: AbortSignal;
  /** Called with the number of bytes read or written so far. */
  readonly onBytes?: (bytes: number) => void;
}

export interface ReadOptions extends TransferOptions {
  /** The array to read, where a file has several. In a table, the column of charges. */
  readonly variable?: string;
  /** Replaces the spacing of a grid. */
  readonly spacing?: Spacing;
  /** Replaces the position of a grid's first sample. */
  readonly origin?: Vec3;
  /** The unit that the file's lengths are really in. No number is changed. */
  readonly lengthUnit?: LengthUnit;
  /** Names a table's columns in order, as `m,x,y,z,-,weight`. `-` skips one, and `weight` multiplies the charge. */
  readonly columns?: string | readonly string[];
  /** For positions without charges: they get equal shares of it. */
  readonly totalCharge?: number;
  /** Takes a 2D `.npy` array for a grid with one sample along z, and not for a table of particles. */
  readonly planar?: boolean;
}

/** The options that only some formats can honour. */
export type ParticleFileOption = 'columns' | 'totalCharge';

/** The files beside or below the one being read. */
export interface Folder {
  /** Takes a path that `safePath` has passed. Undefined if there is no such file. */
  open(path: string): Promise<ByteSource | undefined>;
}

export interface ReadContext {
  readonly options: ReadOptions;
  /** The name of the file, without folders. */
  readonly fileName: string;
  readonly folder: Folder;
  /** The decoder for a file inside an archive. */
  decoderFor(name: string, source: ByteSource): Promise<Decoder>;
  /** An option that the format honours. One that was given and never taken fails the read. */
  take<Name extends ParticleFileOption>(name: Name): ReadOptions[Name];
  /** Reports an assumption or a doubt to the user. */
  warn(message: string): void;
  /** The index of the array to read. Fails with the list of names if the choice is unclear. */
  choose(names: readonly string[]): number;
  /** Fails if this many more values would pass the limit on points or the machine's memory. */
  checkRoom(count: number): void;
  /** An array for values, counted against those limits. */
  allocate(count: number): Float64Array;
}

export type Decoder = (source: ByteSource, context: ReadContext) => Promise<FileData>;

/** A scalar, or the x, y and z components of a vector on one layout. */
export interface WrittenQuantity<Data> {
  readonly name: string;
  readonly components: readonly Data[];
  readonly metadata: Metadata;
}

export interface OutputFile {
  /** Relative to the folder that holds the output, with `/` between its parts. */
  readonly path: string;
  readonly chunks: Chunks;
  /** Given for large files, so that an archive can state it without holding them. */
  readonly size?: number;
}

export interface OutputContext {
  /** In lower case, without the dot. */
  readonly extension: string;
  /** Says at once, before any chunk is drawn, what other programs will not get right. */
  warn(message: string): void;
}

/** A format's writers. Each checks its data at once, and does the work when the chunks are drawn. */
export interface Encoders {
  encodeGrid?(quantity: WrittenQuantity<Grid>, output: OutputContext): Chunks;
  /** `name` is the output's own, without folders. */
  encodeHierarchy?(quantity: WrittenQuantity<Hierarchy>, name: string): OutputFile[];
  encodeParticles?(
    particles: Particles,
    columns: Readonly<Record<string, Float64Array>>,
    name: string,
  ): Chunks;
}

export function componentNames({ name, components }: WrittenQuantity<unknown>): string[] {
  return components.length === 1 ? [name] : ['x', 'y', 'z'].map((axis) => `${name}_${axis}`);
}
