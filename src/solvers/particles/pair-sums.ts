/** Passes targets and sources through the heap, for the kernel that sums over their pairs. */
import {
  CONSTANT,
  clusterSize,
  INDEX_BIAS,
  laneTable,
  PLAIN_PAIRS,
  ROW,
  SCREENED_PAIRS,
  SOFTENED_PAIRS,
  SOFTENED_SCREENED_PAIRS,
  SOURCE_PITCH,
  TARGET_PITCH,
} from '../../kernels/loops/pairs.js';
import { roundUp } from '../../kernels/loops/strip.js';
import type { Machine } from '../../kernels/machine.js';
import { RECORD, type Records, SUM_CELLS } from './types.js';

/** The targets that are held at once, in up to eight groups. */
export const MOST_TARGETS: number = 1024;
const GROUPS: number = 8;
const MOST_SOURCES: number = 4096;
/** For each group. */
const MOST_RUNS: number = 64;
const MOST_DEGREE: number = 31;
/** Where the sources that fill up a vector lie, and a cutoff short of that. */
const [FAR_AWAY, NO_CUTOFF] = [1e150, 1e149];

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

/** Targets are loaded in groups, each of which sees only the sources that are added for it. */
export class PairSums {
  private readonly targets: number;
  private readonly sources: number;
  private readonly list: number;
  private readonly runs: number;
  private readonly laneTable: number;
  private readonly constants: number;
  /** For each group: its first record, its count, its first column, and its runs. */
  private readonly starts: Int32Array = new Int32Array(GROUPS);
  private readonly counts: Int32Array = new Int32Array(GROUPS);
  private readonly columns: Int32Array = new Int32Array(GROUPS);
  private readonly runCounts: Int32Array = new Int32Array(GROUPS);
  private targetCount: number = 0;
  private sourceCount: number = 0;
  private isSoftened: boolean = false;
  private kernel?: PairKernel;

  constructor(private readonly machine: Machine) {
    this.targets = machine.allocate((ROW.contacts + 1) * TARGET_PITCH);
    this.sources = machine.allocate((ROW.charge + 1) * SOURCE_PITCH);
    this.list = machine.allocate(SOURCE_PITCH);
    this.runs = machine.allocate(2 * GROUPS * MOST_RUNS);
    this.laneTable = machine.table(laneTable(machine.lanes));
    this.constants = machine.allocate(CONSTANT.coefficients + MOST_DEGREE + 1);
  }

  addTargets(group: number, { values, stride }: Records, start: number, count: number): void {
    const { heap, lanes } = this.machine;
    const first = this.targets + this.targetCount;
    const padded = roundUp(count, clusterSize(lanes));
    this.isSoftened = stride === RECORD.softened;
    for (let n = 0; n < padded; n++) {
      const from = stride * (start + Math.min(n, count - 1));
      const to = first + n;
      for (let axis = 0; axis < 3; axis++) heap[to + axis * TARGET_PITCH] = values[from + axis];
      for (let row: number = ROW.potential; row <= ROW.contacts; row++) heap[to + row * TARGET_PITCH] = 0;
      if (stride === RECORD.plain) continue;
      heap[to + ROW.inverseReach * TARGET_PITCH] = 1 / values[from + RECORD.reach];
      heap[to + ROW.id * TARGET_PITCH] = values[from + RECORD.id];
    }
    this.starts[group] = start;
    this.counts[group] = count;
    this.columns[group] = first;
    this.targetCount += padded;
  }

  /** Applies to the sources that are added next. */
  useKernel(kernel: PairKernel): void {
    if (kernel === this.kernel) return;
    this.flush();
    this.kernel = kernel;
    const { screening, cutoff, polynomial } = kernel;
    const { heap } = this.machine;
    const at = this.constants;
    heap[at + CONSTANT.isWhole] = INDEX_BIAS + Number(cutoff === NO_CUTOFF);
    heap[at + CONSTANT.cutoff] = cutoff;
    heap[at + CONSTANT.cutoffSquared] = cutoff * cutoff;
    heap[at + CONSTANT.slope] = 2 / (cutoff * cutoff);
    heap[at + CONSTANT.screening] = screening;
    heap[at + CONSTANT.degree] = INDEX_BIAS + polynomial.length - 1;
    for (let n = 0; n < polynomial.length; n++) heap[at + CONSTANT.coefficients + n] = polynomial[n] / cutoff;
  }

