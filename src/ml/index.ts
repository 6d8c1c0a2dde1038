/**
 * All of ml-matrix with native decompositions, and ml-regression's kernel ridge regression.
 *
 * @module ml
 */
export * from 'ml-matrix';
export { Matrix as default } from 'ml-matrix';
export {
  CholeskyDecomposition as CHO,
  CholeskyDecomposition,
  determinant,
  EigenvalueDecomposition,
  EigenvalueDecomposition as EVD,
  inverse,
  LuDecomposition as LU,
  LuDecomposition,
  mmul,
  pseudoInverse,
  QrDecomposition as QR,
  QrDecomposition,
  SingularValueDecomposition,
  solve,
  SingularValueDecomposition as SVD,
} from './drop-in.js';
export {
  KernelRidgeRegression,
  type KernelRidgeRegressionFitOptions,
  type KernelRidgeRegressionJSON,
  type KernelRidgeRegressionOptions,
  KernelRidgeRegression as KRR,
} from './kernel-ridge.js';
