export function baseName(path: string): string {
  return path.slice(Math.max(path.lastIndexOf('/'), path.lastIndexOf('\\')) + 1);
}

/** `rho.CUBE.gz` has the stem `rho`, the suffix `.CUBE.gz` and the extension `cube`. */
export function splitName(name: string): { stem: string; suffix: string; extension: string; gzip: boolean } {
  const [suffix, extension = '', gz] = /(?:\.(?!gz$)([^./]+))?(\.gz)?$/i.exec(name) ?? [''];
  const stem = name.slice(0, name.length - suffix.length);
  return { stem, suffix, extension: extension.toLowerCase(), gzip: gz !== undefined };
}

/** What file managers leave in any folder that they show. */
export function isLitter(path: string): boolean {
  return /^(\.DS_Store|\._.*|Thumbs\.db|desktop\.ini|\.directory)$/i.test(baseName(path));
}
