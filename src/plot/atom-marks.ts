/** Atoms and bonds, drawn over a slice. */
import { ELEMENTS } from '../geometry/elements.js';
import { type DrawnAtom, SMALL_MOLECULE, squaredDistance } from './atoms.js';
import type { Cut } from './slice.js';
import { element, short, stroke, text } from './svg.js';

const MOST_DRAWN: number = 2000;
const COLOURS: Readonly<Record<string, string>> = {
  H: '#ffffff',
  C: '#52525b',
  N: '#3b82f6',
  O: '#ef4444',
  F: '#4ade80',
  P: '#fb923c',
  S: '#facc15',
  Cl: '#4ade80',
};

/** Markup for a slice of this size. Atoms off the plane are projected onto it, and are fainter. */
export function atomMarks(
  atoms: readonly DrawnAtom[],
  { normal, across, up, at, bounds }: Cut,
  width: number,
  height: number,
): string[] {
  const isSmall = atoms.length <= SMALL_MOLECULE;
  const pixels = width / (bounds.hi[across] - bounds.lo[across]);
  const seen = atoms
    .map((atom) => ({
      ...atom,
      x: (atom.position[across] - bounds.lo[across]) * pixels,
      y: (height * (bounds.hi[up] - atom.position[up])) / (bounds.hi[up] - bounds.lo[up]),
      depth: Math.abs(atom.position[normal] - at) / atom.vanDerWaals,
    }))
    .filter(({ depth, atomicNumber }) => isSmall || (depth < 1 && atomicNumber > 1))
    .sort((a, b) => b.depth - a.depth)
    .slice(-MOST_DRAWN);
  const bonds = seen.flatMap((a, n) =>
    seen
      .slice(0, n)
      .filter((b) => squaredDistance(a.position, b.position) < (1.25 * (a.covalent + b.covalent)) ** 2)
      .map((b) => `M${short(a.x)} ${short(a.y)}L${short(b.x)} ${short(b.y)}`),
  );
  const balls = seen.map(({ atomicNumber, x, y, depth, covalent, vanDerWaals }) => {
    const symbol = ELEMENTS[atomicNumber] ?? '';
    const r = Math.min(10, Math.max(1, 0.2 * (covalent + vanDerWaals) * 0.7 * pixels));
    const ball = element('circle', {
      cx: x,
      cy: y,
      r,
      fill: COLOURS[symbol] ?? '#c084fc',
      stroke: '#18181b',
      'stroke-width': Math.min(0.8, r / 4),
    });
    const ink = /^[CNO]$/.test(symbol) ? '#fff' : '#18181b';
    const label = r >= 5 ? [text(symbol, [x, y], 'middle', { 'font-size': 1.25 * r, fill: ink })] : [];
    return element('g', { class: 'atom', opacity: depth > 0.5 && isSmall ? 0.6 : 1 }, [ball, ...label]);
  });
  const thickness = Math.min(3.5, Math.max(0.8, 0.08 * pixels * (seen[0]?.vanDerWaals ?? 0)));
  return [
    stroke(bonds.join(''), { stroke: '#18181b', 'stroke-width': thickness }),
    stroke(bonds.join(''), { stroke: '#e4e4e7', 'stroke-width': 0.6 * thickness }),
    ...balls,
  ];
}
