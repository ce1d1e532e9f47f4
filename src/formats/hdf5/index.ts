// HDF5 is a container. Its groups and attributes tell whose layout a file has.
import type { ByteSource } from '../core/bytes.js';
import { quote } from '../core/errors.js';
import type { FileData, ReadContext } from '../core/format.js';
import { notRead } from '../foreign.js';
import { readChombo } from './chombo.js';
import { type Hdf5File, withHdf5 } from './file.js';
import { readSnapshot } from './gadget.js';
import { readOpenPmd } from './openpmd.js';

/** The names of layouts that are not read, by a path that they have. */
const OTHER_LAYOUTS: readonly (readonly [path: string, title: string])[] = [
  ['refine level', 'FLASH'],
  ['LogicalLocations', 'Athena++'],
  ['Grid00000001', 'Enzo'],
  ['gridded_data_format', 'GDF'],
  ['Step#0', 'H5Part'],
  ['h5md', 'H5MD'],
  ['VTKHDF', 'VTKHDF'],
];

function refusal(file: Hdf5File): Error {
  const known = OTHER_LAYOUTS.find(([path]) => file.has(path))?.[1];
  const title = known ?? (file.text('/', '_NCProperties') === undefined ? undefined : 'NetCDF');
  if (title) return notRead(`HDF5 in the layout of ${title}`, 'h5py or yt');
  const held = file.list('/').slice(0, 6).map(quote).join(', ') || 'nothing';
  return notRead(`HDF5 in a layout other than Gadget's, openPMD's or Chombo's (it holds ${held})`, 'h5py');
}

export function decode(source: ByteSource, context: ReadContext): Promise<FileData> {
  return withHdf5(source, async (file): Promise<FileData> => {
    if (file.has('Chombo_global') || file.has('level_0/boxes')) return readChombo(file, context);
    if (file.text('/', 'openPMD') !== undefined || file.has('position/x')) return readOpenPmd(file, context);
    const isSnapshot = file.list('/').some((name) => /^PartType\d+$/.test(name));
    if (isSnapshot || file.number('Header', 'NumPart_ThisFile') !== undefined)
      return readSnapshot(file, context);
    throw refusal(file);
  });
}
