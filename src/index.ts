/**
 * Low-rank approximations, regularised solves and models.
 *
 * @module nystrom
 */
export { configure, info, type Configuration, type Info } from './runtime/settings.js';
export { NystromError, type ErrorCode } from './core/errors.js';
export type { SolvePlan, SolveReport, SolveResult } from './core/report.js';
export { Matrix } from './core/matrix.js';
export type { MatrixLike, Vector } from './core/matrix-like.js';
export type { Progress, RunOptions } from './runtime/run.js';

export { gramMatrix, type GramMatrixOptions } from './operators/gram.js';
export type { Kernel } from './operators/kernels/definition.js';
export { kernelMatrix, type KernelMatrixOptions } from './operators/kernels/matrix.js';
export type { Operand } from './operators/operand.js';
export type { BuiltInOperator, Operator } from './operators/operator.js';
export { sparseMatrix, type SparseMatrix } from './operators/sparse.js';

export { Approximation } from './approximations/approximation.js';
export { columnNystrom, type ColumnNystromOptions } from './approximations/column.js';
export { cur, type CurDecomposition, type CurOptions } from './approximations/cur.js';
export { type ErrorEstimate, estimateError } from './approximations/estimate-error.js';
export { indefiniteNystrom, type IndefiniteNystromOptions } from './approximations/indefinite.js';
export type { ColumnApproximation } from './approximations/kept-columns.js';
export { nystrom, type NystromOptions } from './approximations/nystrom.js';
export { randomizedNystrom, type RandomizedNystromOptions } from './approximations/randomized.js';
export {
  modifiedNystrom,
  type ModifiedNystromOptions,
  sketchNystrom,
  type SketchNystromOptions,
} from './approximations/sketch-nystrom.js';

export { effectiveDimension } from './solvers/effective-dimension.js';
export { nystromPreconditioner } from './solvers/nystrom-preconditioner.js';
export { solvePath, type SolvePathOptions } from './solvers/path.js';
export type { PreconditionerOptions } from './solvers/preconditioners/recipe.js';
export type { Preconditioner } from './solvers/preconditioners/nystrom.js';
export { solve, type SolveOptions } from './solvers/solve.js';

export { KernelClassifier } from './models/kernel/classifier.js';
export type { KernelFitOptions } from './models/kernel/options.js';
export { KernelRidge } from './models/kernel/ridge.js';
export type { Label } from './models/labels.js';
export type { FitOptions, FitReport, Predictions } from './models/training.js';

export type { Intervals } from './models/tables/calibration.js';
export type { ClassificationScore, RegressionScore } from './models/tables/scores.js';
export type { TableColumn } from './models/tables/survey.js';
export {
  type IntervalOptions,
  type Rows,
  type TableFitOptions,
  TableModel,
  type TableReport,
} from './models/tables/table-model.js';

export { load, type Saved } from './load.js';

export {
  FourierFeatures,
  type FourierFeaturesOptions,
} from './models/features/fourier-features.js';
export { KernelPCA, type KernelPCAOptions } from './models/features/kernel-pca.js';
export type { LandmarkOptions } from './models/features/landmarks.js';
export type { LeaveOneOut } from './models/linear/leave-one-out.js';
export type { FeatureMatrix, LinearFitOptions } from './models/linear/linear.js';
export {
  type LeaveOneOutOptions,
  LogisticRegression,
} from './models/linear/logistic-regression.js';
export { NystromFeatures } from './models/features/nystrom-features.js';
export { Ridge, type RidgePathOptions } from './models/linear/ridge.js';
