import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { expect, it } from 'vitest';
import { closeGate, newExitGate } from '../../dist/kernels/native/exit-gate.js';

const MODULE = new URL('../../dist/kernels/native/exit-gate.js', import.meta.url).href;
const SCRIPT = `
  const { parentPort, workerData: { done } } = require('node:worker_threads');
  import(${JSON.stringify(MODULE)}).then(({ behindGate }) => {
    behindGate(() => {
      parentPort.postMessage('inside');
      Atomics.wait(done, 0, 0, 100);
      done[0] = 1;
    });
    Atomics.wait(done, 2, 0);
    behindGate(() => Atomics.store(done, 1, 1));
  });`;

it('closing its gate waits for what a worker is loading, and keeps it from loading more', async () => {
  const [gate, done] = [newExitGate(), new Int32Array(new SharedArrayBuffer(12))];
  const worker = new Worker(SCRIPT, { eval: true, execArgv: [], workerData: { ...gate, done } });
  await once(worker, 'message');
  closeGate(gate);
  expect(done[0]).toBe(1);
  Atomics.store(done, 2, 1);
  Atomics.notify(done, 2);
  await setTimeout(50);
  await worker.terminate();
  expect(done[1]).toBe(0);
});
