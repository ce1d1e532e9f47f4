/** Finds an MPI library and binds its functions. Open MPI and MPICH agree on the calls, but not on the handles. */
import type { LibraryHandle } from 'koffi';
import { FreePoissonError } from '../../base/errors.js';
import { type Koffi, loadKoffi } from '../../kernels/native/koffi.js';
import type { Family } from './launcher.js';

type Handle = bigint | number;

/** H stands for a handle, P for a pointer and I for an int. */
const SIGNATURES = {
  Initialized: 'P',
  Finalized: 'P',
  Init_thread: 'PPIP',
  Finalize: '',
  Abort: 'HI',
  Comm_dup: 'HP',
  Comm_rank: 'HP',
  Comm_size: 'HP',
  Isend: 'PIHIIHP',
  Irecv: 'PIHIIHP',
  Allgather: 'PIHPIHH',
  Iallgather: 'PIHPIHHP',
  Iallgatherv: 'PIHPPPHHP',
  Ialltoall: 'PIHPIHHP',
  Iallreduce: 'PPIHHHP',
  Test: 'PPP',
} as const;

export interface MpiLibrary {
  readonly family: Family;
  readonly path: string;
  /** MPI_NAME, which throws unless it succeeds. */
  readonly calls: Readonly<Record<keyof typeof SIGNATURES, (...args: unknown[]) => void>>;
  readonly world: Handle;
  readonly byte: Handle;
  readonly double: Handle;
  readonly sum: Handle;
  readonly inPlace: bigint;
  readonly ignoredStatus: bigint;
  /** A handle that a call has written to `room`. */
  handleIn(room: BigUint64Array): Handle;
  /** Where an array starts. It stays there for as long as it lives. */
  address(array: ArrayBufferView): bigint;
}

/** Intel MPI and MVAPICH have MPICH's interface, under the name libmpi.so.12. */
const USUAL_NAMES: Readonly<Record<Family, readonly string[]>> = {
  'Open MPI': ['libmpi.so.40', 'libmpi.40.dylib'],
  MPICH: ['libmpich.so.12', 'libmpi.so.12', 'libmpi.12.dylib'],
};

const unavailable = (message: string): FreePoissonError => new FreePoissonError('UNAVAILABLE', message);

function openFirst(koffi: Koffi, names: readonly string[]): [LibraryHandle, string] {
  let reason = '';
  for (const name of names) {
    try {
      // The plug-ins of Open MPI look for its symbols among the global ones.
      return [koffi.load(name, { global: true }), name];
    } catch (error) {
      reason ||= (error as Error).message;
    }
  }
  throw unavailable(
    `no MPI library could be loaded (${reason}): install Open MPI or MPICH, or name the library in FREEPOISSON_MPI_LIBRARY`,
  );
}

function familyOf(library: LibraryHandle, path: string): Family {
  const has = (symbol: string): boolean => {
    try {
      return Boolean(library.symbol(symbol));
    } catch {
      return false;
    }
  };
  if (has('ompi_mpi_comm_world')) return 'Open MPI';
  if (has('MPI_Get_library_version')) {
    const [text, length] = [new Uint8Array(2 ** 14), new Int32Array(1)];
    library.func('MPI_Get_library_version', 'int', ['void *', 'void *'])(text, length);
    if (/MPICH|Intel|MVAPICH/.test(new TextDecoder().decode(text))) return 'MPICH';
  }
  throw unavailable(`${path} is neither Open MPI nor a library with the interface of MPICH`);
}

/** Loads `path`, or else the first library that it finds, trying the `preferred` family first. */
export async function loadLibrary(path: string | undefined, preferred: Family): Promise<MpiLibrary> {
  const koffi = await loadKoffi();
  // UCX would otherwise take over SIGSEGV, with which V8 checks the bounds of WebAssembly memory.
  process.env.UCX_ERROR_SIGNALS ??= '';
  const usual = new Set([USUAL_NAMES[preferred], ...Object.values(USUAL_NAMES)].flat());
  const [library, name] = openFirst(koffi, path ? [path] : [...usual]);
  const family = familyOf(library, name);
  const isOpen = family === 'Open MPI';
  const types: Record<string, string> = { H: isOpen ? 'void *' : 'int', P: 'void *', I: 'int' };
  const calls = Object.entries(SIGNATURES).map(([call, signature]) => {
    const run = library.func(
      `MPI_${call}`,
      'int',
      [...signature].map((letter) => types[letter]),
    );
    const checked = (...args: unknown[]): void => {
      const status = run(...args);
      if (status !== 0) throw new FreePoissonError('FAILED', `MPI_${call} failed with error ${status}`);
    };
    return [call, checked];
  });
  return {
    family,
    path: name,
    calls: Object.fromEntries(calls),
    world: isOpen ? library.symbol('ompi_mpi_comm_world') : 0x44000000,
    byte: isOpen ? library.symbol('ompi_mpi_byte') : 0x4c00010d,
    double: isOpen ? library.symbol('ompi_mpi_double') : 0x4c00080b,
    sum: isOpen ? library.symbol('ompi_mpi_op_sum') : 0x58000003,
    inPlace: isOpen ? 1n : BigInt.asUintN(64, -1n),
    ignoredStatus: isOpen ? 0n : 1n,
    handleIn: (room) => (isOpen ? room[0] : new Int32Array(room.buffer)[0]),
    // Asking for the buffer moves a small array out of the collected heap.
    address: ({ buffer, byteOffset, byteLength }) =>
      byteLength === 0 ? 0n : koffi.address(new Uint8Array(buffer, byteOffset, 1)),
  };
}
