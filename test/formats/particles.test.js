import { describe, expect, test } from 'vitest';
import { encode } from '../../dist/io.js';
import { fails, parse } from './helpers.js';

const rowsOf = ({ positions, charges }) =>
  [...charges].map((q, i) => [...positions.subarray(3 * i, 3 * i + 3), q]);

describe('tables', () => {
  const ROWS = [
    [1.5, -2, 0.125, 1e-9],
    [1234.5, 0, -7, -3],
  ];
  const CSV = 'x,y,z,q\n1.5,-2,0.125,1e-9\n1234.5,0,-7,-3\n';
  test.each([
    ['CSV', CSV],
    ['TSV', CSV.replaceAll(',', '\t')],
    ['tabs that line up', CSV.replaceAll(',', '\t\t')],
    ['spaces', CSV.replaceAll(',', '   ')],
    ['no header', CSV.slice(8).trimEnd()],
    ['capitals and padding', CSV.toUpperCase().replaceAll(',', ' , ')],
    ['a title and comments', `Run 12 of 2024\n\n# 1 2 3 4\n${CSV}# end\n`],
    ['a title and no header', `Run 12\n${CSV.slice(8)}`],
    ['a header in a comment', '# q z y x\n1e-9,0.125,-2,1.5\n-3,-7,0,1234.5\n'],
    ['a title with four numbers', `Saved 2024 12 31 1200\n${CSV}`],
    ['a code fence', `\`\`\`csv\n${CSV}\`\`\`\n`],
    ['a line break in a cell', 'note,x,y,z,q\n"a\n1,2,3,4,5\n",1.5,-2,0.125,1e-9\n5" pipe,1234.5,0,-7,-3\n'],
    ['BOM and CRLF', `\ufeff${CSV.replaceAll('\n', '\r\n')}`],
    ['UTF-16', Buffer.from(`\ufeff${CSV}`, 'utf16le')],
    ['semicolons and decimal commas', `sep=;\n${CSV.replaceAll(',', ';').replaceAll('.', ',')}`],
    ['quoted decimal commas', 'x,y,z,q\n"1,5",-2,"0,125",1e-9\n"1.234,5",0,-7,-3\n'],
    ['empty rows and columns', `,,,,\n${CSV.replace(/^(?=.)/gm, ',').replaceAll('\n', ',\n,,,,\n\n')}`],
    ['units', 'Pos_X (mm) Pos_Y (mm) Pos_Z (mm) Mass [kg]\nmm mm mm kg\n1.5 -2 0.125 1e-9\n1234.5 0 -7 -3\n'],
    [
      'other columns',
      ',label,px,x,y,z,charge,note\n0,"a, ""b""",9,1.5,−2,0.125,1e-9,\n1,c,9,1234.5,0,-7,-3,d\n',
    ],
  ])('%s', async (_, content) => {
    expect(rowsOf(await parse('a.csv', content))).toEqual(ROWS);
  });

  test('a long table, with CRLF across every kind of chunk boundary', async () => {
    const text = `x,y,z,q\r\n${Array.from({ length: 40_000 }, (_, i) => `${i},1,2,${-i}\r\n`).join('')}`;
    const { positions, charges } = await parse('a.csv', text);
    expect([charges.length, charges.findIndex((q, i) => q !== -i || positions[3 * i] !== i)]).toEqual([
      40_000, -1,
    ]);
    await fails(parse('a.csv', `${text}1,2,3\r\n`), 'INVALID_FILE', /line 40002: the charge is missing/);
  });

  test.each(['Total', '#2'])('the row %s is left out, with a warning', async (label) => {
    const { charges, metadata } = await parse('a.csv', `name,x,y,z,q\nNa,1,2,3,4\n${label},1,2,3,4\n`);
    expect([charges.length, metadata.warnings]).toEqual([1, [expect.stringMatching(/left out/)]]);
  });

  test('the column of charges can be chosen', async () => {
    const text = 'x,y,z,mass,charge\n1,2,3,4,5\n';
    await fails(parse('a.csv', text), 'INVALID_OPTION', /"mass", "charge"/);
    expect(rowsOf(await parse('a.csv', text, { variable: 'Charge' }))).toEqual([[1, 2, 3, 5]]);
    expect(rowsOf(await parse('a.txt', '1 2 3 4 5 6', { variable: '6' }))).toEqual([[1, 2, 3, 6]]);
  });

  test.each([
    ['1,234\t5,678\t1\t2\n', /"1,234" is ambiguous/],
    ['1.5;2,5;1;2\n', /mix decimal points and commas/],
    ['x,y,z,q\n1,5,2,5,3,5,1\n', /line 2: expected 4 columns, found 7/],
    ['x,y,z,q\n1,,3,4\n1,2,3,4\n', /line 2: y is missing/],
    ['1,2,oops,4\n1,2,3,4\n', /line 1: z is "oops"/],
    ['x y z q\n1 2 3 4\n1 2 3 nan\n', /line 3: the charge is "nan"/],
    ['x,y,z,q\n#DIV/0!,2,3,4\n1,2,3,4\n', /line 2: x is "#DIV/],
    ['x,y,z,q,note\n1,2,3,4,"a\n1,2,3,4,b\n', /never closed/],
    ['1 2 3 4\nx y z q\n1 2 3 4\n', /line 2: x is "x"/],
    ['1 2 3 4 5\n', /5 columns of numbers and no header/],
    ['x (m),y (m),z (mm),q\n1,2,3,4\n', /differ in unit/],
    ['x,y,z\n1,2,3\n', /no row with four numbers/],
  ])('%j is refused', (text, message) => fails(parse('a.csv', text), 'INVALID_FILE', message));

  test('results are written as more columns, whose names stay text', async () => {
    const particles = await parse('a.csv', CSV);
    const columns = { '=1+1,"a"\n': Float64Array.of(0.1, 0.2), field: Float64Array.of(1, 2, 3, 4, 5, 6) };
    const { files } = await encode('out.csv', particles, { columns });
    expect((await files[0].text()).split('\n')).toEqual([
      `x,y,z,charge,"'=1+1,""a"" ",field_x,field_y,field_z`,
      '1.5,-2,0.125,1e-9,0.1,1,2,3',
      '1234.5,0,-7,-3,0.2,4,5,6',
      '',
    ]);
    expect(rowsOf(await parse('out.csv', files[0]))).toEqual(ROWS);
  });
});

describe('PQR', () => {
  test.each([
    ['ATOM      1  N   MET A   1     -45.751-100.406   3.000 -0.3000 1.8240', [-45.751, -100.406, 3, -0.3]],
    ['HETATM10570  O   HOH  1356       1.000   2.000   3.000  0.4170 0.0000', [1, 2, 3, 0.417]],
    [
      'ATOM      1  N   MET A1001B   1045.7511100.4061003.000 -0.3000 1.8240',
      [1045.751, 1100.406, 1003, -0.3],
    ],
    ['ATOM      1  N   MET     1       1.000   2.000   3.000 -0.3000 1.8240  N', [1, 2, 3, -0.3]],
    ['ATOM 5 C PRO 1 -3 0 1e-2 1 2', [-3, 0, 0.01, 1]],
    ['atom\t5\tC\tPRO\tB\t1\t-3.25\t0.0\t1.0\t1.0\t2.0', [-3.25, 0, 1, 1]],
  ])('%s', async (line, row) => {
    expect(rowsOf(await parse('a.pqr', `REMARK 1.0 2.0 3.0 4.0 5.0\r\n${line}\r\nEND`))).toEqual([row]);
  });

  test('a record without a radius is not shifted', () =>
    fails(
      parse('a.pqr', '\nATOM      1  N   MET     1       1.000   2.000   3.000 -0.3000'),
      'INVALID_FILE',
      /line 2/,
    ));

  test('models are not stacked', async () => {
    const { charges, metadata } = await parse(
      'a.pqr',
      'MODEL 1\nATOM 5 C PRO 1 0 0 0 1 2\nENDMDL\n'.repeat(2),
    );
    expect([charges.length, metadata.warnings]).toEqual([1, [expect.stringMatching(/several models/)]]);
  });
});
