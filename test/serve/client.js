// A client written from docs/protocol.md alone.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };

const COMMAND = join(import.meta.dirname, '../..', manifest.bin.freepoisson);

export function header(id, textBytes, count) {
  const bytes = Buffer.alloc(24);
  bytes.write('FPS1');
  bytes.writeUInt32LE(textBytes, 4);
  bytes.writeBigUInt64LE(BigInt(id), 8);
  bytes.writeBigUInt64LE(BigInt(count), 16);
  return bytes;
}

export function frame(id, body, values = new Float64Array()) {
  const text = Buffer.isBuffer(body) ? body : Buffer.from(JSON.stringify(body));
  const data = Buffer.from(values.buffer, values.byteOffset, values.byteLength);
  return Buffer.concat([header(id, text.length, values.length), text, data]);
}

export const folder = mkdtempSync(join(tmpdir(), 'freepoisson-serve-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** It finds no compiler and no kernels, so it runs WebAssembly. */
export class Client {
  child = spawn(process.execPath, [COMMAND, 'serve'], {
    cwd: folder,
    env: { ...process.env, CC: join(folder, 'no-compiler'), FREEPOISSON_CACHE: join(folder, 'cache') },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  exited = once(this.child, 'close').then(([status]) => status);
  lastId = 0;
  #chunks = this.child.stdout[Symbol.asyncIterator]();
  #held = Buffer.alloc(0);

  async #take(count) {
    while (this.#held.length < count) {
      const { value, done } = await this.#chunks.next();
      if (done) throw new Error('the server has ended');
      this.#held = Buffer.concat([this.#held, value]);
    }
    const taken = this.#held.subarray(0, count);
    this.#held = this.#held.subarray(count);
    return taken;
  }

  async next() {
    const head = await this.#take(24);
    const body = JSON.parse(await this.#take(head.readUInt32LE(4)));
    const data = await this.#take(8 * Number(head.readBigUInt64LE(16)));
    return {
      ...body,
      id: Number(head.readBigUInt64LE(8)),
      values: new Float64Array(Uint8Array.from(data).buffer),
    };
  }

  write(bytes) {
    this.child.stdin.write(bytes);
  }

  ask(body, values) {
    this.write(frame(++this.lastId, body, values));
    return this.next();
  }

  /** Gives the exit status. */
  end() {
    this.child.stdin.end();
    this.#chunks.return();
    return this.exited;
  }
}
