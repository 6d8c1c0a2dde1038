import { invalid, mustBe, NystromError } from '../../core/errors.js';
import type { Matrix } from '../../core/matrix.js';
import type { Vector } from '../../core/matrix-like.js';
import { count, oneOf, optional, readOptions, withDefault } from '../../core/options.js';
import { all, View } from '../../core/view.js';
import { applyFunction, combine, scaled, selectRows } from '../../runtime/entrywise.js';
import { taken, toMatrix } from '../../runtime/input.js';
import { execute, type Run, RUN_OPTIONS, type RunOptions } from '../../runtime/run.js';
import { type Contents, Saveable } from '../../saving/write.js';
import { SOLVER_OPTIONS, type SolverOptions, type SolverSettings } from '../../solvers/settings.js';
import { bestClasses, type Coded, type Label, oneAgainstAll, readLabels } from '../labels.js';
import type { FitReport } from '../training.js';
import type { Samples } from './design.js';
import { LinearFunction } from './function.js';
import { type LeaveOneOut, leaveOneOut } from './leave-one-out.js';
import {
  type FeatureMatrix,
  LINEAR_FIT_OPTIONS,
  type LinearFitOptions,
  prepare,
  readSamples,
} from './linear.js';
import { LogisticLoss } from './logistic-loss.js';
import { minimise } from './newton.js';
import { logisticContents, type LogisticState, type Objective } from './saved.js';

export interface LeaveOneOutOptions extends SolverOptions, RunOptions {
  /** `'newton'`, the default, is the more accurate; `'jackknife'` is the paper's (6.1). */
  method?: 'newton' | 'jackknife';
  /** Averages over this many rows, drawn uniformly, in place of all. */
  samples?: number;
  /** The weights of the fit, if it had any. */
  weights?: Vector;
}

const LEAVE_ONE_OUT_OPTIONS = {
  ...RUN_OPTIONS,
  ...SOLVER_OPTIONS,
  method: withDefault(oneOf('newton', 'jackknife'), 'newton'),
  samples: optional(count),
  weights: taken,
};

/** Logistic regression for two classes. */
export class LogisticRegression<L extends Label = Label> extends Saveable {
  readonly kind = 'LogisticRegression';
  /** The two labels, in rising order. The model gives the log odds of the second. */
  readonly classes: readonly L[];
  readonly lambda: number;
  /** Its iterations are Newton steps, and its residuals are relative norms of the gradient. */
  readonly report: FitReport;
  readonly #state: LogisticState<L>;

  /** @internal */
  constructor(state: LogisticState<L>) {
    super();
    this.classes = state.classes;
    this.lambda = state.lambda;
    this.report = state.report;
    this.#state = state;
    Object.freeze(this);
  }

