/** The leading eigenpairs of a stored kernel matrix, to an error near the best possible. */
import { type BuiltInOperator, kernelMatrix, randomizedNystrom } from 'nystrom';
import { housing, sliceRows, type Table, uniformTable } from '../datasets/index.js';
import { type Side, task, type Workload } from '../harness/workload.js';
import { indices, isOrthonormal, packed, unpacked } from './support/eigenpairs.js';
import { dot } from './support/measures.js';

const [ORDER, RANK] = [10_000, 100];

type Inputs = { a: Table; rank: number };

interface Case {
  name: string;
  points: () => Table;
  sigma: number;
  /** The relative Frobenius error of the eigenpairs that SciPy's `eigsh` gives with `tol=0`. */
  best: number;
  /** The share by which three passes exceed that, rounded up to one digit. Every side must reach it. */
  excess: number;
  /** The least `n_oversamples`, in tens, that reach it with an `n_iter` of 0 and of 1. More are slower. */
  oversamples: [number, number];
  /** The least `ncv`, in tens. */
  vectors: number;
}

const CASES: Case[] = [
  {
    name: 'uniform',
    points: () => uniformTable(ORDER, 8, 'points'),
    sigma: 3,
    best: 0.003543784263,
    excess: 0.0002,
    oversamples: [170, 60],
    vectors: 190,
  },
  {
    name: 'housing',
    points: () => sliceRows(housing().train.x, 0, ORDER),
    sigma: 1,
    best: 0.04064421289,
    excess: 0.004,
    oversamples: [170, 40],
    vectors: 170,
  },
];

async function squaredNorm(k: BuiltInOperator): Promise<number> {
  let sum = 0;
  for (let i = 0; i < ORDER; i += 100) {
    const { data } = await k.block(indices(i, i + 100), indices(0, ORDER));
    sum += dot(data, data);
  }
  return sum;
}

/** ‖K − UΛUᵀ‖² = ‖K‖² − 2·tr(ΛUᵀKU) + ‖Λ‖², with KU from the points and not the stored matrix. */
async function squaredError(
  k: BuiltInOperator,
  norm: number,
  answer: Float64Array,
): Promise<number> {
  const { values, vectors } = unpacked(answer, ORDER, RANK);
  if (!isOrthonormal(vectors)) return Infinity;
  const weighted = vectors.data.map((entry, i) => entry * values[i % RANK]);
  return norm - 2 * dot(weighted, (await k.apply(vectors)).data) + dot(values, values);
}

function workload({
  name,
  points,
  sigma,
  best,
  excess,
  oversamples,
  vectors,
}: Case): Workload<Inputs> {
  const python = {
    script: 'eigen_python.py',
    requires: ['sklearn', 'scipy'],
    targets: { speedup: 2 },
  };
  const ours = (name: string, sketch: 'sparse' | 'gaussian'): Side<Inputs> => ({
    name,
    setup: ({ a, rank }) =>
      task(async () => (await randomizedNystrom(a, { rank, sketch, passes: 3 })).eigen(), packed),
  });
  return {
    name: `eigen-${name}`,
    title: `The top 100 eigenpairs of a dense Gaussian kernel matrix of 10,000 ${name} points`,
    rounds: 2,

    async prepare() {
      const k = kernelMatrix(points(), { type: 'gaussian', sigma });
      const all = indices(0, ORDER);
      const norm = await squaredNorm(k);
      return {
        inputs: {
          a: { rows: ORDER, columns: ORDER, rowsIn: (i, end) => k.block(indices(i, end), all) },
          rank: RANK,
        },
        accuracy: {
          measure: 'Frobenius error of UΛUᵀ over the best possible, less 1, if U is orthonormal',
          limit: excess,
          error: async (answer) =>
            Math.sqrt((await squaredError(k, norm, answer)) / norm) / best - 1,
        },
      };
    },

    sides: [
      ours('nystrom', 'sparse'),
      ours('nystrom, Gaussian sketch', 'gaussian'),
      ...oversamples.map((count, iterations) => ({
        name: `scikit-learn randomized_svd, n_iter=${iterations}`,
        ...python,
        function: 'by_sketch',
        settings: { iterations, oversamples: count },
      })),
      { name: 'SciPy eigsh', ...python, function: 'by_lanczos', settings: { vectors } },
    ],
  };
}

export const leadingEigenpairs: Workload<Inputs>[] = CASES.map(workload);
