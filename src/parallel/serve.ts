import { addBallast } from '../grid/allocate.js';
import { FreePoissonError } from '../grid/errors.js';
import type { Machine } from '../kernels/machine.js';
import { Board } from './board.js';
import { unpackLongArrays } from './long-arrays.js';
import type { MachineFactory, Order, Program, Report, Stages } from './program.js';

/** A worker thread's side of a team. Returns the function that takes its orders. */
export function serve(
  programs: readonly Program[],
  createMachine: MachineFactory,
  report: (report: Report) => void,
): (order: Order) => void {
  let machine: Machine | undefined;
  const installed = new Map<number, Stages>();

  function run(order: Order & { type: 'run' }): void {
    addBallast(order, order.newBytes);
    const board = new Board(order.board);
    const stage = (installed.get(order.id) as Stages)[order.stage];
    for (let index = board.claimOrWait(); index !== undefined; index = board.claimOrWait()) {
      board.perform(index, (task) => stage(task, order.args as never));
      if (order.reportsEachTask) report({ type: 'progress' });
    }
    report({ type: 'progress' });
  }

  async function obey(order: Order): Promise<void> {
    if (order.type === 'run') return run(order);
    if (order.type === 'stop') {
      machine = undefined;
      return installed.clear();
    }
    if (order.type === 'start') {
      machine = await createMachine(order.code);
    } else {
      const program = programs.find(({ name }) => name === order.name);
      if (!program || !machine) throw new Error(`it cannot install the program ${order.name}`);
      installed.set(order.id, await program.create(machine, order.spec as never));
    }
    report({ type: 'ready' });
  }

  function fail(error: unknown): void {
    if (error instanceof FreePoissonError)
      report({ type: 'error', code: error.code, message: error.message });
    else report({ type: 'error', code: 'FAILED', message: `a worker thread failed: ${error}` });
  }

  let queue = Promise.resolve();
  return (order) => {
    queue = queue.then(() => obey(unpackLongArrays(order))).catch(fail);
  };
}
