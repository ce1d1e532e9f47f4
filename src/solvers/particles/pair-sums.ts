/** Passes targets and sources through the heap, for the kernel that sums over their pairs. */
import type { KernelsOf } from '../../kernels/group.js';
import {
  CONSTANT,
  clusterSize,
  FAR_AWAY,
  laneTable,
  PIECE,
  PLAIN_PAIRS,
  ROW,
  SCREENED_PAIRS,
  SOFTENED_PAIRS,
  SOFTENED_SCREENED_PAIRS,
  SOURCE_PITCH,
  TARGET_PITCH,
} from '../../kernels/loops/pairs.js';
import { INDEX_BIAS, RECORD, SUM_CELLS } from '../../kernels/loops/records.js';
import { roundUp } from '../../kernels/loops/strip.js';
import type { Machine } from '../../kernels/machine.js';
import type { Records } from './types.js';

/** The targets that are held at once, in up to eight groups. */
export const MOST_TARGETS: number = 1024;
const GROUPS: number = 8;
const MOST_SOURCES: number = 4096;
const MOST_PIECES: number = 128;
const MOST_DEGREE: number = 31;
const NO_CUTOFF: number = FAR_AWAY / 10;

/** What a pair gives: exp(−κr)/r less a polynomial in 2(r/cutoff)² − 1, which is in units of 1/cutoff. */
export interface PairKernel {
  readonly screening: number;
  readonly cutoff: number;
  readonly polynomial: readonly number[];
}

export const wholeKernel = (screening: number): PairKernel => ({
  screening,
  cutoff: NO_CUTOFF,
  polynomial: [0, 0],
});

export interface PairArgs {
  readonly sources: Records;
  readonly targets: Records;
  readonly sums: Float64Array;
  readonly screening: number;
  /** For each task, the targets that share their place with a source that is not softened. */
  readonly contacts: Float64Array;
}

/** The places in the heap, as `kernels/loops/pairs.ts` names them. */
function allocateTables(machine: Machine) {
  return {
    targets: machine.allocate((ROW.contacts + 1) * TARGET_PITCH),
    sources: machine.allocate((ROW.charge + 1) * SOURCE_PITCH),
    /** For records and sums that kernels cannot reach in place. */
    copies: machine.allocate(RECORD.softened * MOST_SOURCES),
    pieces: machine.allocate(PIECE.size * MOST_PIECES),
    list: machine.allocate(SOURCE_PITCH),
    runs: machine.allocate(2 * GROUPS * MOST_PIECES),
    laneTable: machine.table(laneTable(machine.lanes)),
    constants: machine.allocate(CONSTANT.coefficients + MOST_DEGREE + 1),
    crowded: machine.allocate(1),
  };
}

/** Targets are loaded in groups, and then sources. Each group sees only the sources that are added for it. */
export class PairSums {
  private readonly at: ReturnType<typeof allocateTables>;
  private readonly kernels: KernelsOf<typeof PLAIN_PAIRS>;
  private readonly sourcesInPlace: number | undefined;
  /** For each group: its first record, its count, its first column, and its runs. */
  private readonly starts: Int32Array = new Int32Array(GROUPS);
  private readonly counts: Int32Array = new Int32Array(GROUPS);
  private readonly columns: Int32Array = new Int32Array(GROUPS);
  private readonly runCounts: Int32Array = new Int32Array(GROUPS);
  private targetCount: number = 0;
  private sourceCount: number = 0;
  private pieceCount: number = 0;
  private kernel: PairKernel | undefined = undefined;

  constructor(
    private readonly machine: Machine,
    private readonly args: PairArgs,
  ) {
    const { values, stride } = args.sources;
    const [plain, screened] =
      stride === RECORD.softened ? [SOFTENED_PAIRS, SOFTENED_SCREENED_PAIRS] : [PLAIN_PAIRS, SCREENED_PAIRS];
    this.at = machine.once('pair tables', () => allocateTables(machine));
    this.kernels = machine.use(args.screening > 0 ? screened : plain);
    this.sourcesInPlace = machine.inPlace(values, 0, values.length);
  }

  addTargets(group: number, start: number, count: number): void {
    const { machine, at } = this;
    const { values, stride } = this.args.targets;
    const first = at.targets + this.targetCount;
    this.kernels.loadTargets(
      first,
      machine.readable(values, stride * start, stride * count, at.copies),
      count,
    );
    this.starts[group] = start;
    this.counts[group] = count;
    this.columns[group] = first;
    this.targetCount += roundUp(count, clusterSize(machine.lanes));
  }

