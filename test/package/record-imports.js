// For `node --import`: writes to stderr the URL of every module that the process loads.
import { writeSync } from 'node:fs';
import { createRequire, register } from 'node:module';
import { pathToFileURL } from 'node:url';
import { isMainThread } from 'node:worker_threads';

export function load(url, context, next) {
  writeSync(2, `${url}\n`);
  return next(url, context);
}

if (isMainThread) {
  register(import.meta.url);
  process.on('exit', () => {
    for (const path of Object.keys(createRequire(import.meta.url).cache))
      writeSync(2, `${pathToFileURL(path)}\n`);
  });
}
