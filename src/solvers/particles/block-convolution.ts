/**
 * Convolves the charge on a block of patches with a level's kernel. The kernel ends within one box, so a period of a
 * box more than the distance from any source to any target is as good as open space. Blocks are a few dozen nodes
 * across and need only some of their waves, so the transforms are dense products with cosines and sines.
 */

import { Memo } from '../../base/memo.js';
import type { Vec3 } from '../../geometry/types.js';
import { AXES, type Axis, vec3 } from '../../geometry/vectors.js';
import { PRODUCT_ROWS } from '../../kernels/loops/matrices.js';
import { INDEX_BIAS } from '../../kernels/loops/records.js';
import type { View } from '../../kernels/machine.js';
import { nodesOf } from './accuracy.js';
import { cutoffOf, type Domain } from './domain.js';
import { type MatrixPair, matrixPair, type Scratch } from './scratch.js';
import { splineSpectrum } from './splines.js';
import { spectrumOf, symbolKey, waveCount } from './symbols.js';

/** In boxes, from the corner of the sources' block. */
export interface BlockShape {
  readonly level: number;
  readonly sources: Vec3;
  readonly firstTarget: Vec3;
  readonly targets: Vec3;
  readonly periods: Vec3;
}

interface AxisTransform {
  /** Modes × nodes, which also undoes the splines at both ends. */
  readonly forward: MatrixPair;
  /** Nodes × modes. */
  readonly inverse: MatrixPair;
}

const transforms: Memo<AxisTransform> = new Memo();
/** A symbol as `filterAcrossPlanes` takes it, and after it the bands and the factor on the mean. */
const symbols: Memo<Float64Array> = new Memo();

function axisTransform(order: number, nodes: number, periodSteps: number, waves: number): AxisTransform {
  return transforms.get([order, nodes, periodSteps, waves], () => {
    const waveOf = (mode: number): number => (2 * Math.PI * ((mode + 1) >> 1)) / periodSteps;
    const basis = (mode: number, node: number): number =>
      mode > 0 && mode % 2 === 0 ? Math.sin(waveOf(mode) * node) : Math.cos(waveOf(mode) * node);
    const modes = 2 * waves - 1;
    return {
      forward: matrixPair(
        modes,
        nodes,
        (mode, node) => basis(mode, node) / splineSpectrum(2 * order, waveOf(mode)),
      ),
      inverse: matrixPair(nodes, modes, (node, mode) => (mode > 0 ? 2 : 1) * basis(mode, node)),
    };
  });
}

function tabulate(
  spectrum: ReturnType<typeof spectrumOf>,
  waves: Vec3,
  pitch: number,
  isMeanApart: boolean,
): Float64Array {
  const bands = waves[1] * waves[0] * pitch;
  const table = new Float64Array(bands + waves[1] + 1).fill(INDEX_BIAS + 1, bands);
  for (let j = 0; j < waves[1]; j++) {
    for (let i = 0; i < waves[0]; i++) {
      const row = (j * waves[0] + i) * pitch;
      for (let k = 0; k < waves[2]; k++)
        table.fill(spectrum(i, j, k), row + Math.max(0, 2 * k - 1), row + 2 * k + 1);
      if (table[row] !== 0) table[bands + j] = INDEX_BIAS + 2 * i + 1;
    }
  }
  table[table.length - 1] = isMeanApart ? table[0] : 0;
  if (isMeanApart) table[0] = 0;
  return table;
}

/** All that the blocks of one shape have in common. */
interface BlockPlan {
  /** The nodes of the charge, before and after it is wrapped, the modes, and the nodes of the potential. */
  readonly nodes: Vec3;
  readonly wrapped: Vec3;
  readonly modes: Vec3;
  readonly results: Vec3;
  readonly transforms: readonly AxisTransform[];
  readonly symbol: Float64Array;
}

const MATRIX_ROOMS = { forward: ['to x', 'to y', 'to z'], inverse: ['from x', 'from y', 'from z'] } as const;

export class BlockConvolution {
  private readonly plans: Map<number, BlockPlan> = new Map();

  constructor(
    private readonly scratch: Scratch,
    private readonly domain: Domain,
  ) {}

  /** Zeros, to which the sources' patches are added. */
  emptyCharge({ sources }: BlockShape): View {
    const shape = nodesOf(this.domain.accuracy, sources);
    const row = this.scratch.pitchFor(shape[2]);
    const plane = shape[1] * row;
    const at = this.scratch.room('charge', shape[0] * plane);
    this.scratch.machine.clear(at, shape[0] * plane);
    return { at, strides: [plane, row, 1] };
  }

