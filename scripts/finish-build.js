// The part of `npm run build` that follows the compiler. The package works without it, but starts more slowly.
import { pack } from './pack.js';
import { prebuildKernels } from './prebuild-kernels.js';

await prebuildKernels();
await pack();
