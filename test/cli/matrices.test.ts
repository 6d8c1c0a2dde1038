import { join } from 'node:path';
import { afterEach, describe, expect, it } from 'vitest';
import { configure, info } from '../../src/index.js';
import { readMatrix } from '../../src/io/index.js';
import { scratch } from '../io/support.js';
import { json, nystrom, words } from './support.js';

const { file, folder } = scratch();
const N = 60;
const diagonal = (name, entry) => {
  const lines = Array.from({ length: N }, (_, i) => `${i + 1} ${i + 1} ${entry(i)}\n`);
  return file(
    `%%MatrixMarket matrix coordinate real symmetric\n${N} ${N} ${N}\n${lines.join('')}`,
    name,
  );
};
const definite = diagonal('definite.mtx', (i) => 2 ** -i);
const indefinite = diagonal('indefinite.mtx', (i) => (-2) ** -i);
/** A path of N nodes, with −1 between neighbours. Its rows sum to 0 if `own` is 2. */
const chain = (own) => {
  const lines = Array.from({ length: N }, (_, k) => {
    const entry = `${k + 1} ${k + 1} ${own - Number(k === 0 || k === N - 1)}\n`;
    return k === 0 ? entry : `${entry}${k + 1} ${k} -1\n`;
  });
  const header = `%%MatrixMarket matrix coordinate real symmetric\n${N} ${N} ${2 * N - 1}\n`;
  return file(header + lines.join(''), `chain-${own}.mtx`);
};
const out = join(folder, 'a');

describe('approximate', () => {
  it.each([
    [words`${definite} --rank 12`, 'randomized', 2],
    [words`${definite} --trace-error 0.001`, 'randomized', 2],
    [words`${definite} --rank 12 --method column`, 'column', 2],
    [words`${indefinite} --rank 12`, 'indefinite', -2],
  ])('writes factors whose error is the one reported: %#', async (args, method, base) => {
    const report = await json(['approximate', ...args, '--out', out]);
    const factor = (await readMatrix(`${out}.factor.npy`)).to2DArray();
    const { data: weights } = await readMatrix(`${out}.weights.npy`);
    const gaps = factor.flatMap((u, i) =>
      factor.map((v, j) =>
        weights.reduce((gap, w, k) => gap - u[k] * w * v[k], i === j ? base ** -i : 0),
      ),
    );
    const error = Math.hypot(...gaps);
    expect(report).toMatchObject({ method, rank: weights.length });
    expect(error).toBeLessThan(0.01);
    expect(Math.abs(Math.log(report.error.frobenius / error))).toBeLessThan(Math.log(1.5));
    expect(report.error.relative).toBeCloseTo(report.error.frobenius / Math.sqrt(4 / 3), 12);
  });

  describe('spends', () => {
    const order = 2000;
    const large = (name, entry) => {
      const lines = Array.from({ length: order }, (_, i) => `${i + 1} ${i + 1} ${entry(i)}\n`);
      const header = `%%MatrixMarket matrix coordinate real symmetric\n${order} ${order} ${order}\n`;
      return file(header + lines.join(''), name);
    };
    const falling = (i) => 1 / (1 + i);
    const slow = large('slow.mtx', falling);
    const best = Math.hypot(...Array.from({ length: order - 20 }, (_, i) => falling(20 + i)));
    const run = (path, ...flags) => json(['approximate', path, '--out', out, ...flags]);
    const { memoryLimit } = info();
    afterEach(() => configure({ memoryLimit }));

    it.each([
      ['randomized', slow],
      ['indefinite', large('signed.mtx', (i) => (-1) ** i * falling(i))],
    ])('the passes that pay, or those that it is given: %s', async (method, path) => {
      const report = await run(path, '--rank', '20');
      expect(report).toMatchObject({ method, rank: 20 });
      expect(report.passes).toBeOneOf([3, 4]);
      expect(report.error.frobenius).toBeLessThan(1.05 * best);
      const once = await run(path, '--rank', '20', '--passes', '1');
      expect(once.passes).toBe(1);
      expect(once.error.frobenius).toBeGreaterThan(1.5 * best);
      expect((await run(path, '--rank', '20', '--passes', '8')).passes).toBe(8);
    });

    it.each([
      ['a flat spectrum', large('flat.mtx', (i) => 1 + i / order)],
      ['a low rank', large('low.mtx', (i) => Number(i < 5))],
    ])('only two on %s', async (_, path) => {
      expect((await run(path, '--rank', '20')).passes).toBe(2);
    });

    it('no more than fit in memory', async () => {
      const flags = ['--rank', '40', '--memory-limit', '4MB'];
      expect((await run(slow, ...flags)).passes).toBe(1);
      const { err } = await nystrom(['approximate', slow, '--out', out, ...flags, '--passes', '3']);
      expect(err).toMatch(/fewer --passes/);
    });

    it('them on a lower rank for a trace error', async () => {
      const rankWith = async (...flags) => (await run(slow, '--trace-error', '0.6', ...flags)).rank;
      expect(await rankWith()).toBeLessThan(await rankWith('--passes', '1'));
    });
  });

  it.each([
    [words`${definite} --rank 2 --passes 2 --method column`, /column takes no --passes/],
    [words`${definite}`, /Give --rank/],
    [words`${file('1,2\n3,4', 'lopsided.csv')} --rank 1`, /symmetric/],
    [words`${indefinite} --rank 12 --method randomized`, /--method indefinite/],
  ])('fails with a remedy: %#', async (args, message) => {
    const result = await nystrom(['approximate', ...args, '--out', out]);
    expect(result).toMatchObject({ status: 1, err: expect.stringMatching(message) });
  });
});

