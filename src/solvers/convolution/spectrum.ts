/**
 * The stages that compute a kernel's spectrum. A term is a small table of values at its nodes, times one matrix
 * along each axis. The matrices are transformed, so the volume needs only their products, and no FFT.
 *
 * A skewed kernel is a sum of four parts: one even in all axes, and three that are odd in two of them.
 */

import type { Vec3 } from '../../geometry/types.js';
import { AXES } from '../../geometry/vectors.js';
import type { Sheet } from '../../kernels/fourier.js';
import { PRODUCT_ROWS } from '../../kernels/loops/matrices.js';
import { pitchFor, range, roundUp } from '../../kernels/loops/strip.js';
import { type ArrayView, type Machine, rowsAt, type View } from '../../kernels/machine.js';
import { viewOf } from '../../kernels/sheets.js';
import type { Task } from '../../runtime/program.js';
import { formAlongX } from './metric.js';
import { nodeCount, nodesOf, writeReadings } from './panels.js';
import type { BatchArgs, ConvolutionSpec } from './spec.js';
import { type Term, type TermFunction, termFunction } from './terms.js';
import { oddPitch, twistedTable } from './twisted-axis.js';

/** The axes along which each part is odd. Quadrant q negates y and z where part q is odd. */
const ODD_AXES: readonly Vec3[] = [
  [0, 0, 0],
  [1, 0, 1],
  [1, 1, 0],
  [0, 1, 1],
];

/** The most nodes that a term has along each axis. */
export function mostNodes(terms: readonly Term[]): number[] {
  return AXES.map((axis) => Math.max(...terms.map(({ panels }) => nodeCount(panels[axis]))));
}

/** Values in four quadrants into four times their four parts, or parts into quadrants: it is the same sum. */
function mixSigns(heap: Float64Array, starts: readonly number[], cells: number): void {
  const [p, q, r, s] = starts;
  for (let i = 0; i < cells; i++) {
    const sumNear = heap[p + i] + heap[q + i];
    const differenceNear = heap[p + i] - heap[q + i];
    const sumFar = heap[r + i] + heap[s + i];
    const differenceFar = heap[r + i] - heap[s + i];
    heap[p + i] = sumNear + sumFar;
    heap[q + i] = differenceNear + differenceFar;
    heap[r + i] = sumNear - sumFar;
    heap[s + i] = differenceNear - differenceFar;
  }
}

/** `factors`: one task for each panel of a term, axis by axis. */
export function factorStages(
  machine: Machine,
  spec: ConvolutionSpec,
): Record<'factors', (task: Task, args: { term: number }) => void> {
  const { shape, modes } = spec.layout;
  const tables = AXES.map((axis) => twistedTable(machine, shape[axis], modes[axis]));
  const sizes = spec.terms.flatMap(({ panels }) =>
    AXES.flatMap((axis) => panels[axis].map(({ order }) => modes[axis] * oddPitch(order))),
  );
  const [re, im] = [0, 1].map(() => machine.allocate(Math.max(...sizes)));
  return {
    factors({ index }, { term }) {
      const { panels } = spec.terms[term];
      const { axis, i } = AXES.flatMap((axis) => panels[axis].map((_, i) => ({ axis, i })))[index];
      const panel = panels[axis][i];
      const pitch = oddPitch(panel.order);
      const block: Vec3 = [1, modes[axis], panel.order];
      for (const odd of range(spec.quadrants > 1 ? 2 : 1)) {
        machine.clear(re, shape[axis] * pitch);
        writeReadings(panel, shape[axis], odd === 1, machine.heap.subarray(re), pitch);
        // Offsets n and −n count together, and zero is both.
        machine.copy(rowsAt(re, pitch), rowsAt(re, pitch), [1, 1, panel.order], 0.5);
        machine.kernels.twistedForward(tables[axis], re, im, pitch, panel.order);
        const node = odd * nodeCount(panels[axis]) + nodeCount(panels[axis].slice(0, i));
        const to: ArrayView = {
          array: spec.factors[axis],
          at: node * modes[axis],
          strides: [0, 1, modes[axis]],
        };
        machine.store(to, rowsAt(odd ? im : re, pitch), block);
      }
    },
  };
}

type SpectrumStages = Record<'nodePlanes' | 'spectrumSlabs', (task: Task, args: BatchArgs) => void> &
  Record<'quadrants', (task: Task) => void>;

/**
 * `nodePlanes` makes the plane over (ky, kx) of one node along z. `spectrumSlabs` adds a batch of those to one slab
 * of the spectrum. `quadrants` ends a skewed kernel's slab.
 */
