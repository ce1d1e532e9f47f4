// An AMReX plotfile: a folder with a header, and for each level an index and files of boxes with x fastest.
export { decode } from './read.js';
export { encodeHierarchy } from './write.js';
