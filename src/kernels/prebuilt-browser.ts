/** A page generates its kernels, which takes less time than to fetch them. */
export function prebuiltWasm(_name: string, _isFused: boolean): Uint8Array<ArrayBuffer> | undefined {
  return undefined;
}
