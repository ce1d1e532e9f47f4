/**
 * What the charge near one side of the grid adds to the high differences t(0), t(−1), … of `ghost-shell.ts`.
 *
 * With H the same difference of the method's own Green's function, t(−m) = Σ_d H(m + d) ∗ ρ(d), summed over the outer
 * layers d and convolved along the side. H falls off so fast, in depth and along the side, that both can be cut short.
 * Sine transforms do the convolution, on a sheet wide enough to keep their images out of reach.
 *
 * They serve only an even H. On skewed cells H also has parts that are odd along the side, and each of those is the
 * centred difference of an even one.
 */
import { imageOf } from '../amr/images.js';
import type { Placed } from '../amr/level-data.js';
import { type Box, grow, overlap, shapeOf, withRange } from '../geometry/box.js';
import { wallsOf } from '../geometry/conditions.js';
import type { Vec3 } from '../geometry/types.js';
import { AXES, type Axis, dot, type Steps, vec3 } from '../geometry/vectors.js';
import { Fourier, fastLength, type Sheet, type Span } from '../kernels/fourier.js';
import { DIFFERENCES } from '../kernels/loops/differences.js';
import { pitchFor, range } from '../kernels/loops/strip.js';
import { denseStrides, shifted, type View } from '../kernels/machine.js';
import { sheetAt, sheetCells } from '../kernels/sheets.js';
import { tangentsOf } from '../numerics/stencils.js';
import { layersOf, partOf, stacked } from './blocks.js';
import type { LevelReader } from './level-reader.js';
import { holds } from './levels.js';
import { type DiscreteRule, responseOf } from './response.js';
import { type ShellSide, shellOf } from './shell-boxes.js';
import { forwardDifference, GHOSTS, STANDARD_WIDTHS } from './stencil.js';

/** The layers of charge that count. A point charge just deeper leaves 0.1% of its field to the polynomial's error. */
const DEPTH: number = 16;
/** The weights of the last layers: the band-limited potential of a sharp cut would ring. */
const TAPER: readonly number[] = [0.75, 0.25];
/** A long difference would amplify that ringing too, which deeper charge has of itself. */
const SPECTRAL_ORDER: number = 5;
/** From this order on, H reaches only `REACH` steps of the normal along the side. */
export const LEAST_LOCAL_ORDER: number = 5;
const REACH: number = 32;
/** The most steps over which it is followed into periodic or mirror images. */
const MOST_IMAGE_STEPS: number = 256;
/** The most heap cells to spend: 2 GiB, enough for a side of 2,300². */
const MOST_CELLS: number = 2 ** 28;

/** One of the two axes along the side. */
interface SheetAxis {
  readonly reach: number;
  readonly length: number;
  /** The index of the transform's first zero, and the range that has charge. */
  readonly zero: number;
  readonly charged: readonly [lo: number, hi: number];
}

/** A side, with the order of its differences, the layers of charge that count, and the two axes along it. */
interface SideSheet extends ShellSide {
  readonly order: number;
  readonly depth: number;
  readonly a: SheetAxis;
  readonly b: SheetAxis;
}

interface GreenParts {
  readonly parts: readonly Float64Array[];
  readonly strides: Vec3;
}

/** For each part of H, 1 at the axes along which it is odd. */
const PARITIES: readonly Vec3[] = [
  [0, 0, 0],
  [0, 1, 1],
  [1, 0, 1],
  [1, 1, 0],
];

/** What the offsets ±`offset` of a part of H add to a mode. An odd part is divided by the centred difference. */
function wave(odd: number, offset: number, mode: number, length: number): number {
  const angle = (Math.PI * (mode + 1)) / length;
  return (
    (2 / length) *
    (odd ? Math.sin(offset * angle) / Math.sin(angle) : (offset > 0 ? 2 : 1) * Math.cos(offset * angle))
  );
}

export class NearCharge {
  private readonly parities: readonly Vec3[];
  private known: GreenParts | undefined;

