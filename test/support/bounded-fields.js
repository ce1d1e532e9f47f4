// The field and point values with periodic axes and walls, against the exact potentials of boundaries.js.
import { solve } from '../../dist/index.js';
import { backend } from './backend.js';
import { errorsOf, exactOn, problemOf } from './boundaries.js';
import { largest } from './numbers.js';

/** In widths of the grid from its first sample: far out, near, within, just past its end, and on an image of a wall. */
const PLACES = [-3.3, -0.3, -0.01, 0.37, 1.003, 1.2, 9];

/** The lowest corner of the axes, `cells` coarse cells wide, at twice the resolution. */
const refined = (axes, cells) =>
  axes.map((axis, i) => ({
    ...axis,
    count: 2 * cells[i],
    step: axis.step / 2,
    origin: axis.origin - axis.step / 4,
  }));

/** With `fineCells`, the samples are cells, and those in the lowest corner are refined. */
export async function boundedFieldErrors(axes, options, fineCells = undefined) {
  const { screening = 0 } = options;
  const { grid, options: boundaries } = problemOf(axes);
  const levels = fineCells ? [axes, refined(axes, fineCells)] : [axes];
  const source = fineCells
    ? { centering: 'cell', samples: 'point', levels: levels.map((level) => [problemOf(level).grid]) }
    : grid;
  const solution = await solve(source, { ...boundaries, ...options, backend, threads: 1 });
  const onSamples = solution
    .field()
    .flatMap((data, along) =>
      (data.levels?.flat() ?? [data]).map(({ values }, level) =>
        errorsOf(levels[level], values, { screening, along, sign: -1, most: 24 }),
      ),
    );
  const lists = axes.map(({ origin, count, step }) => PLACES.map((t) => origin + t * (count - 1) * step));
  const points = lists[0].flatMap((x) => lists[1].flatMap((y) => lists[2].flatMap((z) => [x, y, z])));
  const [potential, field] = [solution.potentialAt(points), solution.fieldAt(points)];
  const errorOf = (found, along) => {
    const exact = exactOn(axes, lists, screening, along);
    return largest(exact.map((value, n) => value - found(n))) / largest(exact);
  };
  return {
    field: largest(onSamples.map(({ max }) => max)),
    rmsField: Math.hypot(...onSamples.map(({ rms }) => rms)),
    potentialAt: errorOf((n) => potential[n]),
    fieldAt: largest([0, 1, 2].map((along) => errorOf((n) => -field[3 * n + along], along))),
    warnings: solution.warnings,
  };
}
