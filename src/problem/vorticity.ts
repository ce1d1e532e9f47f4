/** Biot–Savart: the velocity u = ∇×ψ of a vorticity ω, where ∇²ψ = −ω. */
import { invalidOption } from '../grid/errors.js';
import { AXES, stepVectors } from '../grid/geometry.js';
import type { Grid, GridLayout, Hierarchy, HierarchyLayout, Spacing, Vec3 } from '../grid/types.js';
import { checkLayout, invalid, isRecord, show } from '../grid/validate.js';
import { Monitor } from '../parallel/monitor.js';
import type { Options, RunOptions, Solution, Solver, Summary } from './api.js';
import { boxesOf, valuesOf } from './box-arrays.js';
import { checkOptions, RUN_RULES, resolveOptions, type Settings } from './options.js';
import { plan, valuesOf as sourceValues } from './solve.js';
import type { PlannedSolver } from './solver.js';

type Components<T> = readonly [T, T, T];

export type VorticityOptions = Omit<Options, 'equation' | 'G' | 'mirrors' | 'screening' | 'communicator'>;

export interface Flow<Data extends Grid | Hierarchy = Grid> extends Omit<Summary, 'charge'> {
  /** The x, y and z components, each laid out as the vorticity. */
  readonly velocity: Components<Data>;
  /** ψ, whose curl is the velocity. */
  readonly vectorPotential: Components<Data>;
  /** ½∫ω·ψ: the kinetic energy in all of space, at unit density. */
  readonly energy: number;
  /** The velocity at xyz triples anywhere in space, as xyz triples. */
  velocityAt(points: ArrayLike<number>): Float64Array;
}

/** A plan for many vorticities on the same samples. */
export interface VorticitySolver<Data extends Grid | Hierarchy = Grid> extends Omit<Solver<Data>, 'solve'> {
  /** Takes the values of the x, y and z components. */
  solve(
    vorticity: Components<Parameters<Solver<Data>['solve']>[0]>,
    options?: RunOptions,
  ): Promise<Flow<Data>>;
}

type Data = Grid | Hierarchy;

const PLANNING_SHARE: number = 0.1;
/** A component with a smaller share of the energy may be only rounding, whose roughness does not matter. */
const NEGLIGIBLE_ENERGY: number = 1e-8;

function settingsFor(options: VorticityOptions): Settings {
  const settings = resolveOptions(options);
  for (const name of ['equation', 'G', 'mirrors', 'screening'] as const) {
    if ((options as Options)[name] !== undefined)
      throw invalidOption(`the option ${name} does not apply to vorticity`);
  }
  return { ...settings, equation: 'coulomb', strength: 1 / (4 * Math.PI) };
}

function checkComponents(vorticity: unknown): void {
  if (!Array.isArray(vorticity) || vorticity.length !== 3)
    throw invalid(`the vorticity must be a list of its x, y and z components, not ${show(vorticity)}`);
}

/** With E = −∇ψ for each component of ψ, u_a = E(ψ_b)_c − E(ψ_c)_b for a, b, c in cyclic order. */
function curl(parts: readonly Solution[]): Components<Data> {
  const velocity: Data[] = [];
  for (const b of AXES) {
    const field = parts[b].field();
    for (const [a, c, sign] of [
      [(b + 2) % 3, (b + 1) % 3, 1],
      [(b + 1) % 3, (b + 2) % 3, -1],
    ]) {
      const keep = velocity[a] ? 1 : 0;
      velocity[a] ??= { ...field[c], metadata: { ...field[c].metadata, name: `velocity_${'xyz'[a]}` } };
      const terms = valuesOf(field[c]);
      for (const [id, sum] of valuesOf(velocity[a]).entries()) {
        const term = terms[id];
        for (let n = 0; n < sum.length; n++) sum[n] = keep * sum[n] + sign * term[n];
      }
    }
  }
  return [velocity[0], velocity[1], velocity[2]];
}

function curlAt(parts: readonly Solution[], points: ArrayLike<number>): Float64Array {
  const fields = parts.map((part) => part.fieldAt(points));
  return fields[0].map((_, n) => {
    const [start, b, c] = [n - (n % 3), (n + 1) % 3, (n + 2) % 3];
    return fields[b][start + c] - fields[c][start + b];
  });
}

