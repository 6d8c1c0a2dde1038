/** Every method, kernel and model, so that a fault that one could have is sought in all. */
import { expect } from 'vitest';
import * as nystrom from '../../src/index.js';
import { csrOf } from '../operators/support.js';
import { operatorOf, product, transpose } from '../support/plain.js';

const SKETCHES = ['gaussian', 'srtt', 'sparse'];
const SELECTIONS = ['rpcholesky', 'greedy', 'maxvol', 'kmeans++', 'uniform', 'leverage'];

const variant = (name, options = {}) => ({
  name: [name, ...Object.values(options)].join(' '),
  method: (a, extra) => nystrom[name](a, { ...options, ...extra }),
});

/** The methods for positive semidefinite matrices. */
export const DEFINITE_METHODS = [
  variant('nystrom'),
  variant('nystrom', { passes: 2 }),
  ...SKETCHES.map((sketch) => variant('randomizedNystrom', { sketch })),
  ...SELECTIONS.map((selection) => variant('columnNystrom', { selection })),
];

/** The methods for any symmetric matrix. */
export const INDEFINITE_METHODS = [
  variant('nystrom', { definite: false }),
  variant('indefiniteNystrom', { passes: 2 }),
  ...SKETCHES.map((sketch) => variant('indefiniteNystrom', { sketch })),
  variant('sketchNystrom'),
  variant('sketchNystrom', { selection: 'adaptive', sampling: 'leverage' }),
  variant('sketchNystrom', { sketch: 'srtt', sampling: 'gaussian' }),
  variant('modifiedNystrom'),
  variant('modifiedNystrom', { sketch: 'gaussian' }),
];

export const METHODS = [...DEFINITE_METHODS, ...INDEFINITE_METHODS];

export const PRECONDITIONERS = [undefined, 'none', { rank: 2 }, { selection: 'greedy' }];

/** Each distance kernel, with its value at the distance r. */
export const DEFINITE_KERNELS = [
  [{ type: 'gaussian' }, (r) => Math.exp(-(r ** 2) / 2)],
  [{ type: 'laplacian' }, (r) => Math.exp(-r)],
  [{ type: 'matern', nu: 0.5 }, (r) => Math.exp(-r)],
  [{ type: 'matern', nu: 1.5 }, (r) => (1 + 3 ** 0.5 * r) * Math.exp(-(3 ** 0.5) * r)],
  [
    { type: 'matern', nu: 2.5 },
    (r) => (1 + 5 ** 0.5 * r + (5 * r ** 2) / 3) * Math.exp(-(5 ** 0.5) * r),
  ],
  [{ type: 'cauchy' }, (r) => 1 / (1 + r ** 2)],
];

export const DISTANCE_KERNELS = [
  ...DEFINITE_KERNELS,
  [{ type: 'multiquadric' }, (r) => Math.sqrt(1 + r ** 2)],
  [{ type: 'thinPlate' }, (r) => (r === 0 ? 0 : r ** 2 * Math.log(r ** 2))],
  [{ type: 'epanechnikov' }, (r) => Math.max(1 - r ** 2, 0)],
];

export const toSparse = (a) => nystrom.sparseMatrix(csrOf(a));

/** The forms in which a caller can pass a matrix. */
export const FORMS = {
  dense: (a) => a,
  sparse: toSparse,
  operator: (a) => ({
    ...operatorOf(a),
    applyTranspose: (x) => product(transpose(a), x.to2DArray()),
    block: (rows, columns) => rows.map((i) => columns.map((j) => a[i][j])),
    diagonal: () => a.map((row, i) => row[i]),
  }),
};

const modelOf = (name, output, options = {}) => ({
  name: `${name} ${JSON.stringify(options)}`,
  /** Classifiers learn the sign of y, and feature maps ignore it. */
  fit(x, y, extra) {
    const targets = { predict: [y], transform: [] }[output] ?? [Array.from(y, (v) => v > 0)];
    return nystrom[name].fit(x, ...targets, { ...options, ...extra });
  },
  /** Its numeric output, as one list. */
  async answer(model, x) {
    const result = await model[output](x);
    return Array.from(result.data ?? result);
  },
});

export const KERNEL_MODELS = [
  modelOf('KernelRidge', 'predict', { solver: 'direct' }),
  modelOf('KernelRidge', 'predict', { solver: 'pcg' }),
  modelOf('KernelRidge', 'predict', { centers: 8 }),
  modelOf('KernelClassifier', 'scores'),
  modelOf('NystromFeatures', 'transform', { rank: 8 }),
  modelOf('KernelPCA', 'transform'),
];

export const MODELS = [
  ...KERNEL_MODELS,
  modelOf('FourierFeatures', 'transform', { features: 8 }),
  modelOf('Ridge', 'predict'),
  modelOf('LogisticRegression', 'probabilities'),
];

export const ones = (length) => new Array(length).fill(1);

export const entriesOf = async (result) => (await result.toMatrix()).to2DArray();

/** Expects two lists, or nested ones, to differ nowhere by more than `tolerance`. */
export function expectNear(found, expected, tolerance) {
  const [left, right] = [found, expected].map((list) => Array.from(list).flat());
  expect(left).toHaveLength(right.length);
  const gap = left.reduce((most, value, k) => Math.max(most, Math.abs(value - right[k])), 0);
  expect(gap).toBeLessThanOrEqual(tolerance);
}
