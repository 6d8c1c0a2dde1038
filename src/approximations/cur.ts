/**
 * Wang, Zhang and Zhang, "Towards More Efficient Nyström Approximation and CUR Matrix Decomposition",
 * section 5: A ≈ CUR, from columns C and rows R of A.
 */
import { invalid } from '../core/errors.js';
import type { Matrix } from '../core/matrix.js';
import { isVector, type Vector } from '../core/matrix-like.js';
import {
  type Check,
  count,
  isRecord,
  oneOf,
  optional,
  readOptions,
  satisfying,
  withDefault,
} from '../core/options.js';
import { all } from '../core/view.js';
import { FactoredMap } from '../operators/factored.js';
import type { LinearMap } from '../operators/linear-map.js';
import { openMatrix, type Operand } from '../operators/operand.js';
import { SaveableOperator } from '../operators/saveable.js';
import { TransposedMap } from '../operators/transposed.js';
import { readIndices, requireFinite, toMatrix, viewOfMatrix } from '../runtime/input.js';
import { matmul } from '../runtime/products.js';
import { uniformSample } from '../runtime/random.js';
import { execute, type Run, RUN_OPTIONS, type RunOptions } from '../runtime/run.js';
import type { Contents } from '../saving/write.js';
import { basisBytes, rangeBasis } from './basis.js';
import {
  checkSamples,
  drawSample,
  intersection,
  planSamples,
  sampleBytes,
  type Samples,
} from './intersection.js';
import { adaptiveRows } from './selectors/adaptive.js';
import { leverageRows } from './selectors/leverage.js';
import { nearOptimalRows } from './selectors/near-optimal.js';

interface Sides<T> {
  rows: T;
  columns: T;
}

type Rule = 'uniform' | 'leverage' | 'adaptive' | 'near-optimal';

export interface CurOptions extends RunOptions {
  /** How many rows and columns to take. Optional if `selection` gives their indices. */
  rank?: number | Sides<number>;
  /** `'uniform'` by default. */
  selection?: Rule | Sides<Vector>;
  /**
   * How many rows, and how many columns, U is fitted on, the chosen ones included: by default 8 times
   * the larger rank. `'all'` gives the optimal U.
   */
  samples?: Samples;
  /**
   * `'leverage'` if `samples` is given. With neither, U is the optimal one where that is cheap, and is
   * otherwise fitted on a weighted leverage sample.
   */
  sampling?: 'uniform' | 'leverage';
}

const RULES: Record<Rule, (run: Run, a: LinearMap, count: number) => Promise<Int32Array>> = {
  uniform: (run, a, count) => uniformSample(run, a.rows, count),
  leverage: leverageRows,
  adaptive: adaptiveRows,
  'near-optimal': nearOptimalRows,
};

/** One value for the rows and the columns alike, or `{ rows, columns }`. */
function perSide<A, B>(both: Check<A>, each: Check<B>): Check<Sides<A | B>> {
  return (value, name) =>
    isRecord(value)
      ? readOptions(value, { rows: each, columns: each }, name)
      : { rows: both(value, name), columns: both(value, name) };
}

const checkRule: Check<Rule> = (value, name) => {
  if (isVector(value)) throw invalid(name, 'a name, or { rows, columns } of indices', value);
  return oneOf(...(Object.keys(RULES) as Rule[]))(value, name);
};

const indexList = satisfying<Vector>(
  'a list of at least one index',
  (value) => isVector(value) && value.length > 0,
);

const OPTIONS = {
  ...RUN_OPTIONS,
  rank: optional(perSide(count, count)),
  selection: withDefault(perSide(checkRule, indexList), { rows: 'uniform', columns: 'uniform' }),
  samples: optional(checkSamples),
  sampling: optional(oneOf('uniform', 'leverage')),
};

