// The subcommands and their flags. Each one's work is in a module of its own, loaded when it runs.
import { createRequire } from 'node:module';
import { Command, Option } from 'commander';
import {
  parseMirror,
  parseNumber,
  parseOrigin,
  parseRange,
  parseShape,
  parseSlice,
  parseSpacing,
} from './arguments.js';

const INPUT = 'a cube, .dx, .mrc, .npy, .npz, .vti, .vthb, plotfile, .pqr or table; may be gzipped';

/** A subcommand that reads a file, with the flags that say how. */
function readingCommand(program: Command, name: string, description: string): Command {
  return program
    .command(name)
    .description(description)
    .argument('<input>', INPUT)
    .optionsGroup('Input:')
    .option('--variable <name>', 'the array or column to read, where there are several')
    .option('--spacing <h[,hy,hz]>', "the grid's spacing, in place of the file's", parseSpacing)
    .option('--origin <x,y,z>', "the position of the first sample, in place of the file's", parseOrigin)
    .addOption(
      new Option('--unit <unit>', "the unit that the file's lengths are in").choices(['bohr', 'angstrom']),
    );
}

function withPictureFlags(command: Command): Command {
  return command
    .optionsGroup('Picture:')
    .option(
      '--slice <x,y,z>',
      'where the slices cross, or some of x=X,y=Y,z=Z (default the peak)',
      parseSlice,
    )
    .option('--log', 'use a logarithmic colour scale')
    .option('--range <lo,hi>', "the values at the ends of the colour bar (default the data's)", parseRange)
    .option('--zoom <factor>', 'show a part this many times smaller, around the crossing', parseNumber);
}

function addSolve(program: Command): void {
  const command = readingCommand(program, 'solve', 'compute the potential of a density in open space')
    .optionsGroup('Output:')
    .option('-o, --output <file>', 'write the potential; the extension picks the format')
    .option('--field <file>', 'write the field, −∇φ')
    .option('--plot <file.png>', 'draw three slices of the potential')
    .option('--json', 'print the summary as one JSON object')
    .optionsGroup('Problem:')
    .option('--equation <name>', 'poisson (∇²φ = ρ, the default), coulomb, gravity or si')
    .option('--G <number>', 'the gravitational constant (default 1)', parseNumber)
    .option('--mirror <z=0:odd>', 'a grounded (odd) or symmetry (even) plane; one for each axis', parseMirror)
    .option('--screening <kappa>', 'κ in exp(−κr)/r (default 0)', parseNumber)
    .option('--esp', "a molecule's electrostatic potential, from a cube file: nuclei minus electrons")
    .optionsGroup('Particles:')
    .option('--deposit <name>', 'tsc (triangular, the default) or cic (cloud in cell)')
    .option('--grid <nx,ny,nz>', 'the points of the grid that is fitted to them', parseShape)
    .option('--cell <h[,hy,hz]>', "or that grid's spacing", parseSpacing)
    .optionsGroup('Solver:')
    .option('--method <name>', 'auto (the default), james, mlc, spectral or integrated')
    .option('--scheme <name>', 'default or paper')
    .option('--mehrstellen <form>', "the paper's scheme: density, its equation (14), or potential, (15)")
    .option('--no-monopole-separation', "the paper's scheme with mlc: leave out its section 4.1")
    .option('--tolerance <number>', 'relative to max|φ|, from 1e-3 to 1e-10 (default 1e-6)', parseNumber)
    .option('--backend <name>', 'auto (the default), wasm or native')
    .option('--threads <count>', 'the number of threads (default all cores)', parseNumber)
    .option('--mpi', 'share the work among the ranks that mpirun or srun has started')
    .action(async (input, flags) =>
      flags.mpi
        ? (await import('./solve-mpi.js')).solveOnRanks(input, flags)
        : (await import('./solve.js')).solveCommand(input, flags),
    );
  withPictureFlags(command);
}

function addInfo(program: Command): void {
  readingCommand(program, 'info', 'show what a file holds')
    .optionsGroup('Output:')
    .option('--json', 'print one JSON object')
    .action(async (input, flags) => (await import('./info.js')).infoCommand(input, flags));
}

function addConvert(program: Command): void {
  readingCommand(program, 'convert', 'write a file in another format')
    .argument('<output>', 'its extension picks the format; with none it is a plotfile')
    .optionsGroup('Output:')
    .option('--density', 'where the length unit changes, rescale the values to keep their integral')
    .action(async (input, output, flags) =>
      (await import('./convert.js')).convertCommand(input, output, flags),
    );
}

function addPlot(program: Command): void {
  const command = readingCommand(program, 'plot', 'draw three slices of a grid or a hierarchy')
    .optionsGroup('Output:')
    .requiredOption('-o, --output <file.png>', 'the picture to write')
    .action(async (input, flags) => (await import('./plot.js')).plotCommand(input, flags));
  withPictureFlags(command);
}

export function createProgram(): Command {
  const { version } = createRequire(import.meta.url)('../../package.json');
  const program = new Command('freepoisson')
    .description('The potential and field of a 3D density in open space')
    .version(version)
    .exitOverride()
    .configureOutput({
      outputError: (text, write) => write(`freepoisson: ${text.trim().replace(/\p{Cc}/gu, ' ')}\n`),
    })
    .addHelpText(
      'after',
      '\nExample:\n  freepoisson solve density.cube --equation coulomb -o potential.cube',
    );
  for (const add of [addSolve, addInfo, addConvert, addPlot]) add(program);
  return program;
}
