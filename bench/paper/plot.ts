/** Max error against spacing, one panel for each m, as an SVG with logarithmic axes. */
import { type Row, wasRun } from './tables.js';

const [LEFT, TOP, WIDTH, HEIGHT, GAP] = [70, 30, 210, 300, 20];

interface Series {
  readonly name: string;
  readonly colour: string;
  readonly dashes: string;
  error(row: Row): number | undefined;
}

const ours = (scheme: string) => (row: Row) =>
  row.scheme === scheme && wasRun(row) ? row.errors.max : undefined;

const SERIES: readonly Series[] = [
  { name: 'published', colour: '#222', dashes: '5 3', error: (row) => row.published.errors?.max },
  { name: 'scheme paper', colour: '#d55e00', dashes: 'none', error: ours('paper') },
  { name: 'scheme default', colour: '#0072b2', dashes: 'none', error: ours('default') },
];

const distinct = (values: readonly number[]): number[] => [...new Set(values)].sort((a, b) => a - b);

export function convergencePlot(rows: readonly Row[]): string {
  const [ms, sizes] = [distinct(rows.map(({ m }) => m)), distinct(rows.map(({ size }) => size))];
  const decades = rows.flatMap((row) => SERIES.flatMap(({ error }) => error(row) ?? [])).map(Math.log10);
  if (decades.length === 0) throw new Error('there are no errors to plot');
  const [lowest, highest] = [Math.floor(Math.min(...decades)), Math.floor(Math.max(...decades)) + 1];
  const y = (error: number): string =>
    (TOP + (HEIGHT * (highest - Math.log10(error))) / (highest - lowest)).toFixed(1);
  const levels = Array.from({ length: highest - lowest + 1 }, (_, i) => 10 ** (lowest + i));
  const octaves = Math.log2(sizes[sizes.length - 1] / sizes[0]) + 0.6;
  const text = (x: number | string, top: number | string, anchor: string, words: string): string =>
    `<text x="${x}" y="${top}" dy="4" text-anchor="${anchor}">${words}</text>`;

  const panels = ms.flatMap((m, panel) => {
    const left = LEFT + panel * (WIDTH + GAP);
    const x = (size: number): string =>
      (left + (WIDTH * (Math.log2(size / sizes[0]) + 0.3)) / octaves).toFixed(1);
    const curves = SERIES.map(({ colour, dashes, error }) => {
      const points = sizes.flatMap((size) => {
        const [value] = rows.flatMap((row) => (row.m === m && row.size === size ? (error(row) ?? []) : []));
        return value === undefined ? [] : [[x(size), y(value)]];
      });
      const dots = points
        .map(([cx, cy]) => `<circle cx="${cx}" cy="${cy}" r="3" fill="${colour}"/>`)
        .join('');
      return `<polyline points="${points.join(' ')}" fill="none" stroke="${colour}" stroke-width="2" stroke-dasharray="${dashes}"/>${dots}`;
    });
    return [
      ...levels.map((level) => `<path d="M${left} ${y(level)}h${WIDTH}" stroke="#ddd"/>`),
      ...sizes.map((size) => text(x(size), TOP + HEIGHT + 14, 'middle', `1/${size}`)),
      text(left + WIDTH / 2, TOP - 14, 'middle', `m = ${m}`),
      ...curves,
    ];
  });
  const [width, bottom] = [Math.max(520, LEFT + ms.length * (WIDTH + GAP)), TOP + HEIGHT];
  const legend = SERIES.map(
    ({ name, colour, dashes }, i) =>
      `<path d="M${LEFT + 150 * i} ${bottom + 60}h26" stroke="${colour}" stroke-width="2" stroke-dasharray="${dashes}"/>${text(LEFT + 150 * i + 32, bottom + 60, 'start', name)}`,
  );
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${bottom + 78}" font-family="sans-serif" font-size="13">`,
    '<title>Max error against the finest spacing</title><rect width="100%" height="100%" fill="#fff"/>',
    ...levels.map((level) => text(LEFT - 8, y(level), 'end', level.toExponential(0))),
    ...panels,
    text((LEFT + width - GAP) / 2, bottom + 36, 'middle', 'finest spacing h'),
    `<text transform="translate(16 ${TOP + HEIGHT / 2}) rotate(-90)" text-anchor="middle">max error / max|φ|</text>`,
    ...legend,
    '</svg>\n',
  ].join('\n');
}
