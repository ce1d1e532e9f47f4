import { addBallast } from '../base/allocate.js';
import { FreePoissonError } from '../base/errors.js';
import type { Machine } from '../kernels/machine.js';
import { unpackLongArrays } from './long-arrays.js';
import {
  type MachineFactory,
  type Order,
  POLL_MS,
  type ProgramTable,
  type Report,
  type Stages,
  TEAM_STATE,
} from './program.js';
import { TaskQueue } from './task-queue.js';

/** What a worker holds for one team. */
interface Membership {
  readonly machine: Machine;
  readonly state: Int32Array | undefined;
  readonly installed: Map<number, Stages>;
}

const isClosed = (state: Int32Array | undefined): boolean =>
  state !== undefined && Atomics.load(state, TEAM_STATE.closed) === 1;

/** Stays awake for a moment, until the stage after the one of this `serial` has been sent. */
function pollForStage(state: Int32Array, serial: number): void {
  const deadline = performance.now() + POLL_MS;
  while (performance.now() < deadline)
    if (isClosed(state) || Atomics.load(state, TEAM_STATE.stagesSent) - serial > 1) return;
}

/** A worker thread's side of the pool. Returns the function that takes its orders. */
export function serve(
  programs: ProgramTable,
  createMachine: MachineFactory,
  report: (report: Report) => void,
): (order: Order) => void {
  const teams = new Map<number, Membership>();

  function run(order: Order & { type: 'run' }, stages: Stages): void {
    const { team } = order;
    addBallast(order, order.newBytes);
    const [tasks, stage] = [new TaskQueue(order.tasks), stages[order.stage]];
    for (let index = tasks.claimOrWait(); index !== undefined; index = tasks.claimOrWait()) {
      tasks.perform(index, (task) => stage(task, order.args as never));
      if (order.reportsEachTask) report({ type: 'progress', team });
    }
    report({ type: 'progress', team });
  }

  async function obey(order: Order): Promise<void> {
    const { team } = order;
    if (order.type === 'stop') {
      teams.delete(team);
      // A worker that other teams keep alive may be idle for long, and would not collect what this one left.
      if (teams.size > 0) addBallast(order, Infinity);
      return;
    }
    if (order.type === 'start') {
      const { code, state } = order;
      if (!isClosed(state))
        teams.set(team, { machine: await createMachine(code), state, installed: new Map() });
      return;
    }
    // If the set-up was skipped or has failed, the other threads do the work.
    const own = teams.get(team);
    if (!own || isClosed(own.state)) return;
    if (order.type === 'run') {
      const stages = own.installed.get(order.id);
      if (stages) run(order, stages);
      if (own.state) pollForStage(own.state, order.serial ?? 0);
      return;
    }
    const program = await programs[order.name]?.();
    if (!program) throw new Error(`it has no program ${order.name}`);
    own.installed.set(order.id, await program.create(own.machine, order.spec as never));
  }

  function fail({ team, type }: Order, error: unknown): void {
    const { code, message } =
      error instanceof FreePoissonError
        ? error
        : new FreePoissonError('FAILED', `a worker thread failed: ${error}`);
    report({ type: 'error', team, code, message, inSetUp: type !== 'run' });
  }

  let queue = Promise.resolve();
  return (packed) => {
    const order = unpackLongArrays(packed);
    queue = queue.then(() => obey(order)).catch((error) => fail(order, error));
  };
}
