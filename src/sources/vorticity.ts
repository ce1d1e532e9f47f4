/** Biot–Savart: the velocity u = ∇×ψ of a vorticity ω, where ∇²ψ = −ω. */

import { invalidOption } from '../base/errors.js';
import type { Grid, GridData, GridLayout, Hierarchy, HierarchyLayout } from '../geometry/types.js';
import { checkLayout, invalid, isRecord, show } from '../geometry/validate.js';
import { AXES, stepVectors } from '../geometry/vectors.js';
import { buildSolution } from '../methods/solution.js';
import { largest } from '../numerics/reductions.js';
import { boxesOf, valuesOf } from '../problem/box-values.js';
import type { Outcome, SampledPlan, Source, Untimed } from '../problem/plan.js';
import { resolveOptions, type Settings } from '../problem/settings.js';
import type { Mirror, Options, RunOptions, Solution, Solver, Summary } from '../problem/types.js';
import type { Monitor } from '../runtime/monitor.js';
import { checkLength, planSamples } from './samples.js';

export type Components<T> = readonly [T, T, T];

/** A plane along which the flow slips, and through which none passes. */
type SlipWall = Omit<Mirror, 'parity'>;

export type VorticityOptions = Omit<Options, 'equation' | 'G' | 'mirrors' | 'screening' | 'communicator'> & {
  /** Up to two on an axis. */
  readonly walls?: readonly SlipWall[];
};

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

/** A component with a smaller share of the energy may be only rounding, whose roughness does not matter. */
const NEGLIGIBLE_ENERGY: number = 1e-8;

/** Those of all components, and those of each, which differ in their mirrors. */
interface FlowSettings extends Settings {
  readonly components: Components<Settings>;
}

function checkWalls(walls: unknown): readonly SlipWall[] {
  const isWall = (wall: unknown): boolean =>
    isRecord(wall) &&
    Object.keys(wall).length === 2 &&
    ['x', 'y', 'z'].includes(wall.axis as string) &&
    Number.isFinite(wall.at);
  if (Array.isArray(walls) && Array.from(walls).every(isWall)) return walls;
  throw invalidOption(`walls must be a list of planes like { axis: "z", at: 0 }, not ${show(walls)}`);
}

function settingsFor(options: VorticityOptions): FlowSettings {
  const { walls = [], ...rest } = isRecord(options) ? options : {};
  const settings = resolveOptions(isRecord(options) ? rest : options);
  for (const name of ['equation', 'G', 'mirrors', 'screening'] as const) {
    const hint = name === 'mirrors' ? ', whose components differ in parity: give walls' : '';
    if ((options as Options)[name] !== undefined)
      throw invalidOption(`the option ${name} does not apply to vorticity${hint}`);
  }
  // In a plane of symmetry of the flow, the normal component of ω and of ψ is even, and the two others are odd.
  const [x, y, z] = ['x', 'y', 'z'].map((component): Settings => {
    const mirrors = checkWalls(walls).map(
      (wall): Mirror => ({ ...wall, parity: wall.axis === component ? 'even' : 'odd' }),
    );
    return { ...resolveOptions({ ...rest, mirrors }), equation: 'coulomb', strength: 1 / (4 * Math.PI) };
  });
  return { ...settings, components: [x, y, z] };
}

/** A plan for each component. Those with the same mirrors share one. */
async function planComponents(
  layout: GridLayout | HierarchyLayout,
  { components }: FlowSettings,
  planning: Monitor,
): Promise<SampledPlan[]> {
  const keys = components.map(({ mirrors }) => JSON.stringify(mirrors));
  const plans: SampledPlan[] = [];
  try {
    for (const [axis, settings] of components.entries())
      plans.push(
        plans[keys.indexOf(keys[axis])] ??
          (await planSamples(layout, settings, planning.part(1 / new Set(keys).size))),
      );
  } catch (error) {
    for (const plan of new Set(plans)) plan.close();
    throw error;
  }
  return plans;
}

function checkComponents(vorticity: unknown): void {
  if (!Array.isArray(vorticity) || vorticity.length !== 3)
    throw invalid(`the vorticity must be a list of its x, y and z components, not ${show(vorticity)}`);
}

