/** Unchanged programs on ml-matrix, with `nystrom/ml/register` and without. */
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { row, tabulate, uniformTable } from '../datasets/index.js';
import type { Table } from '../datasets/index.js';
import { task } from '../harness/workload.js';
import type { Inputs, Side, Task, Workload } from '../harness/workload.js';
import { addTransposeTimes, dot, relativeError, times } from './support/measures.js';
import { softwareOf } from './support/versions.js';

const require = createRequire(import.meta.url);

/** No program may take more than a tenth longer. */
const NO_SLOWER = 1 / 1.1;

function sidesOf<I extends Inputs>(
  peer: string,
  speedup: number,
  setup: (inputs: I, isPreloaded: boolean) => Task | Promise<Task>,
): Side<I>[] {
  return [
    { name: 'preloaded', setup: (inputs) => setup(inputs, true) },
    {
      name: peer,
      software: softwareOf(peer),
      targets: { speedup },
      setup: (inputs) => setup(inputs, false),
    },
  ];
}

type Data = { x: Table; y: Table };

interface Program extends Pick<Workload<Data>, 'name' | 'title' | 'prepare'> {
  peer: string;
  /** Without one, the program is small: it is timed over many calls, and must be no slower. */
  speedup?: number;
  /** Imports the package, and gives the call that is timed. */
  load: () => Promise<(x: number[][], y: number[][]) => number[]>;
}

const SMALL_CALLS = 200;

function workloadOf({ name, title, prepare, peer, speedup, load }: Program): Workload<Data> {
  const calls = speedup ? 1 : SMALL_CALLS;
  const nested = (a: Table): number[][] =>
    Array.from({ length: a.rows }, (_, i) => Array.from(row(a, i)));
  return {
    name,
    title: speedup ? title : `${title}, ${calls} times`,
    slow: speedup !== undefined,
    rounds: speedup ? 1 : 5,
    prepare,
    sides: sidesOf<Data>(peer, speedup ?? NO_SLOWER, async (inputs, isPreloaded) => {
      if (isPreloaded) require('nystrom/ml/register');
      const [call, x, y] = [await load(), nested(inputs.x), nested(inputs.y)];
      return task(
        () => {
          for (let k = 1; k < calls; k++) call(x, y);
          return call(x, y);
        },
        (values) => ({ values: Float64Array.from(values) }),
      );
    }),
  };
}

const sizeOf = (rows: number, columns: number): string =>
  `${rows.toLocaleString('en-US')} × ${columns}`;

/** y = Xw exactly, for positive weights w. */
function linearData(rows: number, columns: number): Data & { w: Float64Array } {
  const x = uniformTable(rows, columns, 'x');
  const w = uniformTable(columns, 1, 'w').data.map((value) => 2 + value);
  const y = times(x, w);
  return { x, y: tabulate(rows, 1, (i) => y[i]), w };
}

/** A problem whose answer is those weights. */
const recovery = (rows: number, columns: number, limit: number): Program['prepare'] => {
  return () => {
    const { x, y, w } = linearData(rows, columns);
    const error = (values: Float64Array): number => relativeError(values, w);
    return { inputs: { x, y }, accuracy: { measure: 'of the weights', limit, error } };
  };
};

function pca(
  name: string,
  method: 'SVD' | 'covarianceMatrix',
  [rows, columns]: number[],
  speedup?: number,
): Workload<Data> {
  return workloadOf({
    name,
    title: `ml-pca by ${method}, ${sizeOf(rows, columns)}`,
    peer: 'ml-pca',
    speedup,
    prepare() {
      const { x, y } = linearData(rows, columns);
      const error = (answer: Float64Array): number => {
        const [variance, v] = [answer[0], answer.subarray(1)];
        const scores = times(x, v);
        const mean = scores.reduce((sum, score) => sum + score) / rows;
        const weights = scores.map((score) => (score - mean) / (rows - 1));
        const exact = addTransposeTimes(new Float64Array(columns), x, weights);
        return relativeError(
          v.map((entry) => variance * entry),
          exact,
        );
      };
      const measure = 'of λv, relative to Cv by plain loops, for the first component';
      return { inputs: { x, y }, accuracy: { measure, limit: 1e-11, error } };
    },
    async load() {
      const { PCA } = await import('ml-pca');
      return (x) => {
        const model = new PCA(x, { method });
        return [model.getEigenvalues()[0], ...model.getEigenvectors().getColumn(0)];
      };
    },
  });
}

