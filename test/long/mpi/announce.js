// Loaded before the command. Rank 1 prints its process id once its solve is under way, and then dawdles in it.
import { Session } from '../../../dist/runtime/session.js';

const { check } = Session.prototype;
let checks = 0;
Session.prototype.check = function () {
  if (this.ranks.rank === 1 && ++checks === 3) {
    process.stderr.write(`solving in ${process.pid}\n`);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60_000);
  }
  check.call(this);
};
