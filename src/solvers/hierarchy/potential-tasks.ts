/** The way down: Dirichlet solves on the patches, their agreement where they overlap, and the results. */
import { hasCopies } from '../../amr/copy-list.js';
import { type Placed, viewAt } from '../../amr/level-data.js';
import { footprint, pointValues, prolongation, type Transfer } from '../../amr/transfers.js';
import { grow, minus, shapeOf } from '../../geometry/box.js';
import type { Vec3 } from '../../geometry/types.js';
import { AXES, pointCount } from '../../geometry/vectors.js';
import { PATCHES } from '../../kernels/loops/patches.js';
import {
  type ArrayView,
  denseStrides,
  rowsAt,
  runIn,
  shifted,
  type View,
  viewLike,
} from '../../kernels/machine.js';
import {
  compactScheme,
  type Discretisation,
  StencilOperator,
  screened,
  tangentsOf,
} from '../../numerics/stencils.js';
import { BoxSolver, type FaceValues } from './box-solver.js';
import { ARRAYS, type SolveConstants } from './spec.js';
import { applyStencil, type PatchWorkspace } from './workspace.js';

/** ρφ at the centres is interpolated as point values are, whatever the density's samples. */
const productTransfer = (sampling: string, ratio: number): Transfer =>
  prolongation(sampling === 'node' ? 'node' : 'point', ratio);

const STENCILS = ['laplacian', 'filter', 'correction'] as const;

interface LevelScheme {
  readonly screening: number;
  readonly stencils: Discretisation;
  readonly operators: Readonly<Record<(typeof STENCILS)[number], StencilOperator>>;
}

/** Each public method is a task on this rank's patch `n` of a level. */
export class PotentialTasks {
  private readonly solver: BoxSolver;
  private readonly unscreened: Discretisation;
  private readonly schemes: LevelScheme[];

  constructor(private readonly work: PatchWorkspace) {
    const { machine, spec, largest } = work;
    this.solver = new BoxSolver(machine, largest);
    const stencils = compactScheme(spec.steps);
    this.unscreened = stencils;
    this.schemes = spec.levels.map(() => {
      const [laplacian, filter, correction] = STENCILS.map(
        (name) => new StencilOperator(machine, stencils[name]),
      );
      return { screening: 0, stencils, operators: { laplacian, filter, correction } };
    });
  }

  /** Takes the root's potential. */
  fromRoot(level: number, n: number): void {
    const { work } = this;
    const { patches, copies } = work.spec.levels[level];
    const block = work.scratch(0, patches[n].solved);
    work.copier.load(copies.fromRoot, n, block.view);
    this.keep(level, n, block);
  }

  /**
   * Starts from the coarser level's interpolant, and adds the solution for its residual with zeros on the boundary.
   * The scheme is φ = u + correction·ρ, with laplacian·u = filter·ρ.
   */
  solve(level: number, n: number, { scale, screening, background }: SolveConstants): void {
    const { work } = this;
    const { machine, copier } = work;
    const { patches, copies, ratio, step } = work.spec.levels[level];
    const { block, solved, density } = patches[n];
    const [scheme, factor] = [this.schemeOf(level, screening), scale * step ** 2];
    const [u, residual] = [work.scratch(1, block), work.scratch(2, block)];
    let potential: Placed;
    if (level > 0) {
      const transfer = work.transfer(prolongation, ratio);
      const coarse = work.scratch(0, footprint(transfer, block));
      copier.load(copies.coarsePotential, n, coarse.view);
      potential = { box: block, view: work.transfers.apply(transfer, coarse, block) };
    } else {
      potential = work.scratch(3, block);
      machine.zero(potential.view, shapeOf(block));
    }
    const source = work.loaded(0, density, block);
    copier.add(copies.finerCharge, n, source.view);
    if (background !== 0) {
      machine.fill(u.view, shapeOf(block), background);
      machine.add(source.view, u.view, shapeOf(block), -1);
    }
    machine.copy(u.view, potential.view, shapeOf(block));
    this.apply(scheme, 'correction', -factor, u, source, 1, true);
    this.apply(scheme, 'filter', factor, residual, source, 2, false);
    this.apply(scheme, 'laplacian', -1, residual, u, 2, true);
    const interior = grow(solved, -1);
    const solution = this.solver.solve(
      scheme.stencils.laplacian,
      viewAt(residual, interior),
      shapeOf(interior),
    );
    machine.add(viewAt(potential, interior), solution, shapeOf(interior));
    this.keep(level, n, potential);
  }

