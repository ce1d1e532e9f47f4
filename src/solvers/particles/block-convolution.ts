/**
 * Convolves the charge on a block of patches with a level's kernel. The kernel ends within one box, so a period of a
 * box more than the distance from any source to any target is as good as open space. Blocks are a few dozen nodes
 * across and need only some of their waves, so the transforms are dense products with cosines and sines.
 */
import type { Vec3 } from '../../geometry/types.js';
import { AXES, type Axis, vec3 } from '../../geometry/vectors.js';
import { PRODUCT_ROWS } from '../../kernels/loops/matrices.js';
import { INDEX_BIAS } from '../../kernels/loops/pairs.js';
import { TENSORS } from '../../kernels/loops/tensors.js';
import { shifted, type View } from '../../kernels/machine.js';
import { cutoffOf, type Domain } from './domain.js';
import { Memo } from './memo.js';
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
/** A symbol as `filterAcrossPlanes` takes it, and after it the bands. */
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

function tabulate(spectrum: ReturnType<typeof spectrumOf>, waves: Vec3, pitch: number): Float64Array {
  const bands = waves[1] * waves[0] * pitch;
  const table = new Float64Array(bands + waves[1]).fill(INDEX_BIAS + 1, bands);
  for (let j = 0; j < waves[1]; j++) {
    for (let i = 0; i < waves[0]; i++) {
      const row = (j * waves[0] + i) * pitch;
      for (let k = 0; k < waves[2]; k++)
        table.fill(spectrum(i, j, k), row + Math.max(0, 2 * k - 1), row + 2 * k + 1);
      if (table[row] !== 0) table[bands + j] = INDEX_BIAS + 2 * i + 1;
    }
  }
  return table;
}

export class BlockConvolution {
  constructor(
    private readonly scratch: Scratch,
    private readonly domain: Domain,
  ) {}

  /** The nodes that so many boxes' patches cover. */
  nodesOf(boxes: Vec3): Vec3 {
    const { steps, order } = this.domain.accuracy;
    return vec3((axis) => 2 * steps * boxes[axis] + order - 1);
  }

  /** Zeros, to which the sources' patches are added. */
  emptyCharge({ sources }: BlockShape): View {
    const shape = this.nodesOf(sources);
    const [row, plane] = [shape[2], shape[1] * shape[2]];
    const at = this.scratch.room('charge', shape[0] * plane);
    this.scratch.machine.clear(at, shape[0] * plane);
    return { at, strides: [plane, row, 1] };
  }

  /** Adds the nodes beyond one period onto the first, where that is a whole number of steps. Gives those left. */
  private wrap(charge: View, { sources, periods }: BlockShape): Vec3 {
    const shape = [...this.nodesOf(sources)] as [number, number, number];
    for (const axis of AXES) {
      const period = 2 * this.domain.accuracy.steps * periods[axis];
      if (!Number.isInteger(periods[axis]) || shape[axis] <= period) continue;
      const along = (length: number, others: Vec3): Vec3 =>
        vec3((other) => (other === axis ? length : others[other]));
      this.scratch.machine.add(
        charge,
        shifted(charge, along(period, [0, 0, 0])),
        along(shape[axis] - period, shape),
      );
      shape[axis] = period;
    }
    return shape;
  }

  /** Writes the coefficients of the splines on the targets' nodes to `potential`, a `Scratch.block`. */
  apply(charge: View, block: BlockShape, potential: View): void {
    const { scratch, domain } = this;
    const { level, periods, firstTarget } = block;
    const { steps, order } = domain.accuracy;
    const [inShape, outShape, nodes] = [
      this.wrap(charge, block),
      this.nodesOf(block.targets),
      this.nodesOf(block.sources),
    ];
    const waves = vec3((axis) => waveCount(domain, axis, periods[axis]));
    const modes = vec3((axis) => 2 * waves[axis] - 1);
    const data = scratch.block('modes', [Math.max(inShape[0], outShape[0]), modes[1], modes[2]]);
    const [plane, row] = data.strides;
    const lines = Math.max(...nodes, ...modes) + PRODUCT_ROWS;
    const spare = scratch.room('spare', lines * Math.max(row, potential.strides[1]));
    const symbol = scratch.hold(
      'symbol',
      symbols.get([row, ...symbolKey(domain, level, periods)], () =>
        tabulate(spectrumOf(domain, level, periods), waves, row),
      ),
    );
    // The last axis is multiplied from the right.
    const matricesAlong = (axis: Axis): number[][] => {
      const { forward, inverse } = axisTransform(order, nodes[axis], 2 * steps * periods[axis], waves[axis]);
      const form = axis === 2 ? 'transposed' : 'plain';
      const skipped = 2 * steps * firstTarget[axis] * (axis === 2 ? 1 : inverse.pitch);
      return [
        [scratch.hold(`forward ${axis}`, forward[form]), forward.pitch],
        [scratch.hold(`inverse ${axis}`, inverse[form]) + skipped, inverse.pitch],
      ];
    };
    const [[toX, fromX], [toY, fromY], [toZ, fromZ]] = AXES.map(matricesAlong);
    const { mapPlanes, filterAcrossPlanes } = scratch.machine.use(TENSORS);
    mapPlanes(
      data.at,
      plane,
      row,
      charge.at,
      charge.strides[0],
      charge.strides[1],
      toY[0],
      toY[1],
      toZ[0],
      toZ[1],
      inShape[0],
      inShape[1],
      inShape[2],
      modes[1],
      modes[2],
      spare,
    );
    filterAcrossPlanes(
      data.at,
      plane,
      row,
      modes[1],
      modes[2],
      inShape[0],
      outShape[0],
      toX[0],
      toX[1],
      fromX[0],
      fromX[1],
      symbol,
      waves[0],
      symbol + waves[1] * waves[0] * row,
      1 / cutoffOf(domain, level),
      spare,
    );
    mapPlanes(
      potential.at,
      potential.strides[0],
      potential.strides[1],
      data.at,
      plane,
      row,
      fromY[0],
      fromY[1],
      fromZ[0],
      fromZ[1],
      outShape[0],
      modes[1],
      modes[2],
      outShape[1],
      outShape[2],
      spare,
    );
  }
}
