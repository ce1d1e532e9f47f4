/**
 * Sums over near pairs of particles: exp(−κr)/r, less a polynomial in r² that the grids supply, up to a cutoff.
 *
 * Targets and sources are tables with one row for each quantity:
 *
 *     targets, rows of TARGET_PITCH   x y z 1/reach id | φ Ex Ey Ez contacts
 *     sources, rows of SOURCE_PITCH   x y z 1/reach id | q
 *
 * A cluster of targets lies across the lanes. The sources within the cutoff of any of them are listed first, and
 * then visited one by one.
 */
import { kernelGroup } from '../group.js';
import {
  type Int,
  int,
  kernel,
  lanes,
  loop,
  loopWhileBelow,
  min,
  type Ptr,
  Variable,
  type Vec,
  vec,
  walk,
  when,
} from '../language.js';
import { INDEX_BIAS, RECORD, SUM_CELLS } from './records.js';
import { range } from './strip.js';

/** Odd numbers of cache lines. */
export const TARGET_PITCH: number = 1128;
export const SOURCE_PITCH: number = 4136;
export const ROW = { x: 0, inverseReach: 3, id: 4, charge: 5, potential: 5, contacts: 9 } as const;
/** The cells of the table of constants. The coefficients start with the highest power of t = slope·r² − 1. */
export const CONSTANT = {
  cutoffSquared: 0,
  slope: 1,
  screening: 2,
  degree: 3,
  cutoff: 4,
  isWhole: 5,
  coefficients: 6,
} as const;
/** Sources are visited in fours, so that the steps of their polynomials overlap. */
const BATCH: number = 4;
/** The last column of the sources fills a list up to whole batches. The kernel moves it, and its charge stays zero. */
const FILLER: number = SOURCE_PITCH - 1;

/** A piece of the sources: its first record and its count, both plus `INDEX_BIAS`, and how far it is moved. */
export const PIECE = { first: 0, count: 1, shift: 2, size: 5 } as const;
/** Where the sources that fill up a vector lie. */
export const FAR_AWAY: number = 1e150;

/** The targets that share a list. */
export const clusterSize = (width: number): number => Math.max(4, width);

/** For each set of lanes, 2·`width` cells: the lanes in it, and then their count. */
export function laneTable(width: number): number[] {
  return range(2 ** width).flatMap((bits) => {
    const members = range(width).filter((lane) => (bits >> lane) & 1);
    return range(2 * width).map((n) => (n === width ? INDEX_BIAS + members.length : (members[n] ?? 0)));
  });
}

const AXES: readonly number[] = [0, 1, 2];
const dot = ([x, y, z]: readonly Vec[]): Vec => x.mul(x).addProduct(y, y).addProduct(z, z);
const horner = (x: Vec, coefficients: readonly number[]): Vec =>
  coefficients.slice(1).reduce((sum, next) => vec(next).addProduct(sum, x), vec(coefficients[0]));

const SQUARINGS: number = 11;
const TAYLOR: readonly number[] = [
  -1 / 362880,
  1 / 40320,
  -1 / 5040,
  1 / 720,
  -1 / 120,
  1 / 24,
  -1 / 6,
  0.5,
  -1,
  1,
];

/** exp(−x), to a relative 1e-12 up to x = 250 and 2e-8 up to 700. Beyond that it is zero. */
function decay(x: Vec): Vec {
  const root = horner(x.min(700).mul(2 ** -SQUARINGS), TAYLOR);
  return range(SQUARINGS)
    .reduce((power) => power.mul(power), root)
    .whereLess(x, 700);
}

/** A pair's φ, and its field over the vector from source to target. */
interface Pull {
  readonly potential: Vec;
  readonly field: Vec;
}

