/**
 * The intersection matrix of Wang, Zhang and Zhang, "Towards More Efficient Nyström Approximation and
 * CUR Matrix Decomposition", (5) and (9), for orthonormal bases P and Q in place of C and Rᵀ:
 * U = (SᵀP)⁺ (SᵀAT) (QᵀT)⁺, which fits A ≈ PUQᵀ by least squares on the samples S and T.
 */
import { invalid } from '../core/errors.js';
import { type Check, satisfying } from '../core/options.js';
import { all, sizeOf, spans, View } from '../core/view.js';
import type { LinearMap } from '../operators/linear-map.js';
import { assign, gather, ROUNDOFF, rowDots, scale } from '../runtime/entrywise.js';
import { requireFinite, RESCALE } from '../runtime/input.js';
import { addProduct, matmul } from '../runtime/products.js';
import type { Run } from '../runtime/run.js';
import { basisBytes, rangeBasis } from './basis.js';
import { forEachPanel, panelEntries } from './panels.js';
import { extendByPriority, extendByWeight, extendUniformly } from './selectors/sampling.js';

export type Sampling = 'uniform' | 'leverage' | 'gaussian';

/** How many rows the intersection matrix is fitted on. */
export type Samples = number | 'all';

export const checkSamples: Check<Samples> = satisfying(
  "a whole number, 1 or more, or 'all'",
  (value) => value === 'all' || (Number.isSafeInteger(value) && (value as number) >= 1),
);

/** How the samples are drawn. 'weighted' is by leverage too, and is for a caller who named nothing. */
export interface SamplePlan {
  readonly size: number;
  readonly sampling: Sampling | 'weighted';
}

/** The plan for samples that must hold `chosen` indices. The paper's section 6 suggests 8 times. */
export function planSamples(
  a: LinearMap,
  chosen: number,
  { samples, sampling }: { samples?: Samples; sampling?: Sampling },
): SamplePlan {
  if (samples === undefined && sampling === undefined) {
    return { size: isCheapToFit(a, chosen) ? Infinity : 8 * chosen, sampling: 'weighted' };
  }
  const size = samples === 'all' ? Infinity : (samples ?? 8 * chosen);
  if (size >= chosen) return { size, sampling: sampling ?? 'leverage' };
  throw invalid('samples', `at least the rank, ${chosen}`, samples, 'Raise it, or leave it out.');
}

/**
 * Whether the optimal U, which alone is never worse than zero, takes at most four times the operations
 * that are spent anyway. Those check each entry of a dense matrix, which takes as long as 24 in a
 * product, and find the two bases. A product with a sparse matrix keeps to its nonzeros.
 */
function isCheapToFit({ structure, rows, columns }: LinearMap, rank: number): boolean {
  if (structure.kind !== 'dense') return structure.kind === 'sparse';
  const anyway = 24 * rows * columns + 8 * (rows + columns) * rank ** 2;
  return 2 * rows * columns * rank <= 4 * anyway;
}

/** A sample S of the rows of a basis Q, with SᵀQ = XΣVᵀ. */
export interface Sample {
  /** The rows that S selects. There are none if it involves every row. */
  readonly indices?: Int32Array;
  /** SX, without the rows that S does not select. */
  readonly vectors: View;
  /** VΣ⁻¹, unless S is the identity. */
  readonly coefficients?: View;
}

/** The most that a sample of a basis allocates, with its side of `intersection`. */
export function sampleBytes(a: LinearMap, order: number, rank: number, size: number): number {
  const rows = size < order ? size : 0;
  return 8 * (rank * (2 * order + rows) + panelEntries(a, rank)) + basisBytes(rows, rank);
}

/** Fitting divides by two singular values of SᵀQ, so one below this leaves only rounding errors. */
const UNSEEN = Math.sqrt(ROUNDOFF);

