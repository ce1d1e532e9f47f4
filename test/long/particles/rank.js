// One rank of a test job, with every n-th particle. Rank 0 prints each rank's errors against direct sums.
import { solve } from 'freepoisson';
import { connect } from 'freepoisson/mpi';
import { directSums, errorsOf, pick, SETS, sampleOf } from '../../support/particles.js';

const communicator = await connect();
const { rank, size } = communicator;
const results = [];
for (const [name, options] of [
  ['hernquist', {}],
  ['cube', { softening: 0.003, screening: 1 }],
]) {
  const all = SETS[name](30_000);
  const own = {
    positions: all.positions.filter((_, n) => Math.floor(n / 3) % size === rank),
    charges: all.charges.filter((_, n) => n % size === rank),
  };
  const solution = await solve(own, {
    ...options,
    equation: 'coulomb',
    threads: 1 + (rank === 1),
    communicator,
  });
  const sample = sampleOf(own, 200);
  const exact = directSums(
    all,
    sample.map((n) => n * size + rank),
    options,
  );
  results.push({ name, energy: solution.energy, ...errorsOf(pick(solution, sample), exact) });
}
const gathered = await communicator.gather(results);
if (rank === 0) console.log(JSON.stringify(gathered.flat()));
await communicator.close();
