import { types } from 'node:util';
import type { AbstractMatrix, Matrix } from 'ml-matrix';
import { NystromError } from '../core/errors.js';
import type { MatrixLike, Vector } from '../core/matrix-like.js';
import { deferred, nonNegative, readOptions, withDefault } from '../core/options.js';
import { spans } from '../core/view.js';
import { readFeatures, readTargets } from '../models/input.js';
import { readKernelOptions } from '../models/kernel/options.js';
import { copy } from '../runtime/entrywise.js';
import { taken } from '../runtime/input.js';
import { execute, RUN_OPTIONS, type RunOptions } from '../runtime/run.js';
import { SOLVER_OPTIONS, type SolverOptions } from '../solvers/settings.js';
import { checkMatrix, shapeOf, toMatrix, toView } from './drop-in.js';
import { isTinyBlock, Kernel } from './kernel.js';
import { solveLater, solveNow } from './kernel-solve.js';
import type { KernelObject, KernelOptions } from './kernels.js';
import { lazy } from './native/convert.js';
import type { MaybeMatrix } from './native/library.js';
import { product } from './native/products.js';

export interface KernelRidgeRegressionOptions {
  /** The penalty; 0.1 by default. */
  lambda?: number;
  /** One of ml-kernel's names, `'gaussian'` by default, or an object that computes a kernel. */
  kernelType?: string | KernelObject;
  kernelOptions?: KernelOptions;
  /** Without effect, as in ml-regression. */
  computeCoefficient?: boolean;
}

export interface KernelRidgeRegressionFitOptions
  extends KernelRidgeRegressionOptions, Omit<SolverOptions, 'allowUnconverged'>, RunOptions {}

export interface KernelRidgeRegressionJSON {
  name: string;
  alpha: MaybeMatrix;
  inputs: MaybeMatrix;
  kernelType: string | KernelObject;
  kernelOptions?: KernelOptions;
}

const NAME = 'kernelRidgeRegression';
const DEFAULTS = { lambda: 0.1, kernelType: 'gaussian' };

// The model has no report in which to say that it did not converge.
const { allowUnconverged: _allowUnconverged, ...ITERATION_OPTIONS } = SOLVER_OPTIONS;

const FIT_OPTIONS = {
  lambda: withDefault(nonNegative, DEFAULTS.lambda),
  kernelType: deferred,
  kernelOptions: deferred,
  computeCoefficient: deferred,
  ...ITERATION_OPTIONS,
  ...RUN_OPTIONS,
};

/** The kernel entries that a prediction holds at once. */
const BATCH_ENTRIES = 2 ** 19;

function isList(value: unknown): boolean {
  return Array.isArray(value) || types.isTypedArray(value);
}

/** A saved matrix. ml-regression loads any value, and fails on a bad one only when it predicts. */
function restored(value: MaybeMatrix): Matrix {
  try {
    return Array.isArray(value) ? checkMatrix(value) : (value as Matrix);
  } catch (error) {
    if (error instanceof NystromError) throw error;
    return value as Matrix;
  }
}

