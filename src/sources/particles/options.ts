import { FreePoissonError, invalidOption } from '../../base/errors.js';
import type { GridLayout, Vec3 } from '../../geometry/types.js';
import { checkLayout, checkSpacing, isRecord, show } from '../../geometry/validate.js';
import { stepVectors } from '../../geometry/vectors.js';
import { resolveOptions, type Settings } from '../../problem/settings.js';
import { checkPlanes, type Plane } from '../mirrors/planes.js';
import type { Deposit, Interaction, ParticleOptions } from './api.js';
import { Softening } from './softening.js';

/** What the caller has fixed of the grid. */
type GridRequest =
  | { readonly kind: 'automatic' }
  | { readonly kind: 'shape'; readonly shape: Vec3 }
  | { readonly kind: 'spacing'; readonly steps: Vec3 }
  | { readonly kind: 'fixed'; readonly layout: Required<GridLayout> };

export interface ParticleSettings extends Settings {
  readonly interaction: Interaction;
  readonly softening: Softening;
  readonly deposit: Deposit;
  readonly request: GridRequest;
  readonly planes: readonly Plane[];
}

const GRID_KEYS: readonly string[] = ['shape', 'spacing', 'origin', 'values', 'metadata'];

function checkRequest(grid: unknown): GridRequest {
  if (!isRecord(grid))
    throw invalidOption(`grid must be an object with a shape or a spacing, not ${show(grid)}`);
  const stray = Object.keys(grid).find((key) => !GRID_KEYS.includes(key));
  if (stray)
    throw invalidOption(`grid has the unknown key ${show(stray)}: its keys are shape, spacing and origin`);
  const { shape, spacing, origin } = grid;
  if (shape !== undefined && spacing !== undefined) return { kind: 'fixed', layout: checkLayout(grid) };
  if (origin !== undefined) throw invalidOption('a grid with an origin needs a shape and a spacing too');
  if (shape !== undefined) {
    const checked = checkLayout({ shape, spacing: 1 }).shape;
    if (Math.min(...checked) >= 3) return { kind: 'shape', shape: checked };
    throw invalidOption(
      `a grid that is fitted to particles needs 3 points or more on each axis, not ${show(shape)}`,
    );
  }
  if (spacing === undefined) return { kind: 'automatic' };
  const steps = checkSpacing(spacing, 'the spacing of the grid');
  if (typeof steps === 'number') return { kind: 'spacing', steps: [steps, steps, steps] };
  if (typeof steps[0] === 'number') return { kind: 'spacing', steps: steps as Vec3 };
  throw invalidOption('a grid with step vectors needs a shape too');
}

function interactionOf(options: ParticleOptions): Interaction {
  const { interaction = 'auto', softening, method } = options;
  if (interaction !== 'auto' && interaction !== 'exact' && interaction !== 'mesh')
    throw invalidOption(`interaction must be one of auto, exact, mesh, not ${show(interaction)}`);
  const named = (['deposit', 'method', 'scheme', 'grid'] as const).find(
    (name) => options[name] !== undefined && options[name] !== 'auto',
  );
  if (interaction === 'exact') {
    if (options.deposit === undefined && (method ?? 'auto') === 'auto') return 'exact';
    throw invalidOption(`${named} belongs to the interaction mesh, but the interaction is exact`);
  }
  if (interaction === 'auto' && !named) return 'exact';
  if (softening === undefined || softening === 0) return 'mesh';
  throw invalidOption(
    'softening belongs to the interaction exact, and a mesh softens by its cells: ' +
      (interaction === 'mesh' ? 'leave out one of the two' : `leave out ${named}, which asks for a mesh`),
  );
}

export function resolveParticleOptions(options: ParticleOptions): ParticleSettings {
  if (!isRecord(options as unknown)) throw invalidOption(`options must be an object, not ${show(options)}`);
  const { deposit = 'tsc', grid = {}, interaction: _, softening, ...common } = options;
  const settings = resolveOptions(common);
  if (deposit !== 'tsc' && deposit !== 'cic')
    throw invalidOption(`deposit must be one of tsc, cic, not ${show(deposit)}`);
  if (settings.scheme === 'paper')
    throw invalidOption('particles use the default scheme, not that of the paper');
  const unsized = (['x', 'y', 'z'] as const).find((name) => options.periodic?.[name] === true);
  const request = checkRequest(grid);
  if (unsized)
    throw invalidOption(
      `particles have no period of their own: give periodic.${unsized} as a length (--periodic ${unsized}=LENGTH)`,
    );
  const isOblique = (steps: readonly Vec3[]): boolean =>
    steps.some((step, axis) => step.some((x, other) => other !== axis && x !== 0));
  if (
    request.kind === 'fixed' &&
    settings.boundaries.some(({ period }) => period) &&
    isOblique(stepVectors(request.layout.spacing))
  )
    throw new FreePoissonError(
      'UNSUPPORTED',
      'the periods of particles lie along x, y and z, and so must the steps of their grid',
    );
  return {
    ...settings,
    interaction: interactionOf(options),
    softening: new Softening(softening),
    deposit,
    request,
    planes: checkPlanes(settings.mirrors),
  };
}
