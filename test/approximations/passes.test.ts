import { afterEach, describe, expect, it } from 'vitest';
import {
  configure,
  gramMatrix,
  indefiniteNystrom,
  info,
  kernelMatrix,
  load,
  nystrom,
  randomizedNystrom,
  sparseMatrix,
} from '../../src/index.js';
import { ROUNDED } from '../hard-cases/rounded.js';
import { csrOf } from '../operators/support.js';
import { onJs, sized } from '../support/backend.js';
import { uniformTable } from '../support/datasets.js';
import { expectError } from '../support/errors.js';
import { multiplied, range } from '../support/fits.js';
import {
  diagonal,
  normalMatrix,
  product,
  transpose,
  withSpectrum as reflected,
} from '../support/plain.js';
import {
  dense,
  eigenpairs,
  expectEigendecomposition,
  gaussianOf,
  minus,
  norm,
  nystromByDefinition,
  orthonormalRows,
  outer,
  productsOf,
  random,
  relativeError,
  trace,
  withSpectrum,
} from './reference.js';

const N = 90;
const GAUSSIAN = { type: 'gaussian', sigma: 1 };
const padded = (values, n = N) => range(n).map((j) => values[j] ?? 0);
const falling = range(N).map((j) => 1 / (1 + j));
const alternating = (values) => values.map((value, j) => (j % 2 ? -value : value));
const errorOf = async (approximation, a) => norm(minus(await dense(await approximation), a));

/** The error over that of the truncated eigendecomposition. */
async function excessOf(approximation, a, rank) {
  const { values } = await eigenpairs(a);
  return (await errorOf(approximation, a)) / Math.hypot(...values.slice(rank));
}

/** An orthonormal basis for X, AX, … in so many blocks, one vector to a row. */
function krylovRows(a, x, blocks) {
  const powers = [x];
  while (powers.length < blocks) powers.push(product(a, powers.at(-1)));
  return orthonormalRows(powers.flatMap(transpose));
}

async function truncated(a, rank) {
  const { values, vectors } = await eigenpairs(a);
  const kept = vectors.to2DArray().map((row) => row.slice(0, rank));
  return { values: Array.from(values.slice(0, rank)), vectors: kept };
}

describe.each([2, 3])('%d passes', (passes) => {
  it('give the truncated Nyström approximation on the Krylov space', async () => {
    const a = withSpectrum(N, falling);
    const operator = productsOf(a);
    const result = await randomizedNystrom(operator, { rank: 5, passes });
    const m = transpose(krylovRows(a, operator.seen[1], passes));
    const { values, vectors } = await truncated(nystromByDefinition(a, m), 5);
    expect(relativeError(await dense(result), outer(vectors, values))).toBeLessThan(1e-11);
  });

  it('give C[W]ᵣ⁺Cᵀ on the Krylov space of an indefinite matrix', async () => {
    const a = withSpectrum(N, alternating(falling));
    const operator = productsOf(a);
    const result = await indefiniteNystrom(operator, { rank: 4, passes });
    const mt = krylovRows(a, operator.seen[1], passes);
    const c = product(a, transpose(mt));
    const { values, vectors } = await truncated(product(mt, c), 4);
    const reciprocals = values.map((value) => 1 / value);
    const expected = outer(product(c, vectors), reciprocals);
    expect(relativeError(await dense(result), expected)).toBeLessThan(1e-11);
  });
});

const ROUNDINGS = Object.entries(ROUNDED).map(([name, make]) => ({ name, ...make(N, 1) }));

const METHODS = sized(['gaussian', 'srtt', 'sparse'], ['sparse']).flatMap((sketch) => [
  // Below 17 columns the sparse sketch would be a Gaussian one.
  { sketch, call: randomizedNystrom, name: 'definite', rank: 18, width: 18, signed: (v) => v },
  { sketch, call: indefiniteNystrom, name: 'indefinite', rank: 9, width: 18, signed: alternating },
]);

