import { parentPort } from 'node:worker_threads';
import { serve } from '../parallel/serve.js';
import { platform } from './platform-node.js';
import { PROGRAMS } from './programs.js';

parentPort?.on(
  'message',
  serve(PROGRAMS, platform.createMachine, (report) => parentPort?.postMessage(report)),
);
