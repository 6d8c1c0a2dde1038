/** Eigenpairs as the answer of a side: Λ, followed by U. */
import { type Table, uniformTable } from '../../datasets/index.js';
import type { Answer } from '../../harness/workload.js';
import { addTransposeTimes, relativeError, times } from './measures.js';

interface Eigenpairs {
  values: Float64Array;
  vectors: Table;
}

export const indices = (start: number, end: number): number[] =>
  Array.from({ length: end - start }, (_, i) => start + i);

export function packed({ values, vectors }: Eigenpairs): Answer {
  const answer = new Float64Array(values.length + vectors.data.length);
  answer.set(values);
  answer.set(vectors.data, values.length);
  return { values: answer };
}

export function unpacked(answer: Float64Array, order: number, rank: number): Eigenpairs {
  return {
    values: answer.subarray(0, rank),
    vectors: { rows: order, columns: rank, data: answer.subarray(rank) },
  };
}

export function isOrthonormal(u: Table): boolean {
  const probe = uniformTable(u.columns, 1, 'probe').data;
  const back = addTransposeTimes(new Float64Array(u.columns), u, times(u, probe));
  return relativeError(back, probe) < 1e-10;
}
