/** The options, checks and report that supervised models share. */
import type { Matrix } from '../core/matrix.js';
import type { Vector } from '../core/matrix-like.js';
import { boolean, type Checked, nonNegative, withDefault } from '../core/options.js';
import type { SolveReport } from '../core/report.js';
import type { View } from '../core/view.js';
import { taken } from '../runtime/input.js';
import { type Run, RUN_OPTIONS, type RunOptions } from '../runtime/run.js';
import { MOST_UNEXPLAINED } from '../solvers/methods/stopping.js';
import { SOLVER_OPTIONS, type SolverOptions, type SolverSettings } from '../solvers/settings.js';
import { reportOf, type Solution, toResult } from '../solvers/solution.js';

/**
 * A model's predictions. Where the type leaves open whether they are a vector or a matrix, as after
 * `load`, they may be indexed and iterated as a vector. `instanceof Float64Array` tells for certain.
 */
export type Predictions<Shape> = Shape &
  ([Shape] extends [Float64Array]
    ? unknown
    : [Shape] extends [Matrix]
      ? unknown
      : { readonly [row: number]: number } & Iterable<number>);

export interface FitOptions extends SolverOptions, RunOptions {
  /** The penalty; 1 by default. It is not scaled by the number of rows: it is scikit-learn's `alpha`. */
  lambda?: number;
  /** One weight for each row, none of them negative. A weight of 2 is the same as a repeated row. */
  weights?: Vector;
  /** Scales features and targets to zero mean and unit variance, and keeps that in the model. */
  standardize?: boolean;
}

export const FIT_OPTIONS = {
  ...RUN_OPTIONS,
  ...SOLVER_OPTIONS,
  lambda: withDefault(nonNegative, 1),
  weights: taken,
  standardize: withDefault(boolean, false),
};

export type FitSettings = Checked<typeof FIT_OPTIONS>;

/** The figures of the solve behind a model. */
export interface FitReport extends SolveReport {
  readonly solver: 'pcg' | 'direct';
}

/** The coefficients of a fit, and how they were found. */
export interface Fit {
  readonly coefficients: View;
  readonly report: FitReport;
}

/** For a fit that is returned although it may be a poor one. The text ends with a remedy. */
export function warnUnfitted(text: string): void {
  const message = `${text}, or pass allowUnconverged: true to accept that.`;
  process.emitWarning(message, { type: 'NystromWarning', code: 'NOT_CONVERGED' });
}

/**
 * The report of a solve that a model can use; otherwise it throws. One that has not converged will do
 * if only rounding is left. So will the least-squares fit of a singular system, if it leaves little
 * unexplained; or else with a warning, where the caller has asked for no penalty.
 */
export async function acceptSolution(
  run: Run,
  solution: Solution,
  settings: SolverSettings,
  { isUnpenalised = false, rescue }: { isUnpenalised?: boolean; rescue?: string } = {},
): Promise<FitReport> {
  const { converged, cause, residual, plan } = solution;
  const isLeastSquares = cause === 'inconsistent' && plan.method === 'direct';
  if (
    isLeastSquares &&
    residual > MOST_UNEXPLAINED &&
    isUnpenalised &&
    !settings.allowUnconverged
  ) {
    const share = Number((100 * residual).toPrecision(2));
    warnUnfitted(
      `The kernel matrix is singular, and its least-squares fit leaves ${share}% of the targets ` +
        'unexplained. Raise lambda',
    );
  } else if (
    !converged &&
    cause !== 'rounding' &&
    !(isLeastSquares && residual <= MOST_UNEXPLAINED)
  ) {
    const wording = { shift: 'lambda', side: 'y', rescue };
    await toResult(run, solution, solution.x.columns === 1, settings, wording);
  }
  const figures = reportOf(solution);
  const history = Object.freeze([...figures.history]);
  return Object.freeze({ solver: plan.method, ...figures, history });
}
