import { invalidOption } from '../base/errors.js';
import { isList, isRecord, show } from '../geometry/validate.js';
import { Ranks } from '../runtime/ranks.js';
import { type Boundaries, checkBoundaries } from './boundaries.js';
import type { Backend, Equation, Method, Mirror, Options, RunOptions, Scheme } from './types.js';

/** Checked options, with the defaults filled in. */
export interface Settings extends RunOptions {
  readonly equation: Equation;
  /** φ = strength·∫ρ·exp(−κr)/r */
  readonly strength: number;
  readonly method: Method | 'auto';
  readonly scheme: Scheme;
  /** The paper's scheme has defaults for these two that depend on the method. */
  readonly mehrstellen?: Options['mehrstellen'];
  readonly monopoleSeparation?: boolean;
  readonly tolerance: number;
  readonly backend: Backend | 'auto';
  /** Unset if the caller left it open. */
  readonly threads: number | undefined;
  readonly mirrors: readonly Mirror[];
  /** `periodic` and `mirrors`, by axis. */
  readonly boundaries: Boundaries;
  readonly screening: number;
  /** Set if the problem is that of a moving source, in its rest frame. */
  readonly gamma?: number;
  /** Set for a hierarchy that we built, in which each level resolves the density well into the next. */
  readonly resolvedAtInterfaces?: boolean;
  /** One process, unless an entry point that can share its work has taken a communicator. */
  readonly ranks: Ranks;
}

/** In F/m (CODATA 2022). */
const VACUUM_PERMITTIVITY: number = 8.8541878188e-12;
const MOST_THREADS: number = 1024;

type Rule = readonly [accepts: (value: unknown) => boolean, expected: string];

const oneOf = (...choices: string[]): Rule => [
  (value) => choices.includes(value as string),
  `one of ${choices.join(', ')}`,
];
const numberWhere = (accepts: (value: number) => boolean, expected: string): Rule => [
  (value) => Number.isFinite(value) && accepts(value as number),
  expected,
];

export const RUN_RULES: Readonly<Record<keyof RunOptions, Rule>> = {
  signal: [(value) => isRecord(value) && typeof value.aborted === 'boolean', 'an AbortSignal'],
  onProgress: [(value) => typeof value === 'function', 'a function'],
};

const RULES: Readonly<Record<keyof Options, Rule>> = {
  equation: oneOf('poisson', 'coulomb', 'gravity', 'si'),
  G: numberWhere((G) => G > 0, 'a positive number'),
  method: oneOf('auto', 'james', 'mlc', 'spectral', 'integrated'),
  scheme: oneOf('default', 'paper'),
  mehrstellen: oneOf('density', 'potential'),
  monopoleSeparation: [(value) => typeof value === 'boolean', 'true or false'],
  tolerance: numberWhere(
    (tolerance) => tolerance >= 1e-10 && tolerance <= 1e-3,
    'a number from 1e-10 to 1e-3',
  ),
  backend: oneOf('auto', 'wasm', 'native'),
  threads: numberWhere(
    (n) => Number.isInteger(n) && n >= 1 && n <= MOST_THREADS,
    `a whole number from 1 to ${MOST_THREADS}`,
  ),
  mirrors: [Array.isArray, 'a list of planes'],
  periodic: [(value) => isRecord(value) && !isList(value), 'like { x: true, y: 12.5 }'],
  screening: numberWhere((kappa) => kappa >= 0, 'a number of at least 0'),
  gamma: [() => false, 'left out: only solve and createSolver take it, for a grid, a hierarchy or particles'],
  communicator: [() => false, 'left out: only solve, createSolver and solveStreamed take one'],
  ...RUN_RULES,
};

/** A misspelt option would otherwise give a plausible answer to another problem. */
export function checkOptions(options: unknown, rules: Readonly<Record<string, Rule>>): void {
  if (!isRecord(options)) throw invalidOption(`options must be an object, not ${show(options)}`);
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined) continue;
    if (!Object.hasOwn(rules, name)) {
      throw invalidOption(
        `unknown option ${show(name)}: the options here are ${Object.keys(rules).join(', ')}`,
      );
    }
    const [accepts, expected] = rules[name];
    if (!accepts(value)) throw invalidOption(`${name} must be ${expected}, not ${show(value)}`);
  }
}

export function resolveOptions(options: Options): Settings {
  checkOptions(options, RULES);
  const {
    equation = 'poisson',
    G,
    method = 'auto',
    scheme = 'default',
    tolerance = 1e-6,
    backend = 'auto',
  } = options;
  const { threads, mirrors = [], screening = 0, signal, onProgress } = options;
  if (G !== undefined && equation !== 'gravity') {
    throw invalidOption(`G belongs to the equation gravity, but the equation is ${equation}`);
  }
  const { mehrstellen, monopoleSeparation } = options;
  for (const [name, value] of Object.entries({ mehrstellen, monopoleSeparation })) {
    if (value !== undefined && scheme !== 'paper')
      throw invalidOption(`${name} belongs to the scheme paper, but the scheme is ${scheme}`);
  }
  const strength = {
    poisson: -1 / (4 * Math.PI),
    coulomb: 1,
    gravity: -(G ?? 1),
    si: 1 / (4 * Math.PI * VACUUM_PERMITTIVITY),
  }[equation];
  return {
    equation,
    strength,
    method,
    scheme,
    mehrstellen,
    monopoleSeparation,
    tolerance,
    backend,
    threads,
    mirrors,
    boundaries: checkBoundaries(options.periodic ?? {}, mirrors),
    screening,
    ranks: new Ranks(),
    signal,
    onProgress,
  };
}

/** The factor f in ∇²φ = f·ρ. */
export function sourceFactor({ equation, strength }: Settings): number {
  return equation === 'poisson' ? 1 : -4 * Math.PI * strength;
}
