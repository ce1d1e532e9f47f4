/** `freepoisson serve`: the server on standard input and output, for as long as its client lives. */
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Worker } from 'node:worker_threads';
import { invalidOption } from '../base/errors.js';
import { cacheFolder } from '../kernels/native/folder.js';
import { encodeMessage, MessageReader } from './frames.js';
import { SharedMemory } from './segments.js';
import { type SendMessage, Server } from './server.js';

/** After this long without a message, garbage is collected: an idle process would otherwise hold it for good. */
const QUIET_MS: number = 1500;
/** Less than this in arrays is not worth a collection. */
const LITTLE_BYTES: number = 2 ** 25;
/** How long cancelled work gets to remove its files, once the client has gone. */
const GRACE_MS: number = 500;
/** How often the parent is looked for. */
const WATCH_MS: number = 250;

const send: SendMessage = (id, body, arrays) => {
  for (const piece of encodeMessage(id, body, arrays)) process.stdout.write(piece);
};

function collectGarbage(): void {
  if (process.memoryUsage().arrayBuffers < LITTLE_BYTES) return;
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
}

/**
 * The end of the input is how a client's death shows, but not while a fork of it holds the pipe, nor during a long
 * call that never yields. So a thread watches the parent. It kills the process unless that is ending itself, but
 * not while a compiler is at work, whose files would be left behind.
 */
function watchParent(onDeath: () => void, isEnding: Int32Array): void {
  const script = `
    const { parentPort, workerData: { parent, isEnding, cache } } = require('node:worker_threads');
    const { existsSync, readdirSync } = require('node:fs');
    const isCompiling = () =>
      existsSync(cache) && readdirSync(cache).some((name) => name.endsWith('.' + process.pid + '.building'));
    const nap = new Int32Array(new SharedArrayBuffer(4));
    while (process.ppid === parent) Atomics.wait(nap, 0, 0, ${WATCH_MS});
    parentPort.postMessage(null);
    do Atomics.wait(nap, 0, 0, ${GRACE_MS}); while (isCompiling());
    if (!Atomics.load(isEnding, 0)) process.kill(process.pid, 'SIGKILL');`;
  const workerData = { parent: process.ppid, isEnding, cache: cacheFolder() };
  new Worker(script, { eval: true, execArgv: [], workerData }).on('message', onDeath).unref();
}

export async function serveStdio(version: string): Promise<void> {
  if (process.stdin.isTTY || process.stdout.isTTY)
    throw invalidOption('serve speaks a binary protocol to a program that starts it, and not to a terminal');
  // Ctrl-C reaches the whole process group, and what it ends is for the client to say.
  process.on('SIGINT', () => {});
  const isEnding = new Int32Array(new SharedArrayBuffer(4));
  const server = new Server(send, version, await SharedMemory.open());
  const reader = new MessageReader(server);
  const quiet = setTimeout(() => (server.isIdle ? collectGarbage() : quiet.refresh()), QUIET_MS).unref();

  async function end(): Promise<void> {
    if (Atomics.exchange(isEnding, 0, 1)) return;
    process.stdin.destroy();
    server.close();
    const deadline = performance.now() + GRACE_MS;
    while ((!server.isIdle || process.stdout.writableLength > 0) && performance.now() < deadline)
      await new Promise((resolve) => setTimeout(resolve, 5));
    process.exit();
  }

  function orEnd(step: () => void): void {
    try {
      step();
    } catch (error) {
      server.onRefusal(0, error);
      process.exitCode = 2;
      void end();
    }
  }

  process.stdout.on('error', end);
  process.stdin
    .on('data', (chunk: Buffer) => {
      quiet.refresh();
      orEnd(() => reader.push(chunk));
    })
    .on('end', () => {
      orEnd(() => reader.end());
      void end();
    })
    .on('error', end);
  watchParent(end, isEnding);
}
