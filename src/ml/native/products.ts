/**
 * ml-matrix adds the terms of every entry in order, so that its (AB)ᵀ is its BᵀAᵀ to the last bit.
 * Programs depend on that, since its tests of symmetry are exact. The BLAS has no such rule.
 */
import type { AbstractMatrix, Matrix } from 'ml-matrix';
import { View } from '../../core/view.js';
import { requireRoom } from '../../linalg/edge.js';
import { callNow } from '../../runtime/settings.js';
import { isFinite, readView, rowMajor, toMatrix } from './convert.js';
import type { Library, MaybeMatrix } from './library.js';

function resultFor(rows: number, columns: number): View {
  requireRoom(rows * columns, 'The product');
  return View.zeros(rows, columns);
}

/** αAB, as the BLAS gives it. */
export function product(a: View, b: View, alpha = 1): View {
  const c = resultFor(a.rows, b.columns);
  // With β = 1, a sum of negative zeros is +0, as in ml-matrix.
  callNow('gemm', { alpha, a, b, beta: 1, c });
  return c;
}

/** A·diag(scales) */
export function scaledColumns(a: View, scales: Float64Array): View {
  const c = resultFor(a.rows, a.columns);
  callNow('combine', { alpha: 1, a, b: View.row(scales).spread(a), beta: 0, c });
  return c;
}

/** AAᵀ */
function square(a: View): View {
  const c = resultFor(a.rows, a.rows);
  callNow('syrk', { alpha: 1, a, beta: 0, c });
  return c;
}

/** Orders matrices of one width, by their height and then by the first entry that differs. */
function compare(a: View, b: View): number {
  if (a.rows !== b.rows) return a.rows - b.rows;
  for (let i = 0; i < a.rows; i++) {
    for (let k = 0; k < a.columns; k++) {
      if (a.get(i, k) !== b.get(i, k)) return a.get(i, k) < b.get(i, k) ? -1 : 1;
    }
  }
  return 0;
}

/**
 * Where C = AB differs from its mirror image, puts the sums that ml-matrix would have, for as long
 * as those agree. Most products end this at the first pair; one that is symmetric there, such as
 * Aᵀ(2A), ends up symmetric here.
 */
function restoreSymmetry(c: View, a: View, b: View): void {
  const inOrder = (i: number, j: number): number => {
    let sum = 0;
    for (let k = 0; k < a.columns; k++) sum += a.get(i, k) * b.get(k, j);
    return sum;
  };
  for (let i = 1; i < c.rows; i++) {
    for (let j = 0; j < i; j++) {
      if (c.get(i, j) === c.get(j, i)) continue;
      const sum = inOrder(i, j);
      if (sum !== inOrder(j, i)) return;
      c.set(i, j, sum);
      c.set(j, i, sum);
    }
  }
}

/** AB, by the very call of the BLAS that BᵀAᵀ gets. */
function mirrorableProduct(a: View, b: View): View {
  const order = compare(a, b.t);
  if (order === 0) return square(a);
  const [left, right] = order > 0 ? [a, b] : [b.t, a.t];
  const c = product(rowMajor(left), rowMajor(right));
  if (c.rows === c.columns) restoreSymmetry(c, left, right);
  return order > 0 ? c : c.t;
}

/** What overflows depends on the order of a sum, and ml-matrix sometimes skips 0·∞. */
function ifFinite(ml: Library, c: View): Matrix | undefined {
  return isFinite(c) ? toMatrix(ml, c) : undefined;
}

export function mmul(ml: Library, left: MaybeMatrix, right: MaybeMatrix): Matrix | undefined {
  const [a, b] = [readView(ml, left), readView(ml, right)];
  const c = mirrorableProduct(a, b);
  // This product skips no term, so NaN and infinity in a factor spread as they do in ml-matrix.
  return ifFinite(ml, c) ?? (isFinite(a) && isFinite(b) ? undefined : toMatrix(ml, c));
}

export function transposeMultiply(
  ml: Library,
  left: AbstractMatrix,
  right: MaybeMatrix,
): Matrix | undefined {
  return ifFinite(ml, mirrorableProduct(readView(ml, left).t, readView(ml, right)));
}

export function gram(ml: Library, matrix: AbstractMatrix): Matrix | undefined {
  return ifFinite(ml, square(readView(ml, matrix).t));
}

/** A·diag(scale)·Aᵀ */
export function mmulByTranspose(
  ml: Library,
  matrix: AbstractMatrix,
  scale?: ArrayLike<number>,
): Matrix | undefined {
  const a = readView(ml, matrix);
  if (scale === undefined) return ifFinite(ml, square(a));
  const scales = new Float64Array(a.columns);
  scales.set(scale);
  const c = product(a, scaledColumns(a, scales).t);
  for (let i = 1; i < c.rows; i++) {
    for (let j = 0; j < i; j++) c.set(j, i, c.get(i, j));
  }
  return ifFinite(ml, c);
}
