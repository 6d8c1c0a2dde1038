/**
 * Adaptive sampling, as in Wang and Zhang's CUR: each round draws rows in proportion to their squared
 * distance from the span of those already chosen.
 */
import { all, spans, View } from '../../core/view.js';
import type { LinearMap } from '../../operators/linear-map.js';
import { combine, greatest, rowDots, scale, unitScale } from '../../runtime/entrywise.js';
import { requireFinite, RESCALE } from '../../runtime/input.js';
import { addProduct, matmul } from '../../runtime/products.js';
import { gaussianMatrix } from '../../runtime/random.js';
import type { Run } from '../../runtime/run.js';
import { basisBytes, rangeBasis } from '../basis.js';
import { forEachPanel, panelEntries } from '../panels.js';
import { extendByWeight } from './sampling.js';

/** Each round reads the whole matrix. */
const ROUNDS = 4;

/** With this many Gaussian vectors, an estimate of a squared norm is typically within 25%. */
const PROBES = 32;

/** The most that a round allocates. */
export function adaptiveBytes(a: LinearMap, count: number): number {
  const held = a.columns * count + 2 * panelEntries(a, count) + (a.rows + a.columns) * PROBES;
  return 8 * held + basisBytes(a.columns, count);
}

/**
 * `count` distinct rows of any matrix, which start with those that are `chosen`. For a symmetric one
 * they are its columns too.
 */
export async function adaptiveRows(
  run: Run,
  a: LinearMap,
  count: number,
  chosen: Int32Array = new Int32Array(),
): Promise<Int32Array> {
  const given = chosen.length;
  for (const round of spans(count - given, Math.ceil(count / ROUNDS))) {
    chosen = await run.scoped(async () => {
      await run.reserve(adaptiveBytes(a, count), 'Adaptive sampling', 'Lower the rank');
      const { q } = await rangeBasis(run, run.temporary(await a.block(run, chosen)).t);
      return extendByWeight(run, chosen, given + round.end, await squaredDistances(run, a, q));
    });
    run.report(chosen.length, count);
  }
  return chosen;
}

/** The squared distance of each row of A from the range of an orthonormal Q, up to one factor. */
export async function squaredDistances(run: Run, a: LinearMap, q: View): Promise<Float64Array> {
  const norms = await (a.structure.kind === 'sparse' ? estimatedDistances : distances)(run, a, q);
  const weights = await scale(run, View.row(norms), unitScale(greatest(norms)));
  return (await combine(run, weights, { a: weights, b: weights })).data;
}

/** The norm of each row of A(I − QQᵀ). Subtracting squared norms would lose half the digits. */
async function distances(run: Run, a: LinearMap, q: View): Promise<Float64Array> {
  const norms = new Float64Array(a.rows);
  const whole = { rows: all(a.rows), columns: all(a.columns), rank: q.columns };
  await forEachPanel(run, a, whole, async (panel, { begin }) => {
    await addProduct(run, panel, await matmul(run, panel, q), q.t, -1);
    norms.set(await rowNorms(run, panel), begin);
  });
  return norms;
}

/** The same up to a factor, from A(I − QQᵀ)G for a Gaussian G, which keeps to the nonzeros of A. */
async function estimatedDistances(run: Run, a: LinearMap, q: View): Promise<Float64Array> {
  const g = run.temporary(await gaussianMatrix(run, a.columns, PROBES));
  await addProduct(run, g, q, await matmul(run, q.t, g), -1);
  return rowNorms(run, run.temporary(await a.times(run, g)));
}

/** It rescales the matrix in place, so that no square overflows. */
async function rowNorms(run: Run, residual: View): Promise<Float64Array> {
  const { magnitude } = await requireFinite(run, residual, 'The residual', RESCALE);
  const unit = unitScale(magnitude);
  const squares = await rowDots(run, await scale(run, residual, unit));
  return squares.map((square) => Math.sqrt(square) / unit);
}
