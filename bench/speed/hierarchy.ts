/** A cell-centred hierarchy as an AMR code writes it, for the benchmark to compare with uniform MLC. */
import type { Grid, Hierarchy, Vec3 } from 'freepoisson';

const BOX: number = 32;

function fillBox(origin: Vec3, spacing: number): Grid {
  // A peak with long tails, so that no patch is empty and charge crosses every boundary.
  const profile = (start: number): number[] =>
    Array.from({ length: BOX }, (_, i) => 1 / (1e-3 + (start + i * spacing - 0.5) ** 2));
  const [x, y, z] = origin.map(profile);
  const values = new Float64Array(BOX ** 3);
  for (let i = 0, at = 0; i < BOX; i++) {
    for (let j = 0; j < BOX; j++) for (let k = 0; k < BOX; k++) values[at++] = x[i] * y[j] * z[k];
  }
  return { shape: [BOX, BOX, BOX], spacing, origin, values };
}

/**
 * Cell averages on the unit cube. Every level has `size`³ cells in boxes of 32³, and refines the middle eighth of
 * the one before by 2. `size` is a multiple of 32. The points are `levels`·`size`³, covered ones included.
 */
export function cellHierarchy(size: number = 256, levels: number = 3): Hierarchy {
  const count = size / BOX;
  const level = (depth: number): Grid[] => {
    const spacing = 1 / size / 2 ** depth;
    const centre = (box: number): number => 0.5 + (box * BOX - size / 2 + 0.5) * spacing;
    return Array.from({ length: count ** 3 }, (_, n) =>
      fillBox(
        [centre(Math.floor(n / count ** 2)), centre(Math.floor(n / count) % count), centre(n % count)],
        spacing,
      ),
    );
  };
  return {
    centering: 'cell',
    samples: 'average',
    levels: Array.from({ length: levels }, (_, depth) => level(depth)),
  };
}