/** The cubic spline of N-body codes for u = r/reach below 1, and `bare` elsewhere. */
function softened(bare: Pull, r: Vec, inverseReach: Vec): Pull {
  const u = r.mul(inverseReach);
  const result = { potential: new Variable(bare.potential), field: new Variable(bare.field) };
  when(u.lessBits(1), () => {
    const inner = [horner(u, [-6.4, 9.6, 0, -16 / 3, 0, 2.8]), horner(u, [32, -38.4, 0, 32 / 3])];
    const outer = [horner(u, [32 / 15, -9.6, 16, -32 / 3, 0, 3.2]), horner(u, [-32 / 3, 38.4, -48, 64 / 3])];
    const scales = [inverseReach, inverseReach.mul(inverseReach).mul(inverseReach)];
    for (const [n, value] of [result.potential, result.field].entries()) {
      const far = outer[n].mul(scales[n]).subProduct(value, 1 / 15);
      value.set(inner[n].mul(scales[n]).whereLess(u, 0.5, far).whereLess(u, 1, value));
    }
  });
  return result;
}

/** Writes the indices of the sources that are within the cutoff of a cluster's targets, and gives their count. */
function listSources(
  cluster: Ptr,
  sources: Ptr,
  [runs, runCount]: readonly [Ptr, Int],
  list: Ptr,
  table: Ptr,
  constants: Ptr,
): Variable<'int'> {
  const cutoffSquared = constants.broadcast(CONSTANT.cutoffSquared);
  const [first, ...others] = range(clusterSize(lanes())).map((n) =>
    AXES.map((axis) => cluster.broadcast(axis * TARGET_PITCH + n)),
  );
  // With d and u the source and a target as seen from the first target, |d − u|² = |d|² + (|u|² − 2u·d).
  const terms = others.map((target) => {
    const u = AXES.map((axis) => target[axis].sub(first[axis]));
    return { square: dot(u), doubled: u.map((x) => x.add(x)) };
  });
  const count = new Variable(int(0));
  walk(runCount, [[runs, 2]], (run) => {
    const [indices, start, end] = [
      new Variable(run.broadcast()),
      new Variable(run.loadInt()),
      run.loadInt(1),
    ];
    const append = (members: Ptr): void => {
      list.at(count).store(indices.add(members.load()));
      count.set(count.add(members.loadInt(lanes())));
      indices.set(indices.add(lanes()));
      start.set(start.add(lanes()));
    };
    const sift = (vectors: number): void => {
      const ds = range(vectors).map((n) =>
        AXES.map((axis) =>
          sources
            .at(start)
            .load(axis * SOURCE_PITCH + n * lanes())
            .sub(first[axis]),
        ),
      );
      const nearer = terms.map(({ square, doubled }) =>
        ds.map((d) => AXES.reduce((sum, axis) => sum.subProduct(d[axis], doubled[axis]), square)),
      );
      const bits = ds.map((d, n) =>
        nearer
          .map((all) => all[n])
          .reduce((a, b) => a.min(b), vec(0))
          .lessBits(AXES.reduce((room, axis) => room.subProduct(d[axis], d[axis]), cutoffSquared)),
      );
      for (const set of bits) append(table.at(set.mul(2 * lanes())));
    };
    when(constants.loadInt(CONSTANT.isWhole), () =>
      loopWhileBelow(start, end, () => append(table.at((2 ** lanes() - 1) * 2 * lanes()))),
    );
    loopWhileBelow(start, end.sub(lanes()), () => sift(2));
    loopWhileBelow(start, end, () => sift(1));
  });
  for (let at = 0; at < BATCH; at += lanes()) list.at(count).store(vec(INDEX_BIAS + FILLER), at);
  return count;
}

/** The polynomial and its derivative at each `t`. */
function polynomials(constants: Ptr, ts: readonly Vec[]): { value: Vec; slope: Vec }[] {
  const [first, second] = [0, 1].map((n) => constants.broadcast(CONSTANT.coefficients + n));
  const sums = ts.map((t) => ({
    value: new Variable(second.addProduct(first, t)),
    slope: new Variable(first),
  }));
  loop(1, constants.loadInt(CONSTANT.degree), 1, (n) => {
    const coefficient = constants.at(n).broadcast(CONSTANT.coefficients + 1);
    for (const [m, { value, slope }] of sums.entries()) {
      slope.set(value.addProduct(slope, ts[m]));
      value.set(coefficient.addProduct(value, ts[m]));
    }
  });
  return sums;
}

