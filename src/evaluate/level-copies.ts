/** The copies between a block in the heap and the boxes of a level, worked out once. Arrays go by the boxes' ids. */
import { type Copy, type CopyList, packCopies } from '../amr/copy-list.js';
import { ITSELF, imageOf, inverseOf, isMirrored } from '../amr/images.js';
import { allocatePooled } from '../base/allocate.js';
import { type Box, overlap } from '../geometry/box.js';
import type { SampleLevels } from './levels.js';

function copiesOf(lattice: SampleLevels, depth: number, block: Box, part: Box, copies: Copy[] = []): Copy[] {
  const level = lattice.levels[depth];
  for (const image of lattice.images(level, level.hull, part)) {
    const isItself = image === ITSELF;
    for (const index of level.tree.meeting(isItself ? part : imageOf(part, inverseOf(image)))) {
      const box = level.boxes[index];
      copies.push({
        stored: { box, rank: 0, array: level.firstId + index, at: 0 },
        found: { box: overlap(isItself ? box : imageOf(box, image), part), image },
        corner: block.lo,
      });
    }
  }
  return copies;
}

/** Into `block`: the level's own samples and their images. */
export function loadsOf(lattice: SampleLevels, depth: number, block: Box): CopyList {
  return packCopies([copiesOf(lattice, depth, block, block)], allocatePooled);
}

/** Out of some parts of `block`: the samples that the level has, also across periodic edges. */
export function storesOf(lattice: SampleLevels, depth: number, block: Box, parts: readonly Box[]): CopyList {
  const copies: Copy[] = [];
  for (const part of parts) copiesOf(lattice, depth, block, part, copies);
  return packCopies([copies.filter(({ found }) => !isMirrored(found.image))], allocatePooled);
}
