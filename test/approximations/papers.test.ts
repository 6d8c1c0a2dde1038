/** The claims of the papers on stability and on indefinite matrices, and what more passes add. */
import { describe, expect, it } from 'vitest';
import {
  columnNystrom,
  indefiniteNystrom,
  kernelMatrix,
  nystrom,
  sparseMatrix,
} from '../../src/index.js';
import { eigh, matmul, qr } from '../../src/linalg/index.js';
import {
  frogs,
  hasData,
  matrixMarket,
  normalTable,
  skinSample,
  tabulate,
  toDense,
} from '../support/datasets.js';
import { frobeniusError, median, range } from '../support/fits.js';
import { sum } from './reference.js';

const at = (a, i, j) => a.data[i * a.columns + j];
const transpose = (a) => tabulate(a.columns, a.rows, (i, j) => at(a, j, i));
const entriesOf = (a) => a.block(range(a.rows), range(a.columns));
// B is symmetric to its own rounding, which is not small beside a small difference.
const difference = (a, b) =>
  tabulate(a.rows, a.columns, (i, j) => at(a, i, j) - (at(b, i, j) + at(b, j, i)) / 2);
const singularValues = (a) => eigh(a).values.map(Math.abs).sort().reverse();

describe.skipIf(!hasData)('Bucci, Nakatsukasa and Park', () => {
  describe.each([3, 30 * Math.sqrt(3)])('the skin kernel of width %d', (sigma) => {
    it.each(['greedy', 'maxvol'])('is met to 2e-14 by 300 %s columns', async (selection) => {
      const kernel = kernelMatrix(skinSample(), { type: 'gaussian', sigma });
      const a = await entriesOf(kernel);
      const chosen = await columnNystrom(kernel, { rank: 300, selection });
      expect(await frobeniusError(a, chosen)).toBeLessThan(2e-14);
    });
  });

  it.each([
    [600, 5.0e-3],
    [800, 6.2e-10],
  ])('approximates ex33 at rank %d to about %d', async (rank, reference) => {
    const a = matrixMarket('ex33.mtx');
    const approximation = await columnNystrom(sparseMatrix(a), { rank, selection: 'greedy' });
    const error = await frobeniusError(toDense(a), approximation);
    expect(error).toBeLessThan(2 * reference);
    expect(error).toBeGreaterThan(reference / 2);
  });
});

describe.skipIf(!hasData)('more passes, at rank 100', () => {
  it.each(['1138_bus', 'bcsstk08', 'ex33'])(
    'are within 1.12 and 1.02 of the best on %s',
    async (name) => {
      const csr = matrixMarket(`${name}.mtx`);
      const a = toDense(csr);
      const spectrum = singularValues(a);
      const best = Math.hypot(...spectrum.slice(100)) / Math.hypot(...spectrum);
      for (const [passes, bound] of [
        [2, 1.12],
        [3, 1.02],
      ]) {
        const errors = [];
        for (const seed of range(5)) {
          errors.push(
            await frobeniusError(a, await nystrom(sparseMatrix(csr), { rank: 100, passes, seed })),
          );
        }
        expect(median(errors) / best).toBeLessThan(bound);
      }
    },
  );
});