/**
 * Adds to the targets' φ and E. `contacts` counts the sources in a target's own place that are not softened, itself
 * included. Those give only the polynomial, which takes back what the grids gave.
 *
 * - `targets`: `count` columns, and copies of the last up to a whole cluster
 * - `runs`: `runCount` pairs of a first source and an end, both multiples of the lanes and plus `INDEX_BIAS`
 * - `list`: scratch, as long as a row of sources
 * - `table`: from `laneTable`
 */
const sumPairs = (isSoftened: boolean, isScreened: boolean) =>
  kernel(
    ['ptr', 'int', 'ptr', 'ptr', 'int', 'ptr', 'ptr', 'ptr'],
    (targets, count, sources, runs, runCount, list, table, constants) => {
      const cutoffSquared = constants.broadcast(CONSTANT.cutoffSquared);
      const slope = constants.broadcast(CONSTANT.slope);
      const twiceSlope = slope.add(slope);

      const batchAt = (next: Int): Ptr[] => range(BATCH).map((n) => sources.at(list.at(next).loadInt(n)));
      const offsetOf = (target: Ptr, source: Ptr): Vec[] =>
        AXES.map((axis) => target.load(axis * TARGET_PITCH).sub(source.broadcast(axis * SOURCE_PITCH)));

      /** Gives a pair's pull, and a number that is zero if the pair is a contact. */
      const pullOf = (target: Ptr, source: Ptr, square: Vec, unguarded: Vec): [Pull, Vec] => {
        const inverse = unguarded.whereLess(vec(0), square);
        const r = square.mul(inverse);
        let pull: Pull = { potential: inverse, field: inverse.mul(inverse).mul(inverse) };
        let apart = square;
        if (isSoftened) {
          const other = target.load(ROW.id * TARGET_PITCH).sub(source.broadcast(ROW.id * SOURCE_PITCH));
          const inverseReach = target
            .load(ROW.inverseReach * TARGET_PITCH)
            .min(source.broadcast(ROW.inverseReach * SOURCE_PITCH))
            .whereLess(vec(0), square.addProduct(other, other), vec(1).div(0));
          pull = softened(pull, r, inverseReach);
          apart = square.add(vec(1).whereLess(inverseReach, Number.MAX_VALUE));
        }
        if (!isScreened) return [pull, apart];
        const screening = constants.broadcast(CONSTANT.screening);
        const factor = decay(r.mul(screening));
        const field = pull.field.addProduct(pull.potential.mul(screening), inverse);
        return [{ potential: pull.potential.mul(factor), field: field.mul(factor) }, apart];
      };

      loop(0, count, clusterSize(lanes()), (first) => {
        const cluster = targets.at(first);
        const listed = listSources(cluster, sources, [runs, runCount], list, table, constants);
        // Near enough that the polynomial stays finite.
        for (const axis of AXES) {
          const place = cluster.loadReal(axis * TARGET_PITCH).add(constants.loadReal(CONSTANT.cutoff));
          sources.store(place, axis * SOURCE_PITCH + FILLER);
        }
        loop(0, clusterSize(lanes()), lanes(), (lane) => {
          const target = cluster.at(lane);
          const rows = range(5).map((n) => (ROW.potential + n) * TARGET_PITCH);
          const sums = rows.map((row) => new Variable(target.load(row)));
          const [potential, field, contacts] = [sums[0], sums.slice(1, 4), sums[4]];
          loop(0, listed, BATCH, (next) => {
            const batch = batchAt(next);
            const offsets = batch.map((source) => offsetOf(target, source));
            const squares = offsets.map(dot);
            const inverses = squares.map((square) => vec(1).div(square.sqrt()));
            const smooth = polynomials(
              constants,
              squares.map((square) => vec(-1).addProduct(square, slope)),
            );
            contacts.set(contacts.add(BATCH));
            for (const [n, source] of batch.entries()) {
              const [pull, apart] = pullOf(target, source, squares[n], inverses[n]);
              contacts.set(contacts.sub(vec(1).whereLess(vec(0), apart)));
              const charge = source.broadcast(ROW.charge * SOURCE_PITCH).whereLess(squares[n], cutoffSquared);
              potential.set(potential.addProduct(pull.potential.sub(smooth[n].value), charge));
              const strength = pull.field.addProduct(smooth[n].slope, twiceSlope).mul(charge);
              for (const axis of AXES) field[axis].set(field[axis].addProduct(strength, offsets[n][axis]));
            }
          });
          for (const [n, row] of rows.entries()) target.store(sums[n], row);
        });
      });
    },
  );