describe.each(METHODS)('passes, $name, $sketch', ({ sketch, call, rank, width, signed }) => {
  const method = (a, options) => call(a, { sketch, rank, passes: 3, ...options });
  const a = withSpectrum(N, signed(falling));

  it('near the best possible, from the same first pass as ever', async () => {
    const one = await method(a, { passes: 1 });
    expect(await one.factors()).toEqual(await (await call(a, { sketch, rank })).factors());
    const three = await method(a);
    await expectEigendecomposition(three);
    const best = Math.hypot(...falling.slice(rank));
    expect(await errorOf(one, a)).toBeGreaterThan(1.5 * best);
    expect(await errorOf(method(a, { passes: 2 }), a)).toBeLessThan(1.15 * best);
    expect(await errorOf(three, a)).toBeLessThan(1.01 * best);
  });

  it.each([
    ['a full rank', falling],
    ['zero', []],
    ['a rank below the block', [3, 2, 1]],
    ['a rank just above the block', falling.slice(0, 20)],
    ['one repeated eigenvalue', range(N).fill(1)],
    ['eigenvalues whose squares underflow', [1, 1, ...range(40).fill(1e-200)]],
  ])('spend exactly that many products on %s', async (_, spectrum) => {
    const values = signed(padded(spectrum));
    // A diagonal matrix leaves exact zeros where a dense one leaves rounding.
    for (const matrix of [diagonal(values), reflected(values)]) {
      const operator = productsOf(matrix);
      const result = await method(operator);
      // The first two vectors probe its symmetry.
      expect(operator.seen.map((x) => x[0].length)).toEqual([2, width, width, width]);
      expect(result.rank).toBe(Math.min(spectrum.filter((value) => value > 1e-100).length, rank));
      const best = Math.hypot(...values.slice(rank));
      expect(await errorOf(result, matrix)).toBeLessThanOrEqual(1.05 * best + 3e-14);
      if (result.rank > 0) await expectEigendecomposition(result);
    }
  });

  it.each([1e290, 1e-290])('do not depend on a scale of %d', async (scale) => {
    const scaled = await dense(await method(multiplied(a, scale)));
    expect(relativeError(multiplied(scaled, 1 / scale), await dense(await method(a)))).toBeLessThan(
      1e-11,
    );
  });

  it('give the best possible where the space would reach the order', async () => {
    for (const passes of [4, 1e9]) {
      const error = await errorOf(method(a, { passes }), a);
      expect(error / Math.hypot(...falling.slice(rank))).toBeCloseTo(1, 12);
    }
    expect(relativeError(await dense(await method(a, { rank: 1000 })), a)).toBeLessThan(1e-13);
  });

  it('treat every kind of operator as its entries', async () => {
    const points = multiplied(random(N, 2), 3);
    const g = normalMatrix(40, N, 1);
    const byFunction = (x, y) => Math.exp(-(Math.hypot(x[0] - y[0], x[1] - y[1]) ** 2) / 2);
    for (const [operator, entries] of [
      [sparseMatrix(csrOf(a)), a],
      [gramMatrix(g), product(transpose(g), g)],
      [kernelMatrix(points, GAUSSIAN), gaussianOf(points)],
      [kernelMatrix(points, byFunction), gaussianOf(points)],
    ]) {
      const [implicit, stored] = [await method(operator), await method(entries)];
      expect(relativeError(await dense(implicit), await dense(stored))).toBeLessThan(1e-10);
    }
  });

  it.each(ROUNDINGS)('are as good as the rounding of $name', async ({ exact, given, onset }) => {
    const result = method(given, { rank: onset, passes: 2 });
    expect(await errorOf(result, exact)).toBeLessThan(2 * norm(minus(given, exact)));
  });
});

