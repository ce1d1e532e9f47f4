import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { solve } from '../../dist/index.js';
import { MessageReader } from '../../dist/serve/frames.js';
import manifest from '../../package.json' with { type: 'json' };
import { Client, folder, frame, header } from './client.js';

const layout = { shape: [6, 7, 8], spacing: 0.5, origin: [1, 2, 3] };
const COUNT = 6 * 7 * 8;
const density = Float64Array.from({ length: COUNT }, (_, i) => Math.sin(i));
const sent = { $array: [0, 0, COUNT] };
const options = { equation: 'gravity', G: 2 };
const OUR_CODES = ['INVALID_INPUT', 'INVALID_OPTION', 'UNSUPPORTED', 'TOO_LARGE', 'CLOSED'];

let client;
let expected;
let solver;
beforeAll(async () => {
  client = new Client();
  expected = await solve({ ...layout, values: density }, { ...options, backend: 'wasm' });
  solver = (await client.ask({ call: 'createSolver', args: [layout, options], keep: true })).id;
});
afterAll(async () => expect(await client.end()).toBe(0));

async function expectToSolve() {
  const reply = await client.ask({ on: solver, call: 'solve', args: [sent], keep: true }, density);
  expect(reply.values).toEqual(expected.potential.values);
  return reply;
}

it('tells its version', async () => {
  expect((await client.ask({ call: 'about' })).result.version).toBe(manifest.version);
});

it("gives the library's results, and works out only what is asked for", async () => {
  const { id, result } = await expectToSolve();
  expect(result).toMatchObject({ energy: expected.energy, backend: 'wasm', potential: { values: sent } });
  expect(result).not.toHaveProperty('warnings');
  expect((await client.ask({ on: id, only: ['warnings'] })).result).toEqual({ warnings: expected.warnings });
  const field = await client.ask({ on: id, call: 'field' });
  expect([...field.values]).toEqual(expected.field().flatMap(({ values }) => [...values]));
  const points = await client.ask({ on: id, call: 'potentialAt', args: [[50, { $number: '-0' }, 0]] });
  expect(points.values).toEqual(expected.potentialAt([50, 0, 0]));
  expect((await client.ask({ on: id, call: 'field', drop: [id] })).error.code).toBe('CLOSED');
});

it.runIf(process.platform === 'linux')('works in a segment, and forgets one that is dropped', async () => {
  const path = join(folder, 'segment');
  const inFile = (part) =>
    new Float64Array(Uint8Array.from(readFileSync(path)).buffer, 8 * COUNT * part, COUNT);
  writeFileSync(path, Float64Array.of(...density, ...new Float64Array(4 * COUNT)));
  expect((await client.ask({ call: 'map', args: [path, 5 * COUNT + 1] })).error.code).toBe('INVALID_INPUT');
  const segment = (await client.ask({ call: 'map', args: [path, 5 * COUNT], keep: true })).id;
  const [values, out] = [0, COUNT].map((start) => ({ $array: [segment, start, COUNT] }));
  const solved = await client.ask({ on: solver, call: 'solve', args: [values, { out }], keep: true });
  expect([solved.result.potential.values, solved.values.length]).toEqual([out, 0]);
  expect(inFile(1)).toEqual(expected.potential.values);

  const { id, room } = await client.ask({ on: solved.id, call: 'field', inline: 100 });
  client.write(frame(id, { into: { $array: [segment, 2 * COUNT, room] } }));
  expect((await client.next()).result[2].values).toEqual({ $array: [segment, 4 * COUNT, COUNT] });
  expect(inFile(4)).toEqual(expected.field()[2].values);

  const late = await client.ask({ on: solved.id, call: 'field', drop: [segment] });
  expect(late.error.message).toMatch(/changed since the solve/);
  expect((await client.ask({ on: solver, call: 'solve', args: [values] })).error.message).toMatch(
    /no segment/,
  );
});

it('reports progress, and cancels a request that is dropped', async () => {
  let reply = await client.ask({ on: solver, call: 'solve', args: [sent], progress: true }, density);
  const fractions = [];
  for (; reply.progress; reply = await client.next()) fractions.push(reply.progress.fraction);
  expect([fractions[0], fractions.at(-1)]).toEqual([0, 1]);
  const id = ++client.lastId;
  client.write(
    Buffer.concat([
      frame(id, { on: solver, call: 'solve', args: [sent] }, density),
      frame(0, { drop: [id] }),
    ]),
  );
  expect(await client.next()).toMatchObject({ id, error: { code: 'ABORTED' } });
  await expectToSolve();
});