/** The columns go in rising order, so the next overwrite the rest of the vector. */
function loadSoftening(column: Ptr, pitch: number, record: Ptr): void {
  column.store(vec(1).div(record.broadcast(RECORD.reach)), ROW.inverseReach * pitch);
  column.store(record.loadReal(RECORD.id), ROW.id * pitch);
}

/** Turns `count` records into columns, with copies of the last up to a whole cluster, and clears their sums. */
const loadTargets = (stride: number) =>
  kernel(['ptr', 'ptr', 'int'], (targets, records, count) =>
    loop(0, count, clusterSize(lanes()), (first) => {
      loop(first, first.add(clusterSize(lanes())), 1, (n) => {
        const [column, record] = [targets.at(n), records.at(min(n, count.sub(1)).mul(stride))];
        for (const axis of AXES) column.store(record.loadReal(axis), axis * TARGET_PITCH);
        if (stride === RECORD.softened) loadSoftening(column, TARGET_PITCH, record);
      });
      for (let row: number = ROW.potential; row <= ROW.contacts; row++) {
        for (let lane = 0; lane < clusterSize(lanes()); lane += lanes())
          targets.at(first).store(vec(0), row * TARGET_PITCH + lane);
      }
    }),
  );

/** Turns `pieceCount` pieces of the records into columns. Each piece is filled up to a whole vector. */
const loadSources = (stride: number) =>
  kernel(['ptr', 'ptr', 'ptr', 'int'], (sources, records, pieces, pieceCount) => {
    const next = new Variable(sources);
    walk(pieceCount, [[pieces, PIECE.size]], (piece) => {
      const count = piece.loadInt(PIECE.count);
      const shift = AXES.map((axis) => piece.loadReal(PIECE.shift + axis));
      const first = records.at(piece.loadInt(PIECE.first).mul(stride));
      walk(count, [[next, 1] as const, [first, stride] as const], (column, record) => {
        for (const axis of AXES) column.store(record.loadReal(axis).add(shift[axis]), axis * SOURCE_PITCH);
        column.store(record.loadReal(RECORD.charge), ROW.charge * SOURCE_PITCH);
        if (stride === RECORD.softened) loadSoftening(column, SOURCE_PITCH, record);
      });
      next.at(count).store(vec(FAR_AWAY));
      next.set(
        next.at(
          count
            .add(lanes() - 1)
            .div(lanes())
            .mul(lanes()),
        ),
      );
    });
  });

/** Writes `count` targets' sums, and adds to `crowded` how many have a source besides themselves in their place. */
const storeSums = kernel(['ptr', 'ptr', 'int', 'ptr'], (sums, targets, count, crowded) => {
  walk(count, [[sums, SUM_CELLS] as const, [targets, 1] as const], (sum, column) => {
    for (const cell of range(SUM_CELLS))
      sum.store(column.loadReal((ROW.potential + cell) * TARGET_PITCH), cell);
  });
  loop(0, count, lanes(), (first) => {
    const each = vec(1).whereLess(vec(1), targets.at(first).load(ROW.contacts * TARGET_PITCH));
    crowded.store(crowded.loadReal().add(each.keepLanes(count.sub(first)).sum()));
  });
});

function pairKernels(isSoftened: boolean, isScreened: boolean) {
  const stride = isSoftened ? RECORD.softened : RECORD.plain;
  return {
    loadTargets: loadTargets(stride),
    loadSources: loadSources(stride),
    sumPairs: sumPairs(isSoftened, isScreened),
    storeSums,
  };
}

export const PLAIN_PAIRS = kernelGroup('pairs', pairKernels(false, false));
export const SOFTENED_PAIRS = kernelGroup('softened-pairs', pairKernels(true, false));
export const SCREENED_PAIRS = kernelGroup('screened-pairs', pairKernels(false, true));
export const SOFTENED_SCREENED_PAIRS = kernelGroup('softened-screened-pairs', pairKernels(true, true));
