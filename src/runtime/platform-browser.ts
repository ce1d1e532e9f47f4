import { CAN_SHARE_MEMORY } from '../base/allocate.js';
import { FreePoissonError } from '../base/errors.js';
import { createBrowserMachine } from './machine-browser.js';
import type { Platform } from './platform.js';
import type { Report, WorkerHandle } from './program.js';

function startWorker(): WorkerHandle {
  // Bundlers find the worker by exactly this expression.
  const worker = new Worker(new URL('../api/worker-browser.js', import.meta.url), { type: 'module' });
  return {
    post: (order) => worker.postMessage(order),
    listen(onReport, onDeath) {
      worker.onmessage = ({ data }: MessageEvent<Report>) => onReport(data);
      worker.onerror = (event) => onDeath(event.message || 'its script did not load');
    },
    keepAlive: () => {},
    release: () => worker.terminate(),
  };
}

export const platform: Platform = {
  startWorker,
  createMachine: createBrowserMachine,
  cores: () => (CAN_SHARE_MEMORY ? navigator.hardwareConcurrency || 1 : 1),
  freeMemory: () => Infinity,
  // Timers are slowed down in nested calls and hidden tabs; messages are not.
  yieldToEvents: () =>
    new Promise((resolve) => {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = () => resolve(port1.close());
      port2.postMessage(0);
    }),
  async kernelCode(backend) {
    if (backend === 'native')
      throw new FreePoissonError('UNAVAILABLE', 'the native backend does not run in a browser');
    return { backend: 'wasm' };
  },
};
