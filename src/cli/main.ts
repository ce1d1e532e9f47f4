#!/usr/bin/env node
import { CommanderError } from 'commander';
import { findLaunch } from '../runtime/mpi/launcher.js';
import { createProgram } from './program.js';
import { reportFailure } from './report.js';

// A reader that has seen enough, as `head` does, is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') process.exitCode = reportFailure(error);
});

const program = createProgram();
// All ranks have the same arguments, so the first speaks for them. The others end well, or the launcher might
// stop the first before it has.
const isSilent = process.argv.includes('--mpi') && (findLaunch()?.rank ?? 0) > 0;
if (isSilent)
  for (const command of [program, ...program.commands])
    command.configureOutput({ writeOut() {}, writeErr() {} });

program.parseAsync().catch((error: unknown) => {
  // Commander has printed its own message, or the help.
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 || isSilent ? 0 : 2;
  else process.exitCode = reportFailure(error);
});
