// Writes VTK XML image data, with one array of raw appended doubles.
import type { Grid } from '../../geometry/types.js';
import { AXES, stepVectors, vec3 } from '../../geometry/vectors.js';
import { floatChunks } from '../core/binary.js';
import { utf8 } from '../core/bytes.js';
import type { WrittenQuantity } from '../core/format.js';
import { originOf } from '../core/layout.js';
import { unitsNote } from '../core/units.js';
import { xFastest } from '../core/volume.js';
import { type Centering, DATA_TAG } from './ghosts.js';
import { escaped } from './xml.js';

export function* encodeImage(
  { name, components, metadata }: WrittenQuantity<Grid>,
  centering: Centering,
): Generator<Uint8Array> {
  const [grid] = components;
  const steps = stepVectors(grid.spacing);
  const lengths = steps.map((step) => Math.hypot(...step));
  const direction = AXES.flatMap((row) => AXES.map((axis) => steps[axis][row] / lengths[axis]));
  const inset = centering === 'cell' ? 0.5 : 0;
  const zero = vec3((row) => originOf(grid)[row] - inset * (steps[0][row] + steps[1][row] + steps[2][row]));
  const extent = grid.shape.map((count) => `0 ${centering === 'cell' ? count : count - 1}`).join(' ');
  const tag = DATA_TAG[centering];
  yield utf8(`<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
  <!-- ${unitsNote(metadata)} -->
  <ImageData WholeExtent="${extent}" Origin="${zero.join(' ')}" Spacing="${lengths.join(' ')}" Direction="${direction.join(' ')}">
    <Piece Extent="${extent}">
      <${tag} ${components.length === 1 ? 'Scalars' : 'Vectors'}="${escaped(name)}">
        <DataArray type="Float64" Name="${escaped(name)}" NumberOfComponents="${components.length}" format="appended" offset="0"/>
      </${tag}>
    </Piece>
  </ImageData>
  <AppendedData encoding="raw">
   _`);
  yield new Uint8Array(BigUint64Array.of(BigInt(8 * components.length * grid.values.length)).buffer);
  yield* floatChunks(xFastest(components));
  yield utf8('\n  </AppendedData>\n</VTKFile>\n');
}

export function encodeGrid(quantity: WrittenQuantity<Grid>): Generator<Uint8Array> {
  return encodeImage(quantity, 'node');
}
