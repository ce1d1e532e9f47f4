/** Each method's own Green's function: the potential on the lattice of one full sample. */
import type { Vec3 } from '../geometry/types.js';
import { AXES, type Axis, pointCount, type Steps, vec3 } from '../geometry/vectors.js';
import { range } from '../kernels/loops/strip.js';
import { type Machine, runIn } from '../kernels/machine.js';
import type { Terms } from '../kernels/row-matrix.js';
import { allocateSheet, viewOf } from '../kernels/sheets.js';
import { type AxisMap, mapAxes } from '../numerics/axis-map.js';
import {
  compactScheme,
  type Discretisation,
  IDENTITY,
  isotropic,
  NOTHING,
  nodeWeights,
} from '../numerics/stencils.js';
import { formAlongX, metricOf } from '../solvers/convolution/metric.js';
import { nodeCount, nodesOf, type Panel, writeReadings } from '../solvers/convolution/panels.js';
import {
  type KernelName,
  kernelTerms,
  type TermFunction,
  termFunction,
} from '../solvers/convolution/terms.js';
import { LatticeGreen } from '../solvers/green.js';
import { LAPLACIAN, MEHRSTELLEN_TERM, PRECONDITIONER } from '../solvers/paper/nested-boxes.js';
import { averageRow, STANDARD_WIDTHS } from './stencil.js';

/** How samples of the density became samples of the potential. The paper's scheme has its term on either. */
export type DiscreteRule = KernelName | 'compact' | 'compact on means' | 'paper density' | 'paper potential';

/** The lattice Green's function of a stencil takes a solve whose size grows with the cells' aspect ratio. */
const MOST_ASPECT: number = 2;

/** A regrid leaves the coarsest level as it was, so a stencil's last response is kept, up to 4 MiB. Callers only read it. */
let last: { readonly key: string; readonly response: Float64Array } | undefined;
const MOST_KEPT_VALUES: number = 2 ** 19;

const lengthsOf = (steps: Steps): Vec3 => vec3((axis) => Math.hypot(...steps[axis]));

export function hasResponse(rule: DiscreteRule, steps: Steps): boolean {
  if (rule === 'spectral' || rule === 'integrated') return true;
  return !metricOf(steps).skewed && Math.max(...lengthsOf(steps)) <= MOST_ASPECT;
}

/**
 * The response at offsets from zero up to `shape`, which far away is exp(−κr)/(4πr) times the cell's volume. The
 * shortest step is the unit of length, and stencils are taken unscreened. On skewed cells it is a sum of parts, one for
 * each of `parities`, which are odd along no axis or along two. Otherwise there is only the even part.
 */
export function responseOf(
  machine: Machine,
  rule: DiscreteRule,
  steps: Steps,
  screening: number,
  shape: Vec3,
  parities: readonly Vec3[],
): Float64Array[] {
  if (rule === 'spectral' || rule === 'integrated')
    return kernelResponse(rule, steps, screening, shape, parities);
  const key = `${machine.backend} ${rule} ${lengthsOf(steps)} ${shape}`;
  if (last?.key === key) return [last.response];
  const response = schemeResponse(machine, rule, lengthsOf(steps), shape);
  if (response.length <= MOST_KEPT_VALUES) last = { key, response };
  return [response];
}

function schemeResponse(machine: Machine, rule: DiscreteRule, steps: Vec3, shape: Vec3): Float64Array {
  if (rule === 'compact') return stencilResponse(machine, compactScheme(steps), shape);
  if (rule === 'compact on means') {
    // Means obey the same equation as points, and the potential is given at the centres.
    const { first, count, weights } = averageRow(0, 0, STANDARD_WIDTHS);
    const wide = vec3((axis) => shape[axis] + count);
    const terms = (n: number): Terms => range(count).map((m) => [Math.abs(n + first + m), weights[m]]);
    const maps = AXES.map((along): AxisMap => ({ along, length: shape[along], terms }));
    return mapAxes(stencilResponse(machine, compactScheme(steps), wide), wide, maps);
  }
  const [filter, correction] =
    rule === 'paper density' ? [PRECONDITIONER, NOTHING] : [IDENTITY, isotropic(MEHRSTELLEN_TERM)];
  return stencilResponse(machine, { spacing: steps, laplacian: LAPLACIAN, filter, correction }, shape);
}

