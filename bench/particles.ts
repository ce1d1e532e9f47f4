// The cost of particles, in units of the baseline's time for a point at 256³.
//   npm run bench:particles -- [cost] [backends] [periodic] [options] [growth] [protein] [mesh]
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { ParticleCase, ParticleCost } from './particles/measure.js';
import { meshErrors } from './particles/mesh.js';
import { buildBaseline, printTable, runBaseline } from './speed/runner.js';

const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));
const node = (...args: string[]): string => execFileSync(process.execPath, args, { encoding: 'utf8' });
const measure = (problem: ParticleCase): ParticleCost =>
  JSON.parse(node(pathOf('particles/measure.js'), JSON.stringify(problem)));

const SETS = ['cube', 'plummer'] as const;
const MILLION: number = 1e6;
/** From Debian's package apbs. */
const PROTEIN: string = '/usr/share/apbs/examples/misc/achbp.pqr';

function cost(): void {
  buildBaseline();
  const unit = (1e9 * runBaseline(256, 1, 3).seconds) / 256 ** 3;
  const rows = SETS.flatMap((set) =>
    [1e-3, 1e-6].map((tolerance) => {
      const { nanoseconds, bytes } = measure({ set, count: MILLION, tolerance });
      return [
        set,
        tolerance.toExponential(),
        ...[nanoseconds, nanoseconds / unit, bytes].map((x) => x.toFixed(0)),
      ];
    }),
  );
  printTable(`A million particles on one native thread. A unit is ${unit.toFixed(1)} ns.`, [
    ['Set', 'Tolerance', 'ns', 'Units', 'Bytes'],
    ...rows,
  ]);
}

/** Each variant's time over that of the plain case. */
function compare(plain: ParticleCase, variants: Readonly<Record<string, Partial<ParticleCase>>>): void {
  const { nanoseconds } = measure(plain);
  const rows = Object.entries(variants).map(([name, changes]) => {
    const variant = measure({ ...plain, ...changes });
    return [
      name,
      variant.nanoseconds.toFixed(0),
      (variant.nanoseconds / nanoseconds).toFixed(2),
      variant.bytes.toFixed(0),
    ];
  });
  printTable(`Beside ${JSON.stringify(plain)}, at ${nanoseconds.toFixed(0)} ns`, [
    ['', 'ns', 'Ratio', 'Bytes'],
    ...rows,
  ]);
}

function protein(): void {
  const commands = [
    ['-e', '0'],
    [pathOf('../dist/cli/main.js'), 'solve', PROTEIN, '--equation', 'coulomb'],
  ];
  const best = [Infinity, Infinity];
  for (let round = 0; round < 10; round++) {
    for (const [n, args] of commands.entries()) {
      const start = performance.now();
      node(...args);
      best[n] = Math.min(best[n], performance.now() - start);
    }
  }
  console.log(
    `\n16,090 atoms as a whole command: ${best[1].toFixed(0)} ms, ${(best[1] / best[0]).toFixed(1)} times node -e 0`,
  );
}

const SUITES: Readonly<Record<string, () => unknown>> = {
  cost,
  backends() {
    for (const tolerance of [1e-3, 1e-6])
      compare(
        { set: 'plummer', count: MILLION, tolerance },
        { WebAssembly: { backend: 'wasm' }, 'Two threads': { threads: 2 } },
      );
  },
  periodic: () =>
    compare(
      { set: 'cube', count: MILLION },
      {
        'One period': { periodic: { x: 1 } },
        Two: { periodic: { x: 1, y: 1 } },
        Three: { periodic: { x: 1, y: 1, z: 1 } },
      },
    ),
  options: () =>
    compare(
      { set: 'plummer', count: 3e5 },
      {
        'Tolerance 1e-9': { tolerance: 1e-9 },
        Screening: { screening: 1 },
        'Softening 0.01': { softening: 0.01 },
        'Softening 0.1': { softening: 0.1 },
        'A mirror': { mirrors: [{ axis: 'z', at: 0, parity: 'odd' }] },
      },
    ),
  growth() {
    for (const set of SETS)
      compare({ set, count: 1e5 }, { '1e6': { count: MILLION }, '1e7': { count: 1e7 } });
  },
  protein,
  mesh() {
    compare({ set: 'cube', count: MILLION, tolerance: 1e-3 }, { Mesh: { interaction: 'mesh' } });
    return meshErrors();
  },
};

const names = process.argv.slice(2);
for (const name of names.length > 0 ? names : Object.keys(SUITES)) {
  if (!Object.hasOwn(SUITES, name))
    throw new Error(`the suites are ${Object.keys(SUITES).join(', ')}, not ${name}`);
  await SUITES[name]();
}
