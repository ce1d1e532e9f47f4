/**
 * X_k = Σ x_j sin(πjk/N) for many lines at once, in two passes, where 2N = P·Q.
 *
 * Made odd with period 2N, x has the Fourier transform −2iX. Put j = r + Qa and k = c + Pd. The first pass is a
 * real transform over a and a rotation, which give Z(r, c). That is Hermitian in r, so the second pass is an
 * inverse real transform over r. Only r ≤ Q/2 and c ≤ P/2 are needed. Eight lines go through at a time:
 *
 *     source ──(transposed into `upright`)── first pass ── work ── second pass ──(into `upright`, transposed)── target
 *
 *     upright[index][line]     work[c][r][real, imaginary][line]
 */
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
  transposeSquare,
  type Value,
  Variable,
  vec,
  walk,
  when,
} from '../language.js';
import { applyMap, realDft, type Scaled, settled, transposed } from './real-dft.js';
import { LINE_CELLS, range, SIDE, STRIP, UPCOMING } from './strip.js';

/** The values of P and Q that have code, and the measured time of a pass, in the units of `fftCost`. */
// biome-ignore format: one line is easier to scan
export const SINE_PASS_COSTS: Readonly<Record<number, number>> = {
  6: 22, 8: 21, 9: 27, 10: 24, 12: 21, 14: 30, 15: 27, 16: 23, 18: 29, 20: 27,
  21: 35, 22: 42, 24: 26, 27: 43, 28: 36, 30: 34, 32: 35, 33: 52, 36: 37,
};
const FACTORS: readonly number[] = Object.keys(SINE_PASS_COSTS).map(Number);

/** The lines that are transformed together. */
const LINES: number = LINE_CELLS;

/** The most lines for which rows are listed at a time. It is the length of `zeros` and `dump`, and exceeds any N. */
export const SINE_PANEL: number = 1024;

/** From one c of `work` to the next: an odd number of cache lines, and a constant, so that offsets cost nothing. */
export const SINE_WORK_PITCH: number = (Math.max(...FACTORS) + 3) * LINES;

/**
 * The cells at the start of a table. All but the first two are offsets from that start.
 * - `rotations`: [r][c][−cos, sin] of 2πrc/2N, halved where r is 0 or Q/2.
 * - `sources`, `targets` and `fetches`: room for the addresses of the rows that the passes read, write and fetch.
 * - `upcoming`: see `UPCOMING`.
 */
// biome-ignore format: one line is easier to scan
export const SINE_HEADER = ['p', 'q', 'rotations', 'sources', 'targets', 'fetches', 'upright', 'work', 'zeros', 'dump', 'upcoming'] as const;

/** The cell after the header, to which the values of a source are added if its lines are rows. */
export const SINE_SUM: number = SINE_HEADER.length;

/**
 * Lists the rows that a pass visits: for each s ≤ step/2, those of the indices s, s + step, … of an odd sequence
 * with period count·step, whose second half is mirrored. The array has `rows` indices from `first`, and `absent`
 * stands in for the others.
 */
const listRows = kernel(
  ['ptr', 'int', 'int', 'ptr', 'int', 'int', 'int', 'ptr'],
  (list, step, count, array, pitch, first, rows, absent) => {
    const [entry, period] = [new Variable(list), step.mul(count)];
    loop(0, step.div(2).add(1), 1, (start) =>
      loop(0, count, 1, (i) => {
        const index = start.add(i.mul(step));
        const row = select(i.add(i).less(count), index, period.sub(index)).sub(first);
        entry.store(select(row.less(0), absent, select(row.less(rows), array.at(row.mul(pitch)), absent)));
        entry.set(entry.at(1));
      }),
    );
  },
);

/** Lists a cell in each cache line of `rows` rows of `columns` cells. */
const listLines = kernel(['ptr', 'ptr', 'int', 'int', 'int'], (list, array, pitch, rows, columns) => {
  const entry = new Variable(list);
  walk(rows, [[array, pitch]], (row) =>
    loop(0, columns, LINE_CELLS, (column) => {
      entry.store(row.at(column));
      entry.set(entry.at(1));
    }),
  );
});

