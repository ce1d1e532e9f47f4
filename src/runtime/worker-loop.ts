import { addBallast } from '../base/allocate.js';
import { FreePoissonError } from '../base/errors.js';
import type { Machine } from '../kernels/machine.js';
import { unpackLongArrays } from './long-arrays.js';
import type { MachineFactory, Order, ProgramTable, Report, Stages } from './program.js';
import { TaskQueue } from './task-queue.js';

/** What a worker holds for one team. */
interface Membership {
  readonly machine: Machine;
  readonly installed: Map<number, Stages>;
}

/** A worker thread's side of the pool. Returns the function that takes its orders. */
export function serve(
  programs: ProgramTable,
  createMachine: MachineFactory,
  report: (report: Report) => void,
): (order: Order) => void {
  const teams = new Map<number, Membership>();

  function run(order: Order & { type: 'run' }): void {
    const { team } = order;
    addBallast(order, order.newBytes);
    const tasks = new TaskQueue(order.tasks);
    const stage = ((teams.get(team) as Membership).installed.get(order.id) as Stages)[order.stage];
    for (let index = tasks.claimOrWait(); index !== undefined; index = tasks.claimOrWait()) {
      tasks.perform(index, (task) => stage(task, order.args as never));
      if (order.reportsEachTask) report({ type: 'progress', team });
    }
    report({ type: 'progress', team });
  }

  async function obey(order: Order): Promise<void> {
    const { team } = order;
    if (order.type === 'run') return run(order);
    if (order.type === 'stop') {
      teams.delete(team);
      // A worker that other teams keep alive may be idle for long, and would not collect what this one left.
      if (teams.size > 0) addBallast(order, Infinity);
      return;
    }
    if (order.type === 'start') {
      teams.set(team, { machine: await createMachine(order.code), installed: new Map() });
    } else {
      const [program, own] = [await programs[order.name]?.(), teams.get(team)];
      if (!program || !own) throw new Error(`it cannot install the program ${order.name}`);
      own.installed.set(order.id, await program.create(own.machine, order.spec as never));
    }
    report({ type: 'ready', team });
  }

  function fail(team: number, error: unknown): void {
    if (error instanceof FreePoissonError)
      report({ type: 'error', team, code: error.code, message: error.message });
    else report({ type: 'error', team, code: 'FAILED', message: `a worker thread failed: ${error}` });
  }

  let queue = Promise.resolve();
  return (packed) => {
    const order = unpackLongArrays(packed);
    queue = queue.then(() => obey(order)).catch((error) => fail(order.team, error));
  };
}
