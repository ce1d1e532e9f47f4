/** Each method's own Green's function: the potential on the lattice of one full sample. */
import type { Vec3 } from '../geometry/types.js';
import { AXES, type Axis, pointCount, vec3 } from '../geometry/vectors.js';
import { range } from '../kernels/loops/strip.js';
import { type Machine, runIn } from '../kernels/machine.js';
import type { Terms } from '../kernels/row-matrix.js';
import { allocateSheet, viewOf } from '../kernels/sheets.js';
import { type AxisMap, mapAxes } from '../numerics/axis-map.js';
import {
  bitOf,
  compactScheme,
  type Discretisation,
  IDENTITY,
  isotropic,
  NOTHING,
  type Stencil,
} from '../numerics/stencils.js';
import { formAlongX, metricOf } from '../solvers/convolution/metric.js';
import { nodeCount, nodesOf, type Panel, writeReadings } from '../solvers/convolution/panels.js';
import { type KernelName, kernelTerms, termFunction } from '../solvers/convolution/terms.js';
import { LatticeGreen } from '../solvers/green.js';
import { LAPLACIAN, MEHRSTELLEN_TERM, PRECONDITIONER } from '../solvers/paper/nested-boxes.js';
import { averageRow, STANDARD_WIDTHS } from './stencil.js';

/** How samples of the density became samples of the potential. The paper's scheme has its term on either. */
export type DiscreteRule = KernelName | 'compact' | 'compact on means' | 'paper density' | 'paper potential';

/** The lattice Green's function of a stencil takes a solve whose size grows with the cells' aspect ratio. */
const MOST_ASPECT: number = 2;

export function hasResponse(rule: DiscreteRule, steps: Vec3): boolean {
  return rule === 'spectral' || rule === 'integrated' || Math.max(...steps) <= MOST_ASPECT;
}

/**
 * The response at offsets from zero up to `shape`, which far away is exp(−κr)/(4πr) times the cell's volume. It is
 * even along each axis. Steps are at right angles, and the shortest is the unit of length. Stencils are taken unscreened.
 */
export function responseOf(
  machine: Machine,
  rule: DiscreteRule,
  steps: Vec3,
  screening: number,
  shape: Vec3,
): Float64Array {
  if (rule === 'spectral' || rule === 'integrated') return kernelResponse(rule, steps, screening, shape);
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
  const [inverse, impulse] = [0, 1].map(() => new Float64Array(pointCount(wide)));
  const [, rows, columns] = wide;
  const plane = allocateSheet(machine, rows, columns);
  for (let i = 0; i < wide[0]; i++) {
    green.writePlane(plane, 0, i, [rows, columns]);
    machine.store(runIn(inverse, i * rows * columns, columns), viewOf(plane), [1, rows, columns]);
  }
  impulse[0] = 1;
  const response = new Float64Array(pointCount(shape));
  const subtract = (stencil: Stencil, values: Float64Array): void => {
    for (const [term, coefficient] of stencil.entries()) {
      if (coefficient === 0) continue;
      const along = (axis: Axis): AxisMap => ({
        along: axis,
        length: shape[axis],
        terms: (n) =>
          term & bitOf(axis)
            ? [
                [Math.abs(n - 1), 1],
                [n, -2],
                [n + 1, 1],
              ]
            : [[n, 1]],
      });
      const part = mapAxes(values, wide, AXES.map(along));
      for (let n = 0; n < part.length; n++) response[n] -= coefficient * part[n];
    }
  };
  subtract(scheme.filter, inverse);
  subtract(scheme.correction, impulse);
  return response;
}

/** What each of `length` offsets reads of the nodes of some panels. */
function readingMap(along: Axis, panels: readonly Panel[], length: number): AxisMap {
  const nodes = nodeCount(panels);
  const sheet = new Float64Array(length * nodes);
  for (const [n, panel] of panels.entries())
    writeReadings(panel, length, false, sheet.subarray(nodeCount(panels.slice(0, n))), nodes);
  return { along, length, terms: (n) => range(nodes).map((node) => [node, sheet[n * nodes + node]]) };
}

function kernelResponse(name: KernelName, [a, b, c]: Vec3, screening: number, shape: Vec3): Float64Array {
  const response = new Float64Array(pointCount(shape));
  const metric = metricOf([
    [a, 0, 0],
    [0, b, 0],
    [0, 0, c],
  ]);
  for (const term of kernelTerms(name, shape, metric)) {
    const { form, profile, hole } = termFunction(term, screening);
    const [xs, ys, zs] = term.panels.map(nodesOf);
    const values = new Float64Array(xs.length * ys.length * zs.length);
    const row = new Float64Array(xs.length);
    for (const [j, y] of ys.entries()) {
      for (const [k, z] of zs.entries()) {
        formAlongX(form, xs, y, z, row);
        profile(row);
        for (let i = 0; i < xs.length; i++)
          values[(i * ys.length + j) * zs.length + k] = Math.max(xs[i], y, z) < hole ? 0 : row[i];
      }
    }
    const maps = AXES.map((axis) => readingMap(axis, term.panels[axis], shape[axis]));
    const part = mapAxes(values, [xs.length, ys.length, zs.length], maps);
    for (let n = 0; n < part.length; n++) response[n] += part[n];
  }
  return response;
}