  /** Steps are in units of the shortest, h. `screening` is κh, and φ is `scale` times the response to ρ. */
  constructor(
    private readonly density: LevelReader,
    private readonly rule: DiscreteRule,
    private readonly steps: Steps,
    private readonly screening: number,
    private readonly scale: number,
  ) {
    const isOblique = (axis: Axis): boolean =>
      AXES.some((other) => other !== axis && dot(steps[axis], steps[other]) !== 0);
    this.parities = PARITIES.filter((odd) => AXES.every((axis) => odd[axis] === 0 || isOblique(axis)));
  }

  /** The order P, and t(0) to t(−GHOSTS) as a stack of planes over the side's box. Nothing if it is too large. */
  differences(side: ShellSide): { readonly order: number; readonly planes: View } | undefined {
    const { workspace } = this.density;
    const { machine } = workspace;
    const { axis, outward, box } = side;
    const tangents = tangentsOf(axis);
    const sheet = this.sheetOf(side);
    const { order, depth, a, b } = sheet;
    const cells = sheetCells(a.length, b.length) + 8;
    if (cells * (this.parities.length + 1) * (depth + GHOSTS + 2) > MOST_CELLS) return undefined;
    const [even, ...others] = this.parities;
    if (others.length === 0) return { order, planes: this.convolve(sheet, even, box) };

    const shape: Vec3 = [GHOSTS + 1, shapeOf(box)[tangents[0]], shapeOf(box)[tangents[1]]];
    const planes = workspace.block('near charge', { lo: [0, 0, 0], hi: shape }).view;
    machine.zero(planes, shape);
    for (const odd of this.parities) {
      const part = this.convolve(sheet, odd, grow(box, 1));
      // The value before less the one after, along each odd tangent. The layers run inward.
      const [rows, columns] = tangents.map((tangent) =>
        odd[tangent]
          ? [
              [0, 1],
              [2, -1],
            ]
          : [[1, 1]],
      );
      for (const [j, rowSign] of rows) {
        for (const [k, columnSign] of columns)
          machine.add(
            planes,
            shifted(part, [0, j, k]),
            shape,
            rowSign * columnSign * (-outward) ** odd[axis],
          );
      }
    }
    return { order, planes };
  }

  private sheetOf(side: ShellSide): SideSheet {
    const extent = this.density.workspace.lattice.extentAlong(side.axis);
    const order = Math.min(this.rule === 'spectral' ? SPECTRAL_ORDER : STANDARD_WIDTHS.edge, extent - 1);
    const [a, b] = tangentsOf(side.axis).map((tangent) => this.sheetAxis(side, tangent, order));
    return { ...side, order, depth: Math.min(DEPTH, extent), a, b };
  }

  /** The parts of the Green's function, as far as any side wants them. */
  private get response(): GreenParts {
    if (this.known) return this.known;
    const { workspace } = this.density;
    const sheets = shellOf(workspace).sides.map((side) => this.sheetOf(side));
    const wanted = ({ axis, depth, a, b }: SideSheet, along: Axis): number =>
      along === axis ? depth + GHOSTS : (along === tangentsOf(axis)[0] ? a : b).reach + 1;
    const shape = vec3((along) => Math.max(...sheets.map((sheet) => wanted(sheet, along))));
    const parts = responseOf(workspace.machine, this.rule, this.steps, this.screening, shape, this.parities);
    this.known = { parts, strides: denseStrides(shape) };
    return this.known;
  }