/** Algorithm 2 with the advice of section 4.4: the sample holds `chosen`, and is not rescaled. */
export async function drawSample(
  run: Run,
  q: View,
  chosen: Iterable<number>,
  { size, sampling }: SamplePlan,
): Promise<Sample> {
  if (size >= q.rows) return { vectors: q };
  if (sampling === 'gaussian') return gaussianSample(run, q, size);
  if (sampling === 'weighted') return weightedSample(run, q, chosen, size);
  const indices =
    sampling === 'uniform'
      ? await extendUniformly(run, chosen, size, q.rows)
      : await extendByWeight(run, chosen, size, await rowDots(run, q));
  const seen = run.temporary(await gather(run, q, indices));
  const { q: vectors, coefficients } = await rangeBasis(run, seen, UNSEEN);
  return { indices, vectors, coefficients };
}

/**
 * A leverage sample leans to the heavy rows, which biases U. Algorithm 2 undoes that by scaling a row
 * of probability p by p^(−1/2), but then one unlikely row can swamp the rest. Half that power keeps
 * most of the correction, and little of the noise.
 */
async function weightedSample(
  run: Run,
  q: View,
  chosen: Iterable<number>,
  size: number,
): Promise<Sample> {
  const { indices, chances } = await extendByPriority(run, chosen, size, await rowDots(run, q));
  const scales = View.column(chances.map((chance) => chance ** -0.25));
  const seen = await scale(run, run.temporary(await gather(run, q, indices)), scales);
  const { q: x, coefficients } = await rangeBasis(run, seen, UNSEEN);
  return { indices, vectors: await scale(run, x, scales), coefficients };
}

/** Theorem 6. S is never held: each block of it is drawn twice, for SᵀQ and for SX. */
async function gaussianSample(run: Run, q: View, size: number): Promise<Sample> {
  const width = Math.max(q.columns, 1);
  const blocks = Array.from(spans(size, width), (rows) => ({ rows, stream: run.nextStream() }));
  const buffer = run.temporary(View.zeros(width, q.rows));
  const transposed = async ({ rows, stream }: (typeof blocks)[number]): Promise<View> => {
    const block = buffer.rowsIn(all(sizeOf(rows)));
    await run.call('random', { ...stream, distribution: 'normal', out: block.entries });
    return block;
  };

  const seen = run.temporary(View.zeros(size, q.columns));
  for (const block of blocks) {
    await assign(run, seen.rowsIn(block.rows), await matmul(run, await transposed(block), q));
  }
  const { q: x, coefficients } = await rangeBasis(run, seen);
  const vectors = run.temporary(View.zeros(q.rows, x.columns));
  for (const block of blocks) {
    await addProduct(run, vectors, (await transposed(block)).t, x.rowsIn(block.rows));
  }
  return { vectors, coefficients };
}

/** U, from a sample for the rows of A and one for its columns. */
export async function intersection(
  run: Run,
  a: LinearMap,
  left: Sample,
  right: Sample,
): Promise<View> {
  let u = await compress(run, a, left, right);
  if (left.coefficients) u = await matmul(run, left.coefficients, u);
  if (right.coefficients) u = await matmul(run, u, right.coefficients.t);
  await requireFinite(run, u, 'The intersection matrix', RESCALE);
  return u;
}

/** (SX)ᵀ A (TY): by one product if it involves all of A, and otherwise from the sampled entries. */
async function compress(run: Run, a: LinearMap, left: Sample, right: Sample): Promise<View> {
  const [x, y] = [left.vectors, right.vectors];
  const m = View.zeros(x.columns, y.columns);
  if (m.size === 0) return m;
  if (!left.indices && !right.indices) {
    run.report(0, x.rows);
    await run.scoped(async () => addProduct(run, m, x.t, run.temporary(await a.times(run, y))));
    run.report(x.rows, x.rows);
    return m;
  }
  const rows = left.indices ?? all(a.rows);
  const columns = right.indices ?? all(a.columns);
  await forEachPanel(run, a, { rows, columns, rank: y.columns }, async (panel, positions) => {
    await addProduct(run, m, x.rowsIn(positions).t, await matmul(run, panel, y));
    run.report(positions.end, x.rows);
  });
  return m;
}
