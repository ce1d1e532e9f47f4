// Loads h5wasm. An error unwinds its C code with no clean-up, after which it may fail on good files too. So a copy
// that has thrown reads no further file, and the next one gets a new copy.
export type Hdf5Library = typeof import('h5wasm');

interface LibraryCopy {
  readonly loaded: Promise<Hdf5Library>;
  readers: number;
  hasThrown: boolean;
}

let current: LibraryCopy | undefined;
let copies = 0;

/** The URL of the library's module. A bundle has none, and so cannot load it a second time. */
function moduleUrl(): string | undefined {
  try {
    return import.meta.resolve('h5wasm');
  } catch {
    return undefined;
  }
}

async function load(): Promise<Hdf5Library> {
  // Each evaluation of the module makes an instance. The query also keeps ours apart from the application's own.
  const url = moduleUrl();
  const library: Hdf5Library = await (url
    ? import(/* @vite-ignore */ `${url}?${copies++}`)
    : import('h5wasm'));
  // Without this, values that it failed to read come back as garbage.
  (await library.ready).activate_throwing_error_handler();
  return library;
}

/** A module is never collected, so it is made to let go of its instance's memory. */
function discard({ Module, FS }: Hdf5Library): void {
  for (const holder of [Module, FS ?? {}])
    for (const key of Object.keys(holder)) Reflect.deleteProperty(holder, key);
}

/** Runs `use` with the library. It calls `reportThrow` if the library has thrown. */
export async function withLibrary<Result>(
  use: (library: Hdf5Library, reportThrow: () => void) => Promise<Result>,
): Promise<Result> {
  if (!current || (current.hasThrown && moduleUrl()))
    current = { loaded: load(), readers: 0, hasThrown: false };
  const copy = current;
  copy.readers++;
  const library = await copy.loaded;
  try {
    return await use(library, () => {
      copy.hasThrown = true;
    });
  } finally {
    if (--copy.readers === 0 && copy.hasThrown && moduleUrl()) discard(library);
  }
}