  /** The charge convolved with one even part of H, as a stack of planes over the cross-section of `box`. */
  private convolve(sheet: SideSheet, odd: Vec3, box: Box): View {
    const { workspace } = this.density;
    const { machine, lattice } = workspace;
    const { axis, outward, edge, depth, a, b } = sheet;
    const tangents = tangentsOf(axis);
    const cells = sheetCells(a.length, b.length) + 8;
    const kernels = this.spectra(sheet, odd);
    const [alongA, alongB] = [a, b].map(({ length }) => Fourier.of(machine, length));
    const [modesA, modesB] = [a, b].map(({ length }): Span => [1, length - 1]);
    const spectra = workspace.scratch('near spectra', (Math.max(depth, GHOSTS + 1) + 1) * cells);
    const spectrum = (n: number): Sheet => sheetAt(spectra + n * cells, modesA[1]);
    const halfway = spectra + Math.max(depth, GHOSTS + 1) * cells;

    const charged: Box = {
      lo: vec3((own) => (own === tangents[0] ? a : b).charged[0]),
      hi: vec3((own) => (own === tangents[0] ? a : b).charged[1]),
    };
    const slab = layersOf(charged, axis, edge, -outward, depth);
    const [fromA, fromB] = [a, b].map(({ zero, charged: [lo, hi] }): Span => [lo - zero, hi - lo]);
    // Each layer starts where its spectrum will be, since the first pass moves it away.
    const layers: View = { at: spectra, strides: [cells, pitchFor(fromB[1]), 1] };
    if (!holds(lattice.bounds, slab)) machine.clear(spectra, depth * cells);
    this.loadCharge(stacked(layers, slab, axis, -outward));
    for (let d = 0; d < depth; d++) {
      const turned = sheetAt(halfway, modesA[1]);
      alongA.sine(sheetAt(spectra + d * cells, fromB[1]), fromA, turned, modesA, fromB[1], true);
      alongB.sine(turned, fromB, spectrum(d), modesB, modesA[1], false);
    }

    const isCut = depth < lattice.extentAlong(axis);
    const weights = workspace.scratch('layer weights', DEPTH);
    machine.write(
      weights,
      range(depth).map((d) => this.scale * ((isCut && TAPER[d - depth + TAPER.length]) || 1)),
    );
    const count = modesB[1] * pitchFor(modesA[1]);
    machine.use(DIFFERENCES).convolveLayers(spectra, kernels, cells, weights, depth, count);

    const [toA, toB] = [a, b].map(
      ({ zero }, n): Span => [box.lo[tangents[n]] - zero, shapeOf(box)[tangents[n]]],
    );
    for (let m = 0; m <= GHOSTS; m++) {
      const turned = sheetAt(halfway, toB[1]);
      alongB.sine(spectrum(m), modesB, turned, toB, modesA[1], true);
      alongA.sine(turned, modesA, sheetAt(spectra + m * cells, toB[1]), toA, toB[1], false);
    }
    return { at: spectra, strides: [cells, pitchFor(toB[1]), 1] };
  }

  /** The density and its images. A sample on a grounded wall is cancelled by its own image. */
  private loadCharge(block: Placed): void {
    const { machine, lattice } = this.density.workspace;
    this.density.load(0, block);
    for (const axis of AXES) {
      for (const { index, sign } of wallsOf(lattice.conditions[axis])) {
        if (sign > 0 || !Number.isInteger(index)) continue;
        const wall = withRange(lattice.bounds, axis, index, index + 1);
        for (const image of lattice.images(lattice.levels[0], wall, block.box)) {
          const { box, view } = partOf(block, overlap(imageOf(wall, image), block.box));
          machine.copy(view, view, shapeOf(box), 0);
        }
      }
    }
  }

