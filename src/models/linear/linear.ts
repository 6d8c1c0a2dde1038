/** What the linear models share: their options and their training data. */
import { mustBe } from '../../core/errors.js';
import { boolean, withDefault } from '../../core/options.js';
import { allocate } from '../../core/storage.js';
import { View } from '../../core/view.js';
import { DenseFeatures, SparseFeatures } from '../../operators/features.js';
import { SparseMatrix } from '../../operators/sparse.js';
import { copiedIfSmall } from '../../runtime/buffers.js';
import { add, copy, rowSums, scale } from '../../runtime/entrywise.js';
import { requireFinite, requireNotEmpty, RESCALE, viewOfMatrix } from '../../runtime/input.js';
import { probeVectors } from '../../runtime/random.js';
import type { Run } from '../../runtime/run.js';
import { isTiedToUnknowns, type SolverSettings } from '../../solvers/settings.js';
import { readWeights } from '../input.js';
import { isConstant, Scaling } from '../scaling.js';
import { FIT_OPTIONS, type FitOptions } from '../training.js';
import { Design, Frame, type Samples } from './design.js';
import { type Occupied, withoutEmptyColumns } from './occupied.js';

export type { FeatureMatrix } from '../input.js';

export interface LinearFitOptions extends FitOptions {
  /** Whether to fit a constant term, which is not penalised; true by default. */
  intercept?: boolean;
}

export const LINEAR_FIT_OPTIONS = { ...FIT_OPTIONS, intercept: withDefault(boolean, true) };

export interface TrainingSet {
  /** It is centred if the model has an intercept. */
  readonly design: Design;
  readonly weights: Float64Array;
  /** The sum of the weights. */
  readonly total: number;
  /** The weighted mean square of each column of the design. */
  readonly meanSquares: Float64Array;
  /** The caller's columns that the design has, if it leaves out some that are empty. */
  readonly occupied?: Occupied;
}

/** It is `prepare` that finds an entry that is not finite, in a pass that it makes anyway. */
export function readSamples(x: unknown): Samples {
  if (x instanceof SparseMatrix) return new SparseFeatures(x);
  const matrix = viewOfMatrix(x, 'x', copiedIfSmall);
  requireNotEmpty(matrix, 'x');
  return new DenseFeatures(matrix);
}

/** A column is far if its mean is above 16 deviations: its products would lose over 8 bits. */
const FAR_SHARE = 256 / 257;

interface Preparation extends Pick<SolverSettings, 'preconditioner'> {
  readonly weights: unknown;
  readonly lambda: number;
  readonly intercept: boolean;
  readonly standardize: boolean;
}

export async function prepare(run: Run, x: Samples, settings: Preparation): Promise<TrainingSet> {
  const mayShrink = x instanceof SparseFeatures && !isTiedToUnknowns(settings);
  const shrunk = mayShrink ? await withoutEmptyColumns(run, x.matrix) : undefined;
  if (!shrunk) return frame(run, x, settings);
  const { matrix, occupied } = shrunk;
  return { ...(await frame(run, new SparseFeatures(matrix), settings, occupied)), occupied };
}

