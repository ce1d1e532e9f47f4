import { call, type Int, int, type Kernel, kernel, loopWhileBelow, Variable, when } from '../language.js';

/**
 * Runs the calls in a list of so many cells. Each is the kernel's place in `callees` and then a cell for each argument.
 * Pointers are offsets from `origin`.
 */
export function replayKernel(callees: readonly Kernel[]): Kernel<['ptr', 'int', 'ptr']> {
  return kernel(['ptr', 'int', 'ptr'], (list, cells, origin) => {
    const done = new Variable(int(0));
    loopWhileBelow(done, cells, () => {
      const entry = list.at(done);
      const number: Int = entry.loadInt();
      const dispatch = (from: number, to: number): void => {
        const middle = (from + to) >> 1;
        if (middle > from) {
          when(
            number.less(middle),
            () => dispatch(from, middle),
            () => dispatch(middle, to),
          );
          return;
        }
        const { signature } = callees[from];
        const operands = signature.map((kind, i) => {
          if (kind === 'real') return entry.loadReal(i + 1);
          return kind === 'int' ? entry.loadInt(i + 1) : origin.at(entry.loadInt(i + 1));
        });
        call(callees[from], ...operands);
        done.set(done.add(1 + signature.length));
      };
      dispatch(0, callees.length);
    });
  });
}
