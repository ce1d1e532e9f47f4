/**
 * Messages on a byte stream, the same in both directions. All numbers are little-endian.
 *
 *   0       4            8         16          24
 *   | FPS1  | text bytes | id, u64 | count u64 | JSON text in UTF-8 | count float64 values |
 */
import { allocateValues } from '../base/allocate.js';
import { FreePoissonError } from '../base/errors.js';
import { invalid } from '../geometry/validate.js';
import { requireMemory } from '../problem/resources.js';

const PROTOCOL_VERSION: number = 1;
const MAGIC: string = `FPS${PROTOCOL_VERSION}`;
const HEADER_BYTES: number = 24;
const MOST_TEXT_BYTES: number = 2 ** 28;
/** Asking for the free memory takes as long as a small message does. */
const UNCHECKED_BYTES: number = 2 ** 24;
/** Values are moved in runs that a Uint8Array of any runtime can span. */
const RUN_BYTES: number = 2 ** 24;
/** A message of up to this size is joined, so that it wakes its reader once. */
const JOINED_BYTES: number = 2 ** 16;

export interface Message {
  readonly id: number;
  readonly text: Buffer;
  readonly values: Float64Array;
}

export interface MessageListener {
  onMessage(message: Message): void;
  /** The message is too large. Its bytes are passed over, and the next one is read as usual. */
  onRefusal(id: number, error: unknown): void;
}

function* runsOf({ buffer, byteOffset, byteLength }: Float64Array): Generator<Uint8Array> {
  for (let at = 0; at < byteLength; at += RUN_BYTES)
    yield new Uint8Array(buffer, byteOffset + at, Math.min(RUN_BYTES, byteLength - at));
}

/** The pieces to write, in order. */
export function encodeMessage(id: number, body: object, arrays: readonly Float64Array[] = []): Uint8Array[] {
  const text = Buffer.from(JSON.stringify(body));
  const count = arrays.reduce((sum, { length }) => sum + length, 0);
  const header = Buffer.allocUnsafe(HEADER_BYTES);
  header.write(MAGIC, 'latin1');
  header.writeUInt32LE(text.length, 4);
  header.writeBigUInt64LE(BigInt(id), 8);
  header.writeBigUInt64LE(BigInt(count), 16);
  const pieces = [header, text, ...arrays.flatMap((array) => [...runsOf(array)])];
  return 8 * count <= JOINED_BYTES ? [Buffer.concat(pieces)] : pieces;
}

function roomFor(textBytes: number, count: number): Omit<Message, 'id'> {
  if (textBytes > MOST_TEXT_BYTES) {
    const reason = `a message's text may have ${MOST_TEXT_BYTES} bytes, and this has ${textBytes}`;
    throw new FreePoissonError('TOO_LARGE', reason);
  }
  if (8 * count > UNCHECKED_BYTES) requireMemory(8 * count, `a message of ${count} values`);
  return { text: Buffer.allocUnsafe(textBytes), values: allocateValues(count, false) };
}

/** Cuts a stream into messages, whatever the sizes of its chunks. */
export class MessageReader {
  /** Yields where the next bytes go, or how many to pass over. */
  private readonly targets: Generator<Uint8Array | number, never>;
  private target: Uint8Array | number;
  private filled: number = 0;
  private readonly header: Buffer = Buffer.alloc(HEADER_BYTES);

  constructor(private readonly listener: MessageListener) {
    this.targets = this.read();
    this.target = this.targets.next().value;
  }

  /** Throws if the stream holds no message where one must start. Nothing after that can be trusted. */
  push(chunk: Uint8Array): void {
    for (let at = 0; ; ) {
      const { target, filled } = this;
      const size = typeof target === 'number' ? target : target.length;
      const taken = Math.min(size - filled, chunk.length - at);
      if (typeof target !== 'number') target.set(chunk.subarray(at, at + taken), filled);
      at += taken;
      this.filled += taken;
      if (this.filled < size) return;
      this.filled = 0;
      this.target = this.targets.next().value;
    }
  }

  /** Throws if the stream has ended inside a message. */
  end(): void {
    if (this.target !== this.header || this.filled > 0) throw invalid('the input ends inside a message');
  }

  private *read(): Generator<Uint8Array | number, never> {
    const { header, listener } = this;
    for (;;) {
      yield header;
      const magic = header.toString('latin1', 0, 4);
      if (magic !== MAGIC) {
        throw /^FPS\d$/.test(magic)
          ? new FreePoissonError('UNSUPPORTED', `this is protocol ${PROTOCOL_VERSION}, not ${magic[3]}`)
          : invalid(`a message starts with ${MAGIC}, not with the bytes ${header.toString('hex', 0, 4)}`);
      }
      const textBytes = header.readUInt32LE(4);
      const [id, count] = [8, 16].map((at) => Number(header.readBigUInt64LE(at)));
      if (!Number.isSafeInteger(id)) throw invalid("a message's id must be less than 2^53");
      let room: Omit<Message, 'id'>;
      try {
        room = roomFor(textBytes, count);
      } catch (error) {
        listener.onRefusal(id, error);
        yield textBytes + 8 * count;
        continue;
      }
      yield room.text;
      yield* runsOf(room.values);
      listener.onMessage({ id, ...room });
    }
  }
}
