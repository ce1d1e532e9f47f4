import { describeShape, originOf } from '../formats/core/layout.js';
import type { Grid, Hierarchy, Particles, Vec3 } from '../geometry/types.js';
import { AXES, cellVolume, stepVectors, vec3 } from '../geometry/vectors.js';
import { describePeriods } from '../sources/stated.js';
import { readInput } from './files.js';
import type { InputFlags } from './flags/input.js';
import { counted, printJson, printRows, rounded, type SummaryRow } from './report.js';

interface InfoFlags extends InputFlags {
  readonly json?: boolean;
}

/** The same facts for programs and for people. */
type Description = [json: object, rows: SummaryRow[]];

/** Of the finite values. The others are counted. */
interface Statistics {
  readonly sum: number;
  readonly min: number;
  readonly max: number;
  readonly nonFinite: number;
}

function statistics(arrays: readonly Float64Array[]): Statistics {
  let [sum, min, max, nonFinite] = [0, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, 0];
  for (const values of arrays) {
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      if (!Number.isFinite(value)) nonFinite++;
      else {
        sum += value;
        if (value < min) min = value;
        if (value > max) max = value;
      }
    }
  }
  return { sum, min, max, nonFinite };
}

function statisticsRows({ sum, min, max, nonFinite }: Statistics): SummaryRow[] {
  return [
    ['range', min <= max ? `${rounded(min)} to ${rounded(max)}` : undefined],
    ['sum', rounded(sum)],
    ['not finite', nonFinite > 0 ? `${counted(nonFinite, 'value')}, left out of the figures` : undefined],
  ];
}

function triple(vector: Vec3): string {
  return `(${vector.map(rounded).join(', ')})`;
}

function describeGrid(grid: Grid): Description {
  const { shape } = grid;
  const [origin, axes, stats] = [originOf(grid), stepVectors(grid.spacing), statistics([grid.values])];
  const integral = stats.sum * cellVolume(grid.spacing);
  const atoms = grid.metadata?.atoms?.length;
  return [
    { kind: 'grid', shape, origin, axes, ...stats, integral, atoms },
    [
      ['shape', describeShape(shape)],
      ['origin', triple(origin)],
      ['axes', axes.map(triple).join(' ')],
      ['atoms', atoms?.toString()],
      ...statisticsRows(stats),
      ['integral', rounded(integral)],
    ],
  ];
}

function describeHierarchy({ centering, samples = 'point', levels: boxes }: Hierarchy): Description {
  const levels = boxes.map((grids) => ({
    boxes: grids.length,
    points: grids.reduce((sum, grid) => sum + grid.values.length, 0),
    spacing: vec3((axis) => stepVectors(grids[0].spacing)[axis][axis]),
    ...statistics(grids.map((grid) => grid.values)),
  }));
  const origin = vec3((axis) =>
    boxes[0].reduce((min, grid) => Math.min(min, originOf(grid)[axis]), Infinity),
  );
  const stats = statistics(boxes.flat().map((grid) => grid.values));
  return [
    { kind: 'hierarchy', centering, samples, origin, levels, ...stats },
    [
      [
        'samples',
        samples === 'average'
          ? 'cell averages'
          : `values at ${centering === 'cell' ? 'cell centres' : 'nodes'}`,
      ],
      ['origin', triple(origin)],
      ...levels.map((level, i): SummaryRow => {
        const size = `${counted(level.boxes, 'box', 'boxes')}, ${counted(level.points, 'point')}`;
        return [`level ${i}`, `${size}, spacing ${triple(level.spacing)}`];
      }),
      ...statisticsRows(stats),
    ],
  ];
}

function describeParticles({ positions, charges }: Particles): Description {
  const lo: [number, number, number] = [Infinity, Infinity, Infinity];
  const hi: [number, number, number] = [-Infinity, -Infinity, -Infinity];
  const dipole: [number, number, number] = [0, 0, 0];
  for (const axis of AXES) {
    for (let i = 0; i < charges.length; i++) {
      const x = positions[3 * i + axis];
      lo[axis] = Math.min(lo[axis], x);
      hi[axis] = Math.max(hi[axis], x);
      dipole[axis] += charges[i] * x;
    }
  }
  const stats = statistics([charges]);
  return [
    { kind: 'particles', count: charges.length, lo, hi, ...stats, dipole },
    [
      ['particles', `${charges.length}`],
      ['bounds', `${triple(lo)} to ${triple(hi)}`],
      ...statisticsRows(stats),
      ['dipole', triple(dipole)],
    ],
  ];
}

export async function infoCommand(input: string, flags: InfoFlags): Promise<void> {
  const { data, format } = await readInput(input, flags, { firstVariable: true });
  const {
    name: variable,
    variables,
    lengthUnit,
    warnings,
    units,
    periodic,
    boxSize,
    softening,
  } = data.metadata ?? {};
  const [json, rows] =
    'levels' in data
      ? describeHierarchy(data)
      : 'values' in data
        ? describeGrid(data)
        : describeParticles(data);
  const stated = {
    lengthSymbol: units?.length?.symbol,
    chargeSymbol: units?.charge?.symbol,
    periodic,
    boxSize,
    softening: softening instanceof Float64Array ? 'one for each particle' : softening,
  };
  if (flags.json)
    printJson({ format, ...json, lengthUnit: lengthUnit ?? null, ...stated, variable, variables, warnings });
  else {
    printRows([
      ['format', format],
      ['variables', variables?.join(', ')],
      ['variable', variable],
      ['lengths', lengthUnit ?? stated.lengthSymbol ?? 'no unit given'],
      ['charges', stated.chargeSymbol],
      ...rows,
      ['box', boxSize && triple(boxSize)],
      ['periodic', periodic && describePeriods(periodic)],
      ['softening', typeof softening === 'number' ? rounded(softening) : stated.softening?.toString()],
    ]);
  }
}
