import type { Matrix } from 'ml-matrix';
import { all, View } from '../../core/view.js';
import { copyOf } from '../../linalg/edge.js';
import { callNow } from '../../runtime/settings.js';
import { isFinite, readView, toMatrix, toSolution } from './convert.js';
import type { Fields, Library, MaybeMatrix } from './library.js';
import { noiseOf } from './rounding.js';

type Lu = Fields['LuDecomposition'];

/** +1 for an even permutation, and −1 for an odd one. */
function signOf(permutation: Int32Array): number {
  const order = permutation.slice();
  let sign = 1;
  for (let i = 0; i < order.length; i++) {
    for (let j = order[i]; j !== i; j = order[i], sign = -sign) {
      order[i] = order[j];
      order[j] = j;
    }
  }
  return sign;
}

/** Whether each pivot uⱼⱼ = aⱼⱼ − Σₖ lⱼₖ·uₖⱼ is more than the rounding of that sum. */
function hasClearPivots(factors: View): boolean {
  const noise = noiseOf(factors.columns);
  for (let j = 0; j < factors.columns; j++) {
    let terms = 0;
    for (let k = 0; k < j; k++) terms += Math.abs(factors.get(j, k) * factors.get(k, j));
    if (!(Math.abs(factors.get(j, j)) > noise * terms)) return false;
  }
  return true;
}

/** A(pivots, :) = LU, for a matrix that has no more columns than rows. */
export function lu(ml: Library, value: MaybeMatrix): Lu | undefined {
  const a = copyOf(readView(ml, value).t).t;
  if (!isFinite(a)) return undefined;
  const pivots = new Int32Array(a.rows);
  callNow('getrf', { a, pivots });
  if (!hasClearPivots(a)) return undefined;
  return { LU: toMatrix(ml, a), pivotVector: new Float64Array(pivots), pivotSign: signOf(pivots) };
}

/** U⁻¹L⁻¹B(pivots, :) */
export function substituteLu(factors: View, pivots: Int32Array, b: View): View {
  const x = View.zeros(b.rows, b.columns);
  callNow('gather', { a: b, rows: pivots, out: x });
  // L and U share one array, so each is lent the diagonal in turn.
  const [triangle, top] = [factors.rowsIn(all(factors.columns)), x.rowsIn(all(factors.columns))];
  const diagonal = copyOf(factors.diagonal).data;
  try {
    diagonal.forEach((_, i) => factors.set(i, i, 1));
    callNow('trsm', { triangle, lower: true, b: top });
  } finally {
    diagonal.forEach((pivot, i) => factors.set(i, i, pivot));
  }
  callNow('trsm', { triangle, lower: false, b: top });
  return x;
}

export function solveByLu(
  ml: Library,
  { LU, pivotVector }: Lu,
  rightSides: MaybeMatrix,
): Matrix | undefined {
  const x = substituteLu(readView(ml, LU), new Int32Array(pivotVector), readView(ml, rightSides));
  return toSolution(ml, x, rightSides);
}
