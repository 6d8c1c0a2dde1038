/**
 * The selection of Theorem 11 of Wang, Zhang and Zhang, "Towards More Efficient Nyström Approximation
 * and CUR Matrix Decomposition": an approximate SVD, dual-set sparsification, and adaptive sampling.
 */
import { all, View } from '../../core/view.js';
import type { LinearMap } from '../../operators/linear-map.js';
import { gaussianMatrix } from '../../runtime/random.js';
import type { Run } from '../../runtime/run.js';
import { basisBytes, rangeBasis } from '../basis.js';
import { adaptiveBytes, adaptiveRows, squaredDistances } from './adaptive.js';
import { dualSet, dualSetBytes } from './dual-set.js';

/** A sketch of fewer vectors than this too often misses the leading singular vector. */
const LEAST_SKETCH = 8;

/** `count` distinct rows of any matrix. */
export async function nearOptimalRows(run: Run, a: LinearMap, count: number): Promise<Int32Array> {
  // The theorem needs count ≥ 4k/ε with ε < 1, so this k is the largest that it speaks of.
  const k = Math.ceil(count / 4);
  const size = Math.max(count, LEAST_SKETCH);
  const sparsified = await run.scoped(async () => {
    const bytes = basisBytes(a.rows, size) + 8 * a.rows * size + dualSetBytes(a.rows, k);
    await run.reserve(bytes + adaptiveBytes(a, size), 'Near-optimal selection', 'Lower the rank');
    const z = await rightVectors(run, a, size, k); // A = (AZ)Zᵀ + E
    if (z.columns === 0) return [];
    const { q } = await rangeBasis(run, run.temporary(await a.times(run, z)));
    const weights = await dualSet(run, q, await squaredDistances(run, a, z), 2 * k);
    return [...weights.keys()];
  });
  return adaptiveRows(run, a, count, Int32Array.from(sparsified.slice(0, count)));
}

/** At most k leading right singular vectors of PPᵀA, where P spans a Gaussian sketch AΩ. */
async function rightVectors(run: Run, a: LinearMap, size: number, k: number): Promise<View> {
  const image = await run.scoped(async () => {
    const omega = run.temporary(await gaussianMatrix(run, a.columns, size));
    const { q: p } = await rangeBasis(run, run.temporary(await a.times(run, omega)));
    return p.columns === 0 ? View.zeros(a.columns, 0) : a.transposeTimes(run, p);
  });
  const { q } = await rangeBasis(run, run.temporary(image));
  return q.columnsIn(all(Math.min(k, q.columns)));
}