  /** Finds by how much the patches around this one differ from its boundary values. Only corrected ones are read. */
  compare(level: number, n: number): void {
    const { work } = this;
    const { machine, copier, spec } = work;
    const { patches, copies } = spec.levels[level];
    const { solved, potential, number, boundarySources } = patches[n];
    const { toCorrect, mismatches } = spec.reports[level];
    const own = copier.viewOf(potential);
    const [theirs, mine] = [0, 1].map((block) => rowsAt(work.scratch(block, solved).view.at, 0));
    const [start, end] = spec.changesAt[level].slice(n, n + 2);
    const changes = runIn(spec.arrays[ARRAYS.changes], start);
    const all: Vec3 = [1, 1, end - start];
    machine.load(theirs, changes, all);
    machine.clear(mine.at, end - start);
    let [copy, count] = [0, 0];
    copier.each(copies.boundary, n, own, ({ at, strides }, stored, shape, sign) => {
      if (toCorrect[boundarySources[copy++]]) {
        const face = flat(shape, shape);
        const packed = packedAt(theirs.at + count, face);
        machine.load(packed, viewLike(stored, stored.at, flat(stored.strides, shape)), face);
        if (sign < 0) machine.copy(packed, packed, face, sign);
        machine.load(packedAt(mine.at + count, face), viewLike(own, at, flat(strides, shape)), face);
      }
      count += pointCount(shape);
    });
    machine.add(theirs, mine, all, -1);
    machine.store(changes, theirs, all);
    mismatches[number] = work.peak(theirs.at, 0, 1, count);
  }

  /** Takes those values, by adding the harmonic function of the differences. */
  correct(level: number, n: number, { screening }: SolveConstants): void {
    const { work } = this;
    const { machine, copier, spec } = work;
    const { patches, copies } = spec.levels[level];
    const { solved, potential } = patches[n];
    this.chooseChanges(level, n);
    const interior = grow(solved, -1);
    const own = copier.viewOf(potential);
    const parts: { offset: Vec3; shape: Vec3; changes: ArrayView }[] = [];
    let at = spec.changesAt[level][n];
    copier.each(copies.boundary, n, own, (part, _, shape, __, offset) => {
      const face = flat(shape, shape);
      const changes = { at, strides: denseStrides(face), array: spec.arrays[ARRAYS.lastChanges] };
      machine.move(viewLike(own, part.at, flat(part.strides, shape)), changes, face, true);
      parts.push({ offset, shape, changes });
      at += pointCount(shape);
    });
    const last = minus(shapeOf(solved), [1, 1, 1]);
    const onFace: FaceValues = (axis, side, sheet) => {
      const [first, second] = tangentsOf(axis);
      const found = parts.filter(
        ({ offset }) =>
          offset[axis] === side * last[axis] && AXES.find((i) => offset[i] % last[i] === 0) === axis,
      );
      for (const { offset, shape, changes } of found) {
        const packed = runIn(changes.array, changes.at, shape[second]);
        machine.load(shifted(sheet, [0, offset[first], offset[second]]), packed, [
          1,
          shape[first],
          shape[second],
        ]);
      }
      return found.length > 0;
    };
    const { laplacian } = this.schemeOf(level, screening).stencils;
    const solution = this.solver.solveHarmonic(laplacian, onFace, shapeOf(interior));
    machine.accumulate(copier.viewOf(potential, interior.lo), solution, shapeOf(interior));
  }

