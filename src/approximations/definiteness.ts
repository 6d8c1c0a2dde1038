/** How the definite methods tell a matrix that is not positive semidefinite from a rounded one. */
import { NystromError } from '../core/errors.js';
import { span, View } from '../core/view.js';
import type { LinearMap } from '../operators/linear-map.js';
import { curvatureTolerance } from '../operators/rounding.js';
import { add, copy, greatest, rowDots, scaled, unitScale } from '../runtime/entrywise.js';
import { choleskyInPlace } from '../runtime/factorisations.js';
import { requireFinite, RESCALE } from '../runtime/input.js';
import { solveUpper } from '../runtime/products.js';
import type { Run } from '../runtime/run.js';
import type { Steps } from '../runtime/steps.js';

/** Negative curvature below this share of the whole matrix's scale is never refused. */
export const CURVATURE_TOLERANCE = 1e-8;

/** Negative curvature above this share shows entries that have fewer digits than a double. */
export const VISIBLE_NOISE = 1e-12;

/** What showed each refused matrix to be indefinite, for `withRemedy`. */
const EVIDENCE = new WeakMap<object, string>();

const OTHER_METHOD =
  'To approximate a symmetric indefinite matrix, use indefiniteNystrom, or nystrom with ' +
  'definite: false.';

export function notDefinite(
  evidence: string,
  { subject = 'The matrix', remedy = OTHER_METHOD } = {},
): NystromError {
  const message = `${subject} must be positive semidefinite, but ${evidence}. ${remedy}`;
  const error = new NystromError('NOT_POSITIVE_SEMIDEFINITE', message);
  EVIDENCE.set(error, evidence);
  return error;
}

/** Does some work, and words its refusal of an indefinite matrix for the call that it serves. */
export async function withRemedy<T>(
  wording: { subject?: string; remedy: string },
  work: () => Promise<T>,
): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const evidence = error instanceof NystromError ? EVIDENCE.get(error) : undefined;
    throw evidence === undefined ? error : notDefinite(evidence, wording);
  }
}

export function refuseIndefiniteKernel(a: LinearMap): void {
  if (a.definiteness === 'indefinite') throw notDefinite('its kernel is an indefinite one');
}

/**
 * T, for which A + diag(T) is definite if A is so but for rounding. Each row is judged by its own
 * scale, so that large rows excuse nothing among small ones. `order` counts the rows involved.
 */
export function allowances(diagonal: Float64Array, order = diagonal.length): Float64Array {
  const floor = CURVATURE_TOLERANCE * greatest(diagonal);
  return diagonal.map((entry) => floor + curvatureTolerance(order, Math.max(entry, 0)));
}

/** Throws if some eigenvalue or Ritz value of A is more negative than rounding explains. */
export async function requireNonNegative(
  run: Run,
  a: LinearMap,
  values: Float64Array,
  vectorAt: (k: number) => Promise<View> | View,
): Promise<void> {
  const norm = Math.abs(values[0] ?? 0);
  const negatives = [...values.keys()].filter((k) => values[k] < -CURVATURE_TOLERANCE * norm);
  if (negatives.length === 0) return;
  const allowed = a.hasDiagonal ? View.column(allowances(await a.diagonal(run))) : undefined;
  // Without a diagonal, the rounding has at most as many terms as the trace has room for.
  const terms = values.reduce((sum, value) => sum + Math.abs(value) / norm, 0);
  for (const k of negatives) {
    const v = await vectorAt(k);
    const [tolerance] = allowed
      ? await rowDots(run, v.t, (await scaled(run, v, allowed)).t)
      : [curvatureTolerance(terms, norm)];
    if (values[k] < -tolerance) throw notDefinite(`pᵀAp is ${values[k]} for a unit vector p`);
  }
}

