// The electrostatic potential of a hydrogen molecule, beside the values from analytic integrals.
import { readFileSync } from 'node:fs';
import { solveEsp } from 'freepoisson';
import { read } from 'freepoisson/io';

const { potential, charge } = await solveEsp(await read(new URL('h2/density.cube.gz', import.meta.url)));

const { points } = JSON.parse(readFileSync(new URL('h2/exact.json', import.meta.url), 'utf8'));
const [, ny, nz] = potential.shape;
const error = Math.max(
  ...points.map(({ index: [i, j, k], esp }) => Math.abs(potential.values[(i * ny + j) * nz + k] - esp)),
);
console.log(`Electrostatic potential of H₂ on ${potential.shape.join(' × ')} points
net charge     ${charge.toFixed(6)} e
lowest value   ${potential.values.reduce((a, b) => Math.min(a, b)).toFixed(6)} hartree/e, around the bond
largest error  ${error.toExponential(1)} hartree/e, at ${points.length} points`);
if (!(error < 5e-5)) process.exitCode = 1;
