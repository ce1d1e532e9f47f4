// A user's program, to be bundled: the potential at the centre of a Gaussian, and the masses in a snapshot.
import { solve } from 'freepoisson';
import { read } from 'freepoisson/io';

const [side, spacing] = [128, 1 / 16];
const indexOf = (n) => [Math.floor(n / side ** 2), Math.floor(n / side) % side, n % side];
const values = new Float64Array(side ** 3).map((_, n) =>
  Math.exp(-2 * indexOf(n).reduce((sum, i) => sum + ((i - side / 2) * spacing) ** 2, 0)),
);

Promise.all([solve({ shape: [side, side, side], spacing, values }), read(process.argv[2])]).then(
  ([{ potential, threads, warnings }, { charges }]) => {
    const centre = potential.values[(side / 2) * (side ** 2 + side + 1)];
    console.log(JSON.stringify({ centre, threads, warnings, masses: [...charges] }));
  },
);