/** Throws unless a block A(S, S) is semidefinite but for rounding. */
export async function requireDefiniteCore(run: Run, w: View): Promise<void> {
  const allowed = allowances((await copy(run, w.diagonal)).data);
  const shifted = await copy(run, w);
  await add(run, shifted.diagonal, View.column(allowed));
  const isDefinite = await choleskyInPlace(run, shifted);
  await run.release(shifted.data);
  if (!isDefinite) throw notDefinite(`a block of order ${w.rows} has a negative eigenvalue`);
}

/** Throws if a diagonal has a negative entry. Returns its greatest. */
export async function requireNonNegativeDiagonal(run: Run, d: Float64Array): Promise<number> {
  const { least, magnitude } = await requireFinite(run, View.column(d), 'The diagonal');
  if (least >= -CURVATURE_TOLERANCE * magnitude) return magnitude;
  throw notDefinite(`it has ${least} on the diagonal, at ${d.indexOf(least)}`);
}

/** The diagonal of A − FFᵀ, from that of A. It is not negative if A is definite, and exact. */
export async function remainderOf(
  run: Run,
  diagonal: Float64Array,
  factor: View,
): Promise<{ remainder: Float64Array; least: number }> {
  const squares = View.column(await rowDots(run, factor));
  const remainder = await add(run, View.column(diagonal.slice()), squares, -1);
  const { least } = await requireFinite(run, remainder, 'The remainder', RESCALE);
  return { remainder: remainder.data, least };
}

/**
 * Whether BBᵀ is above A on the diagonal, as no Nyström approximation of a definite matrix is, by
 * more than this share of the largest entry.
 */
export async function exceeds(run: Run, a: LinearMap, b: View, share: number): Promise<boolean> {
  if (a.definiteness === 'definite' || !a.hasDiagonal) return false;
  const diagonal = await a.diagonal(run);
  const magnitude = await requireNonNegativeDiagonal(run, diagonal);
  return (await remainderOf(run, diagonal, b)).least < -share * magnitude;
}

/** A partial Cholesky factorisation A ≈ FFᵀ, in which F(pivots, :) = L. */
interface Elimination {
  readonly diagonal: Float64Array;
  readonly pivots: ArrayLike<number>;
  readonly l: View;
  readonly factor: View;
  readonly remainder: Float64Array;
}

/**
 * Throws if the remainder's diagonal is more negative than rounding explains. Its entry i is pᵀAp,
 * where p is 1 at i and −L⁻ᵀF(i, :)ᵀ at the pivots; so small pivots magnify the rounding by ‖p‖².
 */
export async function refuseNegativeRemainder(
  run: Run,
  { diagonal, pivots, l, factor, remainder }: Elimination,
): Promise<void> {
  const allowed = allowances(diagonal, l.rows + 1);
  let i = 0;
  for (let j = 1; j < allowed.length; j++) {
    if (remainder[j] / allowed[j] < remainder[i] / allowed[i] || allowed[i] === 0) i = j;
  }
  if (remainder[i] >= -allowed[i]) return;
  const z = await solveUpper(run, l.t, await copy(run, factor.rowsIn(span(i, i + 1)).t));
  const tolerance = z.data.reduce((sum, zk, k) => sum + allowed[pivots[k]] * zk ** 2, allowed[i]);
  if (remainder[i] >= -tolerance) return;
  throw notDefinite(`its remainder has ${remainder[i]} on the diagonal, at ${i}`);
}

/**
 * How many columns of a Cholesky factor F bring the diagonal of FFᵀ closest to that of A. Later
 * ones were divided by pivots that are mostly rounding, and add more error than they remove.
 */
export function* closestRank(diagonal: Float64Array, factor: View): Steps<number> {
  const unit = unitScale(greatest(diagonal));
  const remainder = diagonal.map((entry) => unit * entry);
  let [best, bestError] = [0, Infinity];
  for (let k = 0; k < factor.columns; k++) {
    let error = 0;
    for (let i = 0; i < remainder.length; i++) {
      remainder[i] -= unit * factor.get(i, k) ** 2;
      error += remainder[i] ** 2;
    }
    if (error < bestError) [best, bestError] = [k + 1, error];
    yield remainder.length;
  }
  return best;
}
