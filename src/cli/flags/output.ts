// What `solve` writes.
import { type Command, Option } from 'commander';
import type { Vec3 } from '../../geometry/types.js';
import type { EnergyUnit } from '../../sources/molecules/energy-units.js';
import { parseNumber, parseSpacing } from '../arguments.js';

export interface OutputFlags {
  readonly output?: string;
  readonly field?: string;
  readonly magneticField?: string;
  readonly at?: string;
  readonly margin?: number;
  readonly mapSpacing?: number | Vec3;
  readonly energyUnit?: EnergyUnit;
  readonly temperature?: number;
  readonly plot?: string;
  readonly json?: boolean;
}

const ENERGY_UNITS: readonly EnergyUnit[] = ['hartree', 'eV', 'kJ/mol', 'kcal/mol', 'kT'];

export function addOutputFlags(command: Command): Command {
  return command
    .optionsGroup('Output:')
    .option(
      '-o, --output <file>',
      'write the potential; the extension picks the format, and for particles a table or a map',
    )
    .option('--field <file>', 'write the field, −∇φ')
    .option('--magnetic-field <file>', 'write the magnetic field; needs --gamma')
    .option(
      '--at <points>',
      'a file of points, or x,y,z: -o is then a table of the potential and field there',
    )
    .option(
      '--margin <length>',
      'how far a map reaches past the particles (default 8 Å, or a tenth of their extent)',
      parseNumber,
    )
    .option(
      '--map-spacing <h[,hy,hz]>',
      "the map's spacing (default 0.5 Å, or 96 steps across)",
      parseSpacing,
    )
    .addOption(
      new Option('--energy-unit <unit>', 'for coulomb and --esp; potentials are per e').choices(ENERGY_UNITS),
    )
    .option('--temperature <kelvin>', 'for kT (default 298.15)', parseNumber)
    .option('--plot <file.png>', 'draw three slices of the potential')
    .option('--json', 'print the summary as one JSON object');
}
