import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { binary, bytes, expectSameGrid, fails, markers, parse } from './helpers.js';
import { cube, dx, MARKERS, mrc, npy, SHAPE, vti } from './specimens.js';

const EXPECTED = { shape: SHAPE, spacing: [0.5, 0.25, 2], origin: [-1, 2, 0.5], values: MARKERS };
const GEOMETRY = { spacing: EXPECTED.spacing, origin: EXPECTED.origin };
const reads = async (name, content, options) => {
  const grid = await parse(name, content, options);
  expectSameGrid(grid, EXPECTED);
  return grid.metadata;
};

describe.each([
  ['a.cube', cube()],
  ['a.dx', `${dx()}`],
  ['a.vti', `${vti({ format: 'binary', zlib: true })}`],
])('%s as people save it', (name, text) => {
  test.each([
    ['CRLF', text.replaceAll('\n', '\r\n')],
    ['CR', text.replaceAll('\n', '\r')],
    ['a byte-order mark', `\ufeff${text}`],
    ['UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['big-endian UTF-16 with no mark', Buffer.from(text, 'utf16le').swap16()],
    ['no last line end', text.trimEnd()],
    ['gzip in two members', bytes(gzipSync(text.slice(0, 50)), gzipSync(text.slice(50)))],
  ])('%s', (_, content) => reads(name.toUpperCase(), content));
  test('a name that says nothing', () => reads('output.dat', text));
});

describe('cube', () => {
  test('blank comments, and blank lines later', () =>
    reads('a.cube', cube({ top: '\n\n', atoms: '\n8 8 0 0 0\n\n' })));
  test("Fortran's exponents", async () => {
    const { values } = await parse(
      'a.cube',
      cube({ values: `0.33004-101 1.0D-03-2.0E-018${' 0'.repeat(21)}` }),
    );
    expect([...values.subarray(0, 3)]).toEqual([0.33004e-101, 1e-3, -2e-18]);
  });
  test('a nuclear charge reduced by a core potential', async () => {
    const { atoms } = await reads('a.cube', cube({ atoms: '79 19.0 0.1 0.2 0.3\n' }));
    expect(atoms).toEqual([{ atomicNumber: 79, charge: 19, position: [0.1, 0.2, 0.3] }]);
  });
  test('a fifth number counts the values per point', async () => {
    const text = cube({ first: '1 -1 2 0.5 2', values: MARKERS.map((x) => `7 ${x}`).join('\n') });
    await reads('a.cube', text, { variable: '2' });
    await fails(parse('a.cube', text), 'INVALID_OPTION', /--variable: "1", "2"/);
    await reads('a.cube', cube({ first: '1 -1 2 0.5 1' }));
  });
  test('orbitals are chosen by number, with a warning', async () => {
    const values = `2 21\n22\n${MARKERS.map((x) => `7 ${x}`).join(' ')}`;
    const { warnings } = await reads('a.cube', cube({ first: '-1 -1 2 0.5', values }), { variable: '22' });
    expect(warnings).toEqual([expect.stringMatching(/amplitudes/)]);
  });
  test('a negative count means angstrom, unless the user knows better', async () => {
    const text = cube().replace('2 0.5 0.0', '-2 0.5 0.0');
    expect(await reads('a.cube', text)).toMatchObject({
      lengthUnit: 'angstrom',
      warnings: [expect.stringMatching(/--unit/)],
    });
    expect(await reads('a.cube', text, { lengthUnit: 'bohr' })).toMatchObject({
      lengthUnit: 'bohr',
      warnings: [],
    });
  });
  test.each([
    [cube().slice(0, -13), /truncated: found 23 of 24/],
    [cube().slice(0, -2), /truncated: the last value/],
    [`${cube()}1.0\n`, /more than the 24 values/],
    [cube().replace('1.10000E+01', '***********'), /line 8: .*"\*+"/],
    [cube().replace('4 0.0', '40000000 0.0'), /at least 457.8 MiB are needed/],
    [cube().replace('0.25', '0'), /do not span a volume/],
    [cube({ top: 'one comment\n' }), /line 6: expected the count and step/],
  ])('is refused (%#)', (text, message) => fails(parse('a.cube', text), 'INVALID_FILE', message));
});

describe('OpenDX', () => {
  test.each([
    ['quotes and no "data"', dx('type "float" rank 0 items 24 follows')],
    ['capitals', `${dx()}`.toUpperCase()],
    ["APBS's binary form", dx('type double rank 0 items 24 binary data follows', binary(MARKERS, 'Float64'))],
    [
      'big-endian floats',
      dx('type float rank 0 items 24 msb ieee data follows', binary(MARKERS, 'Float32', false)),
    ],
  ])('%s', (_, content) => reads('a.dx', content));
  test('counts that disagree', () =>
    fails(parse('a.dx', dx('type double rank 0 items 25 data follows')), 'INVALID_FILE', /25 items/));
  test('vectors', () =>
    fails(parse('a.dx', dx('type float rank 1 shape 3 items 24 data follows')), 'UNSUPPORTED', /vectors/));
});

describe('MRC, with a machine stamp of zero', () => {
  const halves = MARKERS.map((x) =>
    x === 0 ? 0 : ((Math.floor(Math.log2(x)) + 14) << 10) + (x / 2 ** Math.floor(Math.log2(x))) * 1024,
  );
  describe.each([true, false])('little-endian: %s', (littleEndian) => {
    test.each([
      [0, 'Int8'],
      [1, 'Int16'],
      [2, 'Float32'],
      [6, 'Uint16'],
    ])('mode %i', (mode, type) => reads('a.mrc', mrc({ littleEndian, mode, type })));
    test('mode 12', () =>
      reads(
        'a.mrc',
        mrc({ littleEndian, mode: 12, axes: [3, 2, 1], data: binary(halves, 'Uint16', littleEndian) }),
      ));
  });
  test.each(['123', '132', '213', '231', '312', '321'])(
    'axis order %s permutes the counts and the starts',
    async (digits) => {
      const axes = [...digits].map(Number);
      const starts = axes.map((axis) => [-2, 8, 3][axis - 1]);
      const grid = await parse('a.map', mrc({ axes, ints: { 5: starts }, floats: { 50: [0, 0, 0] } }));
      expectSameGrid(grid, { ...EXPECTED, origin: [-1, 2, 6] });
    },
  );
  test('the origin wins over the starts', async () => {
    expect((await reads('a.mrc', mrc({ ints: { 5: [7, 8, 9] } }))).warnings).toEqual([
      expect.stringMatching(/both/),
    ]);
  });
  test('a garbage space group and an extended header', () =>
    reads('a.ccp4', mrc({ ints: { 23: -77777777, 24: 81 } })));
  test('bytes are signed unless IMOD says otherwise', async () => {
    const first = async (ints) =>
      (await parse('a.mrc', mrc({ mode: 0, ints, data: Buffer.alloc(24, 200) }))).values[0];
    expect([await first({}), await first({ 39: 1146047817 })]).toEqual([-56, 200]);
  });
  test('cubic cells stay cubic, though their edges are rounded', async () => {
    const { spacing } = await parse(
      'a.mrc',
      mrc({ ints: { 8: [7, 11, 13] }, floats: { 11: [7.42, 11.66, 13.78] } }),
    );
    expect([...new Set(spacing)]).toEqual([expect.closeTo(1.06, 6)]);
  });
  test('complex values', () => fails(parse('a.mrc', mrc({ mode: 4 })), 'UNSUPPORTED', /mode 4/));
});

describe('.npy', () => {
  test.each([
    ['Fortran order', { fortran: true }],
    ['version 2', { version: 2 }],
    ['version 3', { version: 3 }],
    ["Python 2's long integers", { shape: '2L, 3L, 4L' }],
    ['>f4', { descr: '>f4', data: binary(MARKERS, 'Float32', false) }],
    ['>i8', { descr: '>i8', data: binary(MARKERS, 'BigInt64', false) }],
    ['|u1', { descr: '|u1', data: binary(MARKERS, 'Uint8') }],
  ])('%s', (_, form) => reads('a.npy', npy(form), GEOMETRY));
  test('a large array in Fortran order', async () => {
    const shape = [70, 67, 37];
    const index = (i, j, k) => (i * 67 + j) * 37 + k;
    const data = binary(markers(shape, [2, 1, 0], index), 'Float64');
    const { values } = await parse('a.npy', npy({ fortran: true, shape: `${shape}`, data }));
    expect(values.findIndex((value, i) => value !== i)).toBe(-1);
  });
  test('says what spacing it assumed', async () => {
    expect(await parse('a.npy', npy())).toMatchObject({
      spacing: 1,
      metadata: { warnings: [expect.stringMatching(/1 is assumed/)] },
    });
    expect((await parse('a.npy', npy(), { spacing: 2 })).metadata.warnings).toEqual([]);
  });
  test.each([
    [npy().subarray(0, -1), 'INVALID_FILE', /truncated/],
    [npy({ shape: '2, 12' }), 'INVALID_FILE', /3D array.*\(2, 12\)/],
    [npy({ descr: '|O' }), 'UNSUPPORTED', /pickled/],
    [npy({ shape: '1000, 1000, 1000' }), 'INVALID_FILE', /7.451 GiB/],
    [gzipSync(npy({ shape: '1000, 1000, 1000' })), 'INVALID_FILE', /7.451 GiB/],
    [npy({ shape: '9999, 9999, 9999' }), 'TOO_LARGE', /over the limit/],
    [
      bytes(gzipSync(npy()).subarray(0, -8), [1, 2, 3, 4], gzipSync(npy()).subarray(-4)),
      'INVALID_FILE',
      /damaged/,
    ],
  ])('is refused (%#)', (content, code, message) => fails(parse('a.npy', content), code, message));
  test.each([
    [{ spacing: 0 }, 'INVALID_INPUT'],
    [{ origin: [0, 0, Number.NaN] }, 'INVALID_INPUT'],
    [{ variable: 'rho' }, 'INVALID_OPTION'],
    [{ spaceing: 1 }, 'INVALID_OPTION'],
  ])('with %j', (options, code) => fails(parse('a.npy', npy(), options), code, Object.keys(options)[0]));
});

describe('.vti', () => {
  const forms = ['binary', 'raw', 'base64'].flatMap((format) =>
    [false, true].flatMap((zlib) => [
      { format, zlib },
      { format, zlib, header: 'UInt64', littleEndian: false },
    ]),
  );
  test.each([{ format: 'ascii' }, ...forms])('%j', (form) => reads('a.vti', vti(form)));
  test('an extent that does not fit the array', async () => {
    const shrunk = (form) => `${vti(form)}`.replaceAll('0 3"', '0 2"');
    await fails(parse('a.vti', shrunk({ format: 'binary' })), 'INVALID_FILE', /72 bytes/);
    await fails(parse('a.vti', shrunk({ format: 'ascii' })), 'INVALID_FILE', /more than the 18/);
  });
});
