import * as original from 'ml-matrix';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import * as ours from '../../src/ml/index.js';
import { withCode } from '../native/support.js';
import {
  definite,
  expectClose,
  expectSameOutcome,
  random,
  singular,
  symmetric,
  withEntry,
} from './support.js';

const { Matrix, MatrixTransposeView, SymmetricMatrix, wrap } = original;

/** Above the order that is handed to ml-matrix. */
const N = 40;

const ragged = random(N, N).to2DArray();
ragged[5].pop();
const withText = random(N, N).to2DArray();
withText[5][5] = '1';

const REGULAR = {
  square: random(N, N),
  'square, of several panels': random(140, 140),
  symmetric: symmetric(N),
  definite: definite(N),
  tall: random(50, N),
  wide: random(N, 50),
  'nested arrays': definite(N).to2DArray(),
  'rows of floats': definite(N)
    .to2DArray()
    .map((row) => Float32Array.from(row)),
  'a transposed view': new MatrixTransposeView(random(N, 50)),
  'a wrapper': wrap(definite(N).to2DArray()),
  '3 × 3': definite(3),
  '1 × 1': [[4]],
  '0 × 0': new Matrix(0, 0),
  '0 × 3': new Matrix(0, 3),
  '3 × 0': new Matrix(3, 0),
  'an empty array': [],
  'a flat array': [1, 2, 3],
  ragged,
  'with text': withText,
  missing: undefined,
};
const SINGULAR = {
  singular: singular(definite(N)),
  'singular and tall': singular(random(50, N)),
  zero: new Matrix(N, N),
  '1 × 1 zero': [[0]],
};
const NOT_FINITE = { NaN: withEntry(definite(N), NaN), infinite: withEntry(definite(N), Infinity) };
const INPUTS = Object.entries({ ...REGULAR, ...SINGULAR, ...NOT_FINITE });

const rowsOf = (a) => a?.rows ?? a?.length ?? 0;

function rightSides(a) {
  const n = rowsOf(a);
  return [random(n, 1), random(n, 5), random(n, 2).to2DArray(), random(n + 1, 2), random(n, 0)];
}

/** Compares getters and methods without arguments, and `solve` if there is one. */
function compare(name, args, members, sides = []) {
  const before = JSON.stringify(args);
  const [mine, theirs] = [ours, original].map((library) => {
    let made;
    return () => (made ??= new library[name](...args));
  });
  const read = (object, member) =>
    typeof object[member] === 'function' ? object[member]() : object[member];
  for (const member of members) {
    expectSameOutcome(
      () => read(mine(), member),
      () => read(theirs(), member),
      member,
    );
  }
  for (const b of sides) {
    expectSameOutcome(
      () => mine().solve(b),
      () => theirs().solve(b),
      'solve',
    );
  }
  expect(JSON.stringify(args)).toBe(before);
}

beforeAll(() => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  return () => warn.mockRestore();
});

describe.each(INPUTS)('input that is %s', (kind, a) => {
  it('CholeskyDecomposition', () => {
    compare('CHO', [a], ['isPositiveDefinite', 'lowerTriangularMatrix'], rightSides(a));
  });

  it('LuDecomposition', () => {
    const getters = ['lowerTriangularMatrix', 'upperTriangularMatrix', 'pivotPermutationVector'];
    compare('LU', [a], ['isSingular', 'determinant', ...getters], rightSides(a));
  });

  it('QrDecomposition', () => {
    const factors = kind in SINGULAR ? [] : ['orthogonalMatrix', 'upperTriangularMatrix'];
    compare('QR', [a], ['isFullRank', ...factors], rightSides(a));
  });

  it.each([{}, { autoTranspose: true }])('SingularValueDecomposition with %o', (options) => {
    const members = ['diagonal', 'diagonalMatrix', 'norm2', 'rank', 'threshold', 'inverse'];
    if (!(kind in SINGULAR)) members.push('condition');
    compare('SVD', [a, options], members, rightSides(a));
  });

  it('solve, inverse, pseudoInverse and determinant', () => {
    const b = random(rowsOf(a), 3);
    const calls = [
      ['solve', b],
      ['solve', b, true],
      ['inverse'],
      ['inverse', true],
      ['pseudoInverse'],
      ['pseudoInverse', 0.01],
      ['determinant'],
    ];
    for (const [name, ...rest] of calls) {
      expectSameOutcome(
        () => ours[name](a, ...rest),
        () => original[name](a, ...rest),
        name,
      );
    }
  });

  it('mmul', () => {
    for (const left of [random(30, rowsOf(a)), random(1, rowsOf(a)), random(30, 20)]) {
      expectSameOutcome(
        () => ours.mmul(left, a),
        () => left.mmul(a),
      );
    }
  });
});

