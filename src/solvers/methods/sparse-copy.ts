/** Room for a sparse matrix in the layout that `conjugateSteps` multiplies by fastest. */
import type { Csr, Primitives } from '../../../binding.js';
import { View } from '../../core/view.js';
import type { Lease, Run } from '../../runtime/run.js';
import { nonzeros } from '../../runtime/sparse.js';

type Arrays = Primitives['conjugateSteps']['copy'];

/** It gains a tenth to a third, so it takes no more than this share of the free memory. */
const GREATEST_SHARE = 1 / 8;

/** No plan counts on it, so its owner drops it before claiming memory, and it is then made anew. */
export class SparseCopy {
  private readonly lease: Lease;
  private arrays: Arrays;

  constructor(private readonly run: Run) {
    this.lease = run.lease();
  }

  /** For the next call on A, which fills it if it is new. There is none where memory is short. */
  async lend(a: Csr): Promise<Arrays> {
    if (this.arrays) return { ...this.arrays, filled: true };
    const { run } = this;
    const [rows, count] = [a.rows, nonzeros(a)];
    const length = count + Math.ceil((count + 2 * rows + 1) / 2);
    if (run.backendName !== 'native' || 8 * length > GREATEST_SHARE * run.room) return undefined;
    const { data } = await run.under(this.lease, async () => {
      await run.reserve(8 * length, 'A copy of the sparse matrix');
      return run.temporary(View.zeros(length, 1));
    });
    const integers = new Int32Array(data.buffer, data.byteOffset + 8 * count);
    return (this.arrays = {
      values: data.subarray(0, count),
      indices: integers.subarray(0, count),
      order: integers.subarray(count, count + rows),
      indptr: integers.subarray(count + rows, count + 2 * rows + 1),
      filled: false,
    });
  }

  drop(): Promise<void> {
    this.arrays = undefined;
    return this.run.clear(this.lease);
  }
}