/** ml-regression's kernel ridge regression: f(x) = Σ αᵢ·k(x, xᵢ), where (K + λI)α = y. */
export class KernelRidgeRegression {
  readonly alpha: Matrix;
  readonly inputs: AbstractMatrix;
  readonly kernelType: string | KernelObject;
  readonly kernelOptions: KernelOptions | undefined;
  readonly kernel: Kernel;
  readonly #prepared = lazy(() => ({
    blockOf: this.kernel.against(toView(this.inputs)),
    alpha: toView(this.alpha),
  }));

  /** Fits by a direct solve, and blocks until it is done. */
  constructor(inputs: MaybeMatrix, outputs: MaybeMatrix, options?: KernelRidgeRegressionOptions);
  constructor(reload: true, model: Omit<KernelRidgeRegressionJSON, 'name'>);
  constructor(
    inputs: MaybeMatrix | true,
    outputs: MaybeMatrix | Omit<KernelRidgeRegressionJSON, 'name'>,
    options?: KernelRidgeRegressionOptions,
  ) {
    const saved = inputs === true ? (outputs as KernelRidgeRegressionJSON) : undefined;
    // Not a spread of DEFAULTS: to add a key after that takes V8 as long as a fit of three points.
    const { lambda, kernelType } = DEFAULTS;
    const settings = { lambda, kernelType, kernelOptions: {}, ...options };
    this.inputs = inputs === true ? restored(saved!.inputs) : checkMatrix(inputs);
    this.kernelType = (saved ?? settings).kernelType;
    this.kernelOptions = (saved ?? settings).kernelOptions;
    this.kernel = new Kernel(this.kernelType, this.kernelOptions);
    this.alpha = saved
      ? restored(saved.alpha)
      : solveNow(this.kernel, this.inputs, outputs as MaybeMatrix, settings.lambda);
  }

  /** Fits in the background by Nyström PCG, which needs no room for the kernel matrix. */
  static async fit(
    inputs: MatrixLike,
    outputs: MatrixLike | Vector,
    options?: KernelRidgeRegressionFitOptions,
  ): Promise<KernelRidgeRegression> {
    const settings = { ...readKernelOptions({}), ...readOptions(options, FIT_OPTIONS) };
    const { kernelType = DEFAULTS.kernelType, kernelOptions = {} } = options ?? {};
    const kernel = new Kernel(kernelType, kernelOptions);
    return execute(settings, async (run) => {
      const given = taken(outputs, 'outputs');
      const features = await readFeatures(run, inputs, 'inputs');
      const y = await readTargets(run, given, features.rows);
      await run.reserve(8 * (2 * features.size + 3 * y.size), "The model's own data");
      const x = await copy(run, features);
      const alpha = toMatrix(await copy(run, await solveLater(run, kernel, { x, y }, settings)));
      return new KernelRidgeRegression(true, {
        alpha,
        inputs: toMatrix(x),
        kernelType,
        kernelOptions,
      });
    });
  }

  static load(json: KernelRidgeRegressionJSON): KernelRidgeRegression {
    if (json.name !== NAME) throw new TypeError('not a KRR model');
    return new KernelRidgeRegression(true, json);
  }

  toJSON(): KernelRidgeRegressionJSON {
    const { alpha, inputs, kernelType, kernelOptions } = this;
    return { name: NAME, alpha, inputs, kernelType, kernelOptions };
  }

  /** One row of outputs for each row of `x`. */
  predict(x: ArrayLike<ArrayLike<number>>): number[][] {
    if (typeof x === 'number') return this.predict([x]);
    if (!isList(x)) throw new TypeError('x must be a number or array');
    const { rows: count } = shapeOf(this.inputs);
    if (count === 0 || shapeOf(this.alpha).rows !== count) {
      // What was loaded does not fit together. ml-matrix may still make something of it.
      const one = (point: ArrayLike<number>): number[] =>
        this.kernel.compute([point], this.inputs).mmul(this.alpha).getRow(0);
      return Array.from(x, one);
    }
    if (isTinyBlock(shapeOf(x), shapeOf(this.inputs))) {
      return this.kernel.compute(x, this.inputs).mmul(this.alpha).to2DArray();
    }
    const points = toView(x);
    const { blockOf, alpha } = this.#prepared();
    const predictions: number[][] = [];
    for (const rows of spans(points.rows, BATCH_ENTRIES / alpha.rows)) {
      const values = product(blockOf(points.rowsIn(rows)), alpha);
      for (const row of toMatrix(values).to2DArray()) predictions.push(row);
    }
    return predictions;
  }

  /** The outputs for one point. */
  _predict(point: ArrayLike<number>): number[] {
    return this.predict([point])[0];
  }

  /** Pearson's r, χ² and the root-mean-square deviation, for a model of one output. */
  score(
    x: ArrayLike<ArrayLike<number>>,
    y: ArrayLike<number | ArrayLike<number>>,
  ): { r: number; r2: number; chi2: number; rmsd: number } {
    if (!isList(x) || !isList(y)) throw new TypeError('x and y must be arrays');
    if (x.length !== y.length) throw new RangeError('x and y arrays must have the same length');
    // A row of one number converts to that number, and a longer one to NaN.
    const [fitted, given] = [this.predict(x).map(Number), Array.from(y, Number)];
    const sum = (term: (f: number, g: number) => number): number =>
      fitted.reduce((total, f, i) => total + term(f, given[i]), 0);
    const [meanF, meanG] = [sum((f) => f) / x.length, sum((_, g) => g) / x.length];
    const spread = Math.sqrt(sum((f) => (f - meanF) ** 2) * sum((_, g) => (g - meanG) ** 2));
    const r = sum((f, g) => (f - meanF) * (g - meanG)) / spread;
    return {
      r,
      r2: r * r,
      chi2: sum((f, g) => (g === 0 ? 0 : (g - f) ** 2 / g)),
      rmsd: Math.sqrt(sum((f, g) => (g - f) ** 2) / x.length),
    };
  }

  /** Does nothing, as in ml-regression: the constructor has trained the model. */
  train(): void {}

  /** Empty, as in ml-regression: the model has no short formula. */
  toString(_precision?: number): string {
    return '';
  }

  toLaTeX(_precision?: number): string {
    return '';
  }
}
