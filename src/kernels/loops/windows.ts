/**
 * From particles to a patch of nodes and back, through a window that is a product of one polynomial for each axis
 * and node.
 *
 *     a particle, PARTICLE_CELLS   tx ty tz | its first node in the patch, plus INDEX_BIAS | q
 *     a window's table             `terms` rows of WINDOW_PITCH, highest power of t first; a column is a node
 *     a frame, FRAME               corner xyz | steps in a length xyz | last cell xyz | pitches xyz | factor on q
 *     weights, scratch             6 rows of WINDOW_PITCH: x y z, and their slopes
 *
 * Columns beyond the window's width hold zeros.
 */
import { kernelGroup } from '../group.js';
import { type Int, kernel, lanes, type Ptr, Variable, type Vec, vec, walk, when } from '../language.js';
import { INDEX_BIAS, RECORD, SUM_CELLS } from './records.js';
import { range } from './strip.js';

export const PARTICLE_CELLS: number = 5;
/** Also the greatest width. */
export const WINDOW_PITCH: number = 16;
const [NODE, CHARGE] = [3, 4];
export const FRAME = { corner: 0, perStep: 3, last: 6, pitch: 9, factor: 12, size: 13 } as const;
/** Adding this and taking it away again rounds to a whole number. */
const ROUNDER: number = 1.5 * INDEX_BIAS;

/** Turns `count` records, `stride` cells apart, into particles. A record may have rounded to just outside the frame. */
const place = kernel(['ptr', 'ptr', 'int', 'int', 'ptr'], (particles, records, stride, count, frame) => {
  const [corner, perStep, last, pitch] = [FRAME.corner, FRAME.perStep, FRAME.last, FRAME.pitch].map((at) =>
    range(3).map((axis) => frame.broadcast(at + axis)),
  );
  walk(count, [[particles, PARTICLE_CELLS] as const, [records, stride] as const], (particle, record) => {
    // Each store is a whole vector, whose rest the later ones overwrite.
    let node = vec(INDEX_BIAS);
    for (const axis of range(3)) {
      const steps = vec(-0.5).addProduct(record.broadcast(axis).sub(corner[axis]), perStep[axis]);
      const cell = steps.add(ROUNDER).sub(ROUNDER).max(0).min(last[axis]);
      particle.store(steps.sub(cell), axis);
      node = node.addProduct(cell, pitch[axis]);
    }
    particle.store(node, NODE);
    particle.store(record.loadReal(RECORD.charge).mul(frame.loadReal(FRAME.factor)), CHARGE);
  });
});

/** Describes `body` for each number of vectors that a row of the window may take, given their offsets. */
function byWidth(width: Int, body: (offsets: number[]) => void, vectors: number = 1): void {
  const describe = (): void => body(range(vectors).map((n) => n * lanes()));
  if (vectors * lanes() >= WINDOW_PITCH) describe();
  else when(width.less(vectors * lanes() + 1), describe, () => byWidth(width, body, vectors + 1));
}

/** The table's polynomials at a particle, by axis and vector. They are stored in three rows of `weights` too. */
function evaluate(table: Ptr, terms: Int, particle: Ptr, offsets: readonly number[], weights: Ptr): Vec[][] {
  const ts = range(3).map((axis) => particle.broadcast(axis));
  const sums = ts.map(() => offsets.map((offset) => new Variable(table.load(offset))));
  walk(terms.sub(1), [[table.at(WINDOW_PITCH), WINDOW_PITCH]], (row) => {
    for (const [n, offset] of offsets.entries()) {
      const coefficient = row.load(offset);
      for (const [axis, t] of ts.entries()) sums[axis][n].set(coefficient.addProduct(sums[axis][n], t));
    }
  });
  for (const [axis, row] of sums.entries())
    for (const [n, sum] of row.entries()) weights.store(sum, axis * WINDOW_PITCH + offsets[n]);
  return sums;
}

