/** The replacements for our own copy of ml-matrix, which is left as it is. */
import * as MlMatrix from 'ml-matrix';
import type { View } from '../core/view.js';
import { requireRoom } from '../linalg/edge.js';
import { requireFiniteNow } from '../runtime/input.js';
import gains from './gains.cjs';
import * as convert from './native/convert.js';
import { run } from './native/index.js';
import type { MaybeMatrix, Shape, Solver } from './native/library.js';
import replacing from './replacements.cjs';

const ml = replacing.originalsOf(MlMatrix);

export const shapeOf: (value: MaybeMatrix) => Shape = gains.shapeOf;
export const toView = (value: MaybeMatrix): View => convert.toView(ml, value);
export const toMatrix = (a: View): MlMatrix.Matrix => convert.toMatrix(ml, a);

/** ml-matrix's own check, which copies nested arrays, once that copy is known to fit. */
export function checkMatrix(value: MaybeMatrix): MlMatrix.Matrix {
  const { rows, columns } = shapeOf(value);
  if (Array.isArray(value)) requireRoom(rows * columns, 'A copy of the matrix');
  return ml.Matrix.checkMatrix(value);
}

const replacements = replacing.replacementsFor(ml, {
  attempt: (_gain, name, ...args) => run(ml, name, args),
  isGeneralEigenNative: true,
  refuseEigen: (a) => void requireFiniteNow(toView(a), 'The matrix'),
});

/** A = LLᵀ, for a symmetric A. */
export const CholeskyDecomposition: new (value: MaybeMatrix) => CholeskyDecomposition =
  replacements.CholeskyDecomposition;
export type CholeskyDecomposition = MlMatrix.CholeskyDecomposition & Solver;

/** AV = VD, where D has a 2 × 2 block for each pair of complex eigenvalues. */
export const EigenvalueDecomposition: new (
  value: MaybeMatrix,
  options?: MlMatrix.IEVDOptions,
) => EigenvalueDecomposition = replacements.EigenvalueDecomposition;
export type EigenvalueDecomposition = MlMatrix.EigenvalueDecomposition;

/** A(pivots, :) = LU, with partial pivoting. */
export const LuDecomposition: new (value: MaybeMatrix) => LuDecomposition =
  replacements.LuDecomposition;
export type LuDecomposition = MlMatrix.LuDecomposition & Solver;

/** The thin factorisation A = QR, by Householder reflections. */
export const QrDecomposition: new (value: MaybeMatrix) => QrDecomposition =
  replacements.QrDecomposition;
export type QrDecomposition = MlMatrix.QrDecomposition & Solver;

/** The thin decomposition A = U·diag(s)·Vᵀ, by falling value. */
export const SingularValueDecomposition: new (
  value: MaybeMatrix,
  options?: MlMatrix.ISVDOptions,
) => SingularValueDecomposition = replacements.SingularValueDecomposition;
export type SingularValueDecomposition = MlMatrix.SingularValueDecomposition & Solver;

/** AB: what `a.mmul(b)` returns. */
export function mmul(a: MaybeMatrix, b: MaybeMatrix): MlMatrix.Matrix {
  const [left, right] = [shapeOf(a), shapeOf(b)];
  const isWorthIt =
    left.columns === right.rows && gains.ofProduct(left.rows, right.rows, right.columns) > 0;
  const c = isWorthIt ? run(ml, 'mmul', [a, b]) : undefined;
  return c ?? checkMatrix(a).mmul(Array.isArray(b) ? checkMatrix(b) : b);
}

/** X with AX = B: by LU for a square A, in the least-squares sense by QR for another, or by SVD. */
export const solve: (
  leftHandSide: MaybeMatrix,
  rightHandSide: MaybeMatrix,
  useSVD?: boolean,
) => MlMatrix.Matrix = replacements.solve;

export const inverse: (matrix: MaybeMatrix, useSVD?: boolean) => MlMatrix.Matrix =
  replacements.inverse;

/** Singular values up to threshold · max(rows, columns) · ‖A‖₂ count as zero. */
export const pseudoInverse: (matrix: MaybeMatrix, threshold?: number) => MlMatrix.Matrix =
  replacements.pseudoInverse;

export const determinant: (matrix: MaybeMatrix) => number = replacements.determinant;
