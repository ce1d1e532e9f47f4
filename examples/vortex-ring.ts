// A vortex ring with a Gaussian core: the velocity along its axis, beside the sum over its circular filaments.
import { type Grid, solveVorticity } from 'freepoisson';

const CORE = 0.16; // the radius and the circulation are 1
/** The vorticity around the axis, at a distance s from it. */
const swirl = (s: number, z: number): number =>
  Math.exp(-((s - 1) ** 2 + z * z) / (2 * CORE ** 2)) / (2 * Math.PI * CORE ** 2);

const layout = { shape: [64, 64, 32], spacing: 1 / 16, origin: [-63 / 32, -63 / 32, -31 / 32] } as const;
const [nx, ny, nz] = layout.shape;
const component = (): Grid => ({ ...layout, values: new Float64Array(nx * ny * nz) });
const vorticity = [component(), component(), component()] as const;
for (let n = 0; n < nx * ny * nz; n++) {
  const index = [Math.floor(n / (ny * nz)), Math.floor(n / nz) % ny, n % nz];
  const [x, y, z] = index.map((i, axis) => layout.origin[axis] + i * layout.spacing);
  const s = Math.hypot(x, y);
  vorticity[0].values[n] = (-y / s) * swirl(s, z);
  vorticity[1].values[n] = (x / s) * swirl(s, z);
}

const flow = await solveVorticity(vorticity);

/** A filament of radius s adds Γs²/2d³ at a distance d from it. */
function exactOnAxis(height: number): number {
  const step = 0.02;
  let sum = 0;
  for (let s = step / 2; s < 2.2; s += step)
    for (let z = -1.2; z < 1.2; z += step)
      sum += (swirl(s, z) * s * s) / (2 * Math.hypot(s, height - z) ** 3);
  return sum * step * step;
}

console.log(`Vortex ring on ${layout.shape.join(' × ')} points, kinetic energy ${flow.energy.toFixed(6)}`);
for (const height of [0, 0.5, 2, 10]) {
  const [speed, exact] = [flow.velocityAt([0, 0, height])[2], exactOnAxis(height)];
  const error = Math.abs(speed / exact - 1);
  console.log(
    `z = ${`${height}`.padEnd(5)}${speed.toPrecision(7)}, exact ${exact.toPrecision(7)} (relative error ${error.toExponential(1)})`,
  );
  if (!(error < 1e-5)) process.exitCode = 1;
}
