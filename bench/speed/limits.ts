/** What one core can do at best: arithmetic through each back end, and traffic to main memory. */
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { Backend } from 'freepoisson';
import koffi from 'koffi';
import { emitC, SYMBOL_PREFIX } from '../../dist/kernels/emit/c.js';
import { emitWasm, hasFusedMultiplyAdd, WASM_LANES } from '../../dist/kernels/emit/wasm.js';
import { kernel, loop, traceLibrary, Variable } from '../../dist/kernels/language.js';
import { platform } from '../../dist/runtime/platform-node.js';

const CHAINS: number = 12;
const TURNS: number = 1e6;

/** Independent multiply-adds in registers, and nothing else. */
const peak = kernel(['ptr', 'int'], (cells, turns) => {
  const [factor, term] = [cells.broadcast(0), cells.broadcast(1)];
  const sums = Array.from({ length: CHAINS }, (_, chain) => new Variable(cells.load(8 * chain)));
  loop(0, turns, 1, () => {
    for (const sum of sums) sum.set(term.addProduct(sum, factor));
  });
  for (const [chain, sum] of sums.entries()) cells.store(sum, 8 * chain);
});

function bestSeconds(run: () => void, repeats: number): number {
  let best = Infinity;
  for (let repeat = 0; repeat < repeats; repeat++) {
    const start = performance.now();
    run();
    best = Math.min(best, performance.now() - start);
  }
  return best / 1000;
}

function nativePeak(lanes: number, cells: Float64Array): () => void {
  const path = fileURLToPath(new URL('../peak.so', import.meta.url));
  const flags = [
    '-O2',
    '-march=native',
    '-ffp-contract=fast',
    '-shared',
    '-fPIC',
    '-x',
    'c',
    '-',
    '-o',
    path,
  ];
  execFileSync(process.env.CC ?? 'cc', flags, { input: emitC(traceLibrary({ peak }, lanes), lanes) });
  const run = koffi.load(path).func(`${SYMBOL_PREFIX}peak`, 'void', ['int64_t']);
  const address = Number(koffi.address(cells));
  // The arguments come first, and the kernel's own cells after them.
  return () => {
    cells.set([address, 8, TURNS]);
    run(address);
  };
}

export async function flopsPerSecond(backend: Backend): Promise<number> {
  const code = await platform.kernelCode(backend);
  if (code.backend === 'native') {
    return (
      (2 * CHAINS * TURNS * code.lanes) / bestSeconds(nativePeak(code.lanes, new Float64Array(1024)), 50)
    );
  }
  const { instance } = await WebAssembly.instantiate(
    emitWasm(traceLibrary({ peak }, WASM_LANES), hasFusedMultiplyAdd()),
    { heap: { memory: new WebAssembly.Memory({ initial: 1 }) } },
  );
  const run = instance.exports.peak as (cells: number, turns: number) => void;
  return (2 * CHAINS * TURNS * WASM_LANES) / bestSeconds(() => run(0, TURNS), 50);
}

/** Bytes read plus bytes written, in a copy far larger than the caches. */
export function bytesPerSecond(): number {
  const [from, to] = [1, 2].map((value) => new Float64Array(2 ** 25).fill(value));
  return (2 * from.byteLength) / bestSeconds(() => to.set(from), 8);
}
