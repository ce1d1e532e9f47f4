import { parentPort } from 'node:worker_threads';
import { platform } from '../runtime/platform-node.js';
import { serve } from '../runtime/worker-loop.js';
import { PROGRAMS } from './programs.js';

parentPort?.on(
  'message',
  serve(PROGRAMS, platform.createMachine, (report) => parentPort?.postMessage(report)),
);