describe('solve', () => {
  const b = file(`b\n${'1\n'.repeat(N)}`, 'b.csv');
  const expected = Array.from({ length: N }, (_, i) => expect.closeTo(1 / (2 ** -i + 0.01), 4));

  it('prints x, and its figures apart', async () => {
    const { lines, err } = await nystrom(words`solve ${definite} ${b} --mu 0.01`);
    expect(lines.map(Number)).toEqual(expected);
    expect(err).toMatch(/converged after \d+ iterations/);
  });

  it('takes b as a row, and writes x to a file', async () => {
    const row = file(Array(N).fill(1).join(), 'row.csv');
    const report = await json(words`solve ${definite} ${row} --mu 0.01 --out ${`${out}.npy`}`);
    expect(report.residual).toBeLessThan(1e-8);
    expect([...(await readMatrix(`${out}.npy`)).data]).toEqual(expected);
  });

  it('solves for several columns', async () => {
    const { x } = await json(words`solve ${file('2,0\n0,4', 'a.csv')} ${file('2,4\n4,12')}`);
    expect(x.flat()).toEqual([1, 2, 1, 3].map((value) => expect.closeTo(value, 7)));
  });

  it('fails if it does not converge, unless that is allowed', async () => {
    const args = words`solve ${chain(3)} ${b} --max-iterations 1`;
    const { status, out, err } = await nystrom([...args, '--json']);
    expect([status, out]).toEqual([1, '']);
    expect(JSON.parse(err).error).toEqual({
      code: 'NOT_CONVERGED',
      message: expect.stringMatching(/--allow-unconverged/),
    });
    expect((await json([...args, '--allow-unconverged'])).converged).toBe(false);
  });

  it.each([
    [3, ['--max-iterations', '1'], /Raise --max-iterations or --mu;/],
    [2, [], /singular.*inconsistent.*Raise --mu/],
    [3, ['--tolerance', '1e-30'], /raise --mu or --tolerance;/],
    [1, [], /Use a larger --mu\.$/m],
  ])('names only its own flags as remedies (%#)', async (own, flags, remedy) => {
    const sides = file(Array.from({ length: N }, (_, i) => 2 + Math.sin(i)).join(), 'sides.csv');
    const { status, err } = await nystrom([...words`solve ${chain(own)} ${sides}`, ...flags]);
    expect([status, err]).toEqual([1, expect.stringMatching(remedy)]);
    expect(err).not.toMatch(/preconditioner|rank|Nystrom|error\.result/);
  });
});
