// The Hartree energy of a hydrogen molecule's electron density, beside the value from analytic integrals.
import { readFileSync } from 'node:fs';
import { type Grid, solve } from 'freepoisson';
import { read } from 'freepoisson/io';

// This file runs from build/examples.
const H2 = new URL('../../examples/h2/', import.meta.url);

const density = (await read(new URL('density.cube.gz', H2))) as Grid;
const { charge, energy, timings } = await solve(density, { equation: 'coulomb' });

const exact: number = JSON.parse(readFileSync(new URL('exact.json', H2), 'utf8')).energy;
const error = Math.abs(energy / exact - 1);
console.log(`H₂ electron density on ${density.shape.join(' × ')} points, equation coulomb
charge  ${charge.toFixed(7)} e
energy  ${energy.toFixed(7)} hartree
exact   ${exact.toFixed(7)} hartree (relative error ${error.toExponential(1)})
time    ${(timings.plan + timings.solve).toFixed(2)} s`);
if (!(error < 3e-5)) process.exitCode = 1;
