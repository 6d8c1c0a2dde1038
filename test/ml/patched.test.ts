/** A copy of ml-matrix that the preload has changed, against one that it has not. */
import { createRequire } from 'node:module';
import { beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { withCode } from '../native/support.js';
import { expectAlike, freshCopy, isNative, makersOf, patchedCopy } from './copies.js';
import { expectClose } from './support.js';

/** Every routine is native at this order. */
const N = 40;

const edited = (a, edit) => (edit(a), a);

const INPUTS = {
  square: (_, { random }) => random(N, N),
  definite: (_, { definite }) => definite(N),
  indefinite: (_, { symmetric }) => symmetric(N),
  tall: (_, { random }) => random(60, N),
  wide: (_, { random }) => random(N, 60),
  tiny: (_, { definite }) => definite(3),
  'nested arrays': (_, { definite }) => definite(N).to2DArray(),
  'a transposed view': (ml, { random }) => new ml.MatrixTransposeView(random(N, 50)),
  'a block view': (ml, { definite }) => new ml.MatrixSubView(definite(50), 2, 41, 2, 41),
  'a wrapper': (ml, { definite }) => ml.wrap(definite(N).to1DArray(), { rows: N }),
  'a subclass with its own get': (ml, { definite }) =>
    new (class extends ml.Matrix {
      get(i, j) {
        return 2 * super.get(i, j);
      }
    })(definite(N).to2DArray()),
  'a product whose rows were moved': (_, { random }) =>
    random(N + 1, N)
      .mmul(random(N, N).add(random(N, N).constructor.eye(N).mul(N)))
      .removeRow(7),
  'of two equal columns': (_, { random }) =>
    edited(random(60, N), (a) => a.setColumn(9, a.getColumn(2))),
  'with a zero row and column': (_, { definite }) => definite(N).mulRow(1, 0).mulColumn(1, 0),
  'with NaN': (_, { definite }) => definite(N).set(1, 1, NaN),
  'with infinity': (_, { definite }) => definite(N).set(1, 1, Infinity),
  empty: (ml) => new ml.Matrix(0, N),
  ragged: (_, { random }) => edited(random(N, N).to2DArray(), (rows) => rows[5].pop()),
  'with text': (_, { random }) => edited(random(N, N).to2DArray(), (rows) => (rows[5][5] = '1')),
  flat: () => [1, 2, 3],
  missing: () => undefined,
};

const FOR_OLDER = ['definite', 'indefinite', 'tall', 'empty'];

/** a is the input, b has as many rows, and `matrix` is a as a matrix. */
const CALLS = [
  ({ b, a }) => b.transpose().mmul(a),
  ({ random, a }) => random(30, 35).mmul(a),
  ({ random, a }) => random(30, 70).mmul(a),
  ({ matrix }) => matrix().mmul(matrix().transpose()),
  ({ matrix }) => matrix().gram(),
  ({ matrix, b }) => matrix().transposeMultiply(b),
  ({ a, b }) => b.transposeMultiply(a),
  ({ matrix }) => matrix().mmulByTranspose(),
  ({ matrix, random }) => matrix().mmulByTranspose(random(1, N).getRow(0)),
  ({ matrix }) => matrix().mpow(3),
  ({ ml, a }) => ml.covariance(a),
  ({ ml, a, b }) => ml.correlation(a, b),
  ({ ml, a, b }) => new ml.CHO(a).solve(b),
  ({ ml, a }) => new ml.CHO(a).L,
  ({ ml, a }) => new ml.LU(a).LU,
  ({ ml, a }) => new ml.LU(a).pivotPermutationVector,
  ({ ml, a, b }) => new ml.LU(a).solve(b.to2DArray()),
  ({ ml, a }) => new ml.QR(a).QR,
  ({ ml, a }) => Array.from(new ml.QR(a).Rdiag),
  ({ ml, a }) => new ml.QR(a).isFullRank(),
  ({ ml, a }) => new ml.SVD(a).diagonal,
  ({ ml, a }) => new ml.SVD(a, { autoTranspose: true }).rank,
  ({ ml, a }) => new ml.SVD(a, null).rank,
  ({ ml, a, b }) => ml.solve(a, b),
  ({ ml, a, b }) => ml.solve(a, b.removeRow(0)),
  ({ ml, a, b }) => ml.solve(a, b.set(0, 0, Infinity)),
  ({ ml, a }) => ml.inverse(a),
  ({ ml, a }) => ml.determinant(a),
  ({ ml, a }) => ml.pseudoInverse(a, 0.01),
];

/** Two equal columns leave a singular value that is rounding alone, which these divide by. */
const BY_SVD = [({ ml, a, b }) => ml.solve(a, b, true), ({ ml, a }) => ml.inverse(a, true)];

beforeAll(() => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  return () => warn.mockRestore();
});