async function solveFlow(
  solver: PlannedSolver<Data>,
  values: readonly unknown[],
  monitor: Monitor,
  sources: readonly Data[] = [],
): Promise<Flow<Data>> {
  const started = performance.now();
  // Queued together, so that no other solve, and no `close()`, comes between them.
  const settled = await Promise.allSettled(
    AXES.map((axis) =>
      solver.run(values[axis], undefined, monitor.part(1 / 3).inner(), sources[axis]?.metadata),
    ),
  );
  const parts = settled.map((result, axis) => {
    if (result.status === 'fulfilled') return result.value;
    if (result.reason?.code !== 'INVALID_INPUT') throw result.reason;
    throw invalid(`in the ${'xyz'[axis]} component of the vorticity, ${result.reason.message}`);
  });
  const velocity = curl(parts);
  const energy = parts[0].energy + parts[1].energy + parts[2].energy;
  const warnings = parts.flatMap((part, axis) =>
    part.energy > NEGLIGIBLE_ENERGY * energy
      ? part.warnings.map((text) => `${'xyz'[axis]} component: ${text}`)
      : [],
  );
  const { method, backend, threads, timings } = parts[0];
  monitor.finish();
  return {
    velocity,
    vectorPotential: [parts[0].potential, parts[1].potential, parts[2].potential],
    energy,
    method,
    backend,
    threads,
    warnings,
    timings: { ...timings, solve: (performance.now() - started) / 1000 },
    velocityAt: (points) => curlAt(parts, points),
  };
}

/** Equal for components that lie on the same samples. */
function geometryOf(data: Data): string {
  const isNested = isRecord(data) && 'levels' in data && Array.isArray(data.levels);
  const boxes = (isNested ? boxesOf(data) : [data]).map((box) => checkLayout(box));
  return JSON.stringify([
    isNested && [data.centering, data.samples ?? 'point'],
    boxes.map(({ shape, spacing, origin }) => [shape, stepVectors(spacing), origin]),
  ]);
}

/** The velocity that a vorticity induces in open space. Its three components lie on the same samples. */
export function solveVorticity(vorticity: Components<Grid>, options?: VorticityOptions): Promise<Flow<Grid>>;
export function solveVorticity(
  vorticity: Components<Hierarchy>,
  options?: VorticityOptions,
): Promise<Flow<Hierarchy>>;
export async function solveVorticity(
  vorticity: Components<Data>,
  options: VorticityOptions = {},
): Promise<Flow<Data>> {
  const settings = settingsFor(options);
  checkComponents(vorticity);
  const odd = vorticity.map(geometryOf).findIndex((geometry, _, [first]) => geometry !== first);
  if (odd > 0)
    throw invalid(`the ${'xyz'[odd]} component of the vorticity is not laid out as the x component`);
  const values = vorticity.map(sourceValues);
  const monitor = new Monitor(settings);
  const solver = await plan(vorticity[0], settings, monitor.part(PLANNING_SHARE, 'planning').untimed());
  try {
    return await solveFlow(
      solver,
      values.map((read) => read()),
      monitor.part(1 - PLANNING_SHARE),
      vorticity,
    );
  } finally {
    await solver.close();
  }
}

/** Plans once for many vorticities on the same samples. */
export function createVorticitySolver(
  layout: GridLayout,
  options?: VorticityOptions,
): Promise<VorticitySolver<Grid>>;
export function createVorticitySolver(
  layout: HierarchyLayout,
  options?: VorticityOptions,
): Promise<VorticitySolver<Hierarchy>>;
export async function createVorticitySolver(
  layout: GridLayout | HierarchyLayout,
  options: VorticityOptions = {},
): Promise<VorticitySolver<Data>> {
  const settings = settingsFor(options);
  const solver = await plan(layout, settings, new Monitor({ signal: settings.signal }));
  return {
    async solve(vorticity, run = {}) {
      checkComponents(vorticity);
      checkOptions(run, RUN_RULES);
      const { signal = settings.signal, onProgress = settings.onProgress } = run;
      return solveFlow(solver, vorticity, new Monitor({ signal, onProgress }));
    },
    rescale: (spacing: Spacing, origin?: Vec3) => solver.rescale(spacing, origin),
    close: () => solver.close(),
  };
}
