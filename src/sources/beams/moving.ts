/**
 * A source that moves along +z. In the laboratory (∂x² + ∂y² + ∂z²/γ²) φ = −ρ/ε₀, which is Poisson's equation in
 * z′ = γz. So any source is solved with its lengths along z stretched, and then E = −(∂x, ∂y, ∂z′/γ) φ and
 * B = (β/c) ẑ×E.
 */
import { FreePoissonError, invalidOption } from '../../base/errors.js';
import type { Grid, Hierarchy, Particles } from '../../geometry/types.js';
import { isRecord, show } from '../../geometry/validate.js';
import type { Plan, Source, Untimed } from '../../problem/plan.js';
import type { Settings } from '../../problem/settings.js';
import type { Options, Solution } from '../../problem/types.js';
import type { ParticleOptions, ParticleSolution } from '../particles/api.js';
import { Boost, scaleTriples } from './boost.js';

/** What a solution has besides, if the options have `gamma`. */
export interface Magnetic<Field> {
  /** B in tesla, laid out as `field()`. */
  magneticField(): Field;
  /** B at xyz triples anywhere in space, as xyz triples. */
  magneticFieldAt(points: ArrayLike<number>): Float64Array;
}

/** A solution whose source moves. */
export type Moving<Solved extends { field(): unknown }> = Solved & Magnetic<ReturnType<Solved['field']>>;

/** A solver whose source moves. */
export type MovingSolver<Resting extends { solve(...input: never[]): Promise<{ field(): unknown }> }> = Omit<
  Resting,
  'solve'
> & {
  solve(...input: Parameters<Resting['solve']>): Promise<Moving<Awaited<ReturnType<Resting['solve']>>>>;
};

const MOST_GAMMA: number = 1e9;

/** The options of the same problem in the rest frame. */
export function restOptions({ gamma, ...options }: Options): Options {
  if (!(typeof gamma === 'number' && gamma >= 1 && gamma <= MOST_GAMMA))
    throw invalidOption(`gamma must be a Lorentz factor, from 1 to 1e9, not ${show(gamma)}`);
  const { equation = 'poisson', mirrors, screening, periodic } = options;
  if (equation !== 'si')
    throw invalidOption(`gamma belongs to the equation si, but the equation is ${show(equation)}`);
  if (gamma === 1) return options;
  if (screening) throw invalidOption('gamma is for a source in a vacuum: leave out screening');
  if (Array.isArray(mirrors) && mirrors.some((mirror) => mirror?.axis === 'z')) {
    throw new FreePoissonError(
      'UNSUPPORTED',
      'with gamma, mirrors must be normal to x or y: the image in a plane normal to z would move the other way',
    );
  }
  return typeof periodic?.z === 'number'
    ? { ...options, periodic: { ...periodic, z: gamma * periodic.z } }
    : options;
}

/** Not a spread, which would work out the parts that are meant to wait until they are read. */
function overriding<Result extends object>(result: Result, changes: object): Result {
  const parts = { ...Object.getOwnPropertyDescriptors(result), ...Object.getOwnPropertyDescriptors(changes) };
  return Object.create(Object.getPrototypeOf(result), parts);
}

/** A message that may quote a position or a step says which frame that is in. */
function inRestFrame(message: string, { gamma }: Boost): string {
  const hasLengths = /[([][-\d.e+]+, [-\d.e+]+, [-\d.e+]+[)\]]|z = |unequal|cubic/.test(message);
  return hasLengths && gamma > 1
    ? `${message} (in the rest frame, where lengths along z are ${gamma} times as long)`
    : message;
}

function blameFrame(boost: Boost): (error: unknown) => never {
  return (error) => {
    if (error instanceof FreePoissonError) error.message = inRestFrame(error.message, boost);
    throw error;
  };
}

function atPoints(rest: Pick<Solution, 'potentialAt' | 'fieldAt'>, boost: Boost): object {
  const fieldAt = (points: ArrayLike<number>): Float64Array =>
    scaleTriples(rest.fieldAt(boost.pointsToRest(points)), 1 / boost.gamma);
  return {
    potentialAt: (points: ArrayLike<number>) => rest.potentialAt(boost.pointsToRest(points)),
    fieldAt,
    magneticFieldAt: (points: ArrayLike<number>) => boost.magneticOf(fieldAt(points)),
  };
}

function scaled<Data extends Grid | Hierarchy>(data: Data, factor: number, name?: string): Data {
  for (const { values } of 'levels' in data ? data.levels.flat() : [data as Grid])
    for (let n = 0; n < values.length; n++) values[n] = factor * values[n] + 0;
  return name && data.metadata ? { ...data, metadata: { ...data.metadata, name } } : data;
}

