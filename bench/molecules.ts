// The error of the electrostatic potential on the van der Waals surface, for every cube in the folders under those given.
// Each folder has an exact.json, as `molecules/densities.py` writes it.
//   python3 bench/molecules/densities.py build/densities && npm run bench:molecules -- build/densities
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { solveEsp } from '../dist/index.js';
import { read } from '../dist/io.js';

const KCAL_PER_HARTREE: number = 627.5095;

interface Exact {
  readonly charge: number;
  readonly points: number[][];
  readonly esp: number[];
  readonly attraction?: number;
  readonly hartreeEnergy?: number;
}

async function row(folder: string, file: string): Promise<string[]> {
  const exact: Exact = JSON.parse(readFileSync(join(folder, 'exact.json'), 'utf8'));
  const density = await read(join(folder, file));
  if (!('values' in density)) throw new Error(`${file} holds no grid`);
  const { potentialAt, charge, cores, energyParts, warnings } = await solveEsp(density, { threads: 1 });
  const squares = potentialAt(exact.points.flat()).map((value, n) => (value - exact.esp[n]) ** 2);
  const rms = Math.sqrt(squares.reduce((sum, square) => sum + square, 0) / squares.length);
  const energyError = exact.attraction
    ? energyParts.attraction - exact.attraction
    : energyParts.hartree - (exact.hartreeEnergy ?? Number.NaN);
  return [
    file,
    `${Number(charge.toFixed(2))} for ${exact.charge}`,
    (KCAL_PER_HARTREE * rms).toFixed(2),
    (KCAL_PER_HARTREE * (cores?.surfaceError ?? 0)).toFixed(2),
    energyError.toPrecision(2),
    (cores?.energyError ?? 0).toPrecision(2),
    warnings.map((warning) => /about \S+ kcal/.exec(warning)?.[0] ?? warning.slice(0, 40)).join('; '),
  ];
}

const print = (cells: string[]): void =>
  console.log(
    cells
      .map((cell, n) => cell.padEnd([19, 17][n] ?? 11))
      .join('')
      .trimEnd(),
  );
print(['molecule', 'file', 'charge', 'kcal/mol', 'expected', 'hartree', 'expected', 'warnings']);
for (const root of process.argv.slice(2)) {
  for (const name of readdirSync(root)) {
    const cubes = readdirSync(join(root, name)).filter((file) => /\.cube(\.gz)?$/.test(file));
    for (const file of cubes) print([name, ...(await row(join(root, name), file))]);
  }
}
