import { describe, expect, it } from 'vitest';
import { dualSet } from '../../src/approximations/selectors/dual-set.js';
import { cur, sparseMatrix } from '../../src/index.js';
import { viewOfMatrix } from '../../src/runtime/input.js';
import { execute } from '../../src/runtime/run.js';
import { csrOf } from '../operators/support.js';
import { sized } from '../support/backend.js';
import { expectError } from '../support/errors.js';
import { frobeniusError, range, recording } from '../support/fits.js';
import {
  diagonal,
  gaussianKernel,
  normalMatrix,
  product,
  tabulate,
  transpose,
} from '../support/plain.js';
import { eigenpairs, orthonormalRows, outer, powerLawCounts, sum } from './reference.js';

describe('dual-set sparsification', () => {
  const basis = (rows, k, sizeOf) =>
    transpose(orthonormalRows(normalMatrix(k, rows, k).map((v) => v.map((x, i) => x * sizeOf(i)))));

  it.each([
    ['even rows', basis(200, 6, () => 1), (i) => 1 + (i % 7), 12],
    ['one step to spare', basis(200, 6, () => 1), (i) => 1 + (i % 7), 7],
    ['one column', basis(50, 1, () => 1), (i) => i, 2],
    ['uneven and empty rows', basis(200, 5, (i) => (i % 3) / (1 + i)), (i) => 1 / (1 + i) ** 2, 20],
    ['no costs', basis(200, 4, () => 1), () => 0, 8],
    // The rows that are looked at first cost too much.
    [
      'cheap rows of low leverage',
      basis(9000, 2, (i) => (i < 3000 ? 1 : 0.7)),
      (i) => +(i < 3000),
      8,
    ],
  ])('keeps both of its bounds on %s', async (_, v, costOf, steps) => {
    const costs = Float64Array.from(v, (_, i) => costOf(i));
    const weights = await execute({}, (run) => dualSet(run, viewOfMatrix(v, 'v'), costs, steps));
    const [rows, s] = [[...weights.keys()], [...weights.values()]];
    expect(rows.length).toBeLessThanOrEqual(steps);
    const { values } = await eigenpairs(outer(transpose(rows.map((i) => v[i])), s));
    expect(Math.min(...values)).toBeGreaterThan((1 - Math.sqrt(v[0].length / steps)) ** 2);
    expect(sum(rows.map((i, k) => s[k] * costs[i]))).toBeLessThanOrEqual(sum(costs));
  });
});

describe("cur with selection: 'near-optimal'", () => {
  const selection = 'near-optimal';
  const noise = normalMatrix(150, 110, 1);
  const signal = product(normalMatrix(150, 3, 2), normalMatrix(3, 110, 3));
  const counts = powerLawCounts(110, 160, 3000, 4);
  const spiked = noise.map((row, i) => row.map((x, j) => (i === 7 * j && j < 3 ? 1000 : x)));

  it.each([
    ['a low rank under noise', signal.map((row, i) => row.map((x, j) => x + 0.1 * noise[i][j]))],
    ['three spikes', spiked],
    ['a kernel block', gaussianKernel(normalMatrix(150, 4, 5), normalMatrix(110, 4, 6), 1)],
    ['sparse counts', counts, sparseMatrix(csrOf(counts))],
  ])('meets the bound of Theorem 11 on average, on %s', async (_, a, operand = a) => {
    const { values } = await eigenpairs(product(transpose(a), a));
    const seeds = range(sized(10, 3));
    for (const rank of [8, 24]) {
      let mean = 0;
      for (const seed of seeds) {
        const result = await cur(operand, { rank, selection, samples: 'all', seed });
        expect(new Set(result.rowIndices).size).toBe(rank);
        expect(new Set(result.columnIndices).size).toBe(rank);
        mean += (await frobeniusError(a, result)) ** 2 / seeds.length;
      }
      // c = r = 4k/ε, for every k that leaves ε below 1.
      for (let k = 1; 4 * k < rank; k++) {
        expect(mean).toBeLessThan(((1 + (4 * k) / rank) * sum(values.slice(k))) / sum(values));
      }
    }
  });

  it('takes the rows and columns of the leading singular vectors first', async () => {
    // Sampling by norm would miss row 37 in about half of its first draws.
    const a = diagonal(range(100).map((i) => (i === 37 ? 10 : 1)));
    for (const seed of range(5)) {
      const { rowIndices, columnIndices } = await cur(a, { rank: 4, selection, seed });
      expect([rowIndices[0], columnIndices[0]]).toEqual([37, 37]);
    }
  });

  it.each([
    ['zeros', tabulate(9, 12, () => 0), 5],
    ['one entry', [[-3]], 4],
    ['one row', [[1, 0, 2, 0, 3]], 1],
    ['one column', [[0], [0], [2], [5]], { rows: 3, columns: 2 }],
    ['ones', tabulate(10, 2, () => 1), 2],
    ['all the rows and columns', normalMatrix(7, 12, 1), 100],
  ])('is exact on %s', async (_, a, rank) => {
    const { data } = await (await cur(a, { rank, selection })).toMatrix();
    expect([...data]).toEqual(a.flat().map((entry) => expect.closeTo(entry, 12)));
  });

  it('names the method that an operator lacks', () =>
    expectError(
      () => cur(recording(noise).operator, { rank: 2, selection }),
      'INVALID_ARGUMENT',
      /no applyTranspose\(\)/,
    ));
});
