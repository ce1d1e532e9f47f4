// The Hartree energy of a hydrogen molecule's electron density, beside the value from analytic integrals.
import { readFileSync } from 'node:fs';
import { solve } from 'freepoisson';
import { read } from 'freepoisson/io';

const density = await read(new URL('h2/density.cube.gz', import.meta.url));
const { charge, energy, timings } = await solve(density, { equation: 'coulomb' });

const exact = JSON.parse(readFileSync(new URL('h2/exact.json', import.meta.url), 'utf8')).energy;
const error = Math.abs(energy / exact - 1);
console.log(`H₂ electron density on ${density.shape.join(' × ')} points, equation coulomb
charge  ${charge.toFixed(7)} e
energy  ${energy.toFixed(7)} hartree
exact   ${exact.toFixed(7)} hartree (relative error ${error.toExponential(1)})
time    ${(timings.plan + timings.solve).toFixed(2)} s`);
if (!(error < 3e-5)) process.exitCode = 1;
