/** Cost against size, as a small SVG with logarithmic axes. */

export interface Curve {
  readonly name: string;
  readonly points: readonly (readonly [size: number, nanoseconds: number])[];
}

const [LEFT, RIGHT, TOP, BOTTOM] = [60, 560, 20, 330];
const COLOURS: Readonly<Record<string, string>> = { james: '#0072b2', mlc: '#d55e00', spectral: '#009e73' };

const x = (size: number): string =>
  (LEFT + ((RIGHT - LEFT) * Math.log2(size / 56)) / Math.log2(580 / 56)).toFixed(1);
const height = (cost: number): number => BOTTOM - ((BOTTOM - TOP) * Math.log(cost / 3)) / Math.log(120 / 3);
const y = (cost: number): string => height(cost).toFixed(1);

export function sizePlot(curves: readonly Curve[]): string {
  const grid = [
    ...[64, 128, 256, 512].map(
      (size) =>
        `<path d="M${x(size)} ${TOP}V${BOTTOM}" stroke="#ddd"/><text x="${x(size)}" y="${BOTTOM + 18}" text-anchor="middle">${size}</text>`,
    ),
    ...[5, 10, 20, 50, 100].map(
      (cost) =>
        `<path d="M${LEFT} ${y(cost)}H${RIGHT}" stroke="#ddd"/><text x="${LEFT - 8}" y="${y(cost)}" dy="4" text-anchor="end">${cost}</text>`,
    ),
  ];
  const last = (curve: Curve): number => curve.points[curve.points.length - 1][1];
  let label = -Infinity;
  const lines = [...curves]
    .sort((a, b) => last(b) - last(a))
    .map((curve) => {
      const colour = COLOURS[curve.name.split(',')[0]] ?? '#222';
      const dashes = curve.name.endsWith('wasm') ? ' stroke-dasharray="5 3"' : '';
      const path = curve.points.map(([size, cost]) => `${x(size)},${y(cost)}`).join(' ');
      label = Math.max(label + 16, height(last(curve)) + 4);
      return `<polyline points="${path}" fill="none" stroke="${colour}" stroke-width="2"${dashes}/><text x="${RIGHT}" y="${label.toFixed(1)}" fill="${colour}">${curve.name}</text>`;
    });
  return [
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 680 380" font-family="sans-serif" font-size="13">',
    '<title>Nanoseconds a point against points a side</title><rect width="680" height="380" fill="#fff"/>',
    ...grid,
    ...lines,
    `<text x="${(LEFT + RIGHT) / 2}" y="370" text-anchor="middle">points a side</text>`,
    `<text transform="translate(18 ${(TOP + BOTTOM) / 2}) rotate(-90)" text-anchor="middle">ns a point, one thread</text>`,
    '</svg>\n',
  ].join('\n');
}
