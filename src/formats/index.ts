// `freepoisson/io` in a browser: everything but the file system.
export type { FileData, ReadOptions } from './core/format.js';
export { decode } from './decode.js';
export { encode, type Writable, type WriteOptions, type Written } from './encode.js';
