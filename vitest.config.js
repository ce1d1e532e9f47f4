import { defineConfig } from 'vitest/config';

// Tests import the built JavaScript: it is what ships, and what the worker threads load.
// `test/long` needs MPI, Chromium, a compiler or the sample files, and runs when LONG is set.
export default defineConfig({
  test: {
    include: [process.env.LONG ? 'test/long/**/*.test.{js,ts}' : 'test/**/*.test.{js,ts}'],
    exclude: process.env.LONG ? [] : ['test/long/**'],
    server: { deps: { external: [/\/dist\//] } },
    testTimeout: 240_000,
    hookTimeout: 240_000,
    maxWorkers: 2,
  },
});
