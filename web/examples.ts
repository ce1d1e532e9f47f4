/** Densities to try. All but the molecules are made on the spot. */
import type { Grid, Hierarchy, Particles, Vec3 } from 'freepoisson';
import type { FileData } from 'freepoisson/io';

type Formula = (x: number, y: number, z: number) => number;

/** `count` cells a side, in a cube of the given centre and edge. */
function sampled(density: Formula, count: number, edge: number, [x, y, z]: Vec3 = [0, 0, 0]): Grid {
  const spacing = edge / count;
  const at = (index: number): number => (index + 0.5) * spacing - edge / 2;
  const values = new Float64Array(count ** 3);
  for (let i = 0, next = 0; i < count; i++) {
    for (let j = 0; j < count; j++) {
      for (let k = 0; k < count; k++) values[next++] = density(x + at(i), y + at(j), z + at(k));
    }
  }
  return { shape: [count, count, count], spacing, origin: [x + at(0), y + at(0), z + at(0)], values };
}

function gaussian(total: number, sigma: number, [a, b, c]: Vec3): Formula {
  const peak = total / (2 * Math.PI * sigma ** 2) ** 1.5;
  return (x, y, z) => peak * Math.exp(-((x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2) / (2 * sigma ** 2));
}

function sum(...terms: Formula[]): Formula {
  return (x, y, z) => terms.reduce((total, term) => total + term(x, y, z), 0);
}

/** A charge of −1 around the unit circle. */
function ring(x: number, y: number, z: number): number {
  const sigma = 0.12;
  return -Math.exp(-((Math.hypot(x, y) - 1) ** 2 + z * z) / (2 * sigma ** 2)) / (2 * Math.PI * sigma) ** 2;
}

function spiralDisc(x: number, y: number, z: number): number {
  const r = Math.hypot(x, y);
  const arms = Math.cos(Math.atan2(y, x) - 2.5 * Math.log(r + 0.3)) ** 4;
  return 0.3 * Math.exp(-((r / 1.75) ** 4) - (z / 0.16) ** 2) * (1 + 4 * Math.tanh(2 * r * r) ** 2 * arms);
}

/** A wide clump and a narrow one, on three levels of nodes. */
function clumps(): Hierarchy {
  const centre: Vec3 = [0.5, 0.25, 0.25];
  const density = sum(gaussian(1, 0.17, [0, 0, 0]), gaussian(0.15, 0.025, centre));
  const box = (nodes: number, spacing: number, at: Vec3): Grid[] => [
    sampled(density, nodes, nodes * spacing, at),
  ];
  return {
    centering: 'node',
    levels: [box(65, 1 / 32, [0, 0, 0]), box(41, 1 / 64, centre), box(41, 1 / 128, centre)],
  };
}

/** Numbers between 0 and 1, the same at every visit. */
function seeded(): () => number {
  let state = 1;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}

/** Two Plummer spheres of 10,000 stars each, with masses of 1 and 0.4. */
function starClusters(): Particles {
  const random = seeded();
  const positions = Array.from({ length: 20_000 }, (_, n) => {
    const r = (n % 2 ? 0.5 : 1) / Math.sqrt((0.99 * random()) ** (-2 / 3) - 1);
    const [height, turn] = [2 * random() - 1, 2 * Math.PI * random()];
    const across = r * Math.sqrt(1 - height ** 2);
    return [across * Math.cos(turn) + (n % 2 ? 2 : -1), across * Math.sin(turn) + (n % 2), r * height];
  });
  return {
    positions: Float64Array.from(positions.flat()),
    charges: Float64Array.from(positions, (_, n) => (n % 2 ? 4e-5 : 1e-4)),
  };
}

/** 1 nC in 100,000 macroparticles, in metres. */
function bunch(): Particles {
  const random = seeded();
  const positions = new Float64Array(3e5).map(
    (_, n) =>
      [1e-3, 6e-4, 1.5e-3][n % 3] * Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random()),
  );
  return { positions, charges: new Float64Array(1e5).fill(1e-14) };
}

async function fetched(url: URL): Promise<File[]> {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`the example did not load: status ${response.status}`);
  return [new File([await response.blob()], 'density.cube.gz')];
}

export interface Example {
  readonly title: string;
  /** The values of the form's fields, by name. */
  readonly settings: Readonly<Record<string, string>>;
  load(): FileData | Promise<File[]>;
}

/** The page opens on the first. */
export const EXAMPLES: readonly Example[] = [
  {
    title: 'Water',
    settings: { equation: 'esp', energyUnit: 'kcal/mol' },
    load: () => fetched(new URL('../examples/water/density.cube.gz', import.meta.url)),
  },
  {
    title: 'H₂ molecule',
    settings: { equation: 'coulomb' },
    load: () => fetched(new URL('../examples/h2/density.cube.gz', import.meta.url)),
  },
  { title: 'Star clusters', settings: { equation: 'gravity', softening: '0.05' }, load: starClusters },
  { title: 'Beam', settings: { equation: 'si', gamma: '100' }, load: bunch },
  {
    title: 'Ring and charge',
    settings: { equation: 'coulomb' },
    load: () => sampled(sum(ring, gaussian(0.6, 0.2, [0.2, 0, 0.2])), 101, 4.04),
  },
  {
    title: 'Spiral galaxy',
    settings: { equation: 'gravity' },
    load: () => sampled(sum(spiralDisc, gaussian(0.25, 0.2, [0, 0, 0])), 121, 6.05),
  },
  { title: 'Nested boxes', settings: { equation: 'gravity' }, load: clumps },
];
