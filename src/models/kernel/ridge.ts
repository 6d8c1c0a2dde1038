import type { Matrix } from '../../core/matrix.js';
import { isVector, type MatrixLike, type Vector } from '../../core/matrix-like.js';
import { readOptions } from '../../core/options.js';
import { View } from '../../core/view.js';
import { combine } from '../../runtime/entrywise.js';
import { requireFinite, RESCALE, taken, toColumns } from '../../runtime/input.js';
import { execute, RUN_OPTIONS, type RunOptions } from '../../runtime/run.js';
import { type Contents, Saveable } from '../../saving/write.js';
import { type FeatureMatrix, readFeatures, readTargets, readWeights } from '../input.js';
import { Scaling } from '../scaling.js';
import type { FitReport, Predictions } from '../training.js';
import { fitMachine } from './fit.js';
import { type KernelFitOptions, readKernelOptions, type SettledKernel } from './options.js';
import { kernelRidgeContents, type KernelRidgeState } from './saved.js';

/** Kernel ridge regression. `Prediction` is a vector if the targets were one, and a matrix if not. */
export class KernelRidge<
  Prediction extends Float64Array | Matrix = Float64Array | Matrix,
> extends Saveable {
  readonly kind = 'KernelRidge';
  /** The kernel in force. With `lambda` and the same `standardize`, it gives this model again. */
  readonly kernel: SettledKernel;
  /** It is NaN in a model from a file that does not record it. */
  readonly lambda: number;
  readonly report: FitReport;
  readonly #state: KernelRidgeState;

  /** @internal */
  constructor(state: KernelRidgeState) {
    super();
    this.kernel = state.machine.kernel;
    this.lambda = state.machine.lambda;
    this.report = state.machine.report;
    this.#state = state;
    Object.freeze(this);
  }

  /** @internal */
  contents(): Contents {
    return kernelRidgeContents(this.#state);
  }

  /** Solves (K + λI)α = y, where each row of `x` is a point. */
  static fit(
    x: FeatureMatrix,
    y: Vector,
    options?: KernelFitOptions,
  ): Promise<KernelRidge<Float64Array>>;
  static fit(
    x: FeatureMatrix,
    y: MatrixLike,
    options?: KernelFitOptions,
  ): Promise<KernelRidge<Matrix>>;
  static async fit(
    x: FeatureMatrix,
    y: Vector | MatrixLike,
    options?: KernelFitOptions,
  ): Promise<KernelRidge> {
    const settings = readKernelOptions(options);
    const given = taken(y, 'y');
    return execute(settings, async (run) => {
      const features = await readFeatures(run, x);
      const targets = await readTargets(run, given, features.rows);
      const weights = await readWeights(run, settings.weights, features.rows);
      const scaling = settings.standardize ? await Scaling.of(run, targets, weights) : undefined;
      const data = {
        x: features,
        y: scaling ? await scaling.apply(run, targets) : targets,
        weights,
      };
      const fitted = await fitMachine(run, data, settings);
      return new KernelRidge({ ...fitted, targetScaling: scaling, isVector: isVector(y) });
    });
  }

  async predict(x: FeatureMatrix, options?: RunOptions): Promise<Predictions<Prediction>> {
    const { machine, targetScaling, isVector } = this.#state;
    return execute(readOptions(options, RUN_OPTIONS), async (run) => {
      const values = await machine.evaluate(run, x);
      await targetScaling?.undo(run, values);
      await requireFinite(run, values, 'The predictions', RESCALE);
      return (await toColumns(run, values, isVector)) as Predictions<Prediction>;
    });
  }

  /**
   * The Gaussian-process variance of the latent function, with noise `lambda`, in the shape and the
   * squared units of `predict`. It is never negative.
   */
  async variance(x: FeatureMatrix, options?: RunOptions): Promise<Predictions<Prediction>> {
    const { machine, posterior, targetScaling, isVector } = this.#state;
    return execute(readOptions(options, RUN_OPTIONS), async (run) => {
      const shared = await machine.variance(run, x, posterior);
      const targets = machine.coefficients.columns;
      await run.reserve(8 * shared.rows * targets, 'The variances', 'Pass fewer rows at once');
      const units = targetScaling && View.row(targetScaling.deviation.map((unit) => unit ** 2));
      const values = await combine(run, View.zeros(shared.rows, targets), { a: shared, b: units });
      await requireFinite(run, values, 'The variances', RESCALE);
      return (await toColumns(run, values, isVector)) as Predictions<Prediction>;
    });
  }
}
