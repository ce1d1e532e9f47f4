// Loaded before the command. Rank 1 prints its process id once its solve is under way, and then dawdles in it.
// The command's modules are packed out of reach, so this watches for the threads' claims of tasks.
const { compareExchange } = Atomics;
const rank = process.env.OMPI_COMM_WORLD_RANK ?? process.env.PMI_RANK;
let claims = 0;
Atomics.compareExchange = (...args) => {
  if (rank === '1' && ++claims === 3) {
    process.stderr.write(`solving in ${process.pid}\n`);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60_000);
  }
  return compareExchange(...args);
};
