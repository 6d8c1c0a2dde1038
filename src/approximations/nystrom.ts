/** The front door: picks the method that suits the matrix. */
import { invalid } from '../core/errors.js';
import {
  boolean,
  count,
  fraction,
  optional,
  readOptions,
  requireAtMostOne,
} from '../core/options.js';
import type { LinearMap } from '../operators/linear-map.js';
import { LowRankMap } from '../operators/low-rank.js';
import { openSymmetric, type Operand } from '../operators/operand.js';
import { execute, type Run, RUN_OPTIONS, type RunOptions } from '../runtime/run.js';
import { Approximation } from './approximation.js';
import { approximateByColumns, columnFactor, DEFAULT_EPSILON } from './column.js';
import { approximateIndefinite } from './indefinite.js';
import { inPasses } from './passes/approximate.js';
import { checkPasses, type Passes } from './passes/budget.js';
import { fromApproximation } from './passes/starts.js';
import { approximateBySketch } from './randomized.js';
import { SpectralMap } from './spectrum.js';
import { approximateToTraceError } from './trace-error.js';

export interface NystromOptions extends RunOptions {
  /** Give either this or `traceError`. */
  rank?: number;
  /** The tr(A − Â) / tr(A) to reach, for a definite matrix. */
  traceError?: number;
  /** Whether A is positive semidefinite. It is taken to be, unless its kernel is indefinite. */
  definite?: boolean;
  /**
   * How many products with A to spend; 1 by default. Three come close to the best possible. For a
   * definite kernel, reading columns counts as the first.
   */
  passes?: number;
}

const OPTIONS = {
  ...RUN_OPTIONS,
  rank: optional(count),
  traceError: optional(fraction),
  definite: optional(boolean),
  passes: checkPasses,
};

/** Approximates a symmetric matrix: a definite kernel from its columns, any other by a sketch. */
export async function nystrom(a: Operand, options: NystromOptions): Promise<Approximation> {
  const { rank, traceError, definite, passes, ...runOptions } = readOptions(options, OPTIONS);
  requireAtMostOne({ rank, traceError });
  const goal = rank ?? traceError;
  if (goal === undefined) throw invalid('rank', 'given, unless traceError is', rank);

  return execute(runOptions, async (run) => {
    const map = await openSymmetric(run, a);
    if (!(definite ?? map.definiteness !== 'indefinite')) {
      if (rank !== undefined) return approximateIndefinite(run, map, rank, passes);
      throw invalid('traceError', 'left out for an indefinite matrix', goal, 'Give a rank.');
    }
    if (rank === undefined) return approximateToTraceError(run, map, goal, passes);
    const method = map.structure.kind === 'kernel' ? approximateKernel : approximateBySketch;
    return method(run, map, rank, passes);
  });
}

/** Columns are the first pass. They cost little beside a product, so twice as many go before one. */
async function approximateKernel(
  run: Run,
  a: LinearMap,
  rank: number,
  passes: Passes,
): Promise<Approximation> {
  const start = fromApproximation(rank, async () =>
    LowRankMap.outer((await columnFactor(run, a, 2 * rank, 'rpcholesky', DEFAULT_EPSILON)).factor),
  );
  const refined = await inPasses(run, a, { rank, definite: true }, start, passes);
  if (refined) return new Approximation(new SpectralMap(refined), 'randomized');
  return approximateByColumns(run, a, rank, 'rpcholesky');
}
