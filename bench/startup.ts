// How much longer `freepoisson --help` takes than a Node process that does nothing. The two run in turn.
//   npm run bench:startup
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const RUNS = 30;
const MAIN = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));

function milliseconds(args: string[]): number {
  const start = performance.now();
  const { status } = spawnSync(process.execPath, args);
  if (status !== 0) throw new Error(`node ${args.join(' ')} failed`);
  return performance.now() - start;
}

const pairs = Array.from({ length: RUNS }, () => [milliseconds(['-e', '']), milliseconds([MAIN, '--help'])]);
const [bare, help] = [0, 1].map((which) => pairs.map((pair) => pair[which]).sort((a, b) => a - b)[RUNS / 2]);
console.log(`median of ${RUNS} runs on Node ${process.versions.node}`);
console.log(`bare Node           ${bare.toFixed(0)} ms`);
console.log(`freepoisson --help  ${help.toFixed(0)} ms, ${(help - bare).toFixed(0)} ms more`);
