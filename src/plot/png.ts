/** From SVG to PNG in Node, with a font of our own so that every machine draws the same picture. */
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { initWasm, Resvg } from '@resvg/resvg-wasm';
import { PIXEL_DENSITY } from './figure.js';

const RENDERER: string = '@resvg/resvg-wasm/index_bg.wasm';
const FONT: string = '@fontsource/dejavu-sans/files/dejavu-sans-latin-400-normal.woff2';

function readAsset(name: string): Promise<Uint8Array<ArrayBuffer>> {
  return readFile(createRequire(import.meta.url).resolve(name));
}

let started: Promise<void> | undefined;

export async function pngOf(svg: string): Promise<Uint8Array> {
  started ??= initWasm(readAsset(RENDERER));
  const [font] = await Promise.all([readAsset(FONT), started]);
  const renderer = new Resvg(svg, {
    background: '#fff',
    fitTo: { mode: 'zoom', value: PIXEL_DENSITY },
    font: { fontBuffers: [font], defaultFontFamily: 'DejaVu Sans' },
  });
  const image = renderer.render();
  try {
    return image.asPng();
  } finally {
    image.free();
    renderer.free();
  }
}
