import { type Box, shapeOf } from '../../geometry/box.js';
import type { Vec3 } from '../../geometry/types.js';
import { AXES, type Axis, pointCount, vec3 } from '../../geometry/vectors.js';
import { Fourier, type Sheet, type Span } from '../../kernels/fourier.js';
import { pitchFor, range } from '../../kernels/loops/strip.js';
import { sweepBlock } from '../../kernels/loops/surface.js';
import { type Machine, rowsAt, type View } from '../../kernels/machine.js';
import { RowMatrix, type Terms } from '../../kernels/row-matrix.js';
import { allocateSheet } from '../../kernels/sheets.js';
import { type Stencil, secondDifference } from '../../numerics/stencils.js';
import { type FaceSpectra, packedColumn } from '../face-spectra.js';
import { byParity, type Entries, tabulateModes, tabulateSymbol } from '../sweep-tables.js';

/** A fine mode that looks like a given coarse mode on the coarse nodes, and the sign that its sine takes. */
interface Alias {
  readonly mode: number;
  readonly coarse: number;
  readonly sign: number;
}

/** For each coarse mode from 0 to `cells / ratio`. */
function aliasesOf(cells: number, ratio: number): Alias[][] {
  const half = cells / ratio;
  const groups: Alias[][] = range(half + 1).map(() => []);
  for (let mode = 0; mode <= cells; mode++) {
    const wrapped = mode % (2 * half);
    const coarse = Math.min(wrapped, 2 * half - wrapped);
    groups[coarse].push({ mode, coarse, sign: wrapped > half ? -1 : 1 });
  }
  return groups;
}

/**
 * The potential of a patch's screening charge on the planes of its faces, and its coarse Laplacian.
 *
 * It is taken on a torus twice the patch's size, where the Green's function is just the inverse of the
 * stencil's symbol. The images add a potential that is smooth near the patch, and local corrections are blind
 * to that as they are to any distant charge. In return the spectrum is a third of the size that open space
 * would need, and no coarse charge is cut off, so that its sum is exactly the patch's.
 *
 * The faces' packed spectra lie end to end. "+" is for the sum of two opposite faces, and "−" for their difference:
 *
 *     spectra                                              spectra + toResult
 *     | x + | x − | y + | y − | z + | z − | 8 cells |      the same, for the potential
 *     starts[0]   starts[1]   starts[2]
 *
 * The 3D spectrum is never held. For one coarse kx at a time, the sweep adds up the fine modes that look alike on the
 * coarse nodes into `folded`, and `synthesisePlane` turns that into a plane of `coarseCharge`.
 */
export class TorusPotential {
  /** After `solve`, the coarse Laplacian of the coarse samples on `region`: equation (26). */
  readonly coarseCharge: View;
  private readonly spectra: number;
  private readonly starts: readonly number[];
  private readonly toResult: number;
  /** The table of the Laplacian's symbol. */
  private readonly symbol: number;
  /** By axis and coarse mode. */
  private readonly aliases: readonly Alias[][][];
  /** For each coarse kx, and for all ky. */
  private readonly entriesX: readonly Entries[];
  private readonly entriesY: Entries;
  /** One coarse kx: the packed spectrum with its cosine, then that with its sine. */
  private readonly folded: number;
  private readonly foldedCells: number;
  /** Adds up the aliases of each coarse kz: first the cosines, then the sines. */
  private readonly foldZ: RowMatrix;
  /** The steps of `synthesisePlane`: [ky][fine kz], [fine kz][ky], [kz][ky] and [ky][z], with sines after cosines. */
  private readonly sheets: readonly Sheet[];
  /** δ² of the coarse modes along each axis, and the coarse Laplacian's symbol as `modulateRows` takes it. */
  private readonly coarseDifferences: readonly number[][];
  private readonly symbolProfile: number;
  private readonly symbolFactors: number;
  private readonly transforms: readonly Fourier[];
  private readonly spans: readonly Span[];