it.each([
  [{ call: 'constructor' }, /no function "constructor"/],
  [{ call: 'solve', kep: true }, /no key "kep"/],
  [{ call: 'solve', args: [{ ...layout, values: { $array: [0, 1, COUNT] } }] }, /ends past the 336 values/],
  [{ call: 'solve', args: [{ ...layout, values: sent }, { tolerence: 1 }] }, /unknown option "tolerence"/],
  [{ call: 'solve', args: [{ ...layout, values: sent }, { $json: '{G: 1}' }] }, /options are not valid JSON/],
  [{ call: 'solve', args: [{ ...layout, spacing: { $number: 'NaN' }, values: sent }] }, /spacing.*NaN/],
  [{ call: 'plot', args: [layout] }, /values must be/],
  [Buffer.from(`{"args":${'['.repeat(999)}${']'.repeat(999)}}`), /nested 32 deep/],
  [Buffer.from([0x22, 0xff, 0x22]), /not JSON in UTF-8/],
])('refuses a wrong request and names the cause: %#', async (body, cause) => {
  expect((await client.ask(body, density)).error.message).toMatch(cause);
});

it('answers every mutation of a request, with a result or an error of its own', async () => {
  const seeds = [
    { call: 'solve', args: [{ ...layout, values: sent }, options], also: ['errorEstimate'] },
    { on: solver, call: 'solve', args: [sent, { out: { $array: [0, 0, 1] } }], only: ['energy'] },
    { on: solver, call: 'rescale', args: [0.5, [1, 2, 3]], into: null },
    { call: 'solveVorticity', args: [[{ ...layout, values: sent }]], keep: false },
    {
      call: 'solve',
      args: [{ centering: 'cell', levels: [[{ ...layout, values: { $array: [0, 0, 9] } }]] }],
    },
  ].map((seed) => JSON.stringify(seed));
  const tokens = [
    'null',
    '-1',
    '1e999',
    '0.25',
    '1e15',
    '"x"',
    '[]',
    '{}',
    '[[]]',
    'true',
    '{"$array":[]}',
    '"__proto__"',
  ];
  const edits = fc.tuple(fc.constantFrom(...seeds), fc.nat(), fc.nat(), fc.nat(3));
  let errors = 0;
  for (const [seed, where, what, kind] of fc.sample(edits, { seed: 17, numRuns: 600 })) {
    let text = Buffer.from(seed);
    if (kind === 0) text[where % text.length] ^= 1 << (what % 8);
    else {
      const parts = [...seed.matchAll(kind === 1 ? /\[[^[\]]*\]|\{[^{}]*\}/g : /"[^"]*"|[\d.]+/g)];
      const { index, 0: old } = parts[where % parts.length];
      text = Buffer.from(
        seed.slice(0, index) + tokens[what % tokens.length] + seed.slice(index + old.length),
      );
    }
    const reply = await client.ask(text, density);
    expect(reply.id).toBe(client.lastId);
    if ('result' in reply) continue;
    expect(OUR_CODES, `${text}: ${reply.error.message}`).toContain(reply.error.code);
    errors++;
  }
  expect(errors).toBeGreaterThan(450);
  await client.ask({ on: solver, call: 'rescale', args: [layout.spacing, layout.origin] });
  await expectToSolve();
});

it('never takes a message with a mutated header for the true one, however the stream is cut', () => {
  const whole = frame(5, { call: 'solve' }, density);
  const read = (bytes, cut) => {
    const seen = [];
    const reader = new MessageReader({
      onMessage: ({ id, text, values }) => seen.push([id, `${text}`, values]),
      onRefusal: (_, { code }) => seen.push(code),
    });
    try {
      for (let at = 0; at < bytes.length; at += cut) reader.push(bytes.subarray(at, at + cut));
      reader.end();
    } catch ({ code }) {
      seen.push(code);
    }
    return seen;
  };
  for (const cut of [1, 7, 24, 5000]) expect(read(whole, cut)).toEqual([[5, '{"call":"solve"}', density]]);
  // Every bit but those of the id.
  for (const bit of Array.from({ length: 128 }, (_, n) => (n < 64 ? n : n + 64))) {
    const mutated = Buffer.from(whole);
    mutated[bit >> 3] ^= 1 << (bit % 8);
    expect(OUR_CODES).toContain(read(mutated, 1000).at(-1));
  }
});

it('refuses an oversized message at once, and ends at bytes that are no message', async () => {
  const [oversized, garbled] = [new Client(), new Client()];
  oversized.write(header(3, 2, 2 ** 50));
  garbled.write('{"call": "solve", "args": []}\n');
  expect(await oversized.next()).toMatchObject({ id: 3, error: { code: 'TOO_LARGE' } });
  expect((await garbled.next()).error.message).toMatch(/starts with FPS1/);
  expect(await Promise.all([oversized.end(), garbled.end()])).toEqual([2, 2]);
});
