/** Densities to try. All but the molecule are made on the spot. */
import type { Equation, Grid, Hierarchy, Vec3 } from 'freepoisson';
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

async function hydrogen(): Promise<File[]> {
  const response = await fetch(new URL('../examples/h2/density.cube.gz', import.meta.url));
  if (!response.ok) throw new Error(`the example did not load: status ${response.status}`);
  return [new File([await response.blob()], 'density.cube.gz')];
}

export interface Example {
  readonly title: string;
  readonly equation: Equation;
  load(): FileData | Promise<File[]>;
}

export const EXAMPLES: readonly Example[] = [
  { title: 'H₂ molecule', equation: 'coulomb', load: hydrogen },
  {
    title: 'Ring and charge',
    equation: 'coulomb',
    load: () => sampled(sum(ring, gaussian(0.6, 0.2, [0.2, 0, 0.2])), 101, 4.04),
  },
  {
    title: 'Spiral galaxy',
    equation: 'gravity',
    load: () => sampled(sum(spiralDisc, gaussian(0.25, 0.2, [0, 0, 0])), 121, 6.05),
  },
  { title: 'Nested boxes', equation: 'gravity', load: clumps },
];
