import { symlinkSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { read } from '../../dist/io.js';
import { expectSameGrid, fails, markers, parseAll, scratch } from './helpers.js';
import { plotfile, SHAPE, vti } from './specimens.js';

const at = scratch();
const RHO = { variable: 'rho' };

describe('plotfile', () => {
  test.each([
    {},
    { type: 'Float32', ratios: [2] },
    { littleEndian: false, ratios: [3] },
    { ghosts: 2, ratios: [4] },
    { ratios: [2, 4, 3] },
    { ratios: [2], ratioLine: '2 4 4 2' },
    { start: -4, ratios: [2, 2] },
    { version: 2, ghosts: 1, type: 'Float32' },
  ])('%j', async (form) => {
    const { levels, ...rest } = await parseAll(plotfile(form), RHO);
    expect(rest).toMatchObject({
      centering: 'cell',
      samples: 'average',
      metadata: { variables: ['junk', 'rho'] },
    });
    const ratios = [1, ...(form.ratios ?? [])];
    expect(levels.map((boxes) => boxes.length)).toEqual(ratios.map(() => 1));
    let spacing = [0.5, 0.25, 2];
    for (const [level, ratio] of ratios.entries()) {
      spacing = spacing.map((step) => step / ratio);
      const shape = level === 0 ? SHAPE : [ratio, ratio, ratio];
      const origin = [-1, 2, 0.5].map((x, axis) => x + spacing[axis] / 2);
      expectSameGrid(levels[level][0], { shape, spacing, origin, values: markers(shape) });
    }
  });

  test('whose files are gzipped one by one', async () => {
    for (const [path, content] of Object.entries(plotfile())) at(`${path}.gz`, gzipSync(content));
    expect([...(await read(at('plt'), RHO)).levels[0][0].values]).toEqual(markers(SHAPE));
  });

  test('lists its variables', () => fails(parseAll(plotfile()), 'INVALID_OPTION', /"junk", "rho"/));

  test.each([
    ['Header', 'Level_0/Cell', '../Level_0/Cell', /leaves/],
    ['Header', 'Level_0/Cell', '/Level_0/Cell', /leaves/],
    ['Level_0/Cell_H', 'Cell_D', '..\\..\\Cell_D', /leaves/],
    ['Level_0/Cell_H', '00003', '00004', /Cell_D_00004" is missing/],
    ['Level_0/Cell_H', '00003 5', '00003 6', /no box at byte 6/],
    ['Level_0/Cell_H', '(1,2,3)', '(1,2,2)', /are not 2 variables on/],
    ['Level_0/Cell_H', '(1,2,3)', '(1,3,2)', /outside the domain/],
    ['Header', '0.5 0.25 2', '0.5 0.5 2', /does not fit the domain/],
  ])('is refused if %s has, for %s, %s', (file, good, bad, message) => {
    const files = plotfile();
    files[`plt/${file}`] = files[`plt/${file}`].replace(good, bad);
    return fails(parseAll(files, RHO), 'INVALID_FILE', message);
  });
});

describe('.vthb', () => {
  const index = (file) =>
    `<VTKFile type="vtkOverlappingAMR"><vtkOverlappingAMR><Block level="0" spacing="1 1 1"><DataSet file="${file}"/></Block></vtkOverlappingAMR></VTKFile>`;

  test('trusts the blocks, not the index', async () => {
    at('in/blocks/a.vti', vti());
    const { levels } = await read(at('in/a.vthb', index('blocks\\a.vti')));
    expect(levels[0][0]).toMatchObject({ spacing: [0.5, 0.25, 2], origin: [-1, 2, 0.5] });
  });

  test('cannot reach outside its folder', async () => {
    const outside = at('outside.vti', vti());
    symlinkSync(outside, at('in/link.vti'));
    for (const file of ['../outside.vti', '&#46;&#46;/outside.vti', outside, 'link.vti']) {
      await fails(read(at('in/b.vthb', index(file))), 'INVALID_FILE', /leaves the file's folder/);
    }
  });
});
