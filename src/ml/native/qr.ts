import type { Matrix } from 'ml-matrix';
import { View } from '../../core/view.js';
import { copyOf } from '../../linalg/edge.js';
import { callNow } from '../../runtime/settings.js';
import { isFinite, lazy, readView, toMatrix, toSolution, toView } from './convert.js';
import type { Fields, Library, MaybeMatrix } from './library.js';
import { product } from './products.js';
import { noiseOf } from './rounding.js';

type Reflections = Fields['QrDecomposition'];

/** The addon forms Q, where ml-matrix keeps its reflections. Those are found if they are read. */
export interface FormedQr {
  readonly q: View;
  readonly r: View;
  readonly fields: Reflections;
}

/** Whether each column is further from those before it than rounding could have put it. */
function hasClearRank(r: View, rows: number): boolean {
  for (let j = 0; j < r.columns; j++) {
    let greatest = 0;
    for (let i = 0; i < j; i++) greatest = Math.max(greatest, Math.abs(r.get(i, j)));
    if (!(Math.abs(r.get(j, j)) > noiseOf(rows) * greatest)) return false;
  }
  return true;
}

/** The thin factorisation A = QR, for a matrix of full rank that has no more columns than rows. */
export function qr(ml: Library, value: MaybeMatrix): FormedQr | undefined {
  const a = toView(ml, value);
  if (!isFinite(a)) return undefined;
  const q = copyOf(a.t).t;
  const r = View.zeros(q.columns, q.columns);
  callNow('geqrf', { a: q, r });
  if (!hasClearRank(r, q.rows)) return undefined;
  if (q.rows === q.columns) {
    // ml-matrix reflects the last, single entry too. LAPACK leaves it as it is.
    const last = q.rows - 1;
    r.set(last, last, -r.get(last, last));
    for (let i = 0; i <= last; i++) q.set(i, last, -q.get(i, last));
  }
  const original = lazy(() => new ml.QrDecomposition(toMatrix(ml, a)) as unknown as Reflections);
  const fields = {
    get QR() {
      return original().QR;
    },
    get Rdiag() {
      return original().Rdiag;
    },
  };
  return { q, r, fields };
}

export function factorOfQr(ml: Library, formed: FormedQr, which: 'q' | 'r'): Matrix {
  return toMatrix(ml, copyOf(formed[which]));
}

/** The least-squares solution R⁻¹QᵀB. */
export function solveByQr(
  ml: Library,
  { q, r }: FormedQr,
  rightSides: MaybeMatrix,
): Matrix | undefined {
  const x = product(q.t, readView(ml, rightSides));
  callNow('trsm', { triangle: r, lower: false, b: x });
  return toSolution(ml, x, rightSides);
}