  /** @internal */
  contents(): Contents {
    return logisticContents(this.#state);
  }

  /** Minimises Σ wᵢ·ln(1 + exp(−yᵢ(xᵢᵀθ + b))) + λ‖θ‖²/2. So λ is scikit-learn's 1/C. */
  static async fit<L extends Label>(
    x: FeatureMatrix,
    labels: ArrayLike<L>,
    options?: LinearFitOptions,
  ): Promise<LogisticRegression<L>> {
    const settings = readOptions(options, LINEAR_FIT_OPTIONS);
    const { lambda, intercept, standardize } = settings;
    return execute(settings, async (run) => {
      const given = taken(labels, 'labels');
      const samples = readSamples(x);
      const coded = await readLabels<L>(run, given, samples.rows);
      const loss = await lossOf(run, samples, coded, settings);
      const { theta, level, report } = await minimise(run, loss, settings);
      const f = await LinearFunction.of(run, loss.data, theta, Float64Array.of(level));
      const { classes } = coded;
      return new LogisticRegression({ f, classes, lambda, intercept, standardize, report });
    });
  }

  /** A copy of θ, in the units of the data. */
  get coefficients(): Float64Array {
    return this.#state.f.coefficients.entries.slice();
  }

  get intercept(): number {
    return this.#state.f.intercepts[0];
  }

  /** The more probable label, for each row. */
  async predict(x: FeatureMatrix, options?: RunOptions): Promise<L[]> {
    return execute(readOptions(options, RUN_OPTIONS), async (run) =>
      bestClasses(run, await this.#logOdds(run, x), this.classes),
    );
  }

  /** One column for each of `classes`. A small probability keeps its relative accuracy. */
  async probabilities(x: FeatureMatrix, options?: RunOptions): Promise<Matrix> {
    return execute(readOptions(options, RUN_OPTIONS), async (run) =>
      toMatrix(run, await applyFunction(run, 'logistic', await this.#logOdds(run, x))),
    );
  }

  /** Estimates leave-one-out cross-validation without a refit. The data are those of the fit. */
  async leaveOneOut(
    x: FeatureMatrix,
    labels: ArrayLike<L>,
    options?: LeaveOneOutOptions,
  ): Promise<LeaveOneOut> {
    const settings = readOptions(options, LEAVE_ONE_OUT_OPTIONS);
    return execute(settings, async (run) => {
      const given = taken(labels, 'labels');
      const samples = readSamples(x);
      const coded = await readLabels<L>(run, given, samples.rows);
      const stranger = coded.classes.find((label) => !this.classes.includes(label));
      if (stranger !== undefined) throw invalid('Each label', 'a class of the fit', stranger);
      const loss = await lossOf(run, samples, coded, { ...settings, ...this.#state });
      const z = await this.#state.f.at(run, samples);
      await this.#requireOwnLoss(run, loss, z);
      return leaveOneOut(run, loss, z, settings);
    });
  }

  /** The log odds of each class. */
  async #logOdds(run: Run, x: unknown): Promise<View> {
    const z = await this.#state.f.evaluate(run, x);
    return combine(run, View.zeros(z.rows, 2), { a: z, b: View.row(Float64Array.of(-1, 1)) });
  }

  /** The estimates mean nothing for other data, on which the gradient would not be small. */
  async #requireOwnLoss(run: Run, loss: LogisticLoss, z: View): Promise<void> {
    const deviations = loss.data.design.frame.scales.map((factor) => factor && 1 / factor);
    const { coefficients } = this.#state.f;
    const own = await selectRows(
      run,
      coefficients,
      loss.data.occupied?.columns ?? all(coefficients.rows),
    );
    const theta = await scaled(run, own, View.column(deviations));
    const norm = await loss.norm(run, await loss.gradient(run, theta, z));
    if (norm <= (2 * this.report.residual + 1e-9) * (await loss.gradientBound(run))) return;
    throw new NystromError(
      'INVALID_ARGUMENT',
      'x, labels and weights must be those of the fit, but the model does not minimise the loss ' +
        'on these. Pass all of the training data, and use samples to leave fewer rows out.',
    );
  }
}

async function lossOf(
  run: Run,
  x: Samples,
  coded: Coded<Label>,
  settings: Objective & Pick<SolverSettings, 'preconditioner'> & { weights: unknown },
): Promise<LogisticLoss> {
  const { classes, codes } = coded;
  if (classes.length !== 2) {
    const remedy = 'For more, use KernelClassifier, or fit each class against the rest.';
    const [name, found] = ['The number of classes', String(classes.length)];
    throw mustBe('INVALID_ARGUMENT', name, '2', found, classes.length > 2 ? remedy : undefined);
  }
  const data = await prepare(run, x, settings);
  await run.reserve(8 * 12 * (x.rows + data.design.columns), 'The margins and gradients');
  classes.forEach((label, code) => {
    if (codes.some((own, i) => own === code && data.weights[i] > 0)) return;
    throw invalid(`The weight of class ${label}`, 'above 0', 0);
  });
  const signs = (await oneAgainstAll(run, coded)).columnsIn({ begin: 1, end: 2 });
  return new LogisticLoss(data, signs, settings.lambda);
}