function regression(name: string, [rows, columns]: number[], speedup?: number): Workload<Data> {
  return workloadOf({
    name,
    title: `Multivariate linear regression, ${sizeOf(rows, columns)}`,
    peer: 'ml-regression-multivariate-linear',
    speedup,
    prepare: recovery(rows, columns, 1e-11),
    async load() {
      const { default: Regression } = await import('ml-regression-multivariate-linear');
      return (x, y) => new Regression(x, y).weights.slice(0, columns).flat();
    },
  });
}

const partialLeastSquares = workloadOf({
  name: 'ml-small-pls',
  title: 'ml-pls, 20 × 1',
  peer: 'ml-pls',
  prepare: recovery(20, 1, 1e-11),
  async load() {
    const { PLS } = await import('ml-pls');
    return (x, y) => {
      const model = new PLS({ latentVectors: 1 }, {});
      model.train(x, y);
      const [atZero, atOne] = model.predict([[0], [1]]).to1DArray();
      return [atOne - atZero];
    };
  },
});

const nonNegative = workloadOf({
  name: 'ml-small-fcnnls',
  title: 'ml-fcnnls, 10 × 3',
  peer: 'ml-fcnnls',
  prepare: recovery(10, 3, 1e-11),
  async load() {
    const { fcnnls } = await import('ml-fcnnls');
    return (x, y) => fcnnls(x, y).K.to1DArray();
  },
});

const curveFit = workloadOf({
  name: 'ml-small-levenberg',
  title: 'ml-levenberg-marquardt, 20 points and 3 parameters',
  peer: 'ml-levenberg-marquardt',
  prepare: recovery(20, 3, 1e-4),
  async load() {
    const { levenbergMarquardt } = await import('ml-levenberg-marquardt');
    return (x, y) => {
      const data = { x: [...x.keys()], y: y.flat() };
      const model = (w: number[]) => (i: number) => dot(x[i], w);
      return levenbergMarquardt(data, model, { initialValues: [1, 1, 1] }).parameterValues;
    };
  },
});

/** A whole process that multiplies once, and so has nothing with which to repay the preload. */
function shortProcess(order: number): Workload<{ script: string }> {
  return {
    name: `ml-process-${order}`,
    title: `A process that loads ml-matrix for one product of order ${order}`,
    rounds: 5,
    prepare(folder) {
      const script = join(folder, 'program.cjs');
      const library = JSON.stringify(require.resolve('ml-matrix'));
      const ones = `require(${library}).Matrix.ones(${order}, ${order})`;
      writeFileSync(script, `const a = ${ones};\nconsole.log(String(a.mmul(a).sum()));\n`);
      const error = ([sum]: Float64Array): number => Math.abs(sum - order ** 3);
      return { inputs: { script }, accuracy: { measure: 'of the sum', limit: 0, error } };
    },
    sides: sidesOf('ml-matrix', NO_SLOWER, ({ script }, isPreloaded) => {
      const flags = isPreloaded ? ['--require', require.resolve('nystrom/ml/register')] : [];
      // An empty environment, since some variables lengthen Node's start and would flatter us.
      return task(
        () => execFileSync(process.execPath, [...flags, script], { env: {}, encoding: 'utf8' }),
        (printed) => ({ values: Float64Array.of(Number(printed)) }),
      );
    }),
  };
}

export const preloaded: Workload[] = [
  pca('ml-pca-svd', 'SVD', [5000, 500], 20),
  pca('ml-pca-covariance', 'covarianceMatrix', [5000, 500], 20),
  regression('ml-regression', [5000, 300], 8),
  pca('ml-small-pca', 'SVD', [10, 3]),
  regression('ml-small-regression', [10, 2]),
  partialLeastSquares,
  nonNegative,
  curveFit,
  ...[3, 100].map(shortProcess),
];