describe('Nakatsukasa and Park', () => {
  /** The nuclear-norm error of the method over the best possible, at each rank. */
  async function excesses(operator, a, spectrum, ranks, options = {}) {
    const ratios = [];
    for (const [seed, rank] of ranks.entries()) {
      const approximation = await indefiniteNystrom(operator, { rank, seed, ...options });
      const error = sum(singularValues(difference(a, await approximation.toMatrix())));
      ratios.push(error / sum(spectrum.slice(rank)));
    }
    return ratios;
  }

  it.each([
    ['epanechnikov', [20, 60, 100]],
    ['multiquadric', [10, 20, 30]],
    ['thinPlate', [20, 60, 100]],
  ])(
    'is within 3 times the best on the %s kernel, and 1.05 in three passes',
    async (type, ranks) => {
      const kernel = kernelMatrix(normalTable(1000, 1, 'points'), { type, sigma: 1 });
      const a = await entriesOf(kernel);
      const spectrum = singularValues(a);
      for (const sketch of ['gaussian', 'srtt', 'sparse']) {
        const ratios = await excesses(kernel, a, spectrum, ranks, { sketch });
        expect(median(ratios), sketch).toBeLessThan(3);
      }
      const ratios = await excesses(kernel, a, spectrum, ranks, { passes: 3 });
      expect(Math.max(...ratios)).toBeLessThan(1.05);
    },
  );

  // Figure 3, with its eigenvalues of ±1e-16 as zeros. Then A and Â lie in the span of 300 known
  // vectors, where the norm of the error is cheap to take.
  it('is within 3 times the best on the coherent example', async () => {
    const signs = normalTable(300, 1, 'signs').data.map(Math.sign);
    const values = signs.map((sign, j) => sign * 1e-4 ** Math.floor(j / 100));
    const haar = qr(normalTable(1800, 100, 'haar')).q;
    const v = tabulate(2000, 300, (i, j) =>
      i < 200 || j < 200 ? Number(i === j && i < 200) : at(haar, i - 200, j - 200),
    );
    const vt = transpose(v);
    const a = matmul(
      tabulate(2000, 300, (i, j) => at(v, i, j) * values[j]),
      vt,
    );
    const core = tabulate(300, 300, (i, j) => (i === j ? values[i] : 0));

    for (const rank of [50, 100, 150, 200, 250]) {
      const ratios = [];
      for (const seed of range(3)) {
        const approximation = await indefiniteNystrom(a, { rank, seed });
        const error = difference(core, matmul(vt, await approximation.apply(v)));
        ratios.push(sum(singularValues(error)) / sum(values.slice(rank).map(Math.abs)));
      }
      expect(median(ratios), `rank ${rank}`).toBeLessThan(3);
    }
  });

  it.skipIf(!hasData)(
    'is within 3 times the best on zenios, and 1.05 in three passes',
    async () => {
      const csr = matrixMarket('zenios.mtx');
      const whole = toDense(csr);
      // Most of its rows are zero, and must be so in Â too.
      const used = range(csr.rows).filter((i) =>
        csr.values.subarray(csr.indptr[i], csr.indptr[i + 1]).some(Boolean),
      );
      const a = tabulate(used.length, used.length, (i, j) => at(whole, used[i], used[j]));
      const spectrum = singularValues(a);
      for (const rank of [20, 60, 100]) {
        const approximation = await indefiniteNystrom(sparseMatrix(csr), { rank });
        const error = difference(a, await approximation.block(used, used));
        expect(sum(singularValues(error))).toBeLessThan(3 * sum(spectrum.slice(rank)));
        const { factor } = await approximation.factors();
        expect(range(csr.rows).filter((i) => factor.get(i, 0) !== 0)).toEqual(used);

        const refined = await indefiniteNystrom(sparseMatrix(csr), { rank, passes: 3 });
        const left = difference(a, await refined.block(used, used));
        expect(sum(singularValues(left))).toBeLessThan(1.05 * sum(spectrum.slice(rank)));
        const rows = (await refined.factors()).factor.to2DArray();
        const outside = rows.filter((_, i) => !used.includes(i)).map((row) => Math.hypot(...row));
        expect(Math.max(...outside)).toBeLessThan(1e-12);
      }
    },
  );

  it.skipIf(!hasData).each(['thinPlate', 'sigmoid', 'multiquadric'])(
    'is within 3 times the best on the Anuran calls, with the %s kernel',
    async (type) => {
      const { x } = frogs();
      const points = tabulate(800, x.columns, (i, j) => at(x, 9 * i, j));
      const kernel = kernelMatrix(points, type === 'sigmoid' ? { type } : { type, sigma: 1 });
      const a = await entriesOf(kernel);
      expect(median(await excesses(kernel, a, singularValues(a), [20, 60, 100]))).toBeLessThan(3);
    },
  );
});