export function spectrumStages(machine: Machine, spec: ConvolutionSpec): SpectrumStages {
  const { layout, terms, quadrants, spectrum, overflow } = spec;
  const { modes, groupWidth, quadrantCells } = layout;
  const [mx, my, mz] = modes;
  const most = mostNodes(terms);
  const parts = range(quadrants);
  const matrix = (rows: number, columns: number): Sheet => ({
    at: machine.allocate(roundUp(rows, PRODUCT_ROWS) * pitchFor(columns)),
    pitch: pitchFor(columns),
  });
  const values = parts.map(() => matrix(most[1], most[0]));
  const batch = Math.min(most[2], spec.nodesPerBatch);
  const leftCells = Math.max(roundUp(my, PRODUCT_ROWS) * most[1], roundUp(mz, PRODUCT_ROWS) * batch);
  /** The even and the odd factors along y or z, which all tasks of a stage share. */
  const lefts = parts.slice(0, 2).map(() => ({ at: machine.allocate(leftCells), key: '' }));
  const right = matrix(Math.max(most[0], batch), mx);
  const halfway = matrix(most[1], mx);
  const result = matrix(Math.max(my, mz), mx);
  const slab = machine.allocate(quadrants > 1 ? quadrants * quadrantCells : 0);

  const multiply = (to: Sheet, a: Sheet, b: Sheet, rows: number, inner: number): void =>
    machine.kernels.multiplyMatrices(to.at, to.pitch, a.at, a.pitch, b.at, b.pitch, rows, inner, mx);

  /** The factors of a term's nodes from `first` on, as [node][k]. */
  const factors = (term: Term, axis: number, part: number, first = 0): ArrayView => ({
    array: spec.factors[axis],
    ...rowsAt((ODD_AXES[part][axis] * nodeCount(term.panels[axis]) + first) * modes[axis], modes[axis]),
  });

  /** The same as [k][node], in the heap. */
  function transposed(term: number, axis: number, part: number, first: number, nodes: number): Sheet {
    const left = lefts[ODD_AXES[part][axis]];
    const key = `${term} ${axis} ${first}`;
    if (left.key !== key) {
      const from = factors(terms[term], axis, part, first);
      machine.load({ at: left.at, strides: [0, 1, nodes] }, from, [1, nodes, modes[axis]]);
      left.key = key;
    }
    return { at: left.at, pitch: nodes };
  }

  let current: { key: string; nodes: Float64Array[]; evaluate: TermFunction } | undefined;

  /** Fills `values` with the parts of a term's function on one plane of nodes. */
  function tabulate(term: number, screening: number, node: number): void {
    const key = `${term} ${screening}`;
    if (current?.key !== key)
      current = {
        key,
        nodes: terms[term].panels.map(nodesOf),
        evaluate: termFunction(terms[term], screening),
      };
    const [xs, ys, { [node]: z }] = current.nodes;
    const { form, profile, hole } = current.evaluate;
    const inHole = xs.filter((x) => x < hole).length;
    const { heap } = machine;
    for (const [j, y] of ys.entries()) {
      const starts = values.map(({ at, pitch }) => at + j * pitch);
      for (const quadrant of parts) {
        const row = heap.subarray(starts[quadrant], starts[quadrant] + xs.length);
        formAlongX(form, xs, ODD_AXES[quadrant][1] ? -y : y, ODD_AXES[quadrant][2] ? -z : z, row);
        profile(row);
        if (y < hole && z < hole) row.fill(0, 0, inHole);
      }
      if (quadrants > 1) mixSigns(heap, starts, xs.length);
    }
  }

  return {
    nodePlanes({ index }, { term: termIndex, firstNode, nodes, screening }) {
      const term = terms[termIndex];
      const [countX, countY] = term.panels.map(nodeCount);
      tabulate(termIndex, screening, firstNode + index);
      for (const part of parts) {
        // Each axis lacks a factor 2, an odd one also i, and reading waves gives −i more.
        const sign = part > 0 && term.panels[0][0].reading !== 'waves' ? -1 : 1;
        machine.load(viewOf(right), factors(term, 0, part), [1, countX, mx]);
        multiply(halfway, values[part], right, countY, countX);
        machine.copy(viewOf(halfway), viewOf(halfway), [1, countY, mx], (8 * sign) / quadrants);
        multiply(result, transposed(termIndex, 1, part, 0, countY), halfway, my, countY);
        const plane = rowsAt((part * nodes + index) * mx, quadrants * nodes * mx);
        machine.store({ array: overflow, ...plane }, viewOf(result), [1, my, mx]);
      }
    },
    spectrumSlabs({ index: ky }, { term, firstNode, nodes }) {
      const groups: View = { at: result.at, strides: [groupWidth, result.pitch, 1] };
      const shape: Vec3 = [Math.ceil(mx / groupWidth), mz, groupWidth];
      for (const part of parts) {
        const planes = rowsAt((ky * quadrants + part) * nodes * mx, mx);
        machine.load(viewOf(right), { array: overflow, ...planes }, [1, nodes, mx]);
        multiply(result, transposed(term, 2, part, firstNode, nodes), right, mz, nodes);
        const at = (ky * quadrants + part) * quadrantCells;
        const to: ArrayView = { array: spectrum, at, strides: [mz * groupWidth, groupWidth, 1] };
        if (term === 0 && firstNode === 0) machine.store(to, groups, shape);
        else machine.accumulate(to, groups, shape);
      }
    },
    quadrants({ index: ky }) {
      const cells = quadrants * quadrantCells;
      const stored: ArrayView = { array: spectrum, ...rowsAt(ky * cells, 0) };
      machine.load(rowsAt(slab, 0), stored, [1, 1, cells]);
      const starts = parts.map((part) => slab + part * quadrantCells);
      mixSigns(machine.heap, starts, quadrantCells);
      machine.store(stored, rowsAt(slab, 0), [1, 1, cells]);
    },
  };
}
