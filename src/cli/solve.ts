import { invalidOption } from '../base/errors.js';
import type { OutputFile } from '../formats/core/format.js';
import { type Output, pathsOf, planOutput } from '../formats/node/write.js';
import { type ParticleSolution, solve } from '../index.js';
import type { FileData, Written } from '../io.js';
import type { Options, Solution } from '../problem/types.js';
import { checkPaths, formatOf, readInput, saveOutputs } from './files.js';
import { type BoundaryFlags, boundaryOptions } from './flags/boundaries.js';
import type { InputFlags } from './flags/input.js';
import type { OutputFlags } from './flags/output.js';
import type { ParticleFlags } from './flags/particles.js';
import type { PictureFlags } from './flags/picture.js';
import { type ProblemFlags, problemOptions } from './flags/problem.js';
import { methodOptions, type SolverFlags } from './flags/solver.js';
import { checkSolverFlags, solveSource } from './physics.js';
import type { Picture } from './plot.js';
import { withProgress } from './progress.js';
import { printWarnings } from './report.js';
import { printSummary } from './summary.js';

export interface SolveFlags
  extends InputFlags,
    OutputFlags,
    ProblemFlags,
    BoundaryFlags,
    ParticleFlags,
    SolverFlags,
    PictureFlags {}

/** What there is to write. For particles: a value for each, and an xyz triple for each. */
type Results =
  Pick<Solution, 'potential' | 'field'> | { readonly potential: Float64Array; field(): Float64Array };

/** Data laid out as the results will be, with which the outputs can be checked before the solve. */
function standIn(source: FileData): Results {
  if ('positions' in source) return { potential: source.charges, field: () => source.positions };
  return { potential: source, field: () => [source, source, source] as const };
}

function planOutputs(
  source: FileData,
  results: Results,
  flags: SolveFlags,
): Promise<(Output & Written<OutputFile>)[]> {
  const plan = (path: string | undefined, name: 'potential' | 'field'): ReturnType<typeof planOutput>[] => {
    if (path === undefined) return [];
    const { potential } = results;
    if (potential instanceof Float64Array) {
      return [planOutput(path, source, { columns: { potential, field: results.field() as Float64Array } })];
    }
    return [planOutput(path, name === 'field' ? (results as Solution).field() : potential, { name })];
  };
  return Promise.all([...plan(flags.output, 'potential'), ...plan(flags.field, 'field')]);
}

export function solverOptions(flags: SolveFlags): Options {
  const options = { ...problemOptions(flags), ...boundaryOptions(flags), ...methodOptions(flags) };
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

/** The picture's steps before and after the solve. Its libraries load only if one is asked for. */
async function pictureOf(flags: SolveFlags): Promise<Picture | undefined> {
  if (flags.plot !== undefined) return new (await import('./plot.js')).Picture(flags.plot, flags);
  const stray = (['slice', 'log', 'range', 'zoom'] as const).find((name) => flags[name] !== undefined);
  if (stray) throw invalidOption(`--${stray} needs --plot`);
  return undefined;
}

export function unitNotes({ metadata }: FileData, { equation }: Options): string[] {
  const unit = metadata?.lengthUnit;
  return equation === 'si' && unit ? [`si takes lengths as metres, but they are in ${unit}`] : [];
}

/** The processes that solve what this one has read. */
export interface Solvers {
  readonly ranks: number;
  solve(source: FileData, options: Options): Promise<Solution | ParticleSolution>;
}

export async function solveCommand(
  input: string,
  flags: SolveFlags,
  solvers: Solvers = { ranks: 1, solve },
): Promise<void> {
  for (const path of [flags.output, flags.field]) if (path !== undefined) await formatOf(path);
  const options = solverOptions(flags);
  checkSolverFlags(options, flags);
  const picture = await pictureOf(flags);
  // The density, the potential and the field's three components must fit in memory at the very least.
  const { data: source } = await readInput(input, flags, { copies: flags.field === undefined ? 2 : 5 });
  const planned = await planOutputs(source, standIn(source), flags);
  await checkPaths(input, picture ? [...planned, picture.standIn(source)] : planned);

  const notes = unitNotes(source, options);
  const solution = await withProgress((show) =>
    solveSource(
      source,
      { ...options, onProgress: ({ stage, fraction }) => show(stage, fraction) },
      flags,
      solvers.solve,
    ),
  );
  const mesh = 'grid' in solution ? solution.grid : solution.potential;
  const outputs = await planOutputs(source, solution, flags);
  if (picture) outputs.push(await picture.ofPotential(mesh, input, options.equation));
  await saveOutputs(outputs);

  const fromFiles = [...(source.metadata?.warnings ?? []), ...outputs.flatMap((output) => output.warnings)];
  const warnings = [...new Set([...fromFiles, ...solution.warnings, ...notes])];
  printWarnings(warnings);
  const files = outputs.flatMap(pathsOf);
  printSummary(
    { source, options, solution, ranks: solvers.ranks, esp: flags.esp, warnings, files },
    flags.json === true,
  );
}
