// The subcommands. Each group of flags is in `flags/`, and each one's work is in a module that loads when it runs.
import { createRequire } from 'node:module';
import { Command } from 'commander';
import { addBoundaryFlags, addPlanarFlag } from './flags/boundaries.js';
import { addInputFlags } from './flags/input.js';
import { addOutputFlags } from './flags/output.js';
import { addParticleFlags } from './flags/particles.js';
import { addPictureFlags } from './flags/picture.js';
import { addProblemFlags } from './flags/problem.js';
import { addSolverFlags } from './flags/solver.js';

function readingCommand(program: Command, name: string, description: string): Command {
  const command = addInputFlags(program.command(name).description(description));
  return name === 'solve' ? command : addPlanarFlag(command);
}

function addSolve(program: Command): void {
  const command = readingCommand(program, 'solve', 'compute the potential of a density or of particles');
  const groups = [
    addOutputFlags,
    addProblemFlags,
    addBoundaryFlags,
    addParticleFlags,
    addSolverFlags,
    addPictureFlags,
  ];
  for (const add of groups) add(command);
  command.action(async (input, flags) =>
    flags.mpi
      ? (await import('./solve-mpi.js')).solveOnRanks(input, flags)
      : (await import('./solve.js')).solveCommand(input, flags),
  );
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
  addPictureFlags(command);
}

function addServe(program: Command): void {
  program
    .command('serve')
    .description('solve for a Python, C or Fortran program, on standard input and output')
    .action(async () => (await import('../serve/stdio.js')).serveStdio(program.version() as string));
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
  for (const add of [addSolve, addInfo, addConvert, addPlot, addServe]) add(program);
  return program;
}