/** The density keeps its laboratory values, which makes φ that of the laboratory, and volumes γ times too large. */
function samplesInLaboratory(rest: Untimed<Solution>, boost: Boost): Untimed<Solution> {
  const { gamma, magneticFactor } = boost;
  const potential = boost.toLaboratory(rest.potential);
  const field = (...options: Parameters<Solution['field']>): (Grid | Hierarchy)[] =>
    rest
      .field(...options)
      .map((component, axis) => boost.toLaboratory(axis === 2 ? scaled(component, 1 / gamma) : component));
  return overriding(overriding(rest, atPoints(rest, boost)), {
    potential,
    charge: rest.charge / gamma,
    energy: rest.energy / gamma,
    get warnings(): readonly string[] {
      return rest.warnings.map((warning) => inRestFrame(warning, boost));
    },
    field,
    magneticField(): (Grid | Hierarchy)[] {
      const [x, y, z] = field();
      return [
        scaled(y, -magneticFactor, 'magnetic_field_x'),
        scaled(x, magneticFactor, 'magnetic_field_y'),
        scaled(z, 0, 'magnetic_field_z'),
      ];
    },
  });
}

function particlesInLaboratory(rest: Untimed<ParticleSolution>, boost: Boost): Untimed<ParticleSolution> {
  const field = (...options: Parameters<ParticleSolution['field']>): Float64Array =>
    scaleTriples(rest.field(...options), 1 / boost.gamma);
  return overriding(overriding(rest, atPoints(rest, boost)), {
    get grid(): Grid {
      return boost.toLaboratory(rest.grid);
    },
    field,
    magneticField: () => boost.magneticOf(field()),
  });
}

/** A solution at rest says what it lacks. */
function resting<S extends Settings, Result extends object>(source: Source<S, Result>): Source<S, Result> {
  const value = (): never => {
    throw invalidOption('the magnetic field needs a source that moves: give gamma, with the equation si');
  };
  return wrapped(source, (plan) => ({
    solve: async (...input) =>
      Object.defineProperties(await plan.solve(...input), {
        magneticField: { value },
        magneticFieldAt: { value },
      }),
  }));
}

function wrapped<S extends Settings, Result>(
  source: Source<S, Result>,
  changes: (plan: Plan<Result>) => Partial<Plan<Result>>,
): Source<S, Result> {
  return {
    ...source,
    async plan(settings, monitor) {
      const plan = await source.plan(settings, monitor);
      return {
        solve: (...input) => plan.solve(...input),
        rescale: (spacing, origin) => plan.rescale?.(spacing, origin),
        close: () => plan.close(),
        get planSeconds(): number | undefined {
          return plan.planSeconds;
        },
        ...changes(plan),
      };
    },
  };
}

function boostOf(options: Options): Boost | undefined {
  return isRecord(options) && options.gamma !== undefined ? new Boost(options.gamma as number) : undefined;
}

/** The source that `sourceOf` makes of a grid or a hierarchy, set in motion if the options have `gamma`. */
export function movingSamples<Layout>(
  sourceOf: (layout: Layout) => Source<Settings, Untimed<Solution>>,
  layout: Layout,
  options: Options,
): Source<Settings, Untimed<Solution>> {
  const boost = boostOf(options);
  if (!boost) return resting(sourceOf(layout));
  const rest = sourceOf(boost.toRest(layout));
  const source: typeof rest = {
    ...rest,
    settings: (given) => ({ ...rest.settings(restOptions(given)), gamma: boost.gamma }),
    plan: (settings, monitor) => rest.plan(settings, monitor).catch(blameFrame(boost)),
  };
  return wrapped(source, (plan) => ({
    solve: async (...input) => samplesInLaboratory(await plan.solve(...input), boost),
    rescale(spacing, origin) {
      boost.reset();
      const next = boost.toRest({ spacing, origin });
      plan.rescale?.(next.spacing, next.origin);
    },
  }));
}

/** The same for particles. They keep their charges, so φ takes its factor of γ from the strength. */
export function movingParticles<S extends Settings>(
  sourceOf: (like: Particles) => Source<S, Untimed<ParticleSolution>>,
  like: Particles,
  options: Options,
): Source<S, Untimed<ParticleSolution>> {
  const boost = boostOf(options);
  if (!boost) return resting(sourceOf(like));
  const toRest = (particles: unknown): Particles =>
    (isRecord(particles)
      ? { ...particles, positions: boost.pointsToRest(particles.positions) }
      : particles) as Particles;
  const rest = sourceOf(toRest(like));
  const source: typeof rest = {
    ...rest,
    settings(given) {
      const { grid, interaction = 'auto', ...others }: ParticleOptions = restOptions(given);
      const particleOptions = {
        ...others,
        grid: boost.toRest(grid),
        interaction: interaction === 'auto' ? 'mesh' : interaction,
      };
      const settings = rest.settings(particleOptions);
      return { ...settings, gamma: boost.gamma, strength: boost.gamma * settings.strength };
    },
    plan: (settings, monitor) => rest.plan(settings, monitor).catch(blameFrame(boost)),
  };
  return wrapped(source, (plan) => ({
    solve: async (particles, out, monitor) =>
      particlesInLaboratory(
        await plan.solve(toRest(particles), out, monitor).catch(blameFrame(boost)),
        boost,
      ),
  }));
}
