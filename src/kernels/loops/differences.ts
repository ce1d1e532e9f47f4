/** What is read from a solved potential: its gradient, its high differences, and its values between the samples. */
import { kernelGroup } from '../group.js';
import {
  call,
  type Int,
  int,
  type Kernel,
  kernel,
  lanes,
  loop,
  min,
  type Ptr,
  select,
  slide,
  Variable,
  type Vec,
  vec,
  walk,
} from '../language.js';
import { range, STRIP, stripVectors } from './strip.js';

/** Numbers are below this. NaN is below nothing. */
const ENORMOUS: number = 1e300;

// biome-ignore format: one line is easier to scan
const GRADIENT = ['ptr', 'ptr', 'ptr', 'int', 'int', 'ptr', 'int', 'int', 'int', 'int', 'int', 'ptr', 'int'] as const;

/** How far ahead the components' memory is asked for. */
const PREFETCH_CELLS: number = 256;

/** The weights of φ(n + m) − φ(n − m) along an axis, from m = 1, at a plane, a row or a vector of columns. */
type SlopeWeights = (table: Ptr) => (axis: number, index: Int) => readonly Vec[];

/**
 * Centred differences along the three axes, combined into three components.
 *
 * - `x`, `y`, `z`: the components, each [planes][rows][columns] with the target's strides. Exactly these cells
 *   are written, and `columns` is at least a vector.
 * - `source`: the same block with its own strides, and with ghosts all round
 * - `table`: at 3·component + axis, the factor of that axis's difference. The weights follow.
 * - `aligned`: a column, from 1 − lanes to 0, at which the source starts a vector in memory
 */
function gradientKernel(weightsFrom: SlopeWeights): Kernel<typeof GRADIENT> {
  return kernel(
    GRADIENT,
    (
      x,
      y,
      z,
      targetPlane,
      targetRow,
      source,
      sourcePlane,
      sourceRow,
      planes,
      rows,
      columns,
      table,
      aligned,
    ) => {
      const weightsAt = weightsFrom(table.at(9));
      const last = columns.sub(lanes());
      loop(0, planes, 1, (i) =>
        loop(0, rows, 1, (j) => {
          const from = source.at(i.mul(sourcePlane).add(j.mul(sourceRow)));
          const targets = [x, y, z].map((target) => target.at(i.mul(targetPlane).add(j.mul(targetRow))));
          loop(aligned, columns, lanes(), (next) => {
            // The first and the last vector overlap their neighbours.
            const k = select(next.less(0), int(0), min(next, last));
            const centre = from.at(k);
            const slopes = [sourcePlane, sourceRow, undefined].map((stride, axis) => {
              const at = (m: number): Vec => centre.at(stride ? stride.mul(m) : m).load();
              const [first, ...rest] = weightsAt(axis, [i, j, k][axis]);
              return rest.reduce(
                (sum, weight, n) => sum.addProduct(at(n + 2).sub(at(-n - 2)), weight),
                at(1).sub(at(-1)).mul(first),
              );
            });
            for (const [component, target] of targets.entries()) {
              const factor = (axis: number): Vec => table.broadcast(3 * component + axis);
              target.at(k).prefetch(PREFETCH_CELLS);
              target
                .at(k)
                .store(
                  slopes[0].mul(factor(0)).addProduct(slopes[1], factor(1)).addProduct(slopes[2], factor(2)),
                );
            }
          });
        }),
      );
    },
  );
}

/** Five weights, the same everywhere. */
const shortGradient = gradientKernel((table) => {
  const weights = range(5).map((m) => table.broadcast(m));
  return () => weights;
});

/** The most planes, rows or columns of `longGradient`. */
export const LONG_TABLE_PITCH: number = 288;

/** Fifteen weights for each index, as [axis][m][LONG_TABLE_PITCH]. */
const longGradient = gradientKernel((table) => (axis, index) => {
  const entry = table.at(index);
  return range(15).map((m) => entry[axis === 2 ? 'load' : 'broadcast']((15 * axis + m) * LONG_TABLE_PITCH));
});

/** Raises `result` to the largest magnitude in a block [planes][rows][columns]. NaNs are passed over. */
const raiseToLargest = kernel(
  ['ptr', 'ptr', 'int', 'int', 'int', 'int', 'int'],
  (result, block, planeStride, rowStride, planes, rows, columns) => {
    const largest = range(2).map(() => new Variable(vec(0)));
    walk(planes, [[block, planeStride]], (plane) =>
      walk(rows, [[plane, rowStride]], (row) =>
        loop(0, columns, 2 * lanes(), (k) => {
          for (const [n, most] of largest.entries()) {
            const size = row
              .at(k)
              .load(n * lanes())
              .abs()
              .keepLanes(columns.sub(k).sub(n * lanes()));
            most.set(size.whereLess(most, size, most));
          }
        }),
      ),
    );
    const both = largest[0].max(largest[1]);
    const widest = range(lanes()).reduce(
      (most, lane) => (lane > 0 ? most.max(slide(both, both, lane)) : most),
      both,
    );
    result.store(widest.max(result.broadcast()).keepLanes(int(1)).sum());
  },
);

