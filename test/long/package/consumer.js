// A user's program, run beside the installed package. It also counts fused multiply-adds in the kernels.
import { solve } from 'freepoisson';
import { read } from 'freepoisson/io';

/** f64x2.relaxed_madd and f64x2.relaxed_nmadd. */
const isFused = (bytes, at) =>
  bytes[at] === 0xfd && [0x87, 0x88].includes(bytes[at + 1]) && bytes[at + 2] === 0x02;

let fused = 0;
WebAssembly.Module = class extends WebAssembly.Module {
  constructor(bytes) {
    super(bytes);
    for (let at = 0; at < bytes.length; at++) if (isFused(bytes, at)) fused++;
  }
};

const density = await read(process.argv[2]);
const { energy, threads } = await solve(density, { equation: 'coulomb', threads: 2, backend: 'wasm' });
console.log(JSON.stringify({ version: process.versions.node, energy, threads, fused }));
