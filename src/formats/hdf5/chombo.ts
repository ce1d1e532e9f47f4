// Chombo's plots and checkpoints. A level has a list of boxes and flat arrays: box after box, within a box
// component after component, and within that x fastest, ghost cells included. A plot has the one array `data`,
// and a checkpoint may have one for each field.
import type { Grid, Hierarchy, Vec3 } from '../../geometry/types.js';
import { AXES, pointCount, stepVectors, vec3 } from '../../geometry/vectors.js';
import { invalid, quote, unsupported } from '../core/errors.js';
import type { ReadContext } from '../core/format.js';
import type { IndexBox } from '../core/lattice.js';
import { checkedShape, checkedSpacing, wholeNumber } from '../core/layout.js';
import { checkLimit } from '../core/limits.js';
import { readBlock, withoutGhosts, X_FASTEST } from '../core/volume.js';
import type { Hdf5File } from './file.js';

const ARRAY_SUFFIX = ':datatype=0';
/** `data_centering` has a bit for each axis along which values lie on nodes. */
const [ON_CELLS, ON_NODES] = [0, 7];

interface ChomboVariable {
  readonly name: string;
  readonly field: string;
  readonly component: number;
  readonly components: number;
}

function variablesOf(file: Hdf5File): ChomboVariable[] {
  const stated = wholeNumber(file.number('/', 'num_components') ?? 0, 0, 'num_components');
  checkLimit('variables', stated);
  const names: string[] = [];
  for (let name = file.text('/', 'component_0'); name !== undefined && names.length < stated; ) {
    names.push(name);
    name = file.text('/', `component_${names.length}`);
  }
  const variables = file
    .list('level_0')
    .filter((name) => name.endsWith(ARRAY_SUFFIX))
    .map((name) => name.slice(0, -ARRAY_SUFFIX.length))
    .filter((field) => !/Flux|Edge|Face/.test(file.text(`level_0/${field}_attributes`, 'objectType') ?? ''))
    .flatMap((field) => {
      const count = file.number(`level_0/${field}_attributes`, 'comps') ?? (field === 'data' ? stated : 1);
      const components = wholeNumber(count, 1, `the number of components of ${quote(field)}`);
      checkLimit('variables', components);
      return Array.from({ length: components }, (_, component) => {
        const own = components === 1 ? field : `${field}_${components === 3 ? 'xyz'[component] : component}`;
        return { name: (field === 'data' && names[component]) || own, field, component, components };
      });
    });
  if (variables.length === 0) throw invalid('level 0 has no array of values');
  const rank = ({ name }: ChomboVariable): number =>
    names.includes(name) ? names.indexOf(name) : names.length;
  return variables.sort((a, b) => rank(a) - rank(b));
}

function boxesOf(file: Hdf5File, level: string): IndexBox[] {
  const array = file.array(`${level}/boxes`);
  if (!array) throw invalid(`${level} has no boxes`);
  checkLimit('boxes', array.size);
  const bounds = array.members(['lo_i', 'lo_j', 'lo_k', 'hi_i', 'hi_j', 'hi_k']);
  if (!bounds) throw unsupported(`the boxes of ${level} are not 3D, and only 3D Chombo files are read`);
  return Array.from({ length: array.size }, (_, i) => ({
    lo: vec3((axis) => bounds[axis][i]),
    shape: checkedShape(AXES.map((axis) => bounds[3 + axis][i] - bounds[axis][i] + 1)),
  }));
}

/** Plain Chombo has one step and index zero at the origin. Codes that are built on it, such as PLUTO, add more. */
function geometryOf(file: Hdf5File, level: string): { corner: Vec3; steps: Vec3 } {
  const triple = (path: string, name: string): number[] | undefined => {
    const numbers = file.numbers(path, name);
    return numbers.length === 3 ? numbers : undefined;
  };
  if ((file.number('level_0', 'geometry') ?? 1) !== 1) throw unsupported('the coordinates are not Cartesian');
  const lo = triple('/', 'prob_lo') ?? triple('/', 'origin') ?? triple('level_0', 'prob_lo');
  const corner = vec3((axis) => lo?.[axis] ?? file.number('level_0', `domBeg${axis + 1}`) ?? 0);
  const stated = triple(level, 'vec_dx') ?? triple(level, 'dx');
  const stretch = (axis: number): number =>
    triple('/', 'aspect_ratio')?.[axis] ?? file.number('level_0', `g_x${axis + 1}stretch`) ?? 1;
  const steps = vec3((axis) => stated?.[axis] ?? (file.number(level, 'dx') ?? Number.NaN) * stretch(axis));
  if (!steps.every((step) => step > 0) || !corner.every(Number.isFinite))
    throw invalid(`${level} has no valid dx or origin`);
  checkedSpacing(stepVectors(steps));
  return { corner, steps };
}

