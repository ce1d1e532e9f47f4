/** The modules that export groups of kernels. `scripts/prebuild-kernels.js` completes this after the compiler has run. */
export const GROUP_MODULES: readonly (() => Promise<object>)[] = [() => import('../library.js')];