  constructor(
    private readonly machine: Machine,
    private readonly faces: FaceSpectra,
    private readonly cells: Vec3,
    private readonly ratio: number,
    private readonly region: Box,
    private readonly laplacian: Stencil,
  ) {
    const [x, y, z] = faces.packings;
    this.starts = [0, 2 * x.cells, 2 * (x.cells + y.cells)];
    this.toResult = this.starts[2] + 2 * z.cells + 8;
    this.spectra = machine.allocate(2 * this.toResult);
    this.aliases = cells.map((n) => aliasesOf(n, ratio));
    this.symbol = tabulateSymbol(machine, laplacian, cells, 0);
    const [, startY, startZ] = this.starts;
    this.entriesX = this.aliases[0].map((group) => {
      const modes = group.map(({ mode, sign }) => {
        const offsets = {
          x: (mode % 2) * x.cells,
          y: startY + mode * y.rowCells,
          z: startZ + mode * z.rowCells,
        };
        return { mode, sign, offsets };
      });
      return tabulateModes(machine, cells, 0, [modes]);
    });
    const alongY = this.aliases[1].flat().map(({ mode, sign, coarse }) => {
      const offsets = {
        x: mode * x.rowCells,
        y: (mode % 2) * y.cells,
        z: packedColumn(mode, machine.lanes),
        table: coarse * x.rowCells,
      };
      return { mode, sign, offsets };
    });
    this.entriesY = tabulateModes(
      machine,
      cells,
      1,
      byParity(alongY, ({ mode }) => mode),
    );
    const [modesX, modesY, modesZ] = this.aliases.map((groups) => groups.length);
    this.foldedCells = modesY * x.rowCells;
    this.folded = machine.allocate(2 * this.foldedCells);
    this.foldZ = new RowMatrix(machine, [
      ...this.aliases[2].map((group): Terms => group.map(({ mode }) => [mode, 1])),
      ...this.aliases[2].map((group): Terms => group.map(({ mode, sign }) => [x.width + mode, sign])),
    ]);
    const shape = shapeOf(region);
    this.sheets = [
      allocateSheet(machine, 2 * modesY, 2 * x.width),
      allocateSheet(machine, 2 * x.width, 2 * modesY),
      allocateSheet(machine, 2 * modesZ, 2 * modesY),
      allocateSheet(machine, 2 * modesY, shape[2]),
    ];
    const pitch = pitchFor(shape[2]);
    // An odd number of cache lines keeps the planes out of each other's cache sets.
    const strides: Vec3 = [shape[1] * pitch + 8, pitch, 1];
    // The last transform runs in place.
    this.coarseCharge = { at: machine.allocate(2 * modesX * strides[0]), strides };
    this.coarseDifferences = this.aliases.map(({ length }) =>
      range(length).map((k) => secondDifference(k, length - 1)),
    );
    this.symbolProfile = machine.table([...this.coarseDifferences[1], ...this.coarseDifferences[1]]);
    this.symbolFactors = machine.allocate(4 * modesZ);
    this.transforms = shape.map((nodes) => Fourier.of(machine, nodes));
    this.spans = AXES.map((axis) => [region.lo[axis], shape[axis]]);
  }

  /** Takes the charge on the low plus the high face (parity 0), or on the low minus the high (parity 1). */
  setCharge(axis: Axis, parity: number, charge: View): void {
    this.faces.analyse(
      axis,
      charge,
      this.spectra + this.starts[axis] + parity * this.faces.packings[axis].cells,
    );
  }

  /**
   * A torus can hold no net charge, so the sweep leaves the mean mode out. This puts it into the coarse charge: the
   * faces' total, which is the first cell of each sum's spectrum, spread over the torus.
   */
  private putMeanCharge(cell: number): void {
    const local = this.ratio ** 2 / (8 * pointCount(this.cells));
    this.machine.clear(cell, 1);
    for (const start of this.starts)
      this.machine.add(rowsAt(cell, 0), rowsAt(this.spectra + start, 0), [1, 1, 1], local);
  }

