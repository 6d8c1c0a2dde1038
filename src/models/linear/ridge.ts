/** Ridge regression, and its path as in section 6.2 of Frangella, Tropp and Udell. */
import { invalid } from '../../core/errors.js';
import { Matrix } from '../../core/matrix.js';
import { isVector, type MatrixLike, readVector, type Vector } from '../../core/matrix-like.js';
import { type Check, type Checked, nonNegative, readOptions } from '../../core/options.js';
import { View } from '../../core/view.js';
import {
  add,
  columnNorms,
  copy,
  mapped,
  rowDots,
  scale,
  scaled,
  unitScale,
} from '../../runtime/entrywise.js';
import { taken, toColumns } from '../../runtime/input.js';
import { execute, RUN_OPTIONS, type RunOptions } from '../../runtime/run.js';
import { type Contents, Saveable } from '../../saving/write.js';
import { LeastSquares, planLeastSquares } from '../../solvers/least-squares/solver.js';
import { readTargets } from '../input.js';
import { acceptSolution, type FitReport, type Predictions } from '../training.js';
import { LinearFunction } from './function.js';
import {
  type FeatureMatrix,
  LINEAR_FIT_OPTIONS,
  type LinearFitOptions,
  prepare,
  readSamples,
} from './linear.js';
import { ridgeContents, type RidgeState } from './saved.js';
import { WeightedDesign } from './weighted-design.js';

export interface RidgePathOptions extends Omit<LinearFitOptions, 'lambda'> {
  /** The penalties, in any order. */
  lambdas: Vector;
}

const checkLambdas: Check<number[]> = (value, name) => {
  const lambdas = Array.from(readVector(value, name), (v, k) => nonNegative(v, `${name}[${k}]`));
  if (lambdas.length === 0) throw invalid(name, 'at least one penalty', value);
  return lambdas;
};

const { lambda: _lambda, ...SHARED_OPTIONS } = LINEAR_FIT_OPTIONS;
const PATH_OPTIONS = { ...SHARED_OPTIONS, lambdas: checkLambdas };

/** Linear least squares with a penalty. `Prediction` is a vector if the targets were one. */
export class Ridge<
  Prediction extends Float64Array | Matrix = Float64Array | Matrix,
> extends Saveable {
  readonly kind = 'Ridge';
  readonly lambda: number;
  readonly report: FitReport;
  readonly #state: RidgeState;

  /** @internal */
  constructor(state: RidgeState) {
    super();
    this.lambda = state.lambda;
    this.report = state.report;
    this.#state = state;
    Object.freeze(this);
  }

  /** @internal */
  contents(): Contents {
    return ridgeContents(this.#state);
  }

  /** Minimises Σ wᵢ·(xᵢᵀθ + b − yᵢ)² + λ‖θ‖². */
  static fit(x: FeatureMatrix, y: Vector, options?: LinearFitOptions): Promise<Ridge<Float64Array>>;
  static fit(x: FeatureMatrix, y: MatrixLike, options?: LinearFitOptions): Promise<Ridge<Matrix>>;
  static async fit(
    x: FeatureMatrix,
    y: Vector | MatrixLike,
    options?: LinearFitOptions,
  ): Promise<Ridge> {
    const { lambda, ...settings } = readOptions(options, LINEAR_FIT_OPTIONS);
    const [model] = await fitPath(x, y, { ...settings, lambdas: [lambda] });
    return model;
  }

  /** One model for each of `lambdas`, in their order, from one Gram matrix or one growing sketch. */
  static path(
    x: FeatureMatrix,
    y: Vector,
    options: RidgePathOptions,
  ): Promise<Ridge<Float64Array>[]>;
  static path(x: FeatureMatrix, y: MatrixLike, options: RidgePathOptions): Promise<Ridge<Matrix>[]>;
  static async path(
    x: FeatureMatrix,
    y: Vector | MatrixLike,
    options: RidgePathOptions,
  ): Promise<Ridge[]> {
    return fitPath(x, y, readOptions(options, PATH_OPTIONS));
  }

  /** A copy of θ, in the units of the data: a row for each feature, and a column for each target. */
  get coefficients(): Predictions<Prediction> {
    const { rows, columns, entries } = this.#state.f.coefficients;
    const data = entries.slice();
    return (
      this.#state.isVector ? data : new Matrix(rows, columns, data)
    ) as Predictions<Prediction>;
  }

  /** The constant term b: a number, or one for each column of a matrix of targets. */
  get intercept(): Prediction extends Matrix ? Float64Array : number {
    const { intercepts } = this.#state.f;
    return (this.#state.isVector ? intercepts[0] : intercepts) as this['intercept'];
  }

  async predict(x: FeatureMatrix, options?: RunOptions): Promise<Predictions<Prediction>> {
    return execute(readOptions(options, RUN_OPTIONS), async (run) => {
      const { f, isVector } = this.#state;
      return (await toColumns(run, await f.evaluate(run, x), isVector)) as Predictions<Prediction>;
    });
  }
}

function fitPath(x: unknown, y: unknown, settings: Checked<typeof PATH_OPTIONS>): Promise<Ridge[]> {
  const { lambdas } = settings;
  return execute(settings, async (run) => {
    const given = taken(y, 'y');
    const samples = readSamples(x);
    const targets = await readTargets(run, given, samples.rows);
    const entries = 4 * samples.rows + (lambdas.length + 5) * samples.columns;
    await run.reserve(8 * entries * targets.columns, 'The targets and coefficients');
    const lambda = lambdas.reduce((least, next) => Math.min(least, next));
    const data = await prepare(run, samples, { ...settings, lambda });

    const centred = await copy(run, targets);
    const levels = new Float64Array(targets.columns);
    // The second pass finds the rounding error of the first.
    for (let pass = 0; settings.intercept && pass < 2; pass++) {
      const sums = View.row(await rowDots(run, centred.t, View.row(data.weights)));
      await add(run, centred, sums, -1 / data.total);
      await add(run, View.row(levels), sums, 1 / data.total);
    }

    // Targets of about unit norm keep Zᵀy in range, whatever the units of the data.
    const factors = (await columnNorms(run, centred)).map(unitScale);
    await scale(run, centred, View.row(factors));
    const units = View.row(factors.map((factor) => 1 / factor));

    // From the largest λ down, each solution is a good start for the next.
    const order = [...lambdas.keys()].sort((i, j) => lambdas[j] - lambdas[i]);
    const squares = await mapped(run, data.meanSquares, (square) => data.total * square);
    const m = await WeightedDesign.of(run, data.design, data.weights, squares);
    const task = {
      columns: targets.columns,
      mu: lambda,
      shifts: lambdas.length,
      dual: 'always',
    } as const;
    const solver = await LeastSquares.open(
      run,
      m,
      await planLeastSquares(run, m, task, settings),
      settings,
    );
    await m.weigh(run, centred);
    const models = new Array<Ridge>(lambdas.length);
    for (const k of order) {
      const solution = await solver.fit(centred, lambdas[k]);
      const report = await acceptSolution(run, solution, settings);
      const f = await LinearFunction.of(run, data, await scaled(run, solution.x, units), levels);
      models[k] = new Ridge({ f, lambda: lambdas[k], isVector: isVector(y), report });
    }
    return models;
  });
}
