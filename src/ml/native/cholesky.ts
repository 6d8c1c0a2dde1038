import type { Matrix } from 'ml-matrix';
import type { View } from '../../core/view.js';
import { copyOf } from '../../linalg/edge.js';
import { callNow } from '../../runtime/settings.js';
import { isSymmetric, lazy, readView, toMatrix, toSolution, toView } from './convert.js';
import type { Fields, Library, MaybeMatrix } from './library.js';
import { noiseOf } from './rounding.js';

type Cholesky = Fields['CholeskyDecomposition'];

/** B ← (LLᵀ)⁻¹B */
export function substitute(l: View, b: View): View {
  callNow('trsm', { triangle: l, lower: true, b });
  callNow('trsm', { triangle: l.t, lower: false, b });
  return b;
}

/** Whether the factorisation still fails when the diagonal has grown by more than rounding. */
function isClearlyIndefinite(a: View): boolean {
  const grown = copyOf(a);
  for (let i = 0; i < a.rows; i++) grown.set(i, i, a.get(i, i) * (1 + noiseOf(a.rows)));
  return callNow('potrf', { a: grown }) !== 0;
}

/** A = LLᵀ, for a symmetric A. */
export function cholesky(ml: Library, value: MaybeMatrix): Cholesky | undefined {
  const l = toView(ml, value);
  if (!isSymmetric(l)) return undefined;
  const diagonal = copyOf(l.diagonal).data;
  if (callNow('potrf', { a: l }) === 0) {
    const isClear = diagonal.every((entry, i) => l.get(i, i) ** 2 > noiseOf(l.rows) * entry);
    return isClear ? { L: toMatrix(ml, l), positiveDefinite: true } : undefined;
  }

  // Before 6.4, the constructor throws.
  if (!('isPositiveDefinite' in ml.CholeskyDecomposition.prototype)) return undefined;
  const a = toView(ml, value);
  if (!isClearlyIndefinite(a)) return undefined;
  // ml-matrix carries on past a bad pivot. Few look at what it leaves, so that is done on demand.
  const lower = lazy(() => new ml.CholeskyDecomposition(toMatrix(ml, a)).lowerTriangularMatrix);
  return {
    get L() {
      return lower();
    },
    positiveDefinite: false,
  };
}

export function solveByCholesky(
  ml: Library,
  { L }: Cholesky,
  rightSides: MaybeMatrix,
): Matrix | undefined {
  return toSolution(ml, substitute(readView(ml, L), toView(ml, rightSides)), rightSides);
}