  private planFor({ level, sources, firstTarget, targets, periods }: BlockShape): BlockPlan {
    const { domain, plans } = this;
    // The periods follow from the rest, in which no count is above 15.
    let key = level;
    for (const axis of AXES) key = 4096 * key + 256 * sources[axis] + 16 * firstTarget[axis] + targets[axis];
    const known = plans.get(key);
    if (known) return known;
    const { steps, order } = domain.accuracy;
    const nodes = nodesOf(domain.accuracy, sources);
    const waves = vec3((axis) => waveCount(domain, axis, periods[axis]));
    const modes = vec3((axis) => 2 * waves[axis] - 1);
    const row = this.scratch.pitchFor(modes[2]);
    const plan = {
      nodes,
      wrapped: vec3((axis) =>
        Number.isInteger(periods[axis]) ? Math.min(nodes[axis], 2 * steps * periods[axis]) : nodes[axis],
      ),
      modes,
      results: nodesOf(domain.accuracy, targets),
      transforms: AXES.map((axis) =>
        axisTransform(order, nodes[axis], 2 * steps * periods[axis], waves[axis]),
      ),
      symbol: symbols.get([row, ...symbolKey(domain, level, periods)], () =>
        tabulate(spectrumOf(domain, level, periods), waves, row, level === 0),
      ),
    };
    plans.set(key, plan);
    return plan;
  }

  /** Adds the nodes beyond one period onto the first. */
  private wrap(charge: View, { nodes, wrapped }: BlockPlan): void {
    const shape: [number, number, number] = [nodes[0], nodes[1], nodes[2]];
    for (const axis of AXES) {
      if (wrapped[axis] === nodes[axis]) continue;
      shape[axis] -= wrapped[axis];
      const beyond = { at: charge.at + wrapped[axis] * charge.strides[axis], strides: charge.strides };
      this.scratch.add(charge, 0, beyond, shape);
      shape[axis] = wrapped[axis];
    }
  }

  /** The place of a matrix, and its pitch. The last axis is multiplied from the right. */
  private matrix(
    { transforms }: BlockPlan,
    way: keyof AxisTransform,
    axis: Axis,
    firstBox: number = 0,
  ): { at: number; pitch: number } {
    const { plain, transposed, pitch } = transforms[axis][way];
    const skipped = 2 * this.domain.accuracy.steps * firstBox * (axis === 2 ? 1 : pitch);
    return {
      at: this.scratch.hold(MATRIX_ROOMS[way][axis], axis === 2 ? transposed : plain) + skipped,
      pitch,
    };
  }

  /**
   * Writes the coefficients of the splines on the targets' nodes to `potential`, a `Scratch.block`, less a constant
   * that it gives. With periods and weak screening, the rounding of that would swamp the slopes.
   */
  apply(charge: View, block: BlockShape, potential: View): number {
    const { scratch } = this;
    const plan = this.planFor(block);
    const { nodes, wrapped, modes, results } = plan;
    const scale = 1 / cutoffOf(this.domain, block.level);
    const mean = plan.symbol[plan.symbol.length - 1];
    const constant = mean === 0 ? 0 : scale * mean * scratch.sum(charge, nodes);
    this.wrap(charge, plan);
    const data = scratch.block('modes', [Math.max(wrapped[0], results[0]), modes[1], modes[2]]);
    const { 0: plane, 1: row } = data.strides;
    const lines = Math.max(nodes[0], nodes[1], modes[0], modes[1]) + PRODUCT_ROWS;
    const spare = scratch.room('spare', lines * Math.max(row, potential.strides[1]));
    const symbol = scratch.hold('symbol', plan.symbol);
    const waves = (modes[0] + 1) / 2;
    const to = AXES.map((axis) => this.matrix(plan, 'forward', axis));
    const from = AXES.map((axis) => this.matrix(plan, 'inverse', axis, block.firstTarget[axis]));
    const { mapPlanes, filterAcrossPlanes } = scratch.tensors;
    // biome-ignore format: one line for each operand
    mapPlanes(
      data.at, plane, row,
      charge.at, charge.strides[0], charge.strides[1],
      to[1].at, to[1].pitch, to[2].at, to[2].pitch,
      wrapped[0], wrapped[1], wrapped[2], modes[1], modes[2],
      spare,
    );
    // biome-ignore format: one line for each operand
    filterAcrossPlanes(
      data.at, plane, row, modes[1], modes[2], wrapped[0], results[0],
      to[0].at, to[0].pitch, from[0].at, from[0].pitch,
      symbol, waves, symbol + ((modes[1] + 1) / 2) * waves * row, scale,
      spare,
    );
    // biome-ignore format: one line for each operand
    mapPlanes(
      potential.at, potential.strides[0], potential.strides[1],
      data.at, plane, row,
      from[1].at, from[1].pitch, from[2].at, from[2].pitch,
      results[0], modes[1], modes[2], results[1], results[2],
      spare,
    );
    return constant;
  }
}
