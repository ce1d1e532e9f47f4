// Writes the density behind docs/images/clumps.png to the path given: Gaussian clumps, with finer boxes around
// the small ones.
import type { Grid, Vec3 } from 'freepoisson';
import { write } from 'freepoisson/io';

const CLUMPS: readonly { mass: number; width: number; centre: Vec3 }[] = [
  { mass: 1, width: 0.16, centre: [0, 0, 0] },
  { mass: 0.22, width: 0.04, centre: [0.5, 0.375, 0] },
  { mass: 0.16, width: 0.035, centre: [-0.5, 0, 0.5] },
  { mass: 0.2, width: 0.04, centre: [0, -0.5, -0.375] },
  { mass: 0.12, width: 0.03, centre: [-0.5, -0.5, 0] },
  { mass: 0.12, width: 0.03, centre: [0.5, 0, -0.5] },
  { mass: 0.12, width: 0.03, centre: [0, 0.5, 0.5] },
];

function density(point: readonly number[]): number {
  return CLUMPS.reduce((sum, { mass, width, centre }) => {
    const distance = Math.hypot(...point.map((x, axis) => x - centre[axis]));
    return sum + (mass * Math.exp(-0.5 * (distance / width) ** 2)) / (2 * Math.PI * width ** 2) ** 1.5;
  }, 0);
}

/** A cube with `cells` along each edge. */
function box(centre: Vec3, cells: number, spacing: number): Grid {
  const n = cells + 1;
  const half = (cells * spacing) / 2;
  const origin: Vec3 = [centre[0] - half, centre[1] - half, centre[2] - half];
  const values = Float64Array.from({ length: n ** 3 }, (_, at) =>
    density(
      [Math.floor(at / n / n), Math.floor(at / n) % n, at % n].map((i, axis) => origin[axis] + i * spacing),
    ),
  );
  return { shape: [n, n, n], spacing, origin, values };
}

const around = (cells: number, spacing: number): Grid[] =>
  CLUMPS.slice(1).map(({ centre }) => box(centre, cells, spacing));
const levels = [[box([0, 0, 0], 64, 1 / 32)], around(28, 1 / 64), around(32, 1 / 128)];
await write(process.argv[2], { centering: 'node', levels }, { name: 'density' });
