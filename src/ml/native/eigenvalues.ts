import { copyOf, requireRoom } from '../../linalg/edge.js';
import { callNow } from '../../runtime/settings.js';
import { isFinite, isSymmetric, toMatrix, toView } from './convert.js';
import type { Fields, Library, MaybeMatrix } from './library.js';

/** AV = VD for a square A, where D has the real parts d and the imaginary parts e. */
export function eigen(
  ml: Library,
  value: MaybeMatrix,
  assumeSymmetric: boolean,
): Fields['EigenvalueDecomposition'] | undefined {
  const a = toView(ml, value);
  const n = a.rows;
  requireRoom(4 * a.size, 'The eigendecomposition');
  if (!isFinite(a)) return undefined;
  const [d, e] = [new Float64Array(n), new Float64Array(n)];
  // A symmetric matrix is column-major as it lies. Of any other, ml-matrix reads the lower triangle.
  const symmetric = isSymmetric(a);
  let vectors = symmetric ? a.t : copyOf(a.t).t;
  if (symmetric || assumeSymmetric) {
    callNow('syevd', { a: vectors, values: d });
  } else {
    callNow('geev', { a: vectors, real: d, imaginary: e, vectors: a.t });
    vectors = a.t;
  }
  return { n, e, d, V: toMatrix(ml, vectors) };
}
