// Runs every block of each tutorial in an empty project. A `text` block has lines that the block before it prints, in
// which … stands for anything. With PICTURES=1 the pictures in docs/images are made anew.
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { basename, join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT, run, scratchFolder } from '../package/support.js';

const TUTORIALS = join(ROOT, 'docs/tutorials');
const folder = scratchFolder();
const RUNNERS = {
  sh: (code) => ['sh', ['-e', '-c', `exec 2>&1\n${code}`]],
  js: (code) => [process.execPath, ['--input-type=module', '-e', code]],
  python: (code) => ['/usr/bin/python3', ['-W', 'error::UserWarning', '-c', code]],
};

function project(name) {
  const path = join(folder, name);
  mkdirSync(join(path, 'node_modules/.bin'), { recursive: true });
  writeFileSync(join(path, 'package.json'), '{ "private": true }\n');
  symlinkSync(ROOT, join(path, 'node_modules/freepoisson'));
  writeFileSync(
    join(path, 'node_modules/.bin/freepoisson'),
    '#!/bin/sh\nexec node node_modules/freepoisson/dist/cli/main.js "$@"\n',
    { mode: 0o755 },
  );
  return path;
}

const patternOf = (line) =>
  new RegExp(
    `^${line
      .replace(/[.*+?^${}()|[\]\\]/g, '\\$&')
      .replaceAll('…', '.*')
      .replace(/ +/g, ' +')}$`,
    'm',
  );

it.each(readdirSync(TUTORIALS))('%s works, without a warning, and prints what it says', async (name) => {
  const page = readFileSync(join(TUTORIALS, name), 'utf8');
  const cwd = project(name);
  let [printed, checked] = ['', 0];
  for (const [, language, code] of page.matchAll(/^```(\w*)\n(.*?)^```$/gms)) {
    if (language === 'text') {
      for (const line of code.trim().split('\n')) expect.soft(printed).toMatch(patternOf(line));
      checked++;
    } else {
      printed = await run(cwd, ...RUNNERS[language](code), {
        PYTHONPATH: join(ROOT, 'python'),
        PYTHONDONTWRITEBYTECODE: '1',
      });
      expect.soft(printed).not.toMatch(/^warning:/m);
    }
  }
  expect(checked).toBeGreaterThan(0);
  const [, picture] = /\]\((\.\.\/images\/.*\.png)\)/.exec(page);
  expect(existsSync(join(cwd, basename(picture)))).toBe(true);
  if (process.env.PICTURES) cpSync(join(cwd, basename(picture)), join(TUTORIALS, picture));
});
