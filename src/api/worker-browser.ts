import { createBrowserMachine } from '../runtime/machine-browser.js';
import type { Order } from '../runtime/program.js';
import { serve } from '../runtime/worker-loop.js';
import { PROGRAMS } from './programs.js';

const obey = serve(PROGRAMS, createBrowserMachine, (report) => postMessage(report));
addEventListener('message', ({ data }: MessageEvent<Order>) => obey(data));