  solve(): void {
    const { machine, spectra, toResult, folded, foldedCells, coarseCharge, entriesY } = this;
    const [{ width }, , { cells: oddZ }] = this.faces.packings;
    const groups = this.aliases[0];
    const [rowsAtOnce, panel, resultX] = [sweepBlock(machine.lanes)[1], width, spectra + toResult];
    machine.clear(resultX, toResult);
    for (const coarse of byParity(range(groups.length), (k) => k).flat()) {
      const entriesX = this.entriesX[coarse];
      machine.clear(folded, 2 * foldedCells);
      // biome-ignore format: lines that match the kernel's list are easier to scan
      machine.kernels.sweepTorus(
        entriesX.at, entriesX.count, entriesY.at, entriesY.count,
        rowsAtOnce, width, panel,
        spectra, resultX,
        spectra, toResult, oddZ,
        this.symbol, folded, foldedCells,
      );
      this.setCoarseSymbol(coarse);
      this.synthesisePlane(folded, coarse);
      // The first and the last mode have no sine.
      if (coarse % (groups.length - 1) !== 0)
        this.synthesisePlane(folded + foldedCells, groups.length + coarse);
    }
    const [planeStride, pitch] = coarseCharge.strides;
    const planes = { at: coarseCharge.at, pitch: planeStride };
    this.transforms[0].synthesise(
      planes,
      groups.length,
      planes,
      this.spans[0],
      this.spans[1][1] * pitch,
      false,
    );
  }

  /** For each row kz of a coarse kx, the symbol is a + b·δy². */
  private setCoarseSymbol(kx: number): void {
    const { laplacian: c } = this;
    const [x, z] = [this.coarseDifferences[0][kx], this.coarseDifferences[2]];
    const factors = z.flatMap((dz) => [
      c[1] * dz + (c[4] + c[5] * dz) * x,
      c[2] + c[3] * dz + (c[6] + c[7] * dz) * x,
    ]);
    this.machine.write(this.symbolFactors, [...factors, ...factors]);
  }

  private synthesisePlane(packed: number, plane: number): void {
    const { kernels } = this.machine;
    const { width } = this.faces.packings[0];
    const [modesY, modesZ] = [this.aliases[1].length, this.aliases[2].length];
    const [spectrum, turned, aliased, alongZ] = this.sheets;
    kernels.unpackSpectrum(spectrum.at, spectrum.pitch, packed, modesY, width, 0, 0);
    kernels.transpose(turned.at, turned.pitch, spectrum.at, spectrum.pitch, 2 * modesY, 2 * width);
    this.foldZ.apply(turned, aliased, 2 * modesY);
    kernels.modulateRows(
      aliased.at,
      aliased.pitch,
      this.symbolProfile,
      this.symbolFactors,
      2 * modesZ,
      2 * modesY,
    );
    if (plane === 0) this.putMeanCharge(aliased.at);
    this.transforms[2].synthesise(aliased, modesZ, alongZ, this.spans[2], 2 * modesY, true);
    const { at, strides } = this.coarseCharge;
    const target = { at: at + plane * strides[0], pitch: strides[1] };
    this.transforms[1].synthesise(alongZ, modesY, target, this.spans[1], this.spans[2][1], false);
  }

  /** After `solve`, the fine values of `region` on the plane of the low (0) or high (1) face. */
  plane(axis: Axis, side: number): Sheet {
    const first = vec3((other) => this.region.lo[other] * this.ratio);
    const [down, across] = AXES.filter((other) => other !== axis).map(
      (other): Span => [first[other], 2 * this.cells[other]],
    );
    const packed = this.spectra + this.toResult + this.starts[axis];
    return this.faces.synthesise(axis, packed, this.faces.packings[axis].cells, side ? -1 : 1, down, across);
  }
}
