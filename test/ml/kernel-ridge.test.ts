import { createRequire } from 'node:module';
import { Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { KernelRidgeRegression as Ours, KRR } from '../../src/ml/index.js';
import { withCode } from '../native/support.js';
import { expectClose, expectSameOutcome, random, withEntry } from './support.js';

const { KernelRidgeRegression: Original } = createRequire(import.meta.url)('ml-regression');

const CUSTOM = {
  compute(x, y) {
    if (!Array.isArray(x) || !Array.isArray(y)) throw new Error('expected plain arrays');
    return Math.exp(-x.reduce((sum, value, i) => sum + Math.abs(value - y[i]), 0));
  },
};

const NAMES = 'gaussian rbf polynomial poly anova cauchy exponential histogram min laplacian';
const KERNELS = [
  ...`${NAMES} multiquadratic rational sigmoid mlp linear RBF`.split(' ').map((name) => [name, {}]),
  ['gaussian', { sigma: -0.6 }],
  ['laplacian', { sigma: 2.5 }],
  ['laplacian', { sigma: -2 }],
  ['exponential', { sigma: 0.7 }],
  ['cauchy', { sigma: 3 }],
  ['rational', { constant: 2.5 }],
  ['rational', { constant: -40 }],
  ['multiquadratic', { constant: 0 }],
  ['multiquadratic', { constant: -2 }],
  ['poly', { degree: 3, scale: 0.5, constant: 2 }],
  ['poly', { degree: 2, constant: -1 }],
  ['poly', { degree: 1.5, constant: 5 }],
  ['poly', { degree: 0 }],
  ['sigmoid', { alpha: 0.7, constant: 0.2 }],
  ['anova', { sigma: 0.5, degree: 3 }],
  ['anova', { sigma: -0.1 }],
  [CUSTOM, {}],
];

function problem(n, features = 3) {
  const x = random(n, features).to2DArray();
  const y = x.map(([a, b = 0]) => [Math.sin(3 * a) + b, a * b]);
  return { x, y, queries: random(30, features, 7).to2DArray() };
}

function compare(x, y, options, queries) {
  expectSameOutcome(
    () => new Ours(x, y, options).predict(queries),
    () => new Original(x, y, options).predict(queries),
    'predict',
    1e-9,
  );
}

describe.each(KERNELS)('the kernel %o with %o', (kernelType, kernelOptions) => {
  const options = { kernelType, kernelOptions, lambda: 0.3 };

  it.each([1, 5, 70])('fits and predicts as the original on %d rows', (n) => {
    const { x, y, queries } = problem(n);
    const [mine, theirs] = [new Ours(x, y, options), new Original(x, y, options)];
    expectClose(mine.kernel.compute(queries, x), theirs.kernel.compute(queries, x), 1e-13);
    expectClose(mine.alpha, theirs.alpha, 1e-9);
    expectClose(mine.predict(queries), theirs.predict(queries), 1e-9);
    expectClose(mine._predict(queries[0]), theirs._predict(queries[0]), 1e-9);
  });

  it('fits the same model in the background', async () => {
    const { x, y, queries } = problem(70);
    const model = await Ours.fit(x, y, { ...options, tolerance: 1e-11 });
    expect(model).toBeInstanceOf(KRR);
    expectClose(model.predict(queries), new Original(x, y, options).predict(queries), 1e-8);
  });

  it.runIf(kernelType !== CUSTOM)('is saved by either side and loaded by the other', () => {
    const { x, y, queries } = problem(30);
    const [mine, theirs] = [new Ours(x, y, options), new Original(x, y, options)];
    const [myJson, theirJson] = [mine, theirs].map((model) => JSON.parse(JSON.stringify(model)));
    expect({ ...myJson, alpha: 0 }).toEqual({ ...theirJson, alpha: 0 });
    expectClose(Original.load(myJson).predict(queries), theirs.predict(queries), 1e-9);
    expectClose(Ours.load(theirJson).predict(queries), theirs.predict(queries), 1e-9);
    expect(JSON.stringify(Ours.load(theirJson))).toBe(JSON.stringify(theirs));
  });
});

describe.each([4, 40])('on %d rows', (n) => {
  const { x, y, queries } = problem(n);
  const zeros = Matrix.zeros(n, 3);

  it.each([
    ['the defaults', x, y, undefined],
    ['matrices', new Matrix(x), new Matrix(y), {}],
    ['no penalty', x, y, { lambda: 0, kernelType: 'laplacian' }],
    ['a negative penalty', x, y, { lambda: -0.37 }],
    ['an undefined penalty', x, y, { lambda: undefined }],
    ['a singular system', zeros, y, { lambda: 0, kernelType: 'linear' }],
    ['a penalty that rounds away', zeros, y, { lambda: 1e-30 }],
    ['a width of 0', x, y, { kernelOptions: { sigma: 0 } }],
    ['NaN among the inputs', withEntry(new Matrix(x), NaN), y, {}],
    ['NaN among the outputs', x, withEntry(new Matrix(y), NaN), {}],
    ['flat outputs', x, y.map(([first]) => first), {}],
    ['too few outputs', x, y.slice(1), {}],
    ['outputs of no width', x, y.map(() => []), {}],
    ['no data', [], [], {}],
    ['an unknown kernel', x, y, { kernelType: 'Matern' }],
    ['a function for a kernel', x, y, { kernelType: Math.min }],
  ])('has the same outcome with %s', (_, inputs, outputs, options) => {
    compare(inputs, outputs, options, queries);
  });

  it.each([[[]], [3], [[1, 2, 3]], ['x'], [new Matrix(queries)], [[[0, NaN, 0], ...queries]]])(
    'has the same outcome for odd query %#',
    (query) => compare(x, y, {}, query),
  );

  it('refuses a query of another width', () => {
    expect(() => new Ours(x, y).predict([[1, 2]])).toThrow(withCode('SHAPE_MISMATCH'));
  });
});

it.each(['gaussian', 'laplacian', 'multiquadratic', 'min', 'poly'])(
  'the %s kernel is accurate with many features, far from the origin',
  (kernelType) => {
    const x = random(40, 100).mul(0.1).add(1e6);
    const [mine, theirs] = [Ours, Original].map((Model) => new Model([[0]], [[0]], { kernelType }));
    expectClose(mine.kernel.compute(x), theirs.kernel.compute(x), 1e-12);
  },
);

it('predicts across batches', () => {
  const { x, y } = problem(300);
  const queries = random(4000, 3).to2DArray();
  const model = new Ours(x, y);
  const sample = (rows) => rows.filter((_, i) => i % 111 === 3);
  expectClose(
    sample(model.predict(queries)),
    Original.load(model.toJSON()).predict(sample(queries)),
  );
});

it('scores as the original, and gives r where that gives NaN', () => {
  const { x } = problem(40);
  const y = x.map(([a]) => [2 + a]);
  const [mine, theirs] = [Ours, Original].map((Model) => new Model(x, y).score(x, y.flat()));
  expectClose([mine.chi2, mine.rmsd], [theirs.chi2, theirs.rmsd]);
  const model = new Ours(x, y);
  const opposite = model.predict(x).map(([f]) => 5 - 2 * f);
  expect(model.score(x, opposite).r).toBeCloseTo(-1, 12);
  expect(() => model.score(x, [1])).toThrow(RangeError);
});

describe.each([3, 70])('loading a model of %d rows', (n) => {
  const { x, y, queries } = problem(n);

  it.each([
    ['numbers for matrices', { alpha: 1, inputs: 1 }],
    ['no coefficients', { alpha: undefined }],
    ['no inputs', { inputs: undefined }],
    ['flat coefficients', { alpha: y.map(([first]) => first) }],
    ['ragged inputs', { inputs: [[1], ...x.slice(1)] }],
    ['too many coefficients', { alpha: [...y, [1, 2]] }],
    ['too few coefficients', { alpha: y.slice(1) }],
    ['nulls, as JSON writes NaN', { alpha: y.map(() => [null]) }],
    ['matrices', { alpha: new Matrix(y), inputs: new Matrix(x) }],
    ['null options', { kernelOptions: null }],
  ])('takes %s as the original does', (_, change) => {
    const json = {
      name: 'kernelRidgeRegression',
      kernelType: 'rbf',
      alpha: y,
      inputs: x,
      ...change,
    };
    const [mine, theirs] = [Ours.load(json), Original.load(json)];
    expect(JSON.stringify(mine)).toBe(JSON.stringify(theirs));
    expectSameOutcome(
      () => mine.predict(queries),
      () => theirs.predict(queries),
    );
  });
});

it('refuses JSON of another model', () => {
  expect(() => Ours.load({ name: 'polynomialRegression' })).toThrow('not a KRR model');
});

describe('fit', () => {
  const { x, y, queries } = problem(700);

  it.each(['gaussian', 'anova', 'min'])(
    'iterates to the direct fit with %s',
    async (kernelType) => {
      const inputs = new Matrix(x).abs();
      let iterations = 0;
      const onProgress = ({ residual }) => (iterations += Number(residual !== undefined));
      const model = await Ours.fit(inputs, y, { kernelType, onProgress });
      expect(iterations).toBeGreaterThan(0);
      expectClose(
        model.predict(queries),
        new Ours(inputs, y, { kernelType }).predict(queries),
        1e-6,
      );
    },
  );

  it('takes a vector of outputs, and keeps its own copy of the inputs', async () => {
    const inputs = { rows: 700, columns: 3, data: Float64Array.from(x.flat()) };
    const model = await Ours.fit(inputs, new Matrix(y).getColumn(0));
    inputs.data.fill(0);
    const expected = new Ours(x, y).predict(queries).map(([first]) => [first]);
    expectClose(model.predict(queries), expected, 1e-6);
  });

  it.each([
    ['INVALID_ARGUMENT', x, y, { lamda: 1 }],
    ['INVALID_ARGUMENT', x, y, { lambda: -1 }],
    ['SHAPE_MISMATCH', x, y.slice(1), {}],
    ['SHAPE_MISMATCH', [], [], {}],
    ['NOT_FINITE', withEntry(new Matrix(x), NaN), y, {}],
    ['NOT_CONVERGED', x, y, { preconditioner: 'none', maxIterations: 2 }],
  ])('rejects with %s', async (code, inputs, outputs, options) => {
    await expect(Ours.fit(inputs, outputs, options)).rejects.toThrow(withCode(code));
  });

  it('can be aborted', async () => {
    const controller = new AbortController();
    const options = { signal: controller.signal, onProgress: () => controller.abort('enough') };
    await expect(Ours.fit(x, y, options)).rejects.toBe('enough');
  });
});
