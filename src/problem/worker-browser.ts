import type { Order } from '../parallel/program.js';
import { serve } from '../parallel/serve.js';
import { createBrowserMachine } from './machine-browser.js';
import { PROGRAMS } from './programs.js';

const obey = serve(PROGRAMS, createBrowserMachine, (report) => postMessage(report));
addEventListener('message', ({ data }: MessageEvent<Order>) => obey(data));
