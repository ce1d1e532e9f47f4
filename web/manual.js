// A Vite plugin that puts the manual beside the page: the README, and all that it leads to.
import { readFileSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import { Marked } from 'marked';

const ROOT = join(import.meta.dirname, '..');

/** Pages become HTML, and other text is shown as it is. */
function siteName(path) {
  if (path.endsWith('.md')) return path.replace(/README\.md$/, 'index.md').replace(/md$/, 'html');
  return /\.(png|svg|gz)$/.test(path) ? path : `${path}.txt`;
}

/** As GitHub makes them. */
const anchorOf = (title) =>
  title
    .toLowerCase()
    .replace(/[^\p{L}\p{N} -]/gu, '')
    .replaceAll(' ', '-');

function render(path, follow) {
  const folder = posix.dirname(path);
  const marked = new Marked({
    walkTokens(token) {
      const [, file, anchor] = /^(?!https?:)([^#]+)(#.*)?$/.exec(token.href ?? '') ?? [];
      if (!file) return;
      const target = posix.join(folder, file);
      if (!statSync(join(ROOT, target), { throwIfNoEntry: false })?.isFile()) token.type = 'text';
      else token.href = posix.relative(folder, siteName(follow(target))) + (anchor ?? '');
    },
    renderer: {
      heading({ depth, text, tokens }) {
        return `<h${depth} id="${anchorOf(text)}">${this.parser.parseInline(tokens)}</h${depth}>\n`;
      },
    },
  });
  const up = posix.relative(folder, '.') || '.';
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>freepoisson: manual</title>
<link rel="icon" href="${up}/icon.svg">
<link rel="stylesheet" href="${up}/manual.css">
<nav><a href="${up}/index.html">Manual</a> <a href="${up}/../">Solve in this browser</a></nav>
<main>${marked.parse(readFileSync(join(ROOT, path), 'utf8'))}</main>
</html>
`;
}

export function manual() {
  return {
    name: 'manual',
    generateBundle() {
      const emit = (name, source) => this.emitFile({ type: 'asset', fileName: `manual/${name}`, source });
      const paths = new Set(['README.md']);
      const follow = (path) => paths.add(path) && path;
      for (const path of paths)
        emit(siteName(path), path.endsWith('.md') ? render(path, follow) : readFileSync(join(ROOT, path)));
      for (const name of ['manual.css', 'icon.svg']) emit(name, readFileSync(join(ROOT, 'web', name)));
    },
  };
}