describe('passes of nystrom', () => {
  const points = random(200, 2);
  const [kernel, stored] = [kernelMatrix(points, GAUSSIAN), gaussianOf(points)];

  it('count the columns of a kernel as the first', async () => {
    let entries = 0;
    const counted = kernelMatrix(points, (x, y) => (entries++, Math.exp(-((x[0] - y[0]) ** 2))));
    await counted.apply(range(200));
    const ofProduct = entries;
    entries = 0;
    await nystrom(counted, { rank: 3, passes: 3 });
    expect(Math.floor(entries / ofProduct)).toBe(2);

    expect(await nystrom(kernel, { rank: 12, passes: 1 })).toMatchObject({ method: 'column' });
    const result = await nystrom(kernel, { rank: 12, passes: 2 });
    expect(result).toMatchObject({ method: 'randomized', rank: 12, indices: undefined });
    expect(await excessOf(result, stored, 12)).toBeLessThan(1.01);
  });

  it('find the clusters that the columns missed', async () => {
    // Clusters of 1 to 19 points, too far apart for any entry to join them.
    const apart = normalMatrix(190, 2, 3).map(([x, y], i) => [
      x / 2 + 100 * Math.floor(Math.sqrt(2 * i + 0.25) - 0.5),
      y / 2,
    ]);
    for (const seed of range(3)) {
      const result = nystrom(kernelMatrix(apart, GAUSSIAN), { rank: 6, passes: 6, seed });
      expect(await excessOf(result, gaussianOf(apart), 6)).toBeLessThan(1.01);
    }
  });

  it.each([[kernel], [stored]])('meet a traceError at the least rank that can', async (a) => {
    const { values } = await eigenpairs(stored);
    const left = (rank) => values.slice(rank).reduce((sum, value) => sum + value) / 200;
    const result = await nystrom(a, { traceError: 0.02, passes: 3 });
    expect(result.rank).toBe(range(200).find((rank) => left(rank) <= 0.02));
    expect(trace(minus(stored, await dense(result))) / 200).toBeLessThanOrEqual(0.02);
    expect((await nystrom(diagonal([0, 0]), { traceError: 0.1, passes: 3 })).rank).toBe(0);
  });

  it('refuse an indefinite matrix, unless it is declared', async () => {
    const dented = withSpectrum(N, [3, 2, 1, -0.01]);
    const plate = kernelMatrix(points, { type: 'thinPlate', sigma: 1 });
    for (const a of [dented, productsOf(dented), plate]) {
      const call = (definite) => nystrom(a, { rank: 4, passes: 2, definite });
      await expectError(() => call(true), 'NOT_POSITIVE_SEMIDEFINITE', /indefiniteNystrom/);
      expect(await call(false)).toMatchObject({ method: 'indefinite', rank: 4 });
    }
  });
});

describe.each([
  ['nystrom', nystrom],
  ['randomizedNystrom', randomizedNystrom],
  ['indefiniteNystrom', indefiniteNystrom],
])('passes of %s', (_, method) => {
  const a = kernelMatrix(random(120, 3), GAUSSIAN);
  const { memoryLimit, threads } = info();
  afterEach(() => configure({ memoryLimit, threads }));

  it.each([0, 1.5, '2', Infinity, null])('are not %o', (passes) =>
    expectError(() => method(a, { rank: 2, passes }), 'INVALID_ARGUMENT', /passes must be a whole/),
  );

  it('are saved and loaded', async () => {
    const result = await method(a, { rank: 5, passes: 3 });
    expect(await (await load(await result.toBytes())).eigen()).toEqual(await result.eigen());
  });

  it('are reported one by one, and stop at an abort', async () => {
    const reports = [];
    await method(a, { rank: 5, passes: 4, onProgress: (report) => reports.push(report) });
    const expected = [2, 3, 4, 5].map((done) => ({ phase: 'approximation', done, total: 5 }));
    expect(reports.slice(-4)).toEqual(expected);

    const controller = new AbortController();
    const operator = productsOf(gaussianOf(random(120, 3)));
    const onProgress = ({ done }) => done === 2 && controller.abort('enough');
    const options = { rank: 5, passes: 4, signal: controller.signal, onProgress };
    await expect(method(operator, options)).rejects.toBe('enough');
    await new Promise((resolve) => setTimeout(resolve, 20));
    expect(operator.seen).toHaveLength(3);
  });

  it('are refused before the first product if they cannot fit', async () => {
    configure({ memoryLimit: 2e6 });
    const large = { rows: 3000, columns: 3000, calls: 0, apply: (x) => (large.calls++, x) };
    await expectError(() => method(large, { rank: 4, passes: 30 }), 'TOO_LARGE', /fewer passes/);
    expect(large.calls).toBe(1);
    expect((await method(large, { rank: 4, passes: 3 })).rank).toBe(4);
  });

  it.skipIf(onJs)('give the same bits on any number of threads', async () => {
    const large = kernelMatrix(uniformTable(2000, 4, 'threads'), GAUSSIAN);
    const bytesOn = async (count) => {
      configure({ threads: count });
      return Buffer.from(await (await method(large, { rank: 30, passes: 3 })).toBytes());
    };
    expect((await bytesOn(1)).equals(await bytesOn(5))).toBe(true);
  });
});