function expectOrthonormal(q) {
  expectClose(q.transpose().mmul(q), Matrix.eye(q.columns), 1e-13);
}

/** The columns, each with the sign that makes its largest entry positive. */
function unsigned(vectors) {
  const result = vectors.clone();
  for (let j = 0; j < result.columns; j++) {
    const largest = result.getColumn(j).reduce((a, b) => (Math.abs(b) > Math.abs(a) ? b : a));
    result.mulColumn(j, Math.sign(largest));
  }
  return result;
}

describe('the factors that are not unique', () => {
  it.each(Object.entries(SINGULAR))('QR reproduces a matrix that is %s', (_, a) => {
    const { orthogonalMatrix: q, upperTriangularMatrix: r } = new ours.QR(a);
    expectClose(q.mmul(r), new Matrix(a), 1e-13);
    expectOrthonormal(q);
  });

  it.each(['square', 'tall', 'wide'])('the singular vectors of a %s matrix', (kind) => {
    const a = REGULAR[kind];
    const [mine, theirs] = [ours, original].map(({ SVD }) => new SVD(a, { autoTranspose: true }));
    const { leftSingularVectors: u, diagonalMatrix: s, rightSingularVectors: v } = mine;
    expectClose(u.mmul(s).mmul(v.transpose()), a, 1e-13);
    expectClose(unsigned(u), unsigned(theirs.leftSingularVectors));
    expectClose(unsigned(v), unsigned(theirs.rightSingularVectors));
    const diagonal = random(1, a.rows).getRow(0);
    expectClose(mine.solveForDiagonal(diagonal), theirs.solveForDiagonal(diagonal));
    for (const side of ['Left', 'Right']) {
      const options = { autoTranspose: true, [`compute${side}SingularVectors`]: false };
      compare('SVD', [a, options], ['diagonal', `${side.toLowerCase()}SingularVectors`]);
    }
  });

  it('keeps the warning about a wide matrix', () => {
    console.warn.mockClear();
    new ours.SVD(REGULAR.wide);
    expect(console.warn).toHaveBeenCalledOnce();
  });
});