/** Adds `count` particles' charges to a patch whose planes and rows are so many cells apart. */
const spread = kernel(
  ['ptr', 'int', 'int', 'ptr', 'int', 'ptr', 'int', 'int', 'ptr'],
  (patch, planePitch, rowPitch, particles, count, table, terms, width, weights) =>
    byWidth(width, (offsets) =>
      walk(count, [[particles, PARTICLE_CELLS]], (particle) => {
        const [, , alongZ] = evaluate(table, terms, particle, offsets, weights);
        const planes = [[patch.at(particle.loadInt(NODE)), planePitch] as const, [weights, 1] as const];
        walk(width, planes, (plane, alongX) => {
          const factor = alongX.broadcast().mul(particle.broadcast(CHARGE));
          const line = alongZ.map((weight) => weight.mul(factor));
          const rows = [[plane, rowPitch] as const, [weights, 1] as const];
          walk(width, rows, (row, alongY) => {
            const weight = alongY.broadcast(WINDOW_PITCH);
            for (const [n, offset] of offsets.entries())
              row.store(row.load(offset).addProduct(line[n], weight), offset);
          });
        });
      }),
    ),
);

/**
 * Replaces the first four cells of each particle with the patch's value there and its three slopes, in steps.
 * `slopeTable` gives the weights for a slope along an axis, as `table` does for the value.
 */
const gather = kernel(
  ['ptr', 'int', 'int', 'ptr', 'int', 'ptr', 'ptr', 'int', 'int', 'ptr'],
  (patch, planePitch, rowPitch, particles, count, table, slopeTable, terms, width, weights) =>
    byWidth(width, (offsets) =>
      walk(count, [[particles, PARTICLE_CELLS]], (particle) => {
        evaluate(table, terms, particle, offsets, weights);
        evaluate(slopeTable, terms, particle, offsets, weights.at(3 * WINDOW_PITCH));
        const zeros = (): Variable<'vec'>[] => offsets.map(() => new Variable(vec(0)));
        const addTo = (sums: Variable<'vec'>[], values: readonly Vec[], weight: Vec): void => {
          for (const [n, sum] of sums.entries()) sum.set(sum.addProduct(values[n], weight));
        };
        const [value, byX, byY] = [zeros(), zeros(), zeros()];
        const planes = [[patch.at(particle.loadInt(NODE)), planePitch] as const, [weights, 1] as const];
        walk(width, planes, (plane, alongX) => {
          const [inPlane, inPlaneByY] = [zeros(), zeros()];
          const rows = [[plane, rowPitch] as const, [weights, 1] as const];
          walk(width, rows, (row, alongY) => {
            const values = offsets.map((offset) => row.load(offset));
            addTo(inPlane, values, alongY.broadcast(WINDOW_PITCH));
            addTo(inPlaneByY, values, alongY.broadcast(4 * WINDOW_PITCH));
          });
          addTo(value, inPlane, alongX.broadcast());
          addTo(byX, inPlane, alongX.broadcast(3 * WINDOW_PITCH));
          addTo(byY, inPlaneByY, alongX.broadcast());
        });
        const last = offsets.length - 1;
        for (const [cell, sums] of [value, byX, byY, value].entries()) {
          const products = sums.map((sum, n) =>
            sum.mul(weights.load((cell < 3 ? 2 : 5) * WINDOW_PITCH + offsets[n])),
          );
          // The lanes beyond the window may have read anything.
          products[last] = products[last].keepLanes(width.sub(offsets[last]));
          particle.store(products.reduce((a, b) => a.add(b)).sum(), cell);
        }
      }),
    ),
);

/** `sums` is `before` plus the φ and −∇φ that `count` particles gathered, and plus `constant` for φ. */
const collect = kernel(
  ['ptr', 'ptr', 'ptr', 'int', 'ptr', 'real'],
  (sums, before, particles, count, frame, constant) => {
    const cursors = [
      [sums, SUM_CELLS] as const,
      [before, SUM_CELLS] as const,
      [particles, PARTICLE_CELLS] as const,
    ];
    walk(count, cursors, (sum, old, particle) => {
      sum.store(old.loadReal().add(particle.loadReal()).add(constant));
      for (const axis of range(3)) {
        const slope = particle.loadReal(1 + axis).mul(frame.loadReal(FRAME.perStep + axis));
        sum.store(old.loadReal(1 + axis).sub(slope), 1 + axis);
      }
    });
  },
);

export const WINDOWS = kernelGroup('windows', { place, spread, gather, collect });