describe.each(['ml-matrix', 'ml-matrix-6.10', 'ml-matrix-6.0'])('%s', (name) => {
  const copies = [patchedCopy(name), freshCopy(name)];

  const kinds = name === 'ml-matrix' ? Object.keys(INPUTS) : FOR_OLDER;

  it.each(kinds)('has the same results and errors for input that is %s', (kind) => {
    for (const call of kind === 'of two equal columns' ? CALLS : [...CALLS, ...BY_SVD]) {
      const work = (ml, makers) => {
        const a = INPUTS[kind](ml, makers);
        const b = makers.random(a?.rows ?? a?.length ?? 1, 12);
        return call({ ml, ...makers, a, b, matrix: () => ml.Matrix.checkMatrix(a) });
      };
      expectAlike(copies, work, call.toString());
    }
  });

  it('has the same exports, methods and fields', () => {
    const [found, wanted] = copies.map((ml) => {
      const a = makersOf(ml).definite(N);
      const made = ['CHO', 'EVD', 'LU', 'QR', 'SVD'].map((alias) => new ml[alias](a));
      const describe = (object) =>
        Object.entries(object).map(([key, value]) => [key, value.name, value.constructor.name]);
      const methods = Object.getOwnPropertyNames(ml.AbstractMatrix.prototype);
      return [ml, ...made, ml.AbstractMatrix.prototype].map(describe).concat(methods);
    });
    expect(found).toEqual(wanted);
    expect(copies[0].SVD).toBe(copies[0].SingularValueDecomposition);
  });
});

const [ml, original] = [patchedCopy(), freshCopy()];
const { random, symmetric, definite } = makersOf(ml);

describe('what is native', () => {
  const ROUTINES = {
    mmul: (a) => a.mmul(a),
    gram: (a) => a.gram(),
    transposeMultiply: (a) => a.transposeMultiply(a),
    mmulByTranspose: (a) => a.mmulByTranspose(a.getRow(0)),
    mpow: (a) => a.mpow(2),
    covariance: (a) => ml.covariance(a),
    correlation: (a) => ml.correlation(a),
    CHO: (a) => new ml.CHO(a).L,
    'the solve of CHO': (a) => new ml.CHO(a).solve(a),
    LU: (a) => new ml.LU(a).LU,
    QR: (a) => new ml.QR(a).orthogonalMatrix,
    'the solve of QR': (a) => new ml.QR(a).solve(a),
    EVD: (a) => new ml.EVD(a).V,
    SVD: (a) => new ml.SVD(a).U,
    solve: (a) => ml.solve(a, a),
    'solve by SVD': (a) => ml.solve(a, a, true),
    inverse: (a) => ml.inverse(a),
    'inverse by SVD': (a) => ml.inverse(a, true),
    pseudoInverse: (a) => ml.pseudoInverse(a),
  };

  it.each(Object.entries(ROUTINES))('%s is, unless its input is small', (_, routine) => {
    expect([N, 4].map((n) => isNative(routine(definite(n))))).toEqual([true, false]);
  });

  it('a sparse Gram matrix is not, since ml-matrix skips its zeros', () => {
    expect(isNative(ml.Matrix.eye(200).gram())).toBe(false);
  });

  it('the eigenvectors of a matrix that is not symmetric keep their order and scale', () => {
    expectAlike([ml, original], ({ EVD }, { random }) => new EVD(random(N, N)).eigenvectorMatrix);
  });

  it('nothing is that passes the memory limit', () => {
    const { configure, info } = createRequire(import.meta.url)('../../dist/runtime/settings.js');
    const { memoryLimit } = info();
    onTestFinished(() => configure({ memoryLimit }));
    configure({ memoryLimit: 1000 });
    expect(isNative(ROUTINES.mmul(definite(N)))).toBe(false);
    expectAlike([ml, original], ({ inverse }, { definite }) => inverse(definite(N)));
  });
});