/**
 * target = Σ |difference|, over several symmetric differences. One that meets a NaN counts as zero.
 *
 * - `target`: [planes][rows][columns up to whole strips], dense but for its row pitch
 * - `source`: planes and rows at the given strides, which may skip some
 * - `terms`: for each of `count` differences, `| stride | half | weight 0 | … | weight half |` in `TERM_CELLS` cells
 */
const sumDifferences = kernel(
  ['ptr', 'int', 'ptr', 'int', 'int', 'int', 'int', 'int', 'ptr', 'int'],
  (target, pitch, source, planeStride, rowStride, planes, rows, columns, terms, count) => {
    walk(planes, [[target, pitch.mul(rows)] as const, [source, planeStride] as const], (targetPlane, plane) =>
      walk(rows, [[targetPlane, pitch] as const, [plane, rowStride] as const], (targetRow, row) =>
        loop(0, columns, STRIP, (k) => {
          const centre = row.at(k);
          const totals = stripVectors().map(() => new Variable(vec(0)));
          walk(count, [[terms, TERM_CELLS]], (term) => {
            const [stride, back] = [term.loadInt(), term.loadInt().mul(-1)];
            const sums = stripVectors().map((lane) => new Variable(centre.load(lane).mul(term.broadcast(2))));
            const cursors = [
              [centre.at(stride), stride] as const,
              [centre.at(back), back] as const,
              [term.at(3), 1] as const,
            ];
            walk(term.loadInt(1), cursors, (above, below, tap) => {
              const weight = tap.broadcast();
              for (const [n, lane] of stripVectors().entries())
                sums[n].set(sums[n].addProduct(above.load(lane).add(below.load(lane)), weight));
            });
            for (const [n, total] of totals.entries()) {
              const size = sums[n].abs();
              total.set(total.add(size.whereLess(size, ENORMOUS)));
            }
          });
          for (const [n, lane] of stripVectors().entries()) targetRow.at(k).store(totals[n], lane);
        }),
      ),
    );
  },
);
export const TERM_CELLS: number = 16;

/** The results of `convolveLayers`. */
const CONVOLVED_LAYERS: number = 7;

/**
 * In place, layer m = Σ_d weights[d]·kernels[m + d]·layer d, cell by cell, for m below `CONVOLVED_LAYERS` and d below
 * `depth`. Both stacks have `count` cells in a layer, and layers `stride` apart.
 */
const convolveLayers = kernel(
  ['ptr', 'ptr', 'int', 'ptr', 'int', 'int'],
  (layers, kernels, stride, weights, depth, count) => {
    const offsets = range(CONVOLVED_LAYERS).map((m) => stride.mul(m));
    loop(0, count, lanes(), (cell) => {
      const sums = offsets.map(() => new Variable(vec(0)));
      const cursors = [
        [layers.at(cell), stride] as const,
        [kernels.at(cell), stride] as const,
        [weights, 1] as const,
      ];
      walk(depth, cursors, (layer, first, weight) => {
        layer.prefetch(2 * STRIP);
        first.at(offsets[CONVOLVED_LAYERS - 1]).prefetch(2 * STRIP);
        const value = layer.load().mul(weight.broadcast());
        for (const [m, sum] of sums.entries()) sum.set(sum.addProduct(value, first.at(offsets[m]).load()));
      });
      for (const [m, sum] of sums.entries()) layers.at(cell).at(offsets[m]).store(sum);
    });
  },
);

/** A gain of this share of the potential's rise across a face is halved, and a larger one soon dropped. */
const MOST_GAIN: number = 0.03;

/**
 * Adds to six planes of ghosts what a longer polynomial would gain, except where that is so much that it must be
 * ringing. Planes have `cells` cells and lie end to end:
 *
 *     | 6 of ghosts, the nearest first | 6 of their gains | 2 of differences of the potential at the face |
 */
const limitGhosts = kernel(['ptr', 'int'], (planes, cells) => {
  loop(0, cells, lanes(), (cell) => {
    const at = (plane: number): Ptr => planes.at(cells.mul(plane).add(cell));
    const rise = at(12).load().abs().add(at(13).load().abs());
    const excess = at(6)
      .load()
      .div(rise.mul(MOST_GAIN).add(1 / ENORMOUS));
    const square = excess.mul(excess);
    const kept = vec(1).div(vec(1).addProduct(square, square));
    for (const m of range(6))
      at(m).store(
        at(m)
          .load()
          .addProduct(at(6 + m).load(), kept),
      );
  });
});

