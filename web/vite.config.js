import { defineConfig } from 'vite';
import { manual } from './manual.js';

export default defineConfig({
  // The built page works from any folder of any static host.
  base: './',
  plugins: [manual()],
  build: { outDir: '../build/web', emptyOutDir: true, assetsInlineLimit: 0 },
  preview: {
    host: '127.0.0.1',
    // Cross-origin isolation lets threads share memory.
    headers: { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' },
  },
});
