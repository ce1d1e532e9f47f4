// A user's page, bundled beside the installed package. It solves on the main thread.
import { solve } from 'freepoisson';
import { decode } from 'freepoisson/io';

async function outcome() {
  const file = new File([await (await fetch('density')).blob()], 'density.cube.gz');
  const density = await decode(file);
  const results = [];
  for (const method of ['james', 'mlc', 'spectral']) {
    const { energy, threads } = await solve(density, { equation: 'coulomb', method, threads: 2 });
    results.push({ energy, threads });
  }
  const native = await solve(density, { backend: 'native' }).catch((error) => error.code);
  return { results, native };
}

globalThis.outcome = outcome();