/** With E = −∇ψ for each component of ψ, u_a = E(ψ_b)_c − E(ψ_c)_b for a, b, c in cyclic order. */
function curl(parts: readonly Untimed<Solution>[]): Components<GridData> {
  const velocity: GridData[] = [];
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

function curlAt(parts: readonly Untimed<Solution>[], points: ArrayLike<number>): Float64Array {
  const fields = parts.map((part) => part.fieldAt(points));
  return fields[0].map((_, n) => {
    const [start, b, c] = [n - (n % 3), (n + 1) % 3, (n + 2) % 3];
    return fields[b][start + c] - fields[c][start + b];
  });
}

async function solveFlow(
  plans: readonly SampledPlan[],
  { components }: FlowSettings,
  values: unknown,
  monitor: Monitor,
  sources: readonly GridData[],
): Promise<Untimed<Flow<GridData>>> {
  checkComponents(values);
  const outcomes: Outcome<GridData>[] = [];
  for (const axis of AXES) {
    const outcome = await plans[axis]
      .solve((values as unknown[])[axis], undefined, monitor.part(1 / 3))
      .catch((error) => {
        if (error?.code !== 'INVALID_INPUT') throw error;
        throw invalid(`in the ${'xyz'[axis]} component of the vorticity, ${error.message}`);
      });
    outcomes.push(outcome);
  }
  const parts = AXES.map((axis) => buildSolution(outcomes[axis], components[axis], sources[axis]?.metadata));
  const velocity = curl(parts);
  const energy = parts[0].energy + parts[1].energy + parts[2].energy;
  const peakOf = (axis: number): number => largest(valuesOf(outcomes[axis].density));
  // A uniform component has no energy where its mean is taken out, and yet it is no rounding.
  const counts = (axis: number): boolean =>
    parts[axis].energy > NEGLIGIBLE_ENERGY * energy ||
    (outcomes[axis].warnings.length > 0 &&
      peakOf(axis) > Math.sqrt(NEGLIGIBLE_ENERGY) * Math.max(...AXES.map(peakOf)));
  const warnings = AXES.filter(counts).flatMap((axis) =>
    parts[axis].warnings.map((text) => `${'xyz'[axis]} component: ${text}`),
  );
  const { method, backend, threads } = parts[0];
  return {
    velocity,
    vectorPotential: [parts[0].potential, parts[1].potential, parts[2].potential],
    energy,
    method,
    backend,
    threads,
    warnings,
    velocityAt: (points) => curlAt(parts, points),
  };
}

/** Equal for components that lie on the same samples. */
function geometryOf(data: GridData): string {
  const isNested = isRecord(data) && 'levels' in data && Array.isArray(data.levels);
  const boxes = (isNested ? boxesOf(data) : [data]).map((box) => checkLayout(box));
  return JSON.stringify([
    isNested && [data.centering, data.samples ?? 'point'],
    boxes.map(({ shape, spacing, origin }) => [shape, stepVectors(spacing), origin]),
  ]);
}

/** `sources` give their metadata to the results. */
export function vorticitySource(
  layout: GridLayout | HierarchyLayout,
  sources: readonly GridData[] = [],
): Source<FlowSettings, Untimed<Flow<GridData>>> {
  return {
    settings: settingsFor,
    async plan(settings, planning) {
      const plans = await planComponents(layout, settings, planning);
      return {
        solve: (values, _out, monitor) => solveFlow(plans, settings, values, monitor, sources),
        rescale(spacing, origin) {
          for (const plan of new Set(plans)) plan.rescale(spacing, origin);
        },
        close() {
          for (const plan of new Set(plans)) plan.close();
        },
      };
    },
  };
}

/** For one solve of components that come with their values. */
export function flowSource(vorticity: Components<GridData>): Source<FlowSettings, Untimed<Flow<GridData>>> {
  return {
    settings: settingsFor,
    plan(settings, monitor) {
      checkComponents(vorticity);
      const odd = vorticity.map(geometryOf).findIndex((geometry, _, [first]) => geometry !== first);
      if (odd > 0)
        throw invalid(`the ${'xyz'[odd]} component of the vorticity is not laid out as the x component`);
      for (const component of vorticity) checkLength(component);
      return vorticitySource(vorticity[0], vorticity).plan(settings, monitor);
    },
  };
}
