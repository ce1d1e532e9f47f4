import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { copyRepository, pack, ROOT, run, scratchFolder } from './support.js';

const readme = readFileSync(join(ROOT, 'README.md'), 'utf8');
const blocks = [...readme.matchAll(/^```(\w*)\n(.*?)^```$/gms)].map(([, language, code]) => ({
  language,
  code,
}));
const folder = scratchFolder();

it('the commands for a clone work in a fresh one', async () => {
  const [start, test, ...others] = blocks[0].code.trim().split('\n');
  expect(others).toEqual([]);
  const printed = await run(await copyRepository(join(folder, 'clone')), 'sh', ['-c', start]);
  expect(printed).toMatch(/1\.31735.*1\.31737/s);
  // CI runs the tests themselves, just before this suite.
  expect(readFileSync(join(ROOT, '.ci/run'), 'utf8').split('\n')).toContain(test);
});

it('every other block works in a new project, and prints what its comments say', async () => {
  const tarball = await pack(await copyRepository(join(folder, 'packed')));
  const project = join(folder, 'project');
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }\n');
  cpSync(join(ROOT, 'examples/h2/density.cube.gz'), join(project, 'density.cube.gz'));
  const runners = {
    sh: (code) => [
      'sh',
      ['-e', '-c', code.replace('npm install freepoisson', 'npm install --prefer-offline "$TARBALL"')],
    ],
    js: (code) => [process.execPath, ['--input-type=module', '-e', code]],
    python: (code) => ['/usr/bin/python3', ['-c', code]],
  };
  for (const { language, code } of blocks.slice(1)) {
    const printed = await run(project, ...runners[language](code), {
      TARBALL: tarball,
      PYTHONPATH: join(ROOT, 'python'),
      PYTHONDONTWRITEBYTECODE: '1',
    });
    const promised = code.match(/(?:\/\/|#) (-?[\d.]+)…/)?.[1];
    if (language !== 'sh') expect(printed.trim().split('\n').at(-1).slice(0, promised.length)).toBe(promised);
  }
  for (const file of ['potential.cube', 'potential.png', 'potential.vti'])
    expect(existsSync(join(project, file))).toBe(true);
});

it('every link between the README and the manual leads to a file and a heading', async () => {
  const pages = (await run(ROOT, 'git', ['ls-files', '--cached', '--others', '--exclude-standard', '*.md']))
    .trim()
    .split('\n');
  const anchors = (path) =>
    [...readFileSync(path, 'utf8').matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\p{L}\p{N} -]/gu, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    [...readFileSync(join(ROOT, page), 'utf8').matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)/g)].flatMap(
      ([link, file, anchor]) => {
        const target = file ? join(ROOT, dirname(page), file) : join(ROOT, page);
        return existsSync(target) && (!anchor || anchors(target).includes(anchor)) ? [] : `${page}: ${link}`;
      },
    ),
  );
  expect(broken).toEqual([]);
});
