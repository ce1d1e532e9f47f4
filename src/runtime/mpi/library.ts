/** Finds an MPI library and binds its functions. Open MPI and MPICH agree on the calls, but not on the handles. */
import type { LibraryHandle } from 'koffi';
import { FreePoissonError } from '../../base/errors.js';
import { type Koffi, loadKoffi } from '../../kernels/native/koffi.js';
import type { Family, Launch } from './launcher.js';
import { libraryCandidates } from './search.js';

type Handle = bigint | number;
/** The binary interface: that of a family, or the standard one of MPI 5. */
type Interface = Family | 'MPI 5';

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
  readonly family: Interface;
  readonly path: string;
  /** MPI_NAME, which throws unless it succeeds. */
  readonly calls: Readonly<Record<keyof typeof SIGNATURES, (...args: unknown[]) => void>>;
  readonly world: Handle;
  readonly byte: Handle;
  readonly double: Handle;
  readonly sum: Handle;
  readonly inPlace: bigint;
  readonly ignoredStatus: bigint;
  /** The level of thread support at which only the thread that started MPI calls it. */
  readonly threadFunneled: number;
  /** A handle that a call has written to `room`. */
  handleIn(room: BigUint64Array): Handle;
  /** Where an array starts. It stays there for as long as it lives. */
  address(array: ArrayBufferView): bigint;
}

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

function familyOf(library: LibraryHandle, path: string): Interface {
  const has = (symbol: string): boolean => {
    try {
      return Boolean(library.symbol(symbol));
    } catch {
      return false;
    }
  };
  if (has('MPI_Abi_get_version')) {
    // An MPI 5 library that keeps its own interface gives −1.
    const [major, minor] = [new Int32Array(1), new Int32Array(1)];
    library.func('MPI_Abi_get_version', 'int', ['void *', 'void *'])(major, minor);
    if (major[0] === 1) return 'MPI 5';
    if (major[0] !== -1)
      throw unavailable(`${path} has version ${major[0]} of the standard MPI interface, not 1`);
  } else if (/libmpi_abi/.test(path)) throw unavailable(`${path} has a draft of the standard MPI interface`);
  if (has('ompi_mpi_comm_world')) return 'Open MPI';
  if (has('MPI_Get_library_version')) {
    const [text, length] = [new Uint8Array(2 ** 14), new Int32Array(1)];
    library.func('MPI_Get_library_version', 'int', ['void *', 'void *'])(text, length);
    if (/MPICH|Intel|MVAPICH/.test(new TextDecoder().decode(text))) return 'MPICH';
  }
  throw unavailable(`${path} is neither Open MPI nor a library with the interface of MPICH`);
}

type Constants = Pick<
  MpiLibrary,
  'world' | 'byte' | 'double' | 'sum' | 'inPlace' | 'ignoredStatus' | 'threadFunneled'
>;

function constantsOf(family: Interface, library: LibraryHandle): Constants {
  if (family === 'MPI 5')
    return {
      world: 0x101n,
      byte: 0x247n,
      double: 0x214n,
      sum: 0x21n,
      inPlace: 1n,
      ignoredStatus: 0n,
      threadFunneled: 1024,
    };
  if (family === 'MPICH') {
    const handles = { world: 0x44000000, byte: 0x4c00010d, double: 0x4c00080b, sum: 0x58000003 };
    return { ...handles, inPlace: BigInt.asUintN(64, -1n), ignoredStatus: 1n, threadFunneled: 1 };
  }
  const [world, byte, double, sum] = ['comm_world', 'byte', 'double', 'op_sum'].map((name) =>
    library.symbol(`ompi_mpi_${name}`),
  );
  return { world, byte, double, sum, inPlace: 1n, ignoredStatus: 0n, threadFunneled: 1 };
}

/** Loads `path`, or else the first library that it finds to suit the launcher. */
export async function loadLibrary(path: string | undefined, launch: Launch | undefined): Promise<MpiLibrary> {
  const koffi = await loadKoffi();
  // UCX would otherwise take over SIGSEGV, with which V8 checks the bounds of WebAssembly memory.
  process.env.UCX_ERROR_SIGNALS ??= '';
  const [library, name] = openFirst(koffi, path ? [path] : libraryCandidates(launch));
  const family = familyOf(library, name);
  const isMpich = family === 'MPICH';
  const types: Record<string, string> = { H: isMpich ? 'int' : 'void *', P: 'void *', I: 'int' };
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
    ...constantsOf(family, library),
    handleIn: (room) => (isMpich ? new Int32Array(room.buffer)[0] : room[0]),
    // Asking for the buffer moves a small array out of the collected heap.
    address: ({ buffer, byteOffset, byteLength }) =>
      byteLength === 0 ? 0n : koffi.address(new Uint8Array(buffer, byteOffset, 1)),
  };
}
