/** Definitions in plain loops over nested arrays, and matrices with known spectra. */
import { expect } from 'vitest';
import { eigh } from '../../src/runtime/factorisations.js';
import { toMatrix, viewOfMatrix } from '../../src/runtime/input.js';
import { execute } from '../../src/runtime/run.js';
import { row, uniformTable } from '../support/datasets.js';
import { range, submatrix } from '../support/fits.js';
import {
  diagonal,
  dot,
  gaussianKernel,
  product,
  randomSource,
  tabulate,
  transpose,
} from '../support/plain.js';

export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const identity = (n) => diagonal(new Array(n).fill(1));
export const minus = (a, b) => a.map((entries, i) => entries.map((value, j) => value - b[i][j]));
export const trace = (a) => sum(a.map((entries, i) => entries[i]));
export const norm = (a) => Math.hypot(...a.map((entries) => Math.hypot(...entries)));
export const relativeError = (actual, expected) => norm(minus(actual, expected)) / norm(expected);
export const dense = async (operator) => (await operator.toMatrix()).to2DArray();

export function random(m, n, seed = 'reference') {
  const table = uniformTable(m, n, seed);
  return range(m).map((i) => Array.from(row(table, i)));
}

/** Gram–Schmidt, twice. */
export function orthonormalRows(a) {
  const basis = [];
  for (let v of a) {
    for (const q of [...basis, ...basis]) {
      const overlap = dot(q, v);
      v = v.map((value, k) => value - overlap * q[k]);
    }
    const length = Math.hypot(...v);
    basis.push(v.map((value) => value / length));
  }
  return basis;
}

/** F·diag(weights)·Fᵀ, exactly symmetric. */
export function outer(f, weights = f[0].map(() => 1)) {
  return f.map((x) => f.map((y) => weights.reduce((s, w, k) => s + w * (x[k] * y[k]), 0)));
}

/** A matrix of order n with these eigenvalues, and zeros for the rest. */
export function withSpectrum(n, values, seed = 'spectrum') {
  return outer(transpose(orthonormalRows(random(values.length, n, seed))), values);
}

export const gaussianOf = (points) => gaussianKernel(points, points, 1);

/** Counts of events whose row i and column j have chances of about 1/i and 1/j, as in ratings. */
export function powerLawCounts(rows, columns, events, seed) {
  const { uniform } = randomSource(seed);
  const draw = (limit) => Math.floor((limit + 1) ** uniform()) - 1;
  const counts = tabulate(rows, columns, () => 0);
  for (let k = 0; k < events; k++) counts[draw(rows)][draw(columns)]++;
  return counts;
}

/** A⁻¹B and ln det A for a positive definite A, by Gauss–Jordan elimination. */
export function eliminate(a, b = a.map(() => [])) {
  const rows = a.map((entries, i) => [...entries, ...b[i]]);
  let logDeterminant = 0;
  for (const i of range(a.length)) {
    const pivot = rows[i][i];
    logDeterminant += Math.log(pivot);
    rows[i] = rows[i].map((value) => value / pivot);
    rows.forEach((other, k) => {
      if (k !== i) rows[k] = other.map((value, j) => value - other[i] * rows[i][j]);
    });
  }
  return { x: rows.map((entries) => entries.slice(a.length)), logDeterminant };
}

/** Y(XᵀY)⁻¹Yᵀ with Y = AX. */
export function nystromByDefinition(a, x) {
  const y = product(a, x);
  return product(y, eliminate(product(transpose(x), y), transpose(y)).x);
}

/** The columns of the identity at `indices`. */
export const selector = (n, indices) => submatrix(identity(n), range(n), indices);

/** A caller's operator that has products alone, and remembers what it was applied to. */
export function productsOf(a) {
  const seen = [];
  const apply = (x) => product(a, seen[seen.push(x.to2DArray()) - 1]);
  return { rows: a.length, columns: a[0].length, apply, seen };
}

/** A caller's operator with entries, which counts those that are read. */
export function entriesOf(a) {
  const operator = {
    ...productsOf(a),
    read: 0,
    diagonal: () => a.map((entries, i) => entries[i]),
    block(rows, columns) {
      operator.read += rows.length * columns.length;
      return submatrix(a, rows, columns);
    },
  };
  return operator;
}

/** Checks that `eigen()` is an ordered, orthonormal decomposition of the matrix itself. */
export async function expectEigendecomposition(approximation) {
  const { values, vectors } = await approximation.eigen();
  const magnitudes = Array.from(values, Math.abs);
  const u = vectors.to2DArray();
  expect(values).toHaveLength(approximation.rank);
  expect(magnitudes).toEqual(magnitudes.toSorted((a, b) => b - a));
  expect(relativeError(product(transpose(u), u), identity(values.length))).toBeLessThan(1e-14);
  expect(relativeError(outer(u, values), await dense(approximation))).toBeLessThan(1e-14);
}

/** LAPACK's eigenpairs of a whole symmetric matrix, by falling magnitude. */
export function eigenpairs(a) {
  return execute({}, async (run) => {
    const { values, vectors } = await eigh(run, viewOfMatrix(a, 'a'));
    return { values, vectors: await toMatrix(run, vectors) };
  });
}