  /**
   * Gives the caller the point values on this level and on all coarser ones, where they replace what those gave. The
   * energy gains the sum of ρφ over the core, less what the coarser level had counted there.
   */
  finish(level: number, n: number): void {
    const { work } = this;
    const { machine, copier, transfers, spec } = work;
    const { patches, copies, outputs, ratio, isRefined } = spec.levels[level];
    const { core, solved, density, potential, coarse, number } = patches[n];
    const [own, ...coarser] = outputs;
    const shape = shapeOf(core);
    const block = work.loaded(0, potential, solved);
    for (const { factor, boxes, copies: list } of coarser) {
      if (hasCopies(list, n))
        copier.store(list, n, transfers.apply(work.transfer(pointValues, factor), block, boxes[n]));
    }
    const atCentres = work.transfer(pointValues, 1);
    const values = transfers.apply(atCentres, block, core);
    copier.store(own.copies, n, values);
    const products = work.scratch(1, core).view;
    machine.copy(products, values, shape);
    const { at, strides } = transfers.apply(
      atCentres,
      work.loaded(0, density, footprint(atCentres, core)),
      core,
    );
    machine
      .use(PATCHES)
      .multiplyBlock(
        products.at,
        products.strides[0],
        products.strides[1],
        at,
        strides[0],
        strides[1],
        ...shape,
      );
    if (level + 1 < spec.levels.length) work.store(density, core, products);
    let counted = 0;
    if (isRefined) {
      const under = work.scratch(0, coarse.box);
      copier.load(copies.coarseProducts, n, under.view);
      counted = transfers.sum(work.transfer(productTransfer, ratio), under, core);
    }
    spec.reports[level].products[number] = machine.measure(products, shape).sum - counted;
  }

  /** Makes the differences, with the momentum, the patch's last changes. What they overshoot by is the new difference. */
  private chooseChanges(level: number, n: number): void {
    const { machine, spec } = this.work;
    const { solved, number } = spec.levels[level].patches[n];
    const momentum = spec.reports[level].momenta[number];
    const [start, end] = spec.changesAt[level].slice(n, n + 2);
    const [differences, last] = [ARRAYS.changes, ARRAYS.lastChanges].map((array) =>
      runIn(spec.arrays[array], start),
    );
    const [changes, left] = [0, 1].map((block) => rowsAt(this.work.scratch(block, solved).view.at, 0));
    const all: Vec3 = [1, 1, end - start];
    machine.load(changes, differences, all);
    if (momentum > 0) {
      machine.load(left, last, all);
      machine.copy(left, left, all, -momentum);
      machine.add(changes, left, all, -1);
    } else machine.clear(left.at, end - start);
    machine.store(last, changes, all);
    machine.store(differences, left, all);
  }

  private schemeOf(level: number, screening: number): LevelScheme {
    if (this.schemes[level].screening !== screening) {
      const stencils = screened(this.unscreened, screening * this.work.spec.levels[level].step);
      this.schemes[level] = { ...this.schemes[level], screening, stencils };
    }
    return this.schemes[level];
  }

  /** `applyStencil`, with one of a scheme's stencils times `scale`. */
  private apply(
    { stencils, operators }: LevelScheme,
    name: (typeof STENCILS)[number],
    scale: number,
    target: Placed,
    source: Placed,
    rim: number,
    accumulates: boolean,
  ): void {
    operators[name].setScale(scale, stencils[name]);
    applyStencil(operators[name], target, source, rim, accumulates);
  }

  private keep(level: number, n: number, block: Placed): void {
    const { work } = this;
    const { core, solved, potential, number } = work.spec.levels[level].patches[n];
    work.store(potential, solved, viewAt(block, solved));
    // A lower bound does no harm, so every eighth plane stands in for the core.
    const { at, strides } = viewAt(block, core);
    const [planes, rows, columns] = shapeOf(core);
    let peak = 0;
    for (let x = planes > 1 ? 1 : 0; x < planes; x += 8)
      peak = Math.max(peak, work.peak(at + x * strides[0], strides[1], rows, columns));
    work.spec.reports[level].peaks[number] = peak;
  }
}

const packedAt = (at: number, shape: Vec3): View => ({ at, strides: denseStrides(shape) });

/** A face across z has rows of one value, so another axis goes innermost. */
const flat = ([x, y, z]: Vec3, shape: Vec3): Vec3 => (shape[2] === 1 ? [z, x, y] : [x, y, z]);
