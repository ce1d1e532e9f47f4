import { invalidOption } from '../base/errors.js';
import { pathsOf } from '../formats/node/write.js';
import type { Particles } from '../geometry/types.js';
import { type ParticleSolution, solve } from '../index.js';
import type { FileData } from '../io.js';
import type { Options, Solution } from '../problem/types.js';
import { samplerOver } from '../sources/wider-mesh.js';
import { checkPaths, formatOf, readInput, saveOutputs } from './files.js';
import { boundaryOptions } from './flags/boundaries.js';
import { particleOptions } from './flags/particles.js';
import { problemOptions } from './flags/problem.js';
import type { SolveFlags } from './flags/solve.js';
import { methodOptions } from './flags/solver.js';
import { equationHint } from './molecule-summary.js';
import { Outputs } from './outputs.js';
import { checkSolverFlags, energyScaleOf, solveSource } from './physics.js';
import type { Picture } from './plot.js';
import { readPoints } from './points.js';
import { withProgress } from './progress.js';
import { printWarnings } from './report.js';
import { printSummary } from './summary.js';

export type { SolveFlags };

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
  for (const path of [flags.output, flags.field, flags.magneticField])
    if (path !== undefined) await formatOf(path);
  const options = solverOptions(flags);
  checkSolverFlags(options, flags);
  const picture = await pictureOf(flags);
  // The density, the potential and the field's three components must fit in memory at the very least.
  const { data: source } = await readInput(input, flags, { copies: flags.field === undefined ? 2 : 5 });
  const points = flags.at === undefined ? undefined : await readPoints(flags.at, source, flags);
  const scale = energyScaleOf(source, flags);
  const results = new Outputs(source, flags, points, scale, (map, solved) =>
    samplerOver(map, source as Particles, options, solved, (grid) =>
      solve(source as Particles, { ...options, ...particleOptions(flags), grid }),
    ),
  );
  const planned = await results.standIns();
  if (flags.at !== undefined) await checkPaths(flags.at, planned);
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
  const outputs = await results.plan(solution);
  if (picture) {
    const overview = await results.pictured(solution);
    const view =
      'positions' in source
        ? await picture.closeUp(
            overview,
            async (layout) => (await results.mapsOn(solution, 'potential', layout))[0],
          )
        : { mesh: overview, picture };
    outputs.push(await view.picture.ofPotential(view.mesh, input, options.equation, scale?.unit));
  }
  await saveOutputs(outputs);

  const fromFiles = [...(source.metadata?.warnings ?? []), ...outputs.flatMap((output) => output.warnings)];
  const warnings = [...new Set([...fromFiles, ...solution.warnings, ...notes])];
  printWarnings(warnings);
  const hint = equationHint(source, options);
  if (hint) process.stderr.write(`hint: ${hint}\n`);
  const printed =
    points && flags.output === undefined
      ? { position: points.positions, ...results.atPoints(solution) }
      : undefined;
  const files = outputs.flatMap(pathsOf);
  printSummary(
    { source, options, solution, ranks: solvers.ranks, esp: flags.esp, scale, printed, warnings, files },
    flags.json === true,
  );
}