async function frame(
  run: Run,
  x: Samples,
  settings: Preparation,
  occupied?: Occupied,
): Promise<TrainingSet> {
  const { intercept, standardize } = settings;
  await run.reserve(8 * (2 * x.rows + 12 * x.columns), "The features' means and scales");
  const given = await readWeights(run, settings.weights, x.rows);
  const weights = given ? (await copy(run, given)).data : allocate(x.rows).fill(1);
  const [total] = await rowSums(run, View.row(weights));
  await requireFinite(run, View.constant(total, 1, 1), 'The sum of the weights', RESCALE);
  const shares = await scale(run, await copy(run, View.column(weights)), 1 / total);

  const squares = (await x.weightedSquares(run, shares.data)).data;
  if (x instanceof DenseFeatures && (given || !squares.every(Number.isFinite))) {
    await requireFinite(run, x.matrix, 'x');
  }
  // A penalty hides such features, and dense ones are standardised without their squares.
  if (standardize ? x instanceof SparseFeatures : settings.lambda < 1e20 * total * LEAST_SQUARE) {
    await refuseUnderflow(run, x, shares, squares, occupied);
  }
  const { origin, means, variances } = await moments(run, x, shares, squares);
  const scales = new Float64Array(x.columns).fill(1);
  let meanSquares = intercept ? variances : squares;
  if (standardize) {
    const deviations = await deviationsOf(run, x, shares, variances);
    deviations.forEach((deviation, j) => (scales[j] = 1 / deviation));
    meanSquares = intercept
      ? variances.map((variance, j) => Number(variance !== 0 || deviations[j] !== 1))
      : squares.map((square, j) => square * scales[j] ** 2);
  }
  await requireFinite(run, View.column(meanSquares), "The features' squares", RESCALE);
  if (!intercept) {
    const design = new Design(x, new Frame(new Float64Array(x.columns), scales));
    return { design, weights, total, meanSquares };
  }
  // The intercept stands in for a constant column, of which centring would leave only rounding.
  origin.forEach((value, j) => value !== 0 && meanSquares[j] === 0 && (scales[j] = 0));
  const mean = await scale(run, means, View.column(scales));
  const design = new Design(x, new Frame(origin, scales), { mean, weights, total });
  return { design, weights, total, meanSquares };
}

/** A mean square below this has lost digits to underflow, or will in the products that follow. */
const LEAST_SQUARE = 1e-290;

/** Throws if a column that is not zero would be taken for zero. */
async function refuseUnderflow(
  run: Run,
  x: Samples,
  shares: View,
  squares: Float64Array,
  occupied: Occupied | undefined,
): Promise<void> {
  if (!squares.some((square) => square < LEAST_SQUARE)) return;
  const sums = View.zeros(x.columns, 1);
  await x.addTransposeTimes(
    run,
    sums,
    await scale(run, await probeVectors(run, x.rows, 1), shares),
  );
  const j = squares.findIndex((square, j) => square < LEAST_SQUARE && sums.data[j] !== 0);
  if (j < 0) return;
  const expected = 'zero, or large enough to be squared';
  throw mustBe(
    'INVALID_ARGUMENT',
    `Column ${occupied?.columns[j] ?? j} of x`,
    expected,
    'below 1e-145',
    'Scale it up.',
  );
}

/**
 * The origins of a frame, the means from there and the variances, which take a second pass for far
 * columns. A variance that is only rounding is given as 0.
 */
async function moments(
  run: Run,
  x: Samples,
  shares: View,
  squares: Float64Array,
): Promise<{ origin: Float64Array; means: View; variances: Float64Array }> {
  let means = View.zeros(x.columns, 1);
  await x.addTransposeTimes(run, means, shares);
  const origin = means.data.map((mean, j) => (mean ** 2 > FAR_SHARE * squares[j] ? mean : 0));
  const moved = new Design(x, new Frame(origin));
  if (moved.frame.far.length > 0) {
    means = await moved.transposeTimes(run, shares);
    squares = (await moved.weightedSquares(run, shares.data)).data;
  }
  const variances = squares.map((square, j) => {
    const variance = square - means.data[j] ** 2;
    return variance < 1e-8 * square ? 0 : variance;
  });
  for (const j of moved.frame.far) {
    const column = { mean: origin[j], deviation: Math.sqrt(variances[j]) };
    const centred = async (): Promise<View> =>
      add(run, await moved.pick(run, Int32Array.of(j)), View.constant(means.data[j], 1, 1), -1);
    if (await isConstant(run, column, shares, centred)) variances[j] = 0;
  }
  return { origin, means, variances };
}

/** What to divide each column by. Only dense columns are measured beyond the range of a square. */
async function deviationsOf(
  run: Run,
  x: Samples,
  shares: View,
  variances: Float64Array,
): Promise<Float64Array> {
  if (x instanceof DenseFeatures) return (await Scaling.of(run, x.matrix, shares)).deviation;
  await requireFinite(run, View.column(variances), "The features' variances", RESCALE);
  return variances.map((variance) => Math.sqrt(variance) || 1);
}
