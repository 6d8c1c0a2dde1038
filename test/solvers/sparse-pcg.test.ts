/** Steps that are taken many at a time, against those of the general method on the same matrix. */
import { describe, expect, it, onTestFinished } from 'vitest';
import { configure, info, solve, sparseMatrix } from '../../src/index.js';
import { sized } from '../support/backend.js';
import { expectError } from '../support/errors.js';
import { normalVector, relativeError } from '../support/plain.js';

/** S(L + shift·I)S for the Laplacian L of a ring, with scales S that span a factor of `spread`. */
function ring(n, shift, spread = 1, size = 1) {
  const s = (i) => spread ** ((((i + n) % n) % 7) / 6);
  const indptr = Int32Array.from({ length: n + 1 }, (_, i) => 3 * i);
  const neighbour = (k) => Math.floor(k / 3) + (k % 3) - 1;
  const indices = Int32Array.from({ length: 3 * n }, (_, k) => (neighbour(k) + n) % n);
  const values = Float64Array.from(
    indices,
    (j, k) => size * (s(Math.floor(k / 3)) * s(j)) * (k % 3 === 1 ? 2 + shift : -1),
  );
  return sparseMatrix({ rows: n, columns: n, indptr, indices, values });
}

/** The Laplacian of a graph whose degrees follow a power law. Every eleventh row is empty. */
function hubs(n) {
  const rows = Array.from({ length: n }, () => []);
  normalVector(5 * n, 9).forEach((z, k) => {
    const [i, j] = [k % n, Math.floor(n * Math.exp(-7 * Math.abs(z))) % n];
    if (i % 11 === 5 || j % 11 === 5) return;
    rows[i].push([i, 1], [j, -1]);
    rows[j].push([j, 1], [i, -1]);
  });
  const indptr = new Int32Array(n + 1);
  rows.forEach((row, i) => (indptr[i + 1] = indptr[i] + row.length));
  const entries = rows.flat();
  const indices = Int32Array.from(entries, ([j]) => j);
  const values = Float64Array.from(entries, ([, value]) => value);
  return sparseMatrix({ rows: n, columns: n, indptr, indices, values });
}

/** The same matrix, as an operator of which a solve knows nothing more. */
const hidden = (a) => ({
  ...{ rows: a.rows, columns: a.columns },
  apply: (x) => a.apply(x),
  diagonal: () => a.diagonal(),
});

describe('PCG on a sparse matrix', () => {
  it.each([
    ['diagonal', 301, 100],
    ['none', 301, 1.5],
    ['diagonal', 301, 1],
    ['diagonal', sized(40_003, 1003), 100],
  ])(
    'takes the general steps with %s, at order %d and spread %d',
    async (preconditioner, n, spread) => {
      const [a, b] = [ring(n, 0.05, spread), normalVector(n, 1)];
      const options = { mu: 0.01, preconditioner };
      const [fused, general] = [await solve(a, b, options), await solve(hidden(a), b, options)];
      expect(Math.abs(fused.iterations - general.iterations)).toBeLessThanOrEqual(1);
      expect(relativeError(fused.history.slice(0, 30), general.history.slice(0, 30))).toBeLessThan(
        1e-9,
      );
      expect(relativeError(fused.x, general.x)).toBeLessThan(1e-7);
      expect(fused.conditionEstimate / general.conditionEstimate).toBeCloseTo(1, 2);
    },
  );

  it.each([7, 8, 1500, sized(30_011, 1033)])(
    'takes the general steps on %d rows of very different lengths',
    async (n) => {
      const [a, b] = [hubs(n), normalVector(n, 6)];
      const options = { mu: 0.5, preconditioner: 'diagonal' };
      const [fused, general] = [await solve(a, b, options), await solve(hidden(a), b, options)];
      expect(relativeError(fused.history.slice(0, 4), general.history.slice(0, 4))).toBeLessThan(
        1e-9,
      );
      expect(relativeError(fused.x, general.x)).toBeLessThan(1e-7);
    },
  );

  it('solves where memory leaves no room for a copy of the matrix', async () => {
    const { memoryLimit } = info();
    onTestFinished(() => configure({ memoryLimit }));
    const [a, b] = [hubs(1500), normalVector(1500, 7)];
    const options = { mu: 0.5, preconditioner: 'diagonal' };
    const { x } = await solve(a, b, options);
    configure({ memoryLimit: 8 * 12 * a.values.length });
    expect(relativeError((await solve(a, b, options)).x, x)).toBeLessThan(1e-7);
  });

  it('reports each step, and stops at the cap', async () => {
    const seen = [];
    const onProgress = ({ phase, done, residual }) =>
      phase === 'solve' && seen.push([done, residual]);
    const options = { preconditioner: 'diagonal', maxIterations: 101, allowUnconverged: true };
    const { history } = await solve(ring(900, 1e-6), normalVector(900, 2), {
      ...options,
      onProgress,
    });
    expect(history).toHaveLength(101);
    expect(seen).toEqual(history.map((residual, k) => [k + 1, residual]));
  });

  it.each([1e-200, 1e200])('solves a matrix of size %d', async (size) => {
    const b = normalVector(50, 3);
    const { x } = await solve(ring(50, 0.1, 100, size), b, { preconditioner: 'diagonal' });
    const expected = await solve(hidden(ring(50, 0.1, 100)), b, { preconditioner: 'diagonal' });
    expect(
      relativeError(
        x.map((value) => value * size),
        expected.x,
      ),
    ).toBeLessThan(1e-6);
  });

  it('finds negative curvature after some steps', () =>
    expectError(() => solve(ring(400, -0.01), normalVector(400, 4)), 'NOT_POSITIVE_SEMIDEFINITE'));

  it('gives the same bits for any number of threads', async () => {
    const { threads } = info();
    onTestFinished(() => configure({ threads }));
    const n = sized(100_000, 500);
    const [a, b, found] = [ring(n, 0.5, 10), normalVector(n, 5), []];
    for (const count of [1, 2, 5]) {
      configure({ threads: count });
      found.push(Buffer.from((await solve(a, b)).x.buffer));
    }
    expect(found.map((bytes) => bytes.equals(found[0]))).toEqual([true, true, true]);
  });
});
