// A flat Gaussian bunch above a grounded plate, in SI units: its potential, and the field that draws it down.
import { solve, type Vec3 } from 'freepoisson';

const CHARGE = 1e-9; // coulombs
const SIGMA: Vec3 = [1e-3, 2e-3, 2e-5]; // metres
const HEIGHT = 3e-4;
const COULOMB = 1 / (4 * Math.PI * 8.8541878188e-12);

// The grid holds the bunch only, in cells as flat as it is. The plate lies below the grid.
const N = 41;
const step = (sigma: number): number => (13 * sigma) / (N - 1);
const spacing: Vec3 = [step(SIGMA[0]), step(SIGMA[1]), step(SIGMA[2])];
const origin: Vec3 = [-6.5 * SIGMA[0], -6.5 * SIGMA[1], HEIGHT - 6.5 * SIGMA[2]];
const profile = Array.from({ length: N }, (_, i) => Math.exp(-((6.5 * ((2 * i) / (N - 1) - 1)) ** 2) / 2));
const peak = CHARGE / ((2 * Math.PI) ** 1.5 * SIGMA[0] * SIGMA[1] * SIGMA[2]);
const values = Float64Array.from(
  profile.flatMap((x) => profile.flatMap((y) => profile.map((z) => peak * x * y * z))),
);

const solution = await solve(
  { shape: [N, N, N], spacing, origin, values },
  { equation: 'si', mirrors: [{ axis: 'z', at: 0, parity: 'odd' }] },
);

/** φ and E_z at z above the centre of the bunch alone, from an integral over log t. */
function onAxis(z: number): [potential: number, field: number] {
  let [potential, field] = [0, 0];
  for (let log = -70; log < 70; log += 0.1) {
    const t = Math.exp(log) * SIGMA[0] ** 2;
    const [a, b, c] = SIGMA.map((sigma) => 2 * sigma ** 2 + t);
    const term = (0.1 * t * COULOMB * CHARGE * Math.exp((-z * z) / c)) / Math.sqrt(Math.PI * a * b * c);
    potential += term;
    field += (2 * z * term) / c;
  }
  return [potential, field];
}

const [own, image] = [onAxis(0), onAxis(2 * HEIGHT)];
const centre = [0, 0, HEIGHT];
const results: [name: string, unit: string, value: number, exact: number][] = [
  ['potential', 'V', solution.potentialAt(centre)[0], own[0] - image[0]],
  ['field', 'V/m', solution.fieldAt(centre)[2], -image[1]],
];
console.log(`The centre of a ${CHARGE * 1e9} nC bunch, ${HEIGHT * 1e3} mm above a grounded plate`);
for (const [name, unit, value, exact] of results) {
  const error = Math.abs(value / exact - 1);
  console.log(
    `${name.padEnd(10)}${value.toPrecision(8)} ${unit}, exact ${exact.toPrecision(8)} (relative error ${error.toExponential(1)})`,
  );
  if (!(error < 1e-8)) process.exitCode = 1;
}
const onPlate = solution.potentialAt([1e-3, 0, 0])[0];
console.log(`on plate  ${onPlate.toFixed(9)} V`);
if (!(Math.abs(onPlate) < 1e-9)) process.exitCode = 1;