  /** Adds records, moved by `shift`, for the groups whose bits are set. */
  addSources(groups: number, records: Records, start: number, end: number, shift: Float64Array): void {
    while (start < end) {
      const count = Math.min(end - start, MOST_SOURCES - this.sourceCount);
      const first = this.sourceCount;
      this.copySources(records, start, count, shift);
      start += count;
      if (this.addRun(groups, first, this.sourceCount) === MOST_RUNS || this.sourceCount === MOST_SOURCES)
        this.flush();
    }
  }

  private copySources({ values, stride }: Records, start: number, count: number, shift: Float64Array): void {
    const { heap, lanes } = this.machine;
    const [x, y, z] = [shift[0], shift[1], shift[2]];
    const first = this.sources + this.sourceCount;
    for (let to = first, from = stride * start; to < first + count; to++, from += stride) {
      heap[to] = values[from] + x;
      heap[to + SOURCE_PITCH] = values[from + 1] + y;
      heap[to + 2 * SOURCE_PITCH] = values[from + 2] + z;
      heap[to + ROW.charge * SOURCE_PITCH] = values[from + RECORD.charge];
      if (stride === RECORD.plain) continue;
      heap[to + ROW.inverseReach * SOURCE_PITCH] = 1 / values[from + RECORD.reach];
      heap[to + ROW.id * SOURCE_PITCH] = values[from + RECORD.id];
    }
    const padded = (count + lanes - 1) & -lanes;
    for (let to = first + count; to < first + padded; to++) heap[to] = FAR_AWAY;
    this.sourceCount += padded;
  }

  /** Gives the most runs that any of the groups then has. */
  private addRun(groups: number, start: number, end: number): number {
    const { runCounts } = this;
    const { heap } = this.machine;
    let most = 0;
    for (let bits = groups; bits !== 0; bits &= bits - 1) {
      const group = 31 - Math.clz32(bits & -bits);
      let next = this.runs + 2 * (group * MOST_RUNS + runCounts[group]);
      if (runCounts[group] === 0 || heap[next - 1] !== INDEX_BIAS + start) {
        heap[next] = INDEX_BIAS + start;
        next += 2;
        most = Math.max(most, ++runCounts[group]);
      }
      heap[next - 1] = INDEX_BIAS + end;
    }
    return most;
  }

  private flush(): void {
    if (this.sourceCount === 0) return;
    const { machine, columns, counts, runCounts, sources, list, constants } = this;
    const [plain, screened] = this.isSoftened
      ? [SOFTENED_PAIRS, SOFTENED_SCREENED_PAIRS]
      : [PLAIN_PAIRS, SCREENED_PAIRS];
    const { sumPairs } = machine.use(this.kernel?.screening ? screened : plain);
    for (let group = 0; group < GROUPS; group++) {
      if (runCounts[group] === 0) continue;
      const runs = this.runs + 2 * group * MOST_RUNS;
      sumPairs(
        columns[group],
        counts[group],
        sources,
        runs,
        runCounts[group],
        list,
        this.laneTable,
        constants,
      );
      runCounts[group] = 0;
    }
    this.sourceCount = 0;
  }

  /** Writes the targets' sums and lets them go. Gives how many have a source besides themselves in their place. */
  finish(sums: Float64Array): number {
    this.flush();
    const { heap } = this.machine;
    let crowded = 0;
    for (let group = 0; group < GROUPS; group++) {
      for (let n = 0; n < this.counts[group]; n++) {
        const [from, to] = [this.columns[group] + n, SUM_CELLS * (this.starts[group] + n)];
        for (let cell = 0; cell < SUM_CELLS; cell++)
          sums[to + cell] = heap[from + (ROW.potential + cell) * TARGET_PITCH];
        if (heap[from + ROW.contacts * TARGET_PITCH] > 1) crowded++;
      }
    }
    this.counts.fill(0);
    this.targetCount = 0;
    return crowded;
  }
}
