/** The passes of `layout.ts`, as a team's stages. */
import type { Box } from '../../geometry/box.js';
import { AXES } from '../../geometry/vectors.js';
import type { Sheet } from '../../kernels/fourier.js';
import { range, STRIP } from '../../kernels/loops/strip.js';
import { type ArrayRef, type Machine, rowsAt, type View } from '../../kernels/machine.js';
import type { Program, Task } from '../../runtime/program.js';
import { AxisModes } from './axis-modes.js';
import { LineGreen } from './green.js';
import { type AxisPass, scratchCells, sheetPitch, tilingOf } from './layout.js';
import { SkewedGreen } from './skewed-green.js';
import type { BoundedGrid, Scaling } from './spec.js';
import { type ModeSymbol, symbolOf } from './symbol.js';
import { type StridedTile, TileMover, turnedTile } from './tiles.js';
import { enclosuresOf } from './truncation.js';

/** A task's cells of `sums`. */
export const TASK_SUMS = ['sum', 'magnitude', 'product'] as const;

export interface BoundedSpec {
  readonly grid: BoundedGrid;
  readonly passes: readonly AxisPass[];
  /** For each pass, the lines that this rank has. */
  readonly boxes: readonly Box[];
  /** [task][TASK_SUMS]. The first pass gives Σρ and Σ|ρ|, and the last Σρφ. */
  readonly sums: Float64Array;
}

export interface PassArgs extends Scaling {
  readonly pass: number;
  readonly from: ArrayRef;
  readonly to: ArrayRef;
  /** Their `at` is where index (0, 0, 0) would be. */
  readonly fromView: View;
  readonly toView: View;
}

export type BoundedStages = Record<'analyse' | 'solve' | 'synthesise', (task: Task, args: PassArgs) => void>;

/** The lines that are solved in one go, while their modes are in the nearest caches. */
const BATCH: number = STRIP;

/** `count` lines from `first`, in `depth` planes from `plane`. */
interface LineRange {
  readonly plane: number;
  readonly depth: number;
  readonly first: number;
  readonly count: number;
}

class PassRunner {
  /** By axis, its enclosures from the shortest. Only a pass by planes has use for more than the longest. */
  private readonly choices: readonly (readonly AxisModes[])[];
  private readonly longest: readonly AxisModes[];
  private readonly scratch: readonly number[];
  private readonly batch: Sheet;
  private readonly mover: TileMover;
  private readonly green: LineGreen;
  private readonly skewed: SkewedGreen | undefined;
  private symbol: ModeSymbol;
  private screening: number = 0;

  constructor(
    private readonly machine: Machine,
    private readonly spec: BoundedSpec,
  ) {
    const { grid, passes } = spec;
    const last = passes[passes.length - 1];
    this.symbol = symbolOf(grid, 0);
    this.choices = AXES.map((axis) =>
      enclosuresOf(grid.conditions[axis], grid.shape[axis])
        .slice(last.kind === 'planes' ? 0 : -1)
        .map((enclosure) => new AxisModes(machine, enclosure, grid.shape[axis], this.symbol)),
    );
    this.longest = this.choices.map((choices) => choices[choices.length - 1]);
    const cells = scratchCells(grid, passes);
    this.scratch = range(2).map(() => machine.allocate(cells));
    this.mover = new TileMover(machine, this.scratch[1]);
    const [lines, modes] = [this.longest[last.across].count, this.longest[last.axis].count];
    this.batch = { at: machine.allocate(BATCH * modes), pitch: BATCH };
    this.green = new LineGreen(machine, last, last.kind === 'planes' ? lines : last.width, modes);
    this.skewed = last.depth > 1 ? new SkewedGreen(machine, last, this.longest, this.symbol) : undefined;
  }

  private eachTile({ index }: Task, args: PassArgs, visit: (lines: LineRange) => void): void {
    const [pass, box] = [this.spec.passes[args.pass], this.spec.boxes[args.pass]];
    const { perRow, tiles, perTask } = tilingOf(pass, box);
    for (let tile = index * perTask; tile < Math.min(tiles, (index + 1) * perTask); tile++) {
      const plane = box.lo[pass.beyond] + pass.depth * Math.floor(tile / perRow);
      const first = box.lo[pass.across] + pass.width * (tile % perRow);
      const depth = Math.min(pass.depth, box.hi[pass.beyond] - plane);
      visit({ plane, depth, first, count: Math.min(pass.width, box.hi[pass.across] - first) });
    }
  }

  private tile(
    args: PassArgs,
    end: 'from' | 'to',
    rows: number,
    { plane, depth, first, count }: LineRange,
  ): StridedTile {
    const { axis, across, beyond } = this.spec.passes[args.pass];
    const { at, strides } = end === 'from' ? args.fromView : args.toView;
    return {
      array: args[end],
      at: at + plane * strides[beyond] + first * strides[across],
      rows,
      columns: count,
      rowStride: strides[axis],
      columnStride: strides[across],
      bundle: depth,
    };
  }