it('leaves NIPALS, linearDependencies and mmulStrassen their answers', () => {
  for (const work of [
    ({ NIPALS }, { random }) => new NIPALS(random(150, 90)).xResidual,
    ({ NIPALS }, { random }) => new NIPALS(random(150, 90), { Y: random(150, 3) }).yResidual,
    ({ linearDependencies }, { random }) =>
      linearDependencies(edited(random(22, 30), (a) => a.setRow(3, a.getRow(8)))),
    (_, { random }) => random(N, N).mmulStrassen(random(N, N, 2)),
  ]) {
    expectAlike([ml, original], work);
  }
});

it('has the same eigenvalues and errors, but throws where ml-matrix would not return', () => {
  const values = (edit, options) => (copy, makers) =>
    new copy.EVD(edit(makers.symmetric(N), copy), options).realEigenvalues;
  for (const work of [
    values((a) => a),
    values((a) => a.to2DArray()),
    values((a, { SymmetricMatrix }) => new SymmetricMatrix(a)),
    values((a) => a.set(0, 5, 9), { assumeSymmetric: true }),
    values((a) => a.set(0, 5, NaN), { assumeSymmetric: true }),
    values((a) => a.set(5, 0, NaN), { assumeSymmetric: true }),
    values((a) => a.set(5, 5, Infinity)),
    values((a) => a.subMatrix(0, 1, 0, 1).set(0, 1, NaN)),
    values((a) => a.removeRow(0)),
    values((a) => a, null),
  ]) {
    expectAlike([ml, original], work);
  }
  for (const n of [3, N]) {
    expect(() => new ml.EVD(random(n, n).set(1, 1, NaN))).toThrow(withCode('NOT_FINITE'));
  }
});

it('solves with a SymmetricMatrix that is not tiny, native or not', () => {
  for (const dense of [definite(N), symmetric(N), definite(17)]) {
    const b = random(dense.rows, 2);
    expectClose(dense.mmul(ml.solve(new ml.SymmetricMatrix(dense), b)).to2DArray(), b.to2DArray());
  }
  // This one is handed back to ml-matrix, for its verdict.
  const singular = symmetric(N).mulRow(1, 0).mulColumn(1, 0);
  expect(new ml.LU(new ml.SymmetricMatrix(singular)).LU.to2DArray()).toEqual(
    new original.LU(singular).LU.to2DArray(),
  );
});

it('gives each result to the copy that ml-matrix gives it to', () => {
  const foreign = makersOf(original).random(N, N);
  const a = definite(N);
  for (const own of [a.mmul(foreign), ml.inverse(foreign), new ml.SVD(a).solve(foreign)]) {
    expect(own.constructor).toBe(ml.Matrix);
  }
  for (const name of ['CHO', 'LU', 'QR']) {
    const x = new ml[name](a).solve(foreign);
    expect(x.constructor).toBe(original.Matrix);
    expectClose(x.to2DArray(), new original[name](a).solve(foreign).to2DArray());
  }
});

it('leaves alone a version that stores a decomposition in another way', () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const later = freshCopy();
  later.LuDecomposition = class extends later.LuDecomposition {
    rank = 0;
  };
  createRequire(import.meta.url)('../../dist/ml/register/patch.cjs').patch(later, 'a later one');
  const a = makersOf(later).random(N, N);
  expect([a.mmul(a), a.mmul(a)].map(isNative)).toEqual([false, false]);
  expect(warn.mock.calls).toEqual([
    [expect.stringContaining('a later one'), { code: 'NYSTROM_ML_UNKNOWN' }],
  ]);
});
