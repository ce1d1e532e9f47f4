/** Takes the scheme's leading error out of a level's potential, for a density that the level resolves well. */
import { viewAt } from '../../amr/level-data.js';
import { grow, shapeOf } from '../../geometry/box.js';
import { isotropic, StencilOperator } from '../../numerics/stencils.js';
import type { SolveConstants } from './spec.js';
import { applyStencil, type PatchWorkspace } from './workspace.js';

/**
 * On cubes the scheme falls short of φ by h²·(AXIAL·Σδx⁴ + MIXED·Σδx²δy²)ρ. The true symbol is no polynomial, and
 * this is its least-squares fit over all directions: it leaves a seventeenth of the worst error.
 */
const [AXIAL, MIXED] = [29.7 / 60480, -6.6 / 60480];

export class TruncationTasks {
  private readonly star: StencilOperator;
  private readonly pairs: StencilOperator;

  constructor(private readonly work: PatchWorkspace) {
    this.star = new StencilOperator(work.machine, isotropic(0, 1));
    this.pairs = new StencilOperator(work.machine, isotropic(0, 0, MIXED - 2 * AXIAL));
  }

  /** It must run before the finer level takes boundary values from this one, or their error would stay. */
  removeTruncation(level: number, n: number, { scale }: SolveConstants): void {
    const { work, star, pairs } = this;
    const { patches, step } = work.spec.levels[level];
    const { block, density, potential } = patches[n];
    const source = work.loaded(0, density, block);
    const [bend, error] = [work.scratch(1, block), work.scratch(2, block)];
    const factor = scale * step ** 2;
    // (Σδx²)² = Σδx⁴ + 2Σδx²δy²
    star.setScale(1);
    applyStencil(star, bend, source, 1, false);
    pairs.setScale(factor);
    applyStencil(pairs, error, source, 2, false);
    star.setScale(factor * AXIAL);
    applyStencil(star, error, bend, 2, true);
    const inner = grow(block, -2);
    work.machine.accumulate(work.copier.viewOf(potential, inner.lo), viewAt(error, inner), shapeOf(inner));
  }
}