function stencilResponse(machine: Machine, scheme: Discretisation, shape: Vec3): Float64Array {
  const wide = vec3((axis) => shape[axis] + 1);
  const green = new LatticeGreen(machine, scheme);
  const inverse = new Float64Array(pointCount(wide));
  const [, rows, columns] = wide;
  const plane = allocateSheet(machine, rows, columns);
  for (let i = 0; i < wide[0]; i++) {
    green.writePlane(plane, 0, i, [rows, columns]);
    machine.store(runIn(inverse, i * rows * columns, columns), viewOf(plane), [1, rows, columns]);
  }
  const response = new Float64Array(pointCount(shape));
  const [filter, correction] = [scheme.filter, scheme.correction].map(nodeWeights);
  for (let i = 0, at = 0; i < shape[0]; i++) {
    for (let j = 0; j < shape[1]; j++, at += shape[2]) {
      for (let neighbour = 0; neighbour < 9; neighbour++) {
        const [di, dj] = [Math.floor(neighbour / 3) - 1, (neighbour % 3) - 1];
        const from = (Math.abs(i + di) * rows + Math.abs(j + dj)) * columns;
        const node = 4 * Math.abs(di) + 2 * Math.abs(dj);
        subtractEvenRow(response, at, inverse, from, shape[2], filter[node], filter[node + 1]);
      }
      // The correction acts on the full sample alone, and so reaches its neighbours only.
      for (let k = 0; i < 2 && j < 2 && k < Math.min(2, shape[2]); k++)
        response[at + k] -= correction[4 * i + 2 * j + k];
    }
  }
  return response;
}

/** Subtracts a three-point stencil of a row that is even about its first cell, and has `count` + 1 cells. */
function subtractEvenRow(
  target: Float64Array,
  at: number,
  source: Float64Array,
  from: number,
  count: number,
  centre: number,
  side: number,
): void {
  for (let k = 0; k < count; k++)
    target[at + k] -=
      centre * source[from + k] + side * (source[from + Math.abs(k - 1)] + source[from + k + 1]);
}

/** What each of `length` offsets reads of the nodes of some panels. */
function readingMap(along: Axis, panels: readonly Panel[], length: number, isOdd: boolean): AxisMap {
  const nodes = nodeCount(panels);
  const sheet = new Float64Array(length * nodes);
  for (const [n, panel] of panels.entries())
    writeReadings(panel, length, isOdd, sheet.subarray(nodeCount(panels.slice(0, n))), nodes);
  if (isOdd) sheet.fill(0, 0, nodes);
  return { along, length, terms: (n) => range(nodes).map((node) => [node, sheet[n * nodes + node]]) };
}

/** The signs of y and z. Those of x follow, since a kernel is the same at opposite offsets. */
const QUADRANTS: readonly (readonly number[])[] = [
  [1, 1],
  [1, -1],
  [-1, 1],
  [-1, -1],
];

/** A term's function at its nodes, as [z][y][x], with these signs of y and z. */
function tabulate(
  { form, profile, hole }: TermFunction,
  [xs, ys, zs]: readonly Float64Array[],
  [signY, signZ]: readonly number[],
): Float64Array {
  const values = new Float64Array(xs.length * ys.length * zs.length);
  const inHole = xs.filter((x) => x < hole).length;
  for (const [k, z] of zs.entries()) {
    for (const [j, y] of ys.entries()) {
      const start = (k * ys.length + j) * xs.length;
      const row = values.subarray(start, start + xs.length);
      formAlongX(form, xs, signY * y, signZ * z, row);
      profile(row);
      if (y < hole && z < hole) row.fill(0, 0, inHole);
    }
  }
  return values;
}

function addScaled(sum: Float64Array, values: Float64Array, weight: number): void {
  for (let n = 0; n < sum.length; n++) sum[n] += weight * values[n];
}

function kernelResponse(
  name: KernelName,
  steps: Steps,
  screening: number,
  shape: Vec3,
  parities: readonly Vec3[],
): Float64Array[] {
  const parts = parities.map(() => new Float64Array(pointCount(shape)));
  // Tables have their first axis last, so the axes are given in reverse.
  const metric = metricOf([steps[2], steps[1], steps[0]]);
  const quadrants = QUADRANTS.slice(0, metric.skewed ? 4 : 1);
  for (const term of kernelTerms(name, [shape[2], shape[1], shape[0]], metric)) {
    const [radial, nodes] = [termFunction(term, screening), term.panels.map(nodesOf)];
    const tables = quadrants.map((signs) => tabulate(radial, nodes, signs));
    for (const [n, odd] of parities.entries()) {
      const values = new Float64Array(tables[0].length);
      for (const [q, [signY, signZ]] of quadrants.entries())
        addScaled(values, tables[q], (signY ** odd[1] * signZ ** odd[0]) / quadrants.length);
      const maps = AXES.map((axis) => readingMap(axis, term.panels[2 - axis], shape[axis], odd[axis] > 0));
      // The Fourier integral along each odd axis has a factor i.
      const phase = odd.includes(1) && term.panels[0][0].reading === 'waves' ? -1 : 1;
      addScaled(
        parts[n],
        mapAxes(
          values,
          vec3((axis) => nodes[2 - axis].length),
          maps,
        ),
        phase,
      );
    }
  }
  return parts;
}
