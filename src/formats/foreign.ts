// Formats that are known and not read. Each is refused by its name, with the way in through NumPy.
import type { FreePoissonError } from '../base/errors.js';
import { unsupported } from './core/errors.js';
import { splitName } from './core/names.js';

interface Foreign {
  readonly title: string;
  /** The Python package that reads it. */
  readonly reader: string;
  /** Matches the first bytes, taken as Latin-1. */
  readonly start?: RegExp;
  readonly extensions?: readonly string[];
  /** Matches a file in the folder or the zip archive. */
  readonly member?: RegExp;
}

const FOREIGN: readonly Foreign[] = [
  { title: 'SDDS', reader: 'pysdds', start: /^SDDS\d/, extensions: ['sdds'] },
  { title: 'FITS', reader: 'astropy.io.fits', start: /^SIMPLE {2}= /, extensions: ['fits', 'fit', 'fts'] },
  { title: 'Zarr', reader: 'zarr', member: /(^|[\\/])(\.zarray|\.zgroup|zarr\.json)$/, extensions: ['zarr'] },
  { title: 'NetCDF', reader: 'xarray', start: /^CDF\p{Cc}\0/u, extensions: ['nc', 'nc4', 'cdf'] },
  { title: 'ADIOS BP', reader: 'openpmd_api', member: /(^|[\\/])md\.idx$/, extensions: ['bp', 'bp4', 'bp5'] },
  { title: 'MATLAB', reader: 'scipy.io', start: /^MATLAB \d\.\d MAT/, extensions: ['mat'] },
  { title: 'Parquet', reader: 'pandas', start: /^PAR1\p{Cc}/u, extensions: ['parquet'] },
  { title: 'Arrow', reader: 'pandas', start: /^ARROW1\0/, extensions: ['arrow', 'feather'] },
  { title: 'ROOT', reader: 'uproot', start: /^root\0/, extensions: ['root'] },
  { title: 'a Python pickle', reader: 'pickle', start: /^\x80\p{Cc}\x95/u, extensions: ['pkl', 'pickle'] },
  { title: 'TIFF', reader: 'tifffile', start: /^(II[*+]\0|MM\0[*+])/, extensions: ['tif', 'tiff'] },
  { title: 'NIfTI', reader: 'nibabel', start: /^.{344}n[+i]1\0/s, extensions: ['nii'] },
  { title: 'NRRD', reader: 'nrrd', start: /^NRRD000\d/, extensions: ['nrrd'] },
  { title: 'HDF4', reader: 'pyhdf', extensions: ['hdf4', 'h4'] },
  { title: "GPT's GDF", reader: 'easygdf', extensions: ['gdf'] },
  { title: 'RAMSES output', reader: 'yt', member: /(^|[\\/])amr_\d+\.out\d+$/ },
  { title: 'Enzo output', reader: 'yt', member: /\.hierarchy$/, extensions: ['hierarchy'] },
  {
    title: 'an X-PLOR map',
    reader: 'numpy.loadtxt',
    start: /^\s*\d+ +!NTITLE/,
    extensions: ['xplor', 'cns'],
  },
  { title: 'a LAMMPS data file', reader: 'ase', start: /\n\s*\d+\s+atoms\s.*\sxlo\s+xhi/s },
  { title: "ASE's trajectory", reader: 'ase', start: /^- of Ulm/, extensions: ['traj'] },
  { title: 'PDB, without partial charges (pdb2pqr adds them)', reader: 'ase', extensions: ['pdb', 'ent'] },
  { title: "AutoDock's PDBQT", reader: 'MDAnalysis', extensions: ['pdbqt'] },
  { title: 'CIF, without partial charges', reader: 'gemmi', extensions: ['cif', 'mmcif'] },
  {
    title: 'a molecular dynamics file',
    reader: 'MDAnalysis',
    extensions: ['gro', 'dcd', 'xtc', 'trr', 'tpr', 'psf', 'prmtop'],
  },
];

const COMPRESSORS: readonly (readonly [string, RegExp])[] = [
  ['bzip2', /^BZh\d1AY&SY/],
  ['xz', /^\xfd7zXZ\0/],
  ['Zstandard', /^\(\xb5\/\xfd/],
];

/** `what` is a format, or a layout within one. */
export function notRead(what: string, reader: string): FreePoissonError {
  return unsupported(
    `this is ${what}, which freepoisson does not read. Load it in Python with ${reader}, and save an .npz: ` +
      'np.savez("a.npz", rho=rho, spacing=h, origin=corner), or np.savez("a.npz", positions=xyz, charges=q)',
  );
}

function refuse(foreign: Foreign | undefined): void {
  if (foreign) throw notRead(foreign.title, foreign.reader);
}

export function refuseByContent(head: Uint8Array): void {
  const text = String.fromCharCode(...head);
  const compressor = COMPRESSORS.find(([, start]) => start.test(text));
  if (compressor)
    throw unsupported(`the file is compressed by ${compressor[0]}: expand it first, or use gzip`);
  refuse(FOREIGN.find(({ start }) => start?.test(text)));
}

export function refuseByName(name: string): void {
  const { extension } = splitName(name);
  refuse(FOREIGN.find(({ extensions, member }) => extensions?.includes(extension) || member?.test(name)));
}

export function refuseByMembers(paths: readonly string[]): void {
  refuse(FOREIGN.find(({ member }) => member && paths.some((path) => member.test(path))));
}
