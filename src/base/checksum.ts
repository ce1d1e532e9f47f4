/**
 * Sixteen hex digits that tell versions of a file apart, and show damage. It is no defence against forgery.
 * Node's own hashes would do, but loading them takes longer than this takes for a megabyte.
 */
export function checksum(data: string | Uint8Array): string {
  const bytes = typeof data === 'string' ? Buffer.from(data) : data;
  const words = new Int32Array(2 * Math.ceil(bytes.length / 8));
  new Uint8Array(words.buffer).set(bytes);
  let [a, b] = [bytes.length, 1];
  // Each step is one to one in both the state and the word, so no change to a single word goes unseen.
  for (let i = 0; i < words.length; i += 2) {
    a = Math.imul(a ^ words[i], 0x9e3779b1) + (b >>> 13);
    b = Math.imul(b ^ words[i + 1], 0x85ebca6b) + (a >>> 15);
  }
  return [a, b].map((half) => (half >>> 0).toString(16).padStart(8, '0')).join('');
}
