import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/** Launch lines that stay on this machine's shared memory and loopback. */
export const LAUNCHERS = {
  'Open MPI':
    'mpirun.openmpi --allow-run-as-root --oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo',
  MPICH: 'env UCX_TLS=self,sm mpiexec.mpich -launcher fork -hosts 127.0.0.1 -localhost 127.0.0.1',
};

export const beside = (name) => fileURLToPath(new URL(name, import.meta.url));

/** Starts a command. `ended` gives its status and output, and the test's own time limit ends it if it hangs. */
export function start([command, ...args], env = {}) {
  const child = spawn(command, args, { env: { ...process.env, ...env }, timeout: 200_000 });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].on('data', (chunk) => {
      output[name] += chunk;
    });
  }
  const ended = new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (status) => resolve({ status, ...output }));
  });
  return { output, ended };
}

/** Starts Node with `args` on each rank. */
export function launch(library, ranks, args, env) {
  return start([...LAUNCHERS[library].split(' '), '-n', `${ranks}`, process.execPath, ...args], env);
}