describe('EigenvalueDecomposition', () => {
  const VALUES = ['realEigenvalues', 'imaginaryEigenvalues', 'diagonalMatrix'];
  const GENERAL = ['square', 'square, of several panels'];

  it.each(Object.entries({ ...REGULAR, ...SINGULAR }).filter(([kind]) => !GENERAL.includes(kind)))(
    'has the same values or error for input that is %s',
    (_, a) => compare('EVD', [a], VALUES),
  );

  it.each([
    ['a symmetric matrix', symmetric(N), {}],
    ['a SymmetricMatrix', new SymmetricMatrix(symmetric(N)), {}],
    ['the lower triangle, with assumeSymmetric', random(N, N), { assumeSymmetric: true }],
  ])('has the same vectors, up to sign, for %s', (_, a, options) => {
    compare('EVD', [a, options], VALUES);
    const [mine, theirs] = [ours, original].map(({ EVD }) => new EVD(a, options));
    expectClose(unsigned(mine.eigenvectorMatrix), unsigned(theirs.eigenvectorMatrix));
    expect(mine.eigenvectorMatrix).toBe(mine.eigenvectorMatrix);
  });

  it.each([random(N, N), random(90, 90), singular(random(N, N))])(
    'has the same spectrum for general matrix %#, with AV = VD',
    (a) => {
      const [mine, theirs] = [ours, original].map(({ EVD }) => new EVD(a));
      const spectrum = ({ realEigenvalues, imaginaryEigenvalues }) =>
        realEigenvalues
          .map((x, i) => [x, imaginaryEigenvalues[i]])
          .sort((p, q) => p[0] - q[0] || p[1] - q[1]);
      expectClose(spectrum(mine), spectrum(theirs));
      for (const { eigenvectorMatrix: v, diagonalMatrix: d, imaginaryEigenvalues } of [
        mine,
        theirs,
      ]) {
        expectClose(a.mmul(v), v.mmul(d), 1e-12);
        expect(imaginaryEigenvalues.find((y) => y !== 0)).toBeGreaterThan(0);
      }
      expect(new original.SVD(mine.eigenvectorMatrix).rank).toBe(a.rows);
    },
  );

  it.each([3, N])('refuses NaN and infinity at order %d, on which ml-matrix hangs', (n) => {
    for (const bad of [NaN, Infinity]) {
      expect(() => new ours.EVD(withEntry(random(n, n), bad))).toThrow(withCode('NOT_FINITE'));
    }
  });
});

describe('the module', () => {
  const REPLACED = /Decomposition$|^(CHO|EVD|LU|QR|SVD|solve|inverse|pseudoInverse|determinant)$/;

  it('exports all of ml-matrix, and replaces only the decompositions', () => {
    for (const [name, value] of Object.entries(original)) {
      expect(ours[name], name).toBeTypeOf('function');
      expect(ours[name] === value, name).toBe(!REPLACED.test(name));
    }
    const added = Object.keys(ours).filter((name) => !(name in original));
    expect(added.sort()).toEqual(['KRR', 'KernelRidgeRegression', 'mmul']);
  });

  it.each(['CHO', 'EVD', 'LU', 'QR', 'SVD'])("%s has ml-matrix's fields and class", (name) => {
    class Derived extends ours[name] {}
    for (const a of [definite(3), definite(N)]) {
      const [mine, theirs, derived] = [ours[name], original[name], Derived].map((C) => new C(a));
      for (const made of [mine, theirs, derived]) {
        expect([ours[name], original[name], Derived].map((C) => made instanceof C)).toEqual([
          true,
          true,
          made === derived,
        ]);
      }
      expect(Object.keys(mine)).toEqual(Object.keys(theirs));
      for (const [key, field] of Object.entries(theirs)) {
        expect(mine[key].constructor, key).toBe(field.constructor);
        const read = (x) => (/^[UV]$/.test(key) ? unsigned(x) : x.buffer ? Array.from(x) : x);
        expectClose(read(mine[key]), read(field), 1e-10, key);
      }
    }
    expect({}).not.toBeInstanceOf(ours[name]);
  });

  it('solves with the fields as they are now', () => {
    const [mine, theirs] = [ours, original].map(({ SVD }) => {
      const svd = new SVD(random(N, N));
      svd.s.fill(0, 5);
      svd.U.mul(2);
      return svd.solve(random(N, 2));
    });
    expectClose(mine, theirs);
  });

  it('returns matrices that can be changed like any other', () => {
    const a = random(N, N);
    const edit = (m) => m.addRow(2, m.getRow(0)).removeColumn(3).swapRows(0, 5).set(1, 1, 7).mul(2);
    expectClose(edit(ours.mmul(a, a)), edit(a.mmul(a)));
    expectClose(new Matrix(JSON.parse(JSON.stringify(ours.mmul(a, a)))), a.mmul(a));
  });

  it.each(['LU', 'QR', 'CHO', 'SVD'])('%s keeps nothing of its input, and solves twice', (name) => {
    const [a, b] = [definite(N), random(N, 2)];
    const expected = original.solve(a, b);
    const factors = new ours[name](a);
    a.fill(0);
    expectClose(factors.solve(b), expected);
    expectClose(factors.solve(b), expected);
  });
});