/** Approximates a matrix of any shape from some of its own columns and rows. */
export async function cur(operand: Operand, options: CurOptions): Promise<CurDecomposition> {
  const { rank, selection, samples, sampling, ...runOptions } = readOptions(options, OPTIONS);
  return execute(runOptions, async (run) => {
    const a = await openMatrix(run, operand);
    const rows = plan(a, selection.rows, rank?.rows, 'rows');
    const columns = plan(new TransposedMap(a), selection.columns, rank?.columns, 'columns');
    const fit = planSamples(a, Math.max(rows.count, columns.count), { samples, sampling });
    const sideBytes = (order: number, width: number): number =>
      8 * order * width + basisBytes(order, width) + sampleBytes(a, order, width, fit.size);
    await run.reserve(
      sideBytes(a.rows, columns.count) + sideBytes(a.columns, rows.count),
      `A decomposition with ${rows.count} rows and ${columns.count} columns`,
      'Lower the rank or samples',
    );

    const columnIndices = await columns.choose(run);
    const rowIndices = await rows.choose(run);
    const c = await a.block(run, all(a.rows), columnIndices);
    const r = await a.block(run, rowIndices);
    const left = await rangeBasis(run, c); // P = C·X
    const right = await rangeBasis(run, r.t); // Q = Rᵀ·Y
    const s = await drawSample(run, left.q, rowIndices, fit);
    const t = await drawSample(run, right.q, columnIndices, fit);
    const core = await intersection(run, a, s, t); // A ≈ P·core·Qᵀ
    const u = await matmul(run, await matmul(run, left.coefficients, core), right.coefficients.t);
    await requireFinite(run, u, 'U', 'It overflowed: scale the matrix up.');

    const map = new FactoredMap(await matmul(run, left.q, core), run.keep(right.q));
    return new CurDecomposition(map, {
      c: await toMatrix(run, c),
      u: await toMatrix(run, u),
      r: await toMatrix(run, r),
      rowIndices,
      columnIndices,
    });
  });
}

/** How many rows of A will be taken, and the means to choose them. */
function plan(
  a: LinearMap,
  selection: Rule | Vector,
  rank: number | undefined,
  side: keyof Sides<unknown>,
): { count: number; choose: (run: Run) => Promise<Int32Array> } {
  if (typeof selection === 'string') {
    const capped = Math.min(count(rank, 'rank'), a.rows);
    return { count: capped, choose: (run) => RULES[selection](run, a, capped) };
  }
  const indices = readIndices(selection, a.rows, `selection.${side}`);
  if (rank !== undefined && rank < indices.length) {
    const expected = `at least the ${indices.length} ${side} in selection`;
    throw invalid('rank', expected, rank, 'Leave it out.');
  }
  return { count: indices.length, choose: async () => indices };
}

/**
 * The matrix CUR. Its methods work through orthonormal bases of C and R, and so stay accurate where
 * U is too ill-conditioned for the three factors to be multiplied out.
 */
export class CurDecomposition extends SaveableOperator {
  readonly kind = 'CurDecomposition';
  /** A(:, columnIndices) */
  readonly c: Matrix;
  readonly u: Matrix;
  /** A(rowIndices, :) */
  readonly r: Matrix;
  readonly rowIndices: readonly number[];
  readonly columnIndices: readonly number[];

  readonly #map: FactoredMap;

  /** @internal */
  constructor(
    map: FactoredMap,
    parts: Record<'c' | 'u' | 'r', Matrix> & Record<'rowIndices' | 'columnIndices', Int32Array>,
  ) {
    super(map.rows, map.columns);
    this.#map = map;
    this.c = parts.c;
    this.u = parts.u;
    this.r = parts.r;
    this.rowIndices = Object.freeze(Array.from(parts.rowIndices));
    this.columnIndices = Object.freeze(Array.from(parts.columnIndices));
    Object.freeze(this);
  }

  /** @internal */
  async open(): Promise<FactoredMap> {
    return this.#map;
  }

  /** @internal */
  contents(): Contents {
    const arrays = {
      left: this.#map.x,
      right: this.#map.y,
      c: viewOfMatrix(this.c, 'c'),
      u: viewOfMatrix(this.u, 'u'),
      r: viewOfMatrix(this.r, 'r'),
      row_indices: Int32Array.from(this.rowIndices),
      column_indices: Int32Array.from(this.columnIndices),
    };
    return { parameters: {}, arrays };
  }

  /** CUR as a dense matrix. */
  async toMatrix(options?: RunOptions): Promise<Matrix> {
    return execute(readOptions(options, RUN_OPTIONS), async (run) => {
      await run.reserve(8 * this.rows * this.columns, 'The dense matrix', 'Use apply() or block()');
      return toMatrix(run, await this.#map.toDense(run));
    });
  }
}
