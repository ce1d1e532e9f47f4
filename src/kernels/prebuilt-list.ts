/**
 * By the name of a group, the checksum of its C for each vector width. `scripts/prebuild-kernels.js` fills this
 * in after the compiler has run. A group that is not listed is traced when it is needed.
 */
export const PREBUILT: Readonly<Record<string, Readonly<Record<number, string>> | undefined>> = {};
