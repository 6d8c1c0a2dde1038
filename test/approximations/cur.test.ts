import { describe, expect, it } from 'vitest';
import { cur, kernelMatrix } from '../../src/index.js';
import { hasData, sliceRows, whiteWine } from '../support/datasets.js';
import { expectError } from '../support/errors.js';
import {
  frobeniusError,
  leftInverse,
  median,
  multiplied,
  range,
  recording,
  submatrix,
} from '../support/fits.js';
import {
  gaussianKernel,
  normalMatrix,
  normalVector,
  operatorOf,
  product,
  relativeError,
  times,
  transpose,
} from '../support/plain.js';

const [x, y] = [normalMatrix(90, 3, 1), normalMatrix(70, 3, 2)];
const a = gaussianKernel(x, y, 1.5);
const lowRank = product(normalMatrix(90, 4, 3), normalMatrix(4, 70, 4));
const SELECTIONS = ['uniform', 'leverage', 'adaptive', 'near-optimal'];

const multipliedOut = ({ c, u, r }) =>
  product(product(c.to2DArray(), u.to2DArray()), r.to2DArray());

/** (SᵀC)⁺ (SᵀAT) (RT)⁺, the paper's (9). */
function byDefinition({ rowIndices, columnIndices }, rows, columns) {
  const left = leftInverse(submatrix(a, rows, columnIndices));
  const right = transpose(leftInverse(transpose(submatrix(a, rowIndices, columns))));
  return product(product(left, submatrix(a, rows, columns)), right);
}

