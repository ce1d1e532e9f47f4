export * from './formats/index.js';
export { read } from './formats/node/read.js';
export { write } from './formats/node/write.js';
