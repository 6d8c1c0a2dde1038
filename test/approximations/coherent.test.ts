/** The default core of `cur` and `sketchNystrom`, where a few rows and columns hold most of A. */
import { describe, expect, it } from 'vitest';
import { extendByPriority } from '../../src/approximations/selectors/sampling.js';
import { cur, modifiedNystrom, sketchNystrom, sparseMatrix } from '../../src/index.js';
import { execute } from '../../src/runtime/run.js';
import { csrOf } from '../operators/support.js';
import { sized } from '../support/backend.js';
import { frobeniusError, range, recording } from '../support/fits.js';
import { normalMatrix, transpose } from '../support/plain.js';
import { powerLawCounts } from './reference.js';

const SEEDS = range(sized(5, 2));
const RANK = 10;

const flat = (a) => ({ data: Float64Array.from(a.flat()) });

/** Each form, and the options that leave the sampling to the library. An operator is sampled. */
function formsOf(a) {
  const sparse = sparseMatrix(csrOf(a));
  const { operator } = recording(sparse);
  return [[sparse], [a], [operator], [sparse, { samples: 8 * RANK }]];
}

describe.each([
  ['tall', 700, 250],
  ['wide', 200, 800],
])('cur of %s counts that follow a power law', (_, rows, columns) => {
  const a = powerLawCounts(rows, columns, 8000, 1);
  const [exact, forms] = [flat(a), formsOf(a)];

  it('is better than zeros, and within 1.25 of the squared error of the optimal U', async () => {
    expect([...a, ...transpose(a)].some((line) => !line.some(Boolean))).toBe(true);
    let uniform = 0;
    for (const seed of SEEDS) {
      const errorOf = async (form, options) =>
        frobeniusError(exact, await cur(form, { rank: RANK, seed, ...options }));
      const optimal = await errorOf(forms[0][0], { samples: 'all' });
      for (const [form, options] of forms) {
        const error = await errorOf(form, options);
        expect(error).toBeLessThan(1);
        expect((error / optimal) ** 2).toBeLessThan(1.25);
      }
      uniform = Math.max(uniform, (await errorOf(forms[0][0], { sampling: 'uniform' })) / optimal);
    }
    expect(uniform ** 2).toBeGreaterThan(1.25);
  });
});

describe('sketchNystrom of symmetric counts that follow a power law', () => {
  const half = powerLawCounts(450, 450, 5000, 2);
  const a = half.map((row, i) => row.map((count, j) => count + half[j][i]));
  const [exact, forms] = [flat(a), formsOf(a)];

  it('is better than zeros, and within 1.25 of the squared error of the optimal core', async () => {
    for (const seed of SEEDS) {
      const optimal = await frobeniusError(exact, await modifiedNystrom(a, { rank: RANK, seed }));
      for (const [form, options] of forms) {
        const result = await sketchNystrom(form, { rank: RANK, seed, ...options });
        const error = await frobeniusError(exact, result);
        expect(error).toBeLessThan(1);
        expect((error / optimal) ** 2).toBeLessThan(1.25);
      }
    }
  });
});

describe('the default core', () => {
  const a = normalMatrix(120, 100, 1);

  it('is the optimal one for a stored matrix', async () => {
    for (const form of [a, sparseMatrix(csrOf(a))]) {
      expect((await cur(form, { rank: 3 })).u).toEqual(
        (await cur(form, { rank: 3, samples: 'all' })).u,
      );
    }
  });

  it('reads no more of an operator than a uniform sample does', async () => {
    const { operator, record } = recording(a);
    await cur(operator, { rank: 3 });
    expect(record).toMatchObject({ entries: 3 * (120 + 100) + 24 ** 2, vectors: 0 });
  });

  it('is zero if the chosen rows and columns are empty', async () => {
    const corner = a.map((row, i) => row.map((entry, j) => (i < 2 || j < 2 ? 0 : entry)));
    for (const [form, options] of formsOf(corner)) {
      const { u } = await cur(form, { selection: { rows: [0, 1], columns: [0, 1] }, ...options });
      expect([...u.data].map(Math.abs)).toEqual([0, 0, 0, 0]);
    }
  });

  it('is fitted on rows whose chances are as stated', async () => {
    const weights = Float64Array.of(0, 1000, 0, 1, 2, 3, 4, 5, 6, 7);
    const trials = 1000;
    const totals = weights.map(() => 0);
    for (const seed of range(trials)) {
      const { indices, chances } = await execute({ seed }, (run) =>
        extendByPriority(run, [2], 6, weights),
      );
      expect(new Set(indices).size).toBe(6);
      indices.forEach((index, k) => (totals[index] += 1 / chances[k]));
    }
    // Horvitz and Thompson's estimate of 1 for each row that can be drawn.
    expect([...totals.subarray(0, 3)]).toEqual([0, trials, trials]);
    for (const total of totals.subarray(3)) expect(Math.abs(total / trials - 1)).toBeLessThan(0.3);
  });
});