export const DIFFERENCES = kernelGroup('differences', { raiseToLargest, sumDifferences, convolveLayers });
export const GRADIENTS = kernelGroup('gradients', { shortGradient, longGradient, limitGhosts });

/**
 * Writes a tensor product's value and its three slopes to `result`.
 *
 * - `corner`: the first of [planes][rows][columns] samples. What follows a row may be anything.
 * - `weights`: for each axis in turn, `width` cells of weights and `width` of slopes
 */
const contract = kernel(
  ['ptr', 'ptr', 'int', 'int', 'int', 'int', 'int', 'ptr', 'int'],
  (result, corner, planeStride, rowStride, planes, rows, columns, weights, width) => {
    const totals = range(4).map(() => new Variable(vec(0)));
    const pair = [0, lanes()];
    const zeros = (): Variable<'vec'>[] => pair.map(() => new Variable(vec(0)));
    loop(0, columns, 2 * lanes(), (k) => {
      const [plain, byX, byY] = range(3).map(zeros);
      walk(planes, [[corner.at(k), planeStride] as const, [weights, 1] as const], (plane, alongX) => {
        const [sum, slope] = range(2).map(zeros);
        walk(rows, [[plane, rowStride] as const, [weights.at(width.mul(2)), 1] as const], (row, alongY) => {
          const [weight, weightSlope] = [alongY.broadcast(), alongY.at(width).broadcast()];
          for (const [n, lane] of pair.entries()) {
            const value = row.load(lane);
            sum[n].set(sum[n].addProduct(value, weight));
            slope[n].set(slope[n].addProduct(value, weightSlope));
          }
        });
        const [weight, weightSlope] = [alongX.broadcast(), alongX.at(width).broadcast()];
        for (const n of pair.keys()) {
          plain[n].set(plain[n].addProduct(sum[n], weight));
          byX[n].set(byX[n].addProduct(sum[n], weightSlope));
          byY[n].set(byY[n].addProduct(slope[n], weight));
        }
      });
      const alongZ = weights.at(width.mul(4).add(k));
      for (const [n, lane] of pair.entries()) {
        const [weight, weightSlope] = [alongZ.load(lane), alongZ.at(width).load(lane)];
        const terms = [
          plain[n].mul(weight),
          byX[n].mul(weight),
          byY[n].mul(weight),
          plain[n].mul(weightSlope),
        ];
        for (const [m, total] of totals.entries())
          total.set(total.add(terms[m].keepLanes(columns.sub(k).sub(lane))));
      }
    });
    for (const [m, total] of totals.entries()) result.store(total.sum(), m);
  },
);

/** The cells of a point's record. */
export const POINT_CELLS: number = 8;

/**
 * `contract` at each of `count` points, with `taps` samples along each axis. Four cells of `results` go to each.
 *
 *     | corner | table for x | for y | for z | u for x | for y | for z | |      a record: four ints, three reals
 *
 * The corner is counted from `block`, and tables from `heap`. A table has the weights and slopes as polynomials in
 * u, highest power first: [taps][2·width]. `weights` is scratch for `contract`, and `width` is whole strips.
 */
const interpolatePoints = kernel(
  ['ptr', 'ptr', 'int', 'ptr', 'int', 'int', 'int', 'ptr', 'ptr', 'int'],
  (results, records, count, block, planeStride, rowStride, taps, heap, weights, width) => {
    const pitch = width.mul(2);
    walk(count, [[results, 4] as const, [records, POINT_CELLS] as const], (result, record) => {
      loop(0, pitch, 2 * lanes(), (column) => {
        const places = range(3).map((axis) => record.broadcast(4 + axis));
        const sums = places.map(() => range(2).map(() => new Variable(vec(0))));
        const tables = range(3).map(
          (axis) => [heap.at(record.loadInt(1 + axis).add(column)), pitch] as const,
        );
        walk(taps, tables, (...powers) => {
          for (const [axis, power] of powers.entries())
            for (const [n, sum] of sums[axis].entries())
              sum.set(power.load(n * lanes()).addProduct(sum, places[axis]));
        });
        for (const [axis, own] of sums.entries())
          for (const [n, sum] of own.entries())
            weights.at(pitch.mul(axis).add(column)).store(sum, n * lanes());
      });
      call(
        contract,
        result,
        block.at(record.loadInt()),
        planeStride,
        rowStride,
        taps,
        taps,
        taps,
        weights,
        width,
      );
    });
  },
);

export const INTERPOLATION = kernelGroup('interpolation', { contract, interpolatePoints });
