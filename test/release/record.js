// Stores what a release does, for the test of the promises. With a built checkout of that release:
//   node test/release/record.js CHECKOUT NAME
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { CALLS, COMMANDS, contentsOf, load, runCommand, specimens } from './program.js';

const [root, name] = [resolve(process.argv[2]), process.argv[3]];
const folders = {
  in: join(import.meta.dirname, 'fixtures', name),
  out: mkdtempSync(join(tmpdir(), 'release-')),
};
mkdirSync(folders.in, { recursive: true });
const released = await load(root);
const record = { exports: Object.keys(released), calls: {}, files: {}, commands: {} };

for (const [title, call] of Object.entries(CALLS)) record.calls[title] = await call(released);
for (const [file, [data, options]] of Object.entries(specimens())) {
  const path = join(folders.in, file);
  await released.write(path, data, options);
  const components = ['x', 'y', 'z'].map((axis) => (file.endsWith('.npy') ? axis : `field_${axis}`));
  const variables = Array.isArray(data) ? components : options?.columns && ['charge', 'potential', 'field_y'];
  record.files[file] = { variables, contents: await contentsOf(released, path, variables) };
}
for (const [title, line] of Object.entries(COMMANDS))
  record.commands[title] = await runCommand(root, line, folders);

writeFileSync(join(folders.in, 'record.json'), `${JSON.stringify(record)}\n`);
rmSync(folders.out, { recursive: true });
