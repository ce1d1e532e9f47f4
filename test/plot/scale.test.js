import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { figureOf } from '../../dist/plot/figure.js';
import { linearTicks, numberLabel } from '../../dist/plot/labels.js';
import { scaleOf } from '../../dist/plot/scale.js';

const labels = ({ ticks }) => ticks.map(({ label }) => label);

describe('colour scales', () => {
  it('diverge about zero for signed data, and not for noise', () => {
    const scale = scaleOf({ min: -1, max: 4 }, {});
    expect([scale.diverging, ...[-4, 0, 2].map(scale.position)]).toEqual([true, 0, 0.5, 0.75]);
    expect(scaleOf({ min: -1e-9, max: 4 }, {}).diverging).toBe(false);
    expect(scaleOf({ min: -4, max: -1 }, {}).diverging).toBe(false);
  });

  it('give each decade the same room on a log scale, of either sign', () => {
    const positive = scaleOf({ min: 0, max: 100 }, { log: true });
    expect(labels(positive)).toEqual(['10⁻⁴', '0.001', '0.01', '0.1', '1', '10', '100']);
    expect(positive.position(1)).toBeCloseTo(4 / 6, 12);
    expect(scaleOf({ min: -1000, max: -1 }, { log: true }).position(-100)).toBeCloseTo(1 / 3, 12);
    const signed = scaleOf({ min: -1, max: 1 }, { log: true });
    expect(signed.position(1) - signed.position(0.1)).toBeCloseTo(
      signed.position(-0.01) - signed.position(-0.1),
      3,
    );
  });

  it('keep to a given range', () => {
    expect(scaleOf({ min: -9, max: 9 }, { range: [1, 3] }).position(2)).toBe(0.5);
    expect(scaleOf({ min: 0, max: 1 }, { range: [1e-12, 1], log: true }).position(1e-9)).toBeCloseTo(
      0.25,
      12,
    );
  });

  it('have distinct marks on the bar, whatever the data', () => {
    const number = fc.tuple(fc.integer({ min: -20, max: 20 }), fc.integer({ min: -300, max: 300 }));
    const pair = fc
      .tuple(number, number, fc.boolean())
      .map(([[a, m], [b, n], near]) => [
        a * 10 ** m,
        near ? a * 10 ** m * (1 + b * 10 ** -(Math.abs(n) % 17)) : b * 10 ** n,
      ]);
    fc.assert(
      fc.property(pair, fc.boolean(), (ends, log) => {
        const scale = scaleOf({ min: Math.min(...ends), max: Math.max(...ends) }, { log });
        expect(scale.ticks.length).toBeGreaterThan(1);
        expect(new Set(labels(scale)).size).toBe(scale.ticks.length);
        for (const { value } of scale.ticks)
          expect(Math.abs(scale.position(value) - 0.5)).toBeLessThan(0.501);
        for (const value of ends) expect(scale.position(value)).not.toBeNaN();
      }),
      { seed: 1, numRuns: 1000 },
    );
  });
});

describe('labels', () => {
  it('move a large or small power of ten to the title', () => {
    const marks = linearTicks(-1.1e21, 1.1e21, 4);
    expect([labels(marks), marks.factor]).toEqual([['−1.0', '−0.5', '0.0', '0.5', '1.0'], '×10²¹']);
    expect([-2.5e-7, 0, 1234.56, 1e10].map((value) => numberLabel(value, 4))).toEqual([
      '−2.5×10⁻⁷',
      '0',
      '1235',
      '10¹⁰',
    ]);
  });

  it('carry the units, and keep names as text', () => {
    const grid = {
      shape: [1, 1, 9],
      spacing: 1,
      values: new Float64Array(9),
      metadata: { lengthUnit: 'angstrom' },
    };
    const { svg } = figureOf(grid, { title: '</text><a>&\0', name: 'rho', unit: 'e' });
    const texts = [...svg.matchAll(/>([^<]+)<\/text>/g)].map((match) => match[1]);
    expect(texts).toEqual(
      expect.arrayContaining([
        'x (Å)',
        'z = 4 Å',
        'rho (e)',
        'axes not to scale',
        '&#60;/text&#62;&#60;a&#62;&#38; ',
      ]),
    );
  });
});
