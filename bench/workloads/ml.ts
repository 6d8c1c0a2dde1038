/** The drop-ins against the originals, from ml-matrix's matrices to ml-matrix's matrices. */
import { createRequire } from 'node:module';
import type { Matrix } from 'ml-matrix';
import type * as DropIn from 'nystrom/ml';
import { uniformTable } from '../datasets/index.js';
import type { Table } from '../datasets/index.js';
import { task } from '../harness/workload.js';
import type { Inputs, Task, Workload } from '../harness/workload.js';
import { preloaded } from './ml-preload.js';
import { gaussian, productCheck } from './support/kernels.js';
import { relativeError, times } from './support/measures.js';
import { softwareOf } from './support/versions.js';

type Library = Pick<typeof DropIn, 'Matrix' | 'mmul' | 'EVD' | 'KRR'>;

const require = createRequire(import.meta.url);

/** Each side loads its own packages, so that no other workload pays for them. */
async function originals(): Promise<Library> {
  const { Matrix, EVD } = await import('ml-matrix');
  const { KRR } = require('ml-regression') as Pick<Library, 'KRR'>;
  return { Matrix, EVD, KRR, mmul: (a, b) => (a as Matrix).mmul(b) };
}

function matrixOf({ Matrix }: Library, { rows, columns, data }: Table): Matrix {
  return Matrix.from1DArray(rows, columns, data);
}

interface Contest<I extends Inputs> extends Pick<Workload<I>, 'prepare'> {
  name: string;
  title: string;
  order: number;
  peer: string;
  /** What large input aims at. */
  speedup: number;
  /** The call that is timed, whose result is judged as one flat list. */
  setup: (library: Library, inputs: I) => () => (Matrix | number[])[];
}

/** Tiny input is timed over many calls, and may take twice as long as in the original. */
function contest<I extends Inputs>(details: Contest<I>): Workload<I> {
  const { name, title, order, peer, speedup, setup, prepare } = details;
  const isTiny = order <= 10;
  const calls = isTiny ? 2000 : 1;
  const timed = (library: Library, inputs: I): Task<(Matrix | number[])[]> => {
    const call = setup(library, inputs);
    return task(
      () => {
        for (let k = 1; k < calls; k++) call();
        return call();
      },
      (parts) => ({
        values: Float64Array.from(parts.flatMap((p) => (Array.isArray(p) ? p : p.to1DArray()))),
      }),
    );
  };
  return {
    name: `ml-${name}-${order}`,
    title: isTiny ? `${title}, 2,000 times` : title,
    slow: !isTiny,
    rounds: 1,
    prepare,
    sides: [
      { name: 'nystrom', setup: async (inputs) => timed(await import('nystrom/ml'), inputs) },
      {
        name: peer,
        software: softwareOf(peer),
        targets: { speedup: isTiny ? 0.5 : speedup },
        setup: async (inputs) => timed(await originals(), inputs),
      },
    ],
  };
}

const square = (order: number, data: Float64Array): Table => ({
  rows: order,
  columns: order,
  data,
});

const grouped = (count: number): string => count.toLocaleString('en-US');

function product(order: number): Workload<{ a: Table; b: Table }> {
  return contest({
    name: 'mmul',
    title: `mmul of nystrom/ml, order ${grouped(order)}`,
    order,
    peer: 'ml-matrix',
    speedup: 30,
    prepare() {
      const [a, b] = [uniformTable(order, order, 'a'), uniformTable(order, order, 'b')];
      const probe = uniformTable(order, 1, 'probe').data;
      const exact = times(a, times(b, probe));
      return {
        inputs: { a, b },
        accuracy: {
          measure: 'of (AB)z, relative to A(Bz) by plain loops',
          limit: 1e-13,
          error: (data) => relativeError(times(square(order, data), probe), exact),
        },
      };
    },
    setup(library, inputs) {
      const [a, b] = [matrixOf(library, inputs.a), matrixOf(library, inputs.b)];
      return () => [library.mmul(a, b)];
    },
  });
}

function eigen(order: number): Workload<{ a: Table }> {
  return contest({
    name: 'eigen',
    title: `Symmetric EigenvalueDecomposition, order ${grouped(order)}`,
    order,
    peer: 'ml-matrix',
    speedup: 20,
    prepare() {
      const { data } = uniformTable(order, order, 'a');
      const mirror = (k: number): number => (k % order) * order + Math.floor(k / order);
      const a = square(
        order,
        data.map((entry, k) => entry + data[mirror(k)]),
      );
      const probe = uniformTable(order, 1, 'probe').data;
      const error = (answer: Float64Array): number => {
        const v = square(order, answer.subarray(order));
        const scaled = probe.map((z, i) => answer[i] * z);
        return relativeError(times(v, scaled), times(a, times(v, probe)));
      };
      return {
        inputs: { a },
        accuracy: { measure: 'of VΛz, relative to AVz', limit: 1e-12, error },
      };
    },
    setup(library, inputs) {
      const a = matrixOf(library, inputs.a);
      return () => {
        const { realEigenvalues, eigenvectorMatrix } = new library.EVD(a);
        return [realEigenvalues, eigenvectorMatrix];
      };
    },
  });
}

const FEATURES = 8;
const LAMBDA = 0.1;

function kernelRidge(rows: number): Workload<{ x: Table; y: Table }> {
  return contest({
    name: 'krr',
    title: `new KernelRidgeRegression, ${grouped(rows)} rows`,
    order: rows,
    peer: 'ml-regression',
    speedup: 40,
    prepare() {
      const [x, y] = [uniformTable(rows, FEATURES, 'x'), uniformTable(rows, 1, 'y')];
      return {
        inputs: { x, y },
        accuracy: {
          measure: 'of y − λα, relative to Kα by plain loops',
          limit: 1e-10,
          error: (alpha) =>
            productCheck(
              gaussian(1),
              { x, v: { ...y, data: alpha } },
              Math.min(rows, 200),
            )(y.data.map((target, i) => target - LAMBDA * alpha[i])),
        },
      };
    },
    setup(library, inputs) {
      const [x, y] = [inputs.x, inputs.y].map((table) => matrixOf(library, table).to2DArray());
      return () => [new library.KRR(x, y, { lambda: LAMBDA }).alpha];
    },
  });
}

export const dropIns: Workload[] = [
  ...[3, 10, 1000].map(product),
  ...[3, 10, 1000].map(eigen),
  ...[3, 10, 2000].map(kernelRidge),
  ...preloaded,
];