async function readLevel(
  file: Hdf5File,
  level: string,
  variable: ChomboVariable,
  onNodes: boolean,
  context: ReadContext,
): Promise<Grid[]> {
  const boxes = boxesOf(file, level).map(({ lo, shape }) => ({
    lo,
    shape: vec3((axis) => shape[axis] + (onNodes ? 1 : 0)),
  }));
  if (boxes.length === 0) return [];
  const { field, component, components } = variable;
  const array = file.array(`${level}/${field}${ARRAY_SUFFIX}`)?.checkStored();
  if (array?.shape.length !== 1) throw invalid(`${level} has no flat array ${quote(field)}`);
  // `ghost` is what the run had in memory, and `outputGhost` what it wrote.
  const stated = file.numbers(`${level}/${field}_attributes`, 'outputGhost');
  const ghosts = vec3((axis) => wholeNumber(stated[axis] ?? 0, 0, 'the number of ghost cells'));
  const grown = (shape: Vec3): Vec3 => vec3((axis) => shape[axis] + 2 * ghosts[axis]);
  const needed = boxes.reduce((sum, { shape }) => sum + components * pointCount(grown(shape)), 0);
  if (needed !== array.size)
    throw invalid(`the boxes of ${level} call for ${needed} values, but ${quote(field)} has ${array.size}`);

  const { corner, steps } = geometryOf(file, level);
  const grids: Grid[] = [];
  let start = 0;
  for (const { lo, shape } of boxes) {
    const size = pointCount(grown(shape));
    context.checkRoom(size);
    const values = context.allocate(pointCount(shape));
    const stored = array.numbers(start + component * size, start + (component + 1) * size);
    await readBlock(await withoutGhosts(stored, grown(shape), shape), { shape, values }, X_FASTEST);
    const origin = vec3((axis) => corner[axis] + (lo[axis] + (onNodes ? 0 : 0.5)) * steps[axis]);
    grids.push({ shape, spacing: steps, origin, values });
    start += components * size;
  }
  return grids;
}

export async function readChombo(file: Hdf5File, context: ReadContext): Promise<Hierarchy> {
  const dimensions = file.number('Chombo_global', 'SpaceDim') ?? 3;
  if (dimensions !== 3) throw unsupported(`this is a ${dimensions}D Chombo file, and only 3D is read`);
  const listed = file.list('/').filter((name) => /^level_\d+$/.test(name)).length;
  const depth = wholeNumber(file.number('/', 'num_levels') ?? listed, 1, 'num_levels');
  checkLimit('levels', depth);
  const variables = variablesOf(file);
  const variable = variables[context.choose(variables.map(({ name }) => name))];
  const isNodal = /Node/.test(file.text(`level_0/${variable.field}_attributes`, 'objectType') ?? '');
  const centering = file.number('/', 'data_centering') ?? (isNodal ? ON_NODES : ON_CELLS);
  if (centering !== ON_CELLS && centering !== ON_NODES)
    throw unsupported('the values are on faces or edges, not on cells or nodes');

  const levels: Grid[][] = [];
  while (levels.length < depth)
    levels.push(await readLevel(file, `level_${levels.length}`, variable, centering === ON_NODES, context));
  if (levels[0].length === 0) throw invalid('level 0 has no boxes');
  const axes = AXES.filter((axis) => file.number('level_0', `is_periodic_${axis}`) === 1);
  return {
    ...(centering === ON_NODES
      ? { centering: 'node', samples: 'point' }
      : { centering: 'cell', samples: 'average' }),
    levels: levels.filter((boxes) => boxes.length > 0),
    metadata:
      axes.length > 0 ? { periodic: Object.fromEntries(axes.map((axis) => ['xyz'[axis], true])) } : {},
  };
}