const signOf = (i: number, count: number): number => (2 * i < count ? 1 : -1);

/**
 * - `list`: from `listRows`. It has `runs` runs, each with a row for each point of the short transform.
 * - `work`, and the lines `from` and `to`, as columns of the listed rows.
 * - `fetches`: addresses, of which each run fetches half as many as it has points, `ahead` cells on. None if that is 0.
 * - `rotations`, for the first pass.
 */
const PASS = ['ptr', 'int', 'ptr', 'int', 'int', 'ptr', 'int', 'ptr'] as const;

/** `transform` gets the address of each row, the cells in `work` and the rotations, for one vector of lines. */
function pass(
  points: number,
  workPitch: number,
  transform: (row: (i: number) => Ptr, cells: Ptr, rotations: Ptr) => void,
): Kernel<typeof PASS> {
  const half = points >> 1;
  return kernel(PASS, (list, runs, work, from, to, fetches, ahead, rotations) => {
    const shiftedWork = work.at(int(0).sub(from));
    const cursors = [
      [list, points],
      [shiftedWork, workPitch],
      [fetches, half],
      [rotations, 2 * half + 2],
    ] as const;
    walk(runs, cursors, (rows, cells, next, factors) => {
      when(ahead, () => {
        for (const i of range(half)) next.loadPtr(i).at(ahead).prefetch();
      });
      loop(from, to, lanes(), (line) => transform((i) => rows.loadPtr(i).at(line), cells.at(line), factors));
    });
  });
}

const FIRST_PASSES: readonly Kernel<typeof PASS>[] = FACTORS.map((p) =>
  pass(p, 2 * LINES, (row, cells, rotations) =>
    applyMap(
      realDft(p),
      (a) => [signOf(a, p), row(a).load()],
      2,
      (c, [re, im]) => {
        const [x, cos, sin] = [
          settled(re as Scaled),
          rotations.broadcast(2 * c),
          rotations.broadcast(2 * c + 1),
        ];
        let parts = [x.mul(sin), x.mul(cos)];
        if (im) {
          const y = settled([Math.abs(im[0]), im[1]]);
          parts =
            im[0] > 0
              ? [parts[0].addProduct(y, cos), parts[1].subProduct(y, sin)]
              : [parts[0].subProduct(y, cos), parts[1].addProduct(y, sin)];
        }
        for (const [i, part] of parts.entries()) cells.store(part, c * SINE_WORK_PITCH + i * LINES);
      },
    ),
  ),
);

const SECOND_PASSES: readonly Kernel<typeof PASS>[] = FACTORS.map((q) =>
  pass(q, SINE_WORK_PITCH, (row, cells) =>
    applyMap(
      transposed(realDft(q)),
      (part) => [1, cells.load(part * LINES)],
      1,
      (d, [value]) => {
        const [factor, vector] = value as Scaled;
        row(d).store(settled([signOf(d, q) * factor, vector]));
      },
    ),
  ),
);

/** Runs the one of `passes` that is for `points`. */
function runPass(
  passes: typeof FIRST_PASSES,
  points: Int,
  ...args: Parameters<Kernel<typeof PASS>['describe']>
): void {
  const search = (from: number, to: number): void => {
    const middle = (from + to) >> 1;
    if (middle === from) call(passes[from], ...args);
    else
      when(
        points.less(FACTORS[middle]),
        () => search(from, middle),
        () => search(middle, to),
      );
  };
  search(0, FACTORS.length);
}

/**
 * Visits `count` columns of `lines` rows in squares, with each square's rows and its place in `upright`. The last
 * square overlaps the one before, so that no cell past a row's end is touched, unless the row is shorter than a
 * vector. `fresh` is the number of a square's columns that no other has, which are its last.
 */