  /** Applies to the sources that are added next. */
  useKernel(kernel: PairKernel): void {
    if (kernel === this.kernel) return;
    this.flush();
    this.kernel = kernel;
    const { screening, cutoff, polynomial } = kernel;
    const { heap } = this.machine;
    const at = this.at.constants;
    heap[at + CONSTANT.isWhole] = INDEX_BIAS + Number(cutoff === NO_CUTOFF);
    heap[at + CONSTANT.cutoff] = cutoff;
    heap[at + CONSTANT.cutoffSquared] = cutoff * cutoff;
    heap[at + CONSTANT.slope] = 2 / (cutoff * cutoff);
    heap[at + CONSTANT.screening] = screening;
    heap[at + CONSTANT.degree] = INDEX_BIAS + polynomial.length - 1;
    for (let n = 0; n < polynomial.length; n++) heap[at + CONSTANT.coefficients + n] = polynomial[n] / cutoff;
  }

  /** Adds a range of the sources, moved by `shift`, for the groups whose bits are set. */
  addSources(groups: number, start: number, end: number, shift: Float64Array): void {
    const { heap, lanes } = this.machine;
    const { values, stride } = this.args.sources;
    while (start < end) {
      const column = this.sourceCount;
      const count = Math.min(end - start, MOST_SOURCES - column);
      const piece = this.at.pieces + PIECE.size * this.pieceCount++;
      const isCopied = this.sourcesInPlace === undefined;
      if (isCopied)
        heap.set(values.subarray(stride * start, stride * (start + count)), this.at.copies + stride * column);
      heap[piece + PIECE.first] = INDEX_BIAS + (isCopied ? column : start);
      heap[piece + PIECE.count] = INDEX_BIAS + count;
      for (let axis = 0; axis < 3; axis++) heap[piece + PIECE.shift + axis] = shift[axis];
      start += count;
      this.sourceCount += (count + lanes - 1) & -lanes;
      this.addRun(groups, column, this.sourceCount);
      if (this.pieceCount === MOST_PIECES || this.sourceCount === MOST_SOURCES) this.flush();
    }
  }

  private addRun(groups: number, start: number, end: number): void {
    const { runCounts } = this;
    const { heap } = this.machine;
    for (let bits = groups; bits !== 0; bits &= bits - 1) {
      const group = 31 - Math.clz32(bits & -bits);
      let next = this.at.runs + 2 * (group * MOST_PIECES + runCounts[group]);
      if (runCounts[group] === 0 || heap[next - 1] !== INDEX_BIAS + start) {
        heap[next] = INDEX_BIAS + start;
        next += 2;
        runCounts[group]++;
      }
      heap[next - 1] = INDEX_BIAS + end;
    }
  }

  private flush(): void {
    if (this.sourceCount === 0) return;
    const { kernels, columns, counts, runCounts } = this;
    const { sources, copies, pieces, list, laneTable, constants } = this.at;
    kernels.loadSources(sources, this.sourcesInPlace ?? copies, pieces, this.pieceCount);
    for (let group = 0; group < GROUPS; group++) {
      if (runCounts[group] === 0) continue;
      const runs = this.at.runs + 2 * group * MOST_PIECES;
      kernels.sumPairs(
        columns[group],
        counts[group],
        sources,
        runs,
        runCounts[group],
        list,
        laneTable,
        constants,
      );
      runCounts[group] = 0;
    }
    this.sourceCount = 0;
    this.pieceCount = 0;
  }

  /** Writes the targets' sums and the task's contacts, and lets the targets go. */
  finish(task: number): void {
    this.flush();
    const { machine, kernels, starts, counts, columns } = this;
    const { copies, crowded } = this.at;
    machine.heap[crowded] = 0;
    for (let group = 0; group < GROUPS; group++) {
      if (counts[group] === 0) continue;
      machine.writeRun(this.args.sums, SUM_CELLS * starts[group], SUM_CELLS * counts[group], copies, (sums) =>
        kernels.storeSums(sums, columns[group], counts[group], crowded),
      );
      counts[group] = 0;
    }
    this.targetCount = 0;
    this.args.contacts[task] = machine.heap[crowded];
    // Another sum may use the tables before the next task.
    this.kernel = undefined;
  }
}
