// Needs root: a full and a read-only disk are small file systems in a mount namespace of the test's own.
import { spawnSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { scratch } from '../../formats/helpers.js';

const at = scratch();

/** Runs a command on a disk of 1 MiB that holds an older `out.cube`, then lists the disk and shows that file. */
function onSmallDisk(mode, ...args) {
  mkdirSync(at('disk'), { recursive: true });
  const script = `disk=$1; mode=$2; shift 2
    mount -t tmpfs -o size=1m none "$disk" && echo older > "$disk/out.cube" && mount -o "remount,$mode" "$disk" || exit 99
    "$@"; status=$?; ls -A "$disk"; cat "$disk/out.cube"; exit $status`;
  const command = [process.execPath, 'dist/cli/main.js', ...args];
  return spawnSync('unshare', ['--mount', 'sh', '-c', script, 'sh', at('disk'), mode, ...command], {
    encoding: 'utf8',
  });
}

test.each(['out.cube', 'out.npz', 'out.vthb', 'plt'])('a full disk leaves no part of %s', (name) => {
  expect(onSmallDisk('rw', 'convert', 'examples/h2/density.cube.gz', at(`disk/${name}`))).toMatchObject({
    status: 1,
    stdout: 'out.cube\nolder\n',
    stderr: expect.stringMatching(/^freepoisson: error: .*no space left on device\n$/),
  });
});

test.each(['out.cube', 'new.npy'])('a folder that cannot be written is wrong usage (%s)', (name) => {
  expect(onSmallDisk('ro', 'convert', 'examples/h2/density.cube.gz', at(`disk/${name}`))).toMatchObject({
    status: 2,
    stdout: 'out.cube\nolder\n',
    stderr: expect.stringMatching(/^freepoisson: error: .*read-only file system\n$/),
  });
});