function eachSquare(
  [array, pitch, lines, count]: readonly [Ptr, Int, Int, Int],
  absent: Ptr,
  upright: Ptr,
  visit: (rows: Ptr[], square: Ptr, fresh?: Int) => void,
): void {
  loop(0, lines, lanes(), (line) => {
    const rows = range(lanes()).map((i) =>
      select(line.add(i).less(lines), array.at(line.add(i).mul(pitch)), absent),
    );
    const at = (column: Int, fresh?: Int): void =>
      visit(
        rows.map((row) => row.at(column)),
        upright.at(column.mul(LINES).add(line)),
        fresh,
      );
    const whole = count.div(lanes()).mul(lanes());
    loop(0, whole, lanes(), at);
    when(whole.less(count), () => at(select(whole, count.sub(lanes()), 0), count.sub(whole)));
  });
}

/** upright[column][line] = array[line][column], and `sum` gains them all. The array's shape is lines × count. */
const turnIn = kernel(
  ['ptr', 'int', 'int', 'int', 'ptr', 'ptr', 'ptr'],
  (array, pitch, lines, count, zeros, upright, sum) => {
    const total = new Variable(vec(0));
    eachSquare([array, pitch, lines, count], zeros, upright, (rows, square, fresh) => {
      const values = rows.map((row) => row.load());
      for (const [i, column] of transposeSquare(values).entries()) square.store(column, i * LINES);
      if (!fresh) return total.set(total.add(values.reduce((a, b) => a.add(b))));
      walk(fresh, [[square.at(min(count, lanes()).sub(fresh).mul(LINES)), LINES]], (column) =>
        total.set(total.add(column.load())),
      );
    });
    sum.store(sum.loadReal().add(total.sum()));
  },
);

/** array[line][column] = upright[column][line] */
const turnOut = kernel(
  ['ptr', 'int', 'int', 'int', 'ptr', 'ptr'],
  (array, pitch, lines, count, dump, upright) =>
    eachSquare([array, pitch, lines, count], dump, upright, (rows, square) => {
      const values = range(lanes()).map((i) => square.load(i * LINES));
      for (const [i, row] of transposeSquare(values).entries()) rows[i].store(row);
    }),
);

/** One array of a transform. It holds `count` indices from `first`, down its rows, or along them if it is turned. */
interface Side {
  readonly array: Ptr;
  readonly pitch: Int;
  readonly first: Int;
  readonly count: Int;
  readonly isTurned: Int;
}

const lineOf = ({ array, pitch, isTurned }: Side, line: Int): Ptr =>
  array.at(select(isTurned, line.mul(pitch), line));

/**
 * - `table`: see `SINE_HEADER`.
 * - The source, its pitch, and the first and the count of the indices that it holds. Then the same for the target.
 * - `lines`: how many transforms there are. They are columns, but rows on the side that `turned` names.
 * - `stream`: the `SIDE` that lies beyond the cache, so that its next lines are fetched early.
 */
// biome-ignore format: one line is easier to scan
const SIGNATURE = ['ptr', 'ptr', 'int', 'int', 'int', 'ptr', 'int', 'int', 'int', 'int', 'int', 'int'] as const;

