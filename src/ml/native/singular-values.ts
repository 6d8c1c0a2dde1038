import type { ISVDOptions, Matrix } from 'ml-matrix';
import { View } from '../../core/view.js';
import { requireRoom } from '../../linalg/edge.js';
import { svdWorkspace } from '../../runtime/factorisations.js';
import { callNow } from '../../runtime/settings.js';
import { isFinite, readView, toMatrix, toView } from './convert.js';
import type { Fields, Library, MaybeMatrix } from './library.js';
import { product, scaledColumns } from './products.js';

type Svd = Fields['SingularValueDecomposition'];

interface Factors {
  readonly u: View;
  readonly s: Float64Array;
  readonly v: View;
}

function decompose(a: View): Factors | undefined {
  if (!isFinite(a)) return undefined;
  const k = Math.min(a.rows, a.columns);
  requireRoom(
    a.size + k * (a.rows + a.columns) + svdWorkspace(a),
    'The singular value decomposition',
  );
  const [u, s, vt] = [View.zeros(a.rows, k), new Float64Array(k), View.zeros(k, a.columns)];
  // Aᵀ = V·diag(s)·Uᵀ, in which all three are column-major as they lie.
  callNow('gesdd', { a: a.t, u: vt.t, values: s, vt: u.t });
  return { u, s, v: vt.t };
}

/** The thin decomposition A = U·diag(s)·Vᵀ, by falling value. */
export function svd(ml: Library, value: MaybeMatrix, options: ISVDOptions = {}): Svd | undefined {
  const { computeLeftSingularVectors = true, computeRightSingularVectors = true } = options;
  const factors = decompose(toView(ml, value));
  if (!factors) return undefined;
  const { u, s, v } = factors;
  if (!computeLeftSingularVectors) u.data.fill(0);
  if (!computeRightSingularVectors) v.data.fill(0);
  return { m: Math.max(u.rows, v.rows), n: s.length, s, U: toMatrix(ml, u), V: toMatrix(ml, v) };
}

/** V·S⁺·Uᵀ·B, in which the values up to `cutoff` count as zero. Without B, it is the inverse. */
function divide(ml: Library, { u, s, v }: Factors, cutoff: number, b?: View): Matrix | undefined {
  // The reciprocal of a subnormal value can overflow, so S is first brought nearer to 1.
  const unit = s[0] < 2 ** -500 ? 2 ** -500 : 1;
  const reciprocals = s.map((value) => (Math.abs(value) > cutoff ? unit / value : 0));
  const x = product(v, scaledColumns(b ? product(b.t, u) : u, reciprocals).t, 1 / unit);
  return isFinite(x) ? toMatrix(ml, x) : undefined;
}

/** The least-squares solution of least norm; or with no right-hand sides, the inverse. */
export function solveBySvd(
  ml: Library,
  { U, s, V }: Svd,
  threshold: number,
  rightSides?: MaybeMatrix,
): Matrix | undefined {
  if (!s.every(Number.isFinite)) return undefined;
  const factors = { u: readView(ml, U), s: new Float64Array(s), v: readView(ml, V) };
  return divide(ml, factors, threshold, rightSides && readView(ml, rightSides));
}

export function pseudoInverse(
  ml: Library,
  value: MaybeMatrix,
  threshold = Number.EPSILON,
): Matrix | undefined {
  const a = toView(ml, value);
  const factors = decompose(a);
  if (!factors) return undefined;
  // The threshold is relative from 6.15 on, and before that it is the cutoff itself.
  const isRelative = ml.pseudoInverse([[0.25]], 0.5).get(0, 0) !== 0;
  const cutoff = isRelative ? threshold * Math.max(a.rows, a.columns) * factors.s[0] : threshold;
  return divide(ml, factors, cutoff);
}
