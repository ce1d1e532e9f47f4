/**
 * The spectrum of a face has four classes of modes: cos·cos, cos·sin, sin·cos and sin·sin, the row's factor first.
 * Transforms want each class as a block, and the sweep wants the four side by side:
 *
 *     plain     | CC | CS |      each `rows` × `width`, with rows `pitch` apart
 *               | SC | SS |
 *     packed    [row][vector of columns][CC, CS, SC, SS][lane]
 */
import { type Kernel, kernel, lanes, type Ptr, type Vec, walk } from '../language.js';

/** Visits both forms. `mix` gives a packed vector plus `sign` times the one that lies `other` cells after it. */
function repack(
  move: (plain: Ptr, packed: Ptr, offset: number, mix: (offset: number) => Vec) => void,
): RepackKernel {
  return kernel(
    ['ptr', 'int', 'ptr', 'int', 'int', 'int', 'real'],
    (plain, pitch, packed, rows, width, other, sign) => {
      const factor = sign.splat();
      walk(rows, [[plain, pitch] as const, [packed, width.mul(4)] as const], (cosines, packedRow) => {
        const sines = cosines.at(rows.mul(pitch));
        const classes = [cosines, cosines.at(width), sines, sines.at(width)].map(
          (start) => [start, lanes()] as const,
        );
        walk(width.div(lanes()), [[packedRow, 4 * lanes()], ...classes], (cell, ...parts) => {
          const mix = (offset: number): Vec =>
            cell.load(offset).addProduct(cell.at(other).load(offset), factor);
          for (const [i, part] of parts.entries()) move(part, cell, i * lanes(), mix);
        });
      });
    },
  );
}

type RepackKernel = Kernel<['ptr', 'int', 'ptr', 'int', 'int', 'int', 'real']>;

export const packSpectrum: RepackKernel = repack((plain, packed, offset) =>
  packed.store(plain.load(), offset),
);

/** Unpacks the spectrum plus `sign` times the one that lies `other` cells after it. */
export const unpackSpectrum: RepackKernel = repack((plain, _packed, offset, mix) => plain.store(mix(offset)));