  /** Sides of one size share their spectra, so the sheet has room for ghosts whether or not this side spans them. */
  private sheetAxis({ axis }: ShellSide, tangent: Axis, order: number): SheetAxis {
    const { lattice } = this.density.workspace;
    const [lo, hi] = [lattice.bounds.lo[tangent], lattice.bounds.hi[tangent]];
    const isOpen = [-1, 1].map((outward) => lattice.isOpen(tangent, outward));
    const wanted =
      order < LEAST_LOCAL_ORDER
        ? Infinity
        : Math.ceil(
            REACH * Math.max(1, Math.hypot(...this.steps[axis]) / Math.hypot(...this.steps[tangent])),
          );
    const reach = Math.min(wanted, isOpen[0] && isOpen[1] ? hi - lo - 1 + GHOSTS : MOST_IMAGE_STEPS);
    // Odd parts are wanted one sample further out.
    const spare = +(this.parities.length > 1);
    const [below, above] = isOpen.map(
      (open) => spare + (open ? Math.max(GHOSTS, Math.ceil((reach + GHOSTS) / 2)) : reach),
    );
    return {
      reach,
      length: fastLength(hi - lo + below + above + 1, 10),
      zero: lo - below - 1,
      charged: [isOpen[0] ? lo : lo - reach, isOpen[1] ? hi : hi + reach],
    };
  }

  /** The transforms of one part of H(0), H(1), …, as [mode of b][mode of a], scaled for the two sine transforms. */
  private spectra({ axis, order, depth, a, b }: SideSheet, parity: Vec3): number {
    const count = depth + GHOSTS;
    const { workspace } = this.density;
    const { machine } = workspace;
    const [first, second] = tangentsOf(axis);
    const steps: Steps = [this.steps[axis], this.steps[second], this.steps[first]];
    const odd: Vec3 = [parity[axis], parity[second], parity[first]];
    const products = AXES.flatMap((i) => AXES.map((j) => dot(steps[i], steps[j]).toPrecision(12)));
    const shape: Vec3 = [count, b.reach + 1, a.reach + 1];
    const cells = sheetCells(a.length, b.length) + 8;
    // A rescale changes only the screening, and those spectra take the place of the last.
    const name = `spectra ${this.rule} ${order} ${shape} ${a.length} ${b.length} ${odd} ${products}`;
    const at = workspace.scratch(name, count * cells);
    const made = machine.once(name, () => ({ screening: Number.NaN }));
    if (made.screening === this.screening) return at;

    const { parts, strides } = this.response;
    const response = parts[this.parities.indexOf(parity)];
    const stride = strides[first];
    const [, rows, columns] = shape;
    const sheet = (label: string, height: number, width: number): Sheet =>
      sheetAt(workspace.scratch(label, sheetCells(height, width)), width);
    const [left, right] = [sheet('cosines b', b.length, rows), sheet('cosines a', columns, a.length)];
    const [layer, halfway] = [sheet('layer of H', rows, columns), sheet('half of H', rows, a.length)];
    const { heap } = machine;
    for (let mode = 0; mode < b.length - 1; mode++)
      for (let j = 0; j < rows; j++) heap[left.at + mode * left.pitch + j] = wave(odd[1], j, mode, b.length);
    for (let k = 0; k < columns; k++)
      for (let mode = 0; mode < a.length - 1; mode++)
        heap[right.at + k * right.pitch + mode] = wave(odd[2], k, mode, a.length);
    const weights = forwardDifference(order);
    const multiply = (to: Sheet, p: Sheet, q: Sheet, height: number, inner: number): void =>
      machine.kernels.multiplyMatrices(
        to.at,
        to.pitch,
        p.at,
        p.pitch,
        q.at,
        q.pitch,
        height,
        inner,
        a.length - 1,
      );
    for (let s = 0; s < count; s++) {
      machine.clear(layer.at, rows * layer.pitch);
      for (let p = 0; p <= order; p++) {
        const weight = weights[p] * Math.sign(p - s) ** odd[0];
        for (let j = 0, from = Math.abs(p - s) * strides[axis]; j < rows; j++, from += strides[second])
          for (let k = 0; k < columns; k++)
            heap[layer.at + j * layer.pitch + k] += weight * response[from + k * stride];
      }
      multiply(halfway, layer, right, rows, columns);
      multiply(sheetAt(at + s * cells, a.length - 1), left, halfway, b.length - 1, rows);
    }
    made.screening = this.screening;
    return at;
  }
}
