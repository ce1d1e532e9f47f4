// The electrostatic potential of a hydrogen molecule, beside the values from analytic integrals.
import { readFileSync } from 'node:fs';
import { type Grid, solveEsp, type Vec3 } from 'freepoisson';
import { read } from 'freepoisson/io';

interface Exact {
  readonly points: readonly { readonly index: Vec3; readonly esp: number }[];
}

// This file runs from build/examples.
const H2 = new URL('../../examples/h2/', import.meta.url);

const density = (await read(new URL('density.cube.gz', H2))) as Grid;
const { potential, charge } = await solveEsp(density);

const { points }: Exact = JSON.parse(readFileSync(new URL('exact.json', H2), 'utf8'));
const [, ny, nz] = potential.shape;
const error = Math.max(
  ...points.map(({ index: [i, j, k], esp }) => Math.abs(potential.values[(i * ny + j) * nz + k] - esp)),
);
console.log(`Electrostatic potential of H₂ on ${potential.shape.join(' × ')} points
net charge     ${charge.toFixed(6)} e
lowest value   ${potential.values.reduce((a, b) => Math.min(a, b)).toFixed(6)} hartree/e, around the bond
largest error  ${error.toExponential(1)} hartree/e, at ${points.length} points`);
if (!(error < 5e-5)) process.exitCode = 1;