  /** Reads lines of samples, and adds up the density if this is the first pass. */
  private readSamples(task: Task, args: PassArgs, lines: LineRange, scratch: number): Sheet {
    const { grid, passes, sums } = this.spec;
    const rows = grid.shape[passes[args.pass].axis];
    const sheet = this.mover.read(this.tile(args, 'from', rows, lines), scratch);
    if (args.pass === 0) {
      const { sum, magnitude } = this.machine.measure(rowsAt(sheet.at, sheet.pitch), [
        1,
        rows,
        lines.count * lines.depth,
      ]);
      sums[TASK_SUMS.length * task.index] += sum;
      sums[TASK_SUMS.length * task.index + 1] += magnitude;
    }
    return sheet;
  }

  analyse(task: Task, args: PassArgs): void {
    const { analysis, count } = this.longest[this.spec.passes[args.pass].axis];
    this.eachTile(task, args, (lines) => {
      const samples = this.readSamples(task, args, lines, this.scratch[0]);
      this.mover.write(analysis, samples, this.tile(args, 'to', count, lines));
    });
  }

  synthesise(task: Task, args: PassArgs): void {
    const { synthesis, count } = this.longest[this.spec.passes[args.pass].axis];
    this.eachTile(task, args, (lines) => {
      const modes = this.mover.read(this.tile(args, 'from', count, lines), this.scratch[0]);
      this.mover.write(synthesis, modes, this.tile(args, 'to', synthesis.outputs, lines));
    });
  }

  solve(task: Task, args: PassArgs): void {
    if (args.screening !== this.screening) this.symbol = symbolOf(this.spec.grid, args.screening);
    this.screening = args.screening;
    this.green.begin(this.symbol, args);
    let product = 0;
    this.eachTile(task, args, (lines) => {
      if (this.skewed) product += this.solveSkewedLines(task, args, lines, this.skewed);
      else if (this.spec.passes[args.pass].kind === 'planes') this.solvePlane(args, lines);
      else this.solveLines(task, args, lines);
    });
    this.spec.sums[TASK_SUMS.length * task.index + 2] = product + this.green.product;
  }

  /** Convolves the columns of `source` with the Green's function that is set. They become rows if `turned`. */
  private convolve(
    { analysis, synthesis }: AxisModes,
    source: Sheet,
    target: Sheet,
    count: number,
    turned: boolean,
  ): void {
    for (let first = 0; first < count; first += BATCH) {
      const columns = Math.min(BATCH, count - first);
      analysis.run({ at: source.at + first, pitch: source.pitch }, this.batch, columns, false);
      this.green.multiply(this.batch, first, columns);
      const at = target.at + (turned ? first * target.pitch : first);
      synthesis.run(this.batch, { at, pitch: target.pitch }, columns, turned);
    }
  }

  private solveLines(task: Task, args: PassArgs, lines: LineRange): void {
    const { axis, across, beyond } = this.spec.passes[args.pass];
    const along = this.longest[axis];
    const samples = this.readSamples(task, args, lines, this.scratch[0]);
    this.green.set(
      this.longest[beyond].seconds[lines.plane],
      this.longest[across],
      along,
      lines.first,
      lines.count,
    );
    this.mover.writeThrough(this.tile(args, 'to', along.synthesis.outputs, lines), (target, turned) =>
      this.convolve(along, samples, target, lines.count, turned),
    );
  }

  private solveSkewedLines(task: Task, args: PassArgs, lines: LineRange, green: SkewedGreen): number {
    const { analysis, synthesis, count } = this.longest[this.spec.passes[args.pass].axis];
    const pitch = sheetPitch(lines.count);
    const inPlane = (n: number): LineRange => ({ ...lines, plane: lines.plane + n, depth: 1 });
    const sheets = range(lines.depth).map((n) => {
      const modes = { at: this.scratch[0] + n * pitch * sheetPitch(count), pitch };
      analysis.run(this.readSamples(task, args, inPlane(n), modes.at), modes, lines.count, false);
      return modes;
    });
    const product = green.multiply(this.symbol, args.scale, sheets, lines.plane, lines.first, lines.count);
    for (const [n, modes] of sheets.entries())
      this.mover.write(synthesis, modes, this.tile(args, 'to', synthesis.outputs, inPlane(n)));
    return product;
  }

  /** [across][along] → [along][mode across] → [mode across][along] → [across][along] */
  private solvePlane(args: PassArgs, lines: LineRange): void {
    const { green, choices, mover, scratch } = this;
    const { axis, across, beyond, shape } = this.spec.passes[args.pass];
    const second = this.longest[beyond].seconds[lines.plane];
    const [sideways, along] = [across, axis].map((i) => green.enclosure(choices[i], i, second));
    const [from, to] = (['from', 'to'] as const).map((end) =>
      turnedTile(this.tile(args, end, shape[axis], lines)),
    );
    const modes = { at: scratch[1], pitch: sheetPitch(sideways.count) };
    const solved = { at: scratch[0], pitch: sheetPitch(shape[axis]) };
    sideways.analysis.run(mover.read(from, scratch[0]), modes, shape[axis], true);
    green.set(second, sideways, along, 0, sideways.count);
    this.convolve(along, modes, solved, sideways.count, true);
    mover.write(sideways.synthesis, solved, to);
  }
}

export const BOUNDED: Program<BoundedSpec, BoundedStages> = {
  name: 'bounded',
  create(machine, spec) {
    const runner = new PassRunner(machine, spec);
    return {
      analyse: (task, args) => runner.analyse(task, args),
      solve: (task, args) => runner.solve(task, args),
      synthesise: (task, args) => runner.synthesise(task, args),
    };
  },
};
