import { kernelMatrix, randomizedNystrom } from 'nystrom';
import { evenlySpaced, row, uniformTable } from '../datasets/index.js';
import type { Table } from '../datasets/index.js';
import { task } from '../harness/workload.js';
import type { Side, Workload } from '../harness/workload.js';
import { indices, isOrthonormal, packed, unpacked } from './support/eigenpairs.js';
import { gaussian } from './support/kernels.js';
import { dot, relativeError } from './support/measures.js';

const [ORDER, RANK, FEATURES, SIGMA] = [10_000, 500, 8, 3];

type Inputs = { a: Table; rank: number };

function eigenError(x: Table, answer: Float64Array): number {
  const { values, vectors: u } = unpacked(answer, ORDER, RANK);
  if (!isOrthonormal(u)) return Infinity;

  const [rows, columns] = [evenlySpaced(300, ORDER), evenlySpaced(401, ORDER)];
  const entry = gaussian(SIGMA);
  return relativeError(
    rows.flatMap((i) => {
      const weighted = row(u, i).map((value, k) => value * values[k]);
      return columns.map((j) => dot(weighted, row(u, j)));
    }),
    rows.flatMap((i) => columns.map((j) => entry(row(x, i), row(x, j)))),
  );
}

/** The paper's own sketch is Gaussian. The stronger peer has the same sketch as ours. */
export function denseNystrom(sketch: 'gaussian' | 'sparse', speedup?: number): Workload<Inputs> {
  const numpy = { script: 'dense_numpy.py', requires: ['numpy', 'scipy'] };
  const shortCuts: Side = {
    name: 'NumPy, no QR or SVD',
    ...numpy,
    settings: { as_printed: false, sparse: sketch === 'sparse' },
  };
  return {
    name: `dense-${sketch}`,
    title: `randomizedNystrom and eigen(), dense order 10,000, rank 500, ${sketch} sketch`,
    rounds: 2,

    prepare() {
      const x = uniformTable(ORDER, FEATURES, 'points');
      const k = kernelMatrix(x, { type: 'gaussian', sigma: SIGMA });
      const all = indices(0, ORDER);
      return {
        inputs: {
          a: { rows: ORDER, columns: ORDER, rowsIn: (i, end) => k.block(indices(i, end), all) },
          rank: RANK,
        },
        accuracy: {
          measure: 'relative Frobenius error of UΛUᵀ on a 300 × 401 block, if U is orthonormal',
          limit: 6e-4, // Algorithm 2.1 in NumPy reaches 5.2e-4.
          error: (answer) => eigenError(x, answer),
        },
        work: sketch === 'gaussian' ? { flops: 2 * ORDER ** 2 * RANK } : undefined,
      };
    },

    sides: [
      {
        name: 'nystrom',
        setup: ({ a, rank }) =>
          task(async () => (await randomizedNystrom(a, { rank, sketch })).eigen(), packed),
      },
      {
        name: 'NumPy, as printed',
        ...numpy,
        settings: { as_printed: true, sparse: false },
        targets: { speedup },
      },
      shortCuts,
    ],
  };
}