const sineInTwoPasses = kernel(
  SIGNATURE,
  (table, from, fromPitch, fromFirst, fromCount, to, toPitch, ...rest) => {
    const [toFirst, toCount, lines, turned, stream] = rest;
    const source: Side = {
      array: from,
      pitch: fromPitch,
      first: fromFirst,
      count: fromCount,
      isTurned: turned.equal(SIDE.source),
    };
    const target: Side = {
      array: to,
      pitch: toPitch,
      first: toFirst,
      count: toCount,
      isTurned: turned.equal(SIDE.target),
    };
    const [p, q] = [table.loadInt(0), table.loadInt(1)];
    const [rotations, sources, targets, fetches, upright, work, zeros, dump, upcoming] = SINE_HEADER.slice(
      2,
    ).map((_, i) => table.at(table.loadInt(i + 2)));
    const [firstRuns, secondRuns] = [q, p].map((step) => step.div(2).add(1));
    const firstFetches = firstRuns.mul(p.div(2));

    // The cache lines of the streamed array's first lines, and the cells from there to those of the next.
    const isUpcoming = stream.equal(SIDE.upcoming);
    const [laterPitch, laterColumns] = [UPCOMING.pitch, UPCOMING.columns].map((i) => upcoming.loadInt(i));
    // Unlike the transform's own lines, the upcoming rows are wanted from their first cell on.
    const later = {
      array: upcoming.loadPtr(UPCOMING.start).at(laterPitch.mul(-LINES).sub(LINE_CELLS - 1)),
      pitch: laterPitch,
      count: min(laterColumns.add(LINE_CELLS - 1), p.mul(q).div(2).add(STRIP)),
    };
    const streamed = select(isUpcoming, laterColumns, stream);
    const choose = <K extends 'int' | 'ptr'>(part: (side: typeof later) => Value<K>): Value<K> =>
      select(isUpcoming, part(later), select(stream.equal(SIDE.source), part(source), part(target)));
    const [streamPitch, streamCount] = [choose(({ pitch }) => pitch), choose(({ count }) => count)];
    const streamsRows = stream.equal(turned).add(isUpcoming);
    const lineStep = select(streamsRows, streamPitch, 1);
    when(streamed, () => {
      const [rows, columns] = [
        select(streamsRows, int(LINES), streamCount),
        select(streamsRows, streamCount, 1),
      ];
      call(
        listLines,
        fetches,
        choose(({ array }) => array),
        streamPitch,
        rows,
        columns,
      );
    });

    loop(0, lines, SINE_PANEL, (panel) => {
      const list = (side: Side, into: Ptr, step: Int, points: Int, absent: Ptr): void => {
        const [array, pitch] = [
          select(side.isTurned, upright, side.array.at(panel)),
          select(side.isTurned, int(LINES), side.pitch),
        ];
        call(listRows, into, step, points, array, pitch, side.first, side.count, absent);
      };
      list(source, sources, q, p, zeros);
      list(target, targets, p, q, dump);
      loop(panel, min(lines, panel.add(SINE_PANEL)), LINES, (line) => {
        const width = min(lines.sub(line), LINES);
        const [start, end] = [source, target].map(({ isTurned }) =>
          select(isTurned, int(0), line.sub(panel)),
        );
        // Rows need not be aligned, so it is the last cell of each cache line that is asked for.
        const ahead = select(
          streamed,
          line
            .add(LINES)
            .mul(lineStep)
            .add(LINE_CELLS - 1),
          0,
        );
        when(source.isTurned, () =>
          call(turnIn, lineOf(source, line), fromPitch, width, fromCount, zeros, upright, table.at(SINE_SUM)),
        );
        runPass(
          FIRST_PASSES,
          p,
          sources,
          firstRuns,
          work,
          start,
          start.add(width),
          fetches,
          ahead,
          rotations,
        );
        runPass(
          SECOND_PASSES,
          q,
          targets,
          secondRuns,
          work,
          end,
          end.add(width),
          fetches.at(firstFetches),
          ahead,
          rotations,
        );
        when(target.isTurned, () =>
          call(turnOut, lineOf(target, line), toPitch, width, toCount, dump, upright),
        );
      });
    });

    // Sums across a row run to the end of its last strip, so that is cleared.
    const stripsEnd = select(
      target.isTurned,
      int(0),
      lines
        .add(STRIP - 1)
        .div(STRIP)
        .mul(STRIP),
    );
    loop(lines.div(lanes()).mul(lanes()), stripsEnd, lanes(), (line) =>
      walk(toCount, [[to.at(line), toPitch]], (cell) => cell.store(cell.load().keepLanes(lines.sub(line)))),
    );
  },
);

export const SINES = kernelGroup('sines', { sineInTwoPasses });
