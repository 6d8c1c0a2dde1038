/**
 * Dual-set spectral-Frobenius sparsification: Boutsidis, Drineas and Magdon-Ismail, "Near Optimal
 * Column-Based Matrix Reconstruction".
 */
import { span, spans, View } from '../../core/view.js';
import { gather, rowDots, rowSums, scaled } from '../../runtime/entrywise.js';
import { eigh } from '../../runtime/factorisations.js';
import { addProduct, matmul } from '../../runtime/products.js';
import { largest } from '../../runtime/random.js';
import type { Run } from '../../runtime/run.js';

/** A step takes the best of this many rows, and looks at more only if none of them will do. */
const CANDIDATES = 2048;

/** The most that `dualSet` allocates. */
export function dualSetBytes(rows: number, rank: number): number {
  return 8 * (rows * (rank + 3) + 2 * Math.min(rows, CANDIDATES) * rank + 6 * rank ** 2);
}

/**
 * Weights sᵢ for at most `steps` rows vᵢ of a V with k < `steps` orthonormal columns, such that the
 * least eigenvalue of Σsᵢvᵢvᵢᵀ is at least (1 − √(k/steps))², and Σsᵢ·costsᵢ is at most Σcostsᵢ.
 */
export async function dualSet(
  run: Run,
  v: View,
  costs: Float64Array,
  steps: number,
): Promise<Map<number, number>> {
  const k = v.columns;
  const margin = 1 - Math.sqrt(k / steps);
  const [total] = await rowSums(run, View.row(costs));
  const upper = (i: number): number => (total > 0 ? (margin * costs[i]) / total : 0);
  // A row of high leverage is the likeliest to do.
  const order = await largest(run, await rowDots(run, v), v.rows);
  const sorted = run.temporary(await gather(run, v, order));

  const weights = new Map<number, number>();
  const sum = View.zeros(k, k); // W = Σtᵢvᵢvᵢᵀ, whose eigenvalues stay above a rising barrier
  for (let step = 0; step < steps; step++) {
    const lower = await lowerBounds(run, sum, step - Math.sqrt(steps * k));
    // Any weight t with upper ≤ 1/t ≤ lower keeps both promises, and some row always has one.
    let best = { position: -1, room: 0, t: 0 };
    for (const rows of spans(v.rows, CANDIDATES)) {
      for (const [j, bound] of (await lower(sorted.rowsIn(rows))).entries()) {
        const position = rows.begin + j;
        const room = bound - upper(order[position]);
        if (room > best.room) best = { position, room, t: 1 / (bound - room / 2) };
      }
      if (best.position >= 0) break;
    }
    if (best.position < 0) break;
    const row = sorted.rowsIn(span(best.position, best.position + 1));
    await addProduct(run, sum, row.t, row, best.t);
    const index = order[best.position];
    weights.set(index, (weights.get(index) ?? 0) + (best.t * margin) / steps);
  }
  return weights;
}

/**
 * For each row v, vᵀ(W − L′I)⁻²v / (φ(L′) − φ(L)) − vᵀ(W − L′I)⁻¹v, where the barrier moves from L
 * to L′ = L + 1, and φ(L) = tr (W − LI)⁻¹.
 */
async function lowerBounds(
  run: Run,
  w: View,
  barrier: number,
): Promise<(rows: View) => Promise<Float64Array>> {
  const { values, vectors } = await eigh(run, w);
  const gaps = values.map((value) => value - barrier - 1);
  const rise = gaps.reduce((sum, gap) => sum + 1 / (gap * (gap + 1)), 0);
  const form = View.row(gaps.map((gap) => 1 / (gap ** 2 * rise) - 1 / gap));
  return (rows) =>
    run.scoped(async () => {
      const rotated = run.temporary(await matmul(run, rows, vectors));
      return rowDots(run, rotated, run.temporary(await scaled(run, rotated, form)));
    });
}
