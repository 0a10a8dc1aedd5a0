import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { DT, createPlasma } from '../examples/support/plasma.js';
import { readPositions } from '../examples/support/positions.js';
import { runtimeForFile } from './support/arrays.js';

const rt = await runtimeForFile();

describe('the plasma', () => {
  test('a step does what a plain loop does', () => {
    const [particles, cells] = [5000, 16];
    const plasma = createPlasma(rt, { particles, cells });
    const before = plasma.electrons.toArray();
    const nodes = new Float64Array(cells + 1);
    for (const { x } of before) {
      nodes[Math.floor(x)] += 1 - (x % 1);
      nodes[Math.floor(x) + 1] += x % 1;
    }
    let enclosed = 0;
    const field = nodes.slice(0, cells).map((charge) => (enclosed += 1 - (charge * cells) / particles));
    const offset = field.reduce((a, b) => a + b) / cells;
    const stayed = before
      .map(({ x, v }) => ({ x, v: v - (field[Math.floor(x)] - offset) * DT }))
      .map(({ x, v }, i) => ({ x: x + v * DT, v, i }))
      .filter(({ x }) => x >= 0 && x < cells);

    expect(stayed.length).toBeLessThan(particles);
    expect(plasma.step()).toBe(particles - stayed.length);
    const errors = stayed.map(({ x, v, i }) =>
      Math.hypot(x - plasma.electrons.get(i).x, v - plasma.electrons.get(i).v),
    );
    expect(Math.max(...errors)).toBeLessThan(1e-12);
  });

  test('with 30,000 electrons, step 20,000 takes the arrays, code and memory that step 100 did', () => {
    const plasma = createPlasma(rt, { particles: 30_000 });
    const footprintAfter = (steps) => {
      for (let step = 0; step < steps; step++) plasma.step();
      const { allocations, compiles, bytesInUse } = rt.stats();
      return { allocations, compiles, bytesInUse };
    };
    const early = footprintAfter(100);
    expect(footprintAfter(19_900)).toEqual(early);
    expect(plasma.chargeOnGrid()).toBeCloseTo(30_000, 7);
  }, 180_000);
});

describe('files of positions', () => {
  const folder = mkdtempSync(join(tmpdir(), 'broadside-positions-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  const read = (contents, name = 'positions.csv') => {
    writeFileSync(join(folder, name), contents);
    return readPositions(rt, join(folder, name)).toArray();
  };
  const CSV = 'x,y,z\n1.5,2,-3\n4,0.25,6\n';

  test.each([
    ['a header', CSV],
    ['no header', '1.5, 2, -3\n4, .25, 6e0'],
    ['a byte-order mark and CRLF', `\ufeff${CSV.replaceAll('\n', '\r\n')}`],
    ['UTF-16 and tabs', Buffer.from(`\ufeff${CSV.replaceAll(',', '\t')}`, 'utf16le')],
    ['semicolons and decimal commas', 'sep=;\nx;y;z\n1,5;2;-3\n4;0,25;6'],
    ['titles, comments and blank rows', `Run 7,,\n\n# argon, 90 K\n${CSV},,\n\n`],
    ['titles that have numbers', `Box,10,10,10\nRun 12,2024,7\n${CSV}`],
    ['other columns, units and quotes', 'id,Z (nm),name,X (nm),Y (nm)\n1,-3,"a, b",1.5,2\n2,6,c,"4",0.25'],
    ['XYZ frames', '2\n1 2 3\nAr  1.5 2\t-3\n 18 4 0.25 6\n2\n\nAr 0 0 0\nAr 1 1 1\n', 'frames.xyz'],
  ])('a file with %s is read', (_, contents, name) => {
    expect(read(contents, name)).toEqual([
      [1.5, 2, -3],
      [4, 0.25, 6],
    ]);
  });

  test.each([
    ['line 4, y: "n/a"', `${CSV}1,n/a,3`],
    ['line 4 has more cells', `${CSV}1,234,5,6`],
    ['"Total" row', 'name,x,y,z\na,1,2,3\nb,1,2,3\nTotal,2,4,6'],
    ['#DIV/0!', '#DIV/0!,2,3\n1,2,3\n4,5,6'],
    ['name the columns', '1,2,3,4\n5,6,7,8'],
    ['thousands separator', '1,234;2;3\n4;5;6'],
    ['announces 3 particles, but has 2', '3\n\nAr 1 2 3\nAr 4 5 6', 'short.xyz'],
    ['there are 0', ''],
  ])('a bad file gets a message with %s', (cause, contents, name) => {
    expect(() => read(contents, name)).toThrow(cause);
  });
});
