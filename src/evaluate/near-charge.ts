/**
 * What the charge near one side of the grid adds to the high differences t(0), t(−1), … of `ghost-shell.ts`.
 *
 * With H the same difference of the method's own Green's function, t(−m) = Σ_d H(m + d) ∗ ρ(d), summed over the outer
 * layers d and convolved along the side. H falls off so fast, in depth and along the side, that both can be cut short.
 * Sine transforms do the convolution, on a sheet wide enough to keep their images out of reach.
 */
import { imageOf } from '../amr/images.js';
import type { Placed } from '../amr/level-data.js';
import { type Box, overlap, shapeOf, withRange } from '../geometry/box.js';
import { wallsOf } from '../geometry/conditions.js';
import type { Vec3 } from '../geometry/types.js';
import { AXES, type Axis, vec3 } from '../geometry/vectors.js';
import { Fourier, fastLength, type Sheet, type Span } from '../kernels/fourier.js';
import { DIFFERENCES } from '../kernels/loops/differences.js';
import { pitchFor, range } from '../kernels/loops/strip.js';
import type { View } from '../kernels/machine.js';
import { sheetAt, sheetCells } from '../kernels/sheets.js';
import { tangentsOf } from '../numerics/stencils.js';
import { layersOf, partOf, stacked } from './blocks.js';
import type { LevelReader } from './level-reader.js';
import { holds } from './levels.js';
import { type DiscreteRule, responseOf } from './response.js';
import type { ShellSide } from './shell-boxes.js';
import { forwardDifference, GHOSTS, STANDARD_WIDTHS } from './stencil.js';

/** The layers of charge that count. A point charge just deeper leaves 0.1% of its field to the polynomial's error. */
const DEPTH: number = 16;
/** The weights of the last layers: the band-limited potential of a sharp cut would ring. */
const TAPER: readonly number[] = [0.75, 0.25];
/** A long difference would amplify that ringing too, which deeper charge has of itself. */
const SPECTRAL_ORDER: number = 5;
/** How far H reaches along the side, in steps along the normal, if its order is at least `SPECTRAL_ORDER`. */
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

export class NearCharge {
  /** Steps are in units of the shortest, h. `screening` is κh, and φ is `scale` times the response to ρ. */
  constructor(
    private readonly density: LevelReader,
    private readonly rule: DiscreteRule,
    private readonly steps: Vec3,
    private readonly screening: number,
    private readonly scale: number,
  ) {}

  /** The order P, and t(0) to t(−GHOSTS) as a stack of planes over the side's box. Nothing if it is too large. */
  differences(side: ShellSide): { readonly order: number; readonly planes: View } | undefined {
    const { workspace } = this.density;
    const { machine, lattice } = workspace;
    const { axis, outward, edge, box } = side;
    const extent = lattice.extentAlong(axis);
    const order = Math.min(this.rule === 'spectral' ? SPECTRAL_ORDER : STANDARD_WIDTHS.edge, extent - 1);
    const depth = Math.min(DEPTH, extent);
    const tangents = tangentsOf(axis);
    const [a, b] = tangents.map((tangent) => this.sheetAxis(side, tangent, order));
    const cells = sheetCells(a.length, b.length) + 8;
    if (cells * (2 * depth + 2 * GHOSTS + 4) > MOST_CELLS) return undefined;

    const kernels = this.spectra(axis, order, depth + GHOSTS, a, b);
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

    const isCut = depth < extent;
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
    return { order, planes: { at: spectra, strides: [cells, pitchFor(toB[1]), 1] } };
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
      order < SPECTRAL_ORDER
        ? Infinity
        : Math.ceil(REACH * Math.max(1, this.steps[axis] / this.steps[tangent]));
    const reach = Math.min(wanted, isOpen[0] && isOpen[1] ? hi - lo - 1 + GHOSTS : MOST_IMAGE_STEPS);
    const [below, above] = isOpen.map((open) =>
      open ? Math.max(GHOSTS, Math.ceil((reach + GHOSTS) / 2)) : reach,
    );
    return {
      reach,
      length: fastLength(hi - lo + below + above + 1, 10),
      zero: lo - below - 1,
      charged: [isOpen[0] ? lo : lo - reach, isOpen[1] ? hi : hi + reach],
    };
  }

  /** The cosine transforms of H(0) to H(count − 1), as [mode of b][mode of a], scaled for the two sine transforms. */
  private spectra(axis: Axis, order: number, count: number, a: SheetAxis, b: SheetAxis): number {
    const { workspace } = this.density;
    const { machine } = workspace;
    const [first, second] = tangentsOf(axis);
    const steps: Vec3 = [this.steps[axis], this.steps[second], this.steps[first]];
    const shape: Vec3 = [Math.max(count, order + 1), b.reach + 1, a.reach + 1];
    const cells = sheetCells(a.length, b.length) + 8;
    // A rescale changes only the screening, and those spectra take the place of the last.
    const name = `spectra ${this.rule} ${order} ${shape} ${a.length} ${b.length} ${steps.map((step) => step.toPrecision(12))}`;
    const at = workspace.scratch(name, count * cells);
    const made = workspace.once(name, () => ({ screening: Number.NaN }));
    if (made.screening === this.screening) return at;

    const response = responseOf(machine, this.rule, steps, this.screening, shape);
    const [, rows, columns] = shape;
    const sheet = (label: string, height: number, width: number): Sheet =>
      sheetAt(workspace.scratch(label, sheetCells(height, width)), width);
    const [left, right] = [sheet('cosines b', b.length, rows), sheet('cosines a', columns, a.length)];
    const [layer, halfway] = [sheet('layer of H', rows, columns), sheet('half of H', rows, a.length)];
    const { heap } = machine;
    const cosine = (offset: number, mode: number, length: number): number =>
      ((offset > 0 ? 4 : 2) / length) * Math.cos((Math.PI * offset * (mode + 1)) / length);
    for (let mode = 0; mode < b.length - 1; mode++)
      for (let j = 0; j < rows; j++) heap[left.at + mode * left.pitch + j] = cosine(j, mode, b.length);
    for (let k = 0; k < columns; k++)
      for (let mode = 0; mode < a.length - 1; mode++)
        heap[right.at + k * right.pitch + mode] = cosine(k, mode, a.length);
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
        for (let j = 0, from = Math.abs(p - s) * rows * columns; j < rows; j++, from += columns)
          for (let k = 0; k < columns; k++)
            heap[layer.at + j * layer.pitch + k] += weights[p] * response[from + k];
      }
      multiply(halfway, layer, right, rows, columns);
      multiply(sheetAt(at + s * cells, a.length - 1), left, halfway, b.length - 1, rows);
    }
    made.screening = this.screening;
    return at;
  }
}
