import { platform } from '../../dist/runtime/platform-node.js';
import { Team } from '../../dist/runtime/team.js';

/** CI runs the numerical tests a second time with TEST_BACKEND=native. */
export const backend = process.env.TEST_BACKEND ?? 'wasm';

export async function createMachine() {
  return platform.createMachine(await platform.kernelCode(backend));
}

export async function createTeam(threads = 1) {
  return Team.create(await platform.kernelCode(backend), threads, platform);
}