describe('cur', () => {
  it("gives actual columns and rows, and U = C⁺AR⁺ with 'all'", async () => {
    const result = await cur(a, { rank: { rows: 7, columns: 4 }, samples: 'all' });
    expect([result.u.rows, result.u.columns]).toEqual([4, 7]);
    expect(result.c.to2DArray()).toEqual(submatrix(a, range(90), result.columnIndices));
    expect(result.r.to2DArray()).toEqual(submatrix(a, result.rowIndices, range(70)));
    const expected = byDefinition(result, range(90), range(70));
    expect(relativeError(result.u.data, expected.flat())).toBeLessThan(1e-10);
  });

  it.each(['uniform', 'leverage'])('fits U by (9), reading only a %s sample', async (sampling) => {
    const { operator, record } = recording(a);
    const result = await cur(operator, { rank: { rows: 6, columns: 4 }, samples: 15, sampling });
    expect(record).toMatchObject({ entries: 90 * 4 + 6 * 70 + 15 ** 2, vectors: 0 });
    const { rows, columns } = record.blocks.at(-1);
    expect(rows).toEqual(expect.arrayContaining([...result.rowIndices]));
    expect(columns).toEqual(expect.arrayContaining([...result.columnIndices]));
    const expected = byDefinition(result, rows, columns);
    expect(relativeError(result.u.data, expected.flat())).toBeLessThan(1e-10);
  });

  it('samples only the long side when the short one is within the sample size', async () => {
    const { operator, record } = recording(a);
    const result = await cur(operator, { rank: 5, samples: 80 });
    const rows = record.blocks.slice(2).flatMap((block) => block.rows);
    expect(rows).toHaveLength(80);
    const expected = byDefinition(result, rows, range(70));
    expect(relativeError(result.u.data, expected.flat())).toBeLessThan(1e-10);
  });

  it('is an operator for the product of its factors, and does not depend on them', async () => {
    const result = await cur(a, { selection: { rows: [1, 20, 33], columns: [0, 9, 40, 69] } });
    expect(result).toMatchObject({ rows: 90, columns: 70, rowIndices: [1, 20, 33] });
    const expected = multipliedOut(result);
    for (const factor of [result.c, result.u, result.r]) factor.data.fill(NaN);
    const [v, w] = [normalVector(70, 5), normalVector(90, 6)];
    for (const [got, wanted] of [
      [(await result.toMatrix()).data, expected.flat()],
      [await result.apply(v), times(expected, v)],
      [await result.applyTranspose(w), times(transpose(expected), w)],
      [(await result.block([8, 2], [5])).data, [expected[8][5], expected[2][5]]],
      [await result.diagonal(), range(70).map((i) => expected[i][i])],
    ]) {
      expect(relativeError(got, wanted)).toBeLessThan(1e-13);
    }
  });

  it.each(
    SELECTIONS.flatMap((selection) =>
      [{ sampling: 'uniform' }, { sampling: 'leverage' }, { samples: 'all' }].map((fit) => ({
        selection,
        ...fit,
      })),
    ),
  )('recovers a low-rank matrix at any scale: %o', async (variant) => {
    for (const scale of [1, 1e100, 1e-100, 1e200, 1e-200]) {
      const scaled = multiplied(lowRank, scale);
      const result = await cur(scaled, { rank: 6, ...variant });
      expect(await frobeniusError(scaled, result)).toBeLessThan(1e-13);
      expect(relativeError(multipliedOut(result).flat(), scaled.flat())).toBeLessThan(1e-13);
    }
  });

  it('stays accurate where U is ill-conditioned', async () => {
    const smooth = gaussianKernel(normalMatrix(300, 1, 7), normalMatrix(200, 1, 8), 2);
    const result = await cur(smooth, { rank: 40, selection: 'adaptive', samples: 'all' });
    expect(await frobeniusError(smooth, result)).toBeLessThan(1e-13);
  });

  it.each(SELECTIONS)('takes a kernel, and an operator, with %s selection', async (selection) => {
    const kernel = kernelMatrix(x, { type: 'gaussian', sigma: 1.5 }, { other: y });
    const operator = { ...recording(a).operator, applyTranspose: operatorOf(transpose(a)).apply };
    for (const operand of [kernel, operator]) {
      const result = await cur(operand, { rank: 5, selection, samples: 'all' });
      const expected = byDefinition(result, range(90), range(70));
      expect(relativeError(result.u.data, expected.flat())).toBeLessThan(1e-9);
    }
  });

  it('takes repeated indices', async () => {
    const selection = { rows: [0, 1, 1, 2, 3], columns: Int32Array.of(4, 4, 5, 6, 7) };
    expect(await frobeniusError(lowRank, await cur(lowRank, { selection }))).toBeLessThan(1e-12);
  });

  it.each([
    [{}, /rank must be a whole number/],
    [{ rank: { rows: 2 } }, /rank.columns must be a whole number/],
    [{ rank: 2, selection: 'greedy' }, /selection must be one of/],
    [{ selection: [1, 2] }, /\{ rows, columns \} of indices/],
    [{ selection: { rows: [], columns: [1] } }, /selection.rows must be a list/],
    [{ selection: { rows: [89], columns: [70] } }, /selection.columns\[0\] must be an index/],
    [{ rank: 1, selection: { rows: [1, 2], columns: [1] } }, /at least the 2 rows/],
    [{ rank: { rows: 3, columns: 9 }, samples: 5 }, /at least the rank, 9/],
    [{ rank: 2, sampling: 'gaussian' }, /sampling must be one of/],
  ])('refuses %o', (options, message) =>
    expectError(() => cur(a, options), 'INVALID_ARGUMENT', message),
  );

  it('names the method that an operator lacks', async () => {
    await expectError(() => cur(operatorOf(a), { rank: 2 }), 'INVALID_ARGUMENT', /no block\(\)/);
    const byLeverage = () => cur(recording(a).operator, { rank: 2, selection: 'leverage' });
    await expectError(byLeverage, 'INVALID_ARGUMENT', /no applyTranspose\(\)/);
  });

  it('refuses entries, and a U, that are not finite', async () => {
    await expectError(() => cur([[1, Infinity]], { rank: 1 }), 'NOT_FINITE', /row 0, column 1/);
    await expectError(() => cur([[1e-310]], { rank: 1 }), 'NOT_FINITE', /scale the matrix up/);
  });
});

describe.skipIf(!hasData)('CUR of the 3,000 × 1,898 kernel block of white wine', () => {
  it('comes within 1.25 of the squared error of the optimal U at 8c samples', async () => {
    const wine = whiteWine().x;
    const other = sliceRows(wine, 3000);
    const k = kernelMatrix(sliceRows(wine, 0, 3000), { type: 'gaussian', sigma: 2.5 }, { other });
    const exact = await k.block(range(k.rows), range(k.columns));
    const ratios = [];
    for (const seed of range(9)) {
      const fast = await cur(k, { rank: 50, seed });
      const selection = { rows: fast.rowIndices, columns: fast.columnIndices };
      const best = await cur(k, { selection, samples: 'all' });
      ratios.push(((await frobeniusError(exact, fast)) / (await frobeniusError(exact, best))) ** 2);
    }
    expect(Math.min(...ratios)).toBeGreaterThan(1);
    expect(median(ratios)).toBeLessThan(1.25);
  });
});
