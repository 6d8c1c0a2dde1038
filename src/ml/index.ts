/**
 * All of ml-matrix with native decompositions, and ml-regression's kernel ridge regression.
 *
 * @module ml
 */
// It declares `NystromError.result`, which a program that imports only this entry would lack.
import '../core/report.js';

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
